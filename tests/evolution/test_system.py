import numpy as np
import pytest

import chebmap_plugin as cm

from .common import heat, problem_of, system_of


def test_the_rows_are_the_equation_then_the_joints_and_then_the_conditions():
    op = lambda t, x, u: (np.where(x < 0, 1, 5) * u.diff()).diff() + t
    problem = problem_of(
        op, lambda x: x**2 + x, lbc=2, rbc=lambda u: u.diff(), B=lambda x, u: 3 * u
    )
    system, state = system_of(problem, 5)
    (masses,), (rates,) = system.masses_and_rates([0.5], state[None])
    assert rates == pytest.approx([2.5] * 3 + [10.5] * 3 + [4, 0, -2, 3], abs=1e-12)
    assert masses == pytest.approx([*3 * state[[1, 2, 3, 6, 7, 8]], 0, 0, 0, 0], abs=1e-12)


def test_each_state_of_a_batch_has_its_own_time():
    system, state = system_of(problem_of(heat, 0, lbc=lambda t, u: u - t, rbc=0), 5)
    _, rates = system.masses_and_rates([0.25, 0.75], np.array([state, state + 1]))
    assert rates[:, -2].tolist() == [-0.25, 0.25]


def test_conditions_that_change_in_number_are_refused():
    lbc = lambda t, u: u if t < 0.9 else [u, u.diff()]
    with pytest.raises(ValueError, match="lbc must keep its number of conditions"):
        cm.evolve(heat, 0, [0, 1], lbc=lbc, rbc=0)


def test_a_periodic_domain_has_a_continuous_flux():
    """Two layers make a ring, whose heat is kept."""
    op = lambda x, u: (np.where(x < 0, 1, 5) * u.diff()).diff()
    u = cm.evolve(op, lambda x: 1 + np.sin(np.pi * x), [0, 0.1], bc="periodic")(0.1)
    assert u.sum() == pytest.approx(2, abs=1e-6)
    assert u.diff()(-1) == pytest.approx(5 * u.diff()(1), rel=1e-6)
