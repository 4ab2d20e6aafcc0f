import numpy as np
import pytest
from scipy import special

import chebmap_plugin as cm
from chebmap_plugin._evolution import march

from .catalogue import CASES, PI, slope
from .common import heat


def test_the_grid_shrinks_once_a_layer_has_spread():
    run = CASES["sudden_heating"]().run()
    assert run(1e-4).funs[0].basis.n > 60
    assert run(1).funs[0].basis.n < 30


def test_a_jump_in_the_initial_state():
    run = cm.evolve(heat, lambda x: 1.0 * (x > 0), [0, 0.005], lbc=0, rbc=1)
    x = np.linspace(-1, 1, 101)
    assert abs(run(0.005, x) - special.erfc(-x / 0.02**0.5) / 2).max() < 1e-6


def test_a_pulse_is_seen_if_the_listed_times_are_as_close():
    op = lambda t, x, u: u.diff(2) + (100 if 7.02 < t < 7.08 else 0)
    run = cm.evolve(op, 1, np.linspace(0, 10, 101), lbc=slope, rbc=slope)
    assert run(10, 0) == pytest.approx(7, rel=1e-9)


def test_a_run_may_start_at_a_late_time():
    run = cm.evolve(heat, 0, [1e7, 1e7 + 1], (0, 1), 1, 0)
    assert run(1e7 + 1, 0.5) == pytest.approx(0.5 - 2 / PI * np.exp(-(PI**2)), abs=1e-6)


@pytest.mark.parametrize(("limit", "value"), [("MAX_STEPS", 30), ("MAX_STORED_VALUES", 8000)])
def test_a_run_stops_at_its_limit_with_the_part_so_far(monkeypatch, limit, value):
    monkeypatch.setattr(march, limit, value)
    case = CASES["periodic_advection"]()
    with pytest.raises(RuntimeError, match=r"has reached its limit .* Raise rtol") as caught:
        cm.evolve(case.op, case.initial, [0, 0.5, 100], bc="periodic")
    assert caught.value.run.t.tolist() == [0, 0.5]
    assert case.error(caught.value.run) < caught.value.run.error < 1e-6
