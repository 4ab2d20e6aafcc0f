import numpy as np
import pytest
from scipy.special import hyp1f1

from chebmap_plugin._evolution.radau import NODES, Radau, stage_times

from .common import problem_of, system_of


def _step(op, length):
    """Return the method and its step from u = 1, for an equation with no derivative."""
    system, state = system_of(problem_of(op, 1), 3)
    radau = Radau(system)
    return radau, radau.step(0.0, length, np.tile(state, (NODES.size, 1)), np.ones(1), 1e-13)


@pytest.mark.parametrize("z", [-0.5, 2.0, -30.0, -1e6])
def test_a_step_is_the_pade_approximant_of_degrees_4_and_5(z):
    pade = hyp1f1(-4, -9, z) / hyp1f1(-5, -9, -z)
    assert _step(lambda x, u: z * u, 1.0)[1].states[-1] == pytest.approx(pade, rel=1e-8)


def test_the_estimate_bounds_the_error_within_a_step_and_falls_like_it():
    estimates = []
    for length in (0.1, 0.05):
        radau, step = _step(lambda x, u: -(u**2), length)
        t = np.linspace(0, length, 30)
        (estimate,) = radau.errors(step)
        assert estimate / 30 < abs(step.at(t)[:, 0] - 1 / (1 + t)).max() < estimate
        estimates.append(estimate)
    assert 45 < estimates[0] / estimates[1] < 64


def test_a_step_past_a_pole_fails():
    with np.errstate(all="ignore"):
        assert _step(lambda x, u: np.exp(u), 5.0)[1] is None


def test_the_data_are_sampled_strictly_inside_a_step():
    assert all(0.1 < t < 0.3 for t in stage_times(0.1, 0.1 + 0.2))
