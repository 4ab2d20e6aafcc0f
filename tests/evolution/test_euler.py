import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import chebmap_plugin as cm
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


def test_sudden_heating_with_a_steep_conductivity():
    """The solution is a function of x/√t, whose equation is shot for its slope at the wall."""

    def shot(flux):
        slopes = lambda s, y: [y[1] * np.exp(-4 * y[0]), -s / 2 * y[1] * np.exp(-4 * y[0])]
        return solve_ivp(slopes, (0, 30), [1, flux], "LSODA", dense_output=True, rtol=1e-9).sol

    exact = shot(brentq(lambda flux: shot(flux)(30)[0], -3.2, -2))
    op = lambda x, u: (np.exp(4 * u) * u.diff()).diff()
    run = cm.evolve(op, 0, [0, 0.01], (0, 3), 1, 0, rtol=1e-3)
    assert run(0.01, 0.3) == pytest.approx(exact(3)[0], abs=1e-3)
