from dataclasses import replace

import numpy as np
import pytest

import chebmap_plugin as cm
from chebmap_plugin._evolution import check, march

from .catalogue import CASES
from .sweep import broken_promises


@pytest.mark.parametrize("n", [65, 97])
def test_a_coarse_basis_warns_and_its_error_is_honest(n):
    case = CASES["burgers"]()
    with pytest.warns(UserWarning, match=f"basis is too coarse.* more than {n} points") as caught:
        run = replace(case, domain=cm.MappedBasis(n)).run()
    assert caught[0].filename.endswith("catalogue.py")
    assert case.error(run) / 3 < run.error < 3 * case.error(run)


def test_a_front_that_no_allowed_grid_resolves_warns(monkeypatch):
    monkeypatch.setattr(check, "MAX_POINTS", 577)
    monkeypatch.setattr(check, "MAX_POINTS_OF_CHECK", 385)
    case = CASES["steep_burgers"]()
    with pytest.warns(UserWarning, match=r"no grid of up to 577 points .* near x = -?0.0"):
        run = case.run()
    assert broken_promises(case, run, 1e-6, was_warned=True) == []


def test_chaos_warns():
    def lorenz(x, u, v, w):
        return [10 * (v - u), u * (28 - w) - v, u * v - 8 / 3 * w]

    with pytest.warns(UserWarning, match="from t = 40 on.* chaos"):
        run = cm.evolve(lorenz, [1, 1, 1], [0, 1, 40], rtol=1e-5)
    assert run.error > 0.01
    assert run(1, 0) == pytest.approx([-9.37857001, -8.35703379, 29.36232534], rel=1e-5)


def test_the_check_notices_steps_that_are_far_too_long(monkeypatch):
    monkeypatch.setattr(march, "_MIN_STEP_ALLOWANCE", 1e4)
    monkeypatch.setattr(march, "_MAX_STEP_ALLOWANCE", 1e4)
    case = replace(CASES["periodic_advection"](), t=[0, 5])
    assert broken_promises(case, case.run(), 1e-6) == []


def test_the_two_runs_share_no_step():
    times = []

    def op(t, x, u):
        times.append(t)
        return u.diff(2)

    cm.evolve(op, np.sin, np.linspace(0, 0.01, 11), (0, np.pi), 0, 0)
    ends = [t for t in times if abs(t - 0.0055) < 1e-12]
    assert len(ends) == 2  # one run has a step that ends here, and one that starts here


@pytest.mark.parametrize("rtol", [1e-5, 1e-6, 1e-7])
def test_the_two_runs_do_not_share_the_error_of_a_grid(rtol):
    """A thin film levels out. What it then lacks of its mass, its grids have lost on the way."""
    op = lambda x, h: -(70 / 3 * h**3 * h.diff(3)).diff()
    ripple = lambda x: 1e-4 * (1 + 0.5 * np.cos(200 * np.pi * x))
    run = cm.evolve(op, ripple, [0, 50], (0, 0.01), bc="periodic", rtol=rtol)
    assert abs(run(50, 0) / 1e-4 - 1) < 3 * run.error
