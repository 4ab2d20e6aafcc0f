import numpy as np
import pytest

from chebmap_plugin._evolution.euler import settle

from .common import heat, problem_of, system_of


def test_it_solves_a_constraint_from_a_far_guess():
    op = lambda x, u, v: [0 * u, np.arctan(v) - x / 2]  # undamped, Newton's method would diverge
    system, state = system_of(problem_of(op, [1, 4], B=lambda x, u, v: [u, 0]), 9)
    settled = settle(system, 0, 1e-6, state, 1e-10)
    assert settled.has_converged
    assert settled.state[9:] == pytest.approx(np.tan(system.chain.x / 2), abs=1e-9)


@pytest.mark.parametrize(("lbc", "jump"), [(1, 0), (3, 2)])
def test_the_jump_is_what_the_conditions_cause(lbc, jump):
    system, state = system_of(problem_of(heat, lambda x: x**2, lbc=lbc, rbc=1), 9)
    assert settle(system, 0, 0.01, state, 1e-10).jumps == pytest.approx([jump], abs=1e-12)
