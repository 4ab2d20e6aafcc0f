import numpy as np
import pytest

import chebmap_plugin as cm
from chebmap_plugin._evolution.events import switch_in
from chebmap_plugin._evolution.radau import NODES, Radau

from .catalogue import PI
from .common import heat, problem_of, system_of


@pytest.mark.parametrize(
    ("value", "switch"),
    [(lambda t: 1.0 * (t >= 0.3), 0.3), (np.sin, np.inf), (lambda t: max(t - 0.3, 0), np.inf)],
)
def test_a_switch_is_found_to_the_last_digit(value, switch):
    system, state = system_of(problem_of(heat, 0, lbc=lambda t, u: u - value(t), rbc=0), 9)
    radau = Radau(system)
    radau.step(0.0, 1.0, np.tile(state, (NODES.size, 1)), np.ones(1), 1e-6)
    assert switch_in(radau, state, np.ones(1), 0.0, 1.0) == switch


def test_a_switch_that_misses_a_listed_time_by_rounding_is_at_it():
    times = np.linspace(0, 1, 11)[:5]
    assert times[3] > 0.3
    run = cm.evolve(heat, 1, times, (0, 1), lambda t, u: u - (1 if t < 0.3 else 2), 1)
    assert run(times[3:], 0) == pytest.approx([1, 2])


@pytest.mark.parametrize(
    ("until", "times"),
    [
        (lambda t, u: u(PI / 2) - 0.5, [0, 0.5, np.log(2)]),
        (lambda t, u: t * (u.sum() - 1.8), [0, -np.log(0.9)]),  # it is zero at the start too
        (lambda t, u: t - 0.5, [0, 0.5]),
        (lambda t, u: u(1) + 1, [0, 0.5, 3]),
    ],
)
def test_until_ends_the_run(until, times):
    run = cm.evolve(heat, np.sin, [0, 0.5, 3], (0, PI), 0, 0, until=until)
    assert run.t == pytest.approx(times, rel=1e-6)
    assert run(run.t[-1], PI / 2) == pytest.approx(np.exp(-times[-1]), rel=1e-6)
    assert run.error < 1e-6


@pytest.mark.parametrize("at", [0.001, 0.05, 0.5, 0.7321, 0.99])
def test_a_pulse_between_the_listed_times_is_seen(at):
    insulated = lambda u: u.diff()
    source = lambda t, x, u: u.diff(2) + np.cos(2 * PI * t) + 200 * (at < t < at + 0.005)
    run = cm.evolve(source, 1, [0, 1], (0, 1), insulated, insulated)
    assert run(1).sum() == pytest.approx(2, rel=1e-6)
    flash = lambda t, u: u.diff() + 1e3 * np.exp(-((1e3 * (t - at - 0.004)) ** 2)) / np.sqrt(PI)
    run = cm.evolve(heat, 1, [0, 1], (0, 1), flash, insulated)
    assert run(1).sum() == pytest.approx(2, rel=1e-6)


def test_until_is_no_comparison():
    with pytest.raises(ValueError, match="not a comparison"):
        cm.evolve(heat, 1, [0, 1], (0, 1), 0, 0, until=lambda t, u: u(0.5) < 0.5)
