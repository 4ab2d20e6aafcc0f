import numpy as np
import pytest

from chebmap_plugin._evolution.jacobian import Jacobian

from .common import every_kind_of_term, problem_of, system_of

PROBLEMS = {
    "every kind of term": every_kind_of_term,
    "tau columns": lambda: problem_of(
        lambda x, u: -u * u.diff() - u.diff(3), np.cos, bc="periodic"
    ),
}


def residual_of_change(system, state, change, shift):
    """Return (shift·M − J)·change, by a central difference."""
    masses, rates = system.masses_and_rates([0.3] * 2, state + 1e-5 * np.array([change, -change]))
    return (shift * (masses[0] - masses[1]) - (rates[0] - rates[1])) / 2e-5


@pytest.mark.parametrize("shift", [40.0, 30 + 20j])
@pytest.mark.parametrize("name", PROBLEMS)
def test_the_factors_undo_a_difference_of_the_rows(name, shift):
    system, state = system_of(PROBLEMS[name](), 12)
    change = np.random.default_rng(0).standard_normal(state.size)
    solve = Jacobian(system, 0.3, state, system.sizes(state)).factor(shift)
    assert abs(solve(residual_of_change(system, state, change, shift)) - change).max() < 1e-6
