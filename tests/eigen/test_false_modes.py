import warnings

import numpy as np
import pytest

import chebmap_plugin as cm

from ..bordered.test_border import STEPS, radius, vanishing
from ..solvers.test_coupled import propagator


def dispersive(x, u):
    return -u.diff(3) - 30 * u.diff()


def test_a_grid_too_coarse_to_be_stable_is_refused():
    with pytest.raises(ValueError, match="n = 24 is too few points for stable steps"):
        cm.stepper(cm.MappedBasis(24, (-10, 10)), dispersive, 0, [0, 0])
    step = cm.stepper(cm.MappedBasis(128, (-10, 10)), dispersive, 0, [0, 0])
    assert max(radius(lambda f, dt=dt: step.solve(f, dt), 128) for dt in STEPS) < 1 + 1e-8


def test_a_solver_says_that_its_grid_is_too_coarse():
    def implicit(x, u):
        return u - 1e-3 * dispersive(x, u)

    with pytest.warns(RuntimeWarning, match="n = 24 is too few points"):
        coarse = cm.solver(cm.MappedBasis(24, (-10, 10)), implicit, 0, [0, 0])
    assert radius(coarse.solve, 24) > 1
    assert radius(cm.solver(cm.MappedBasis(128, (-10, 10)), implicit, 0, [0, 0]).solve, 128) < 1


#: Operators with a small leading coefficient that have no growing mode, and their conditions.
SMALL = [
    (lambda e, x, u: e * u.diff(2) - u.diff(), [0], [0]),
    (lambda e, x, u: e * u.diff(2) - u.diff(), [0], [1]),
    (lambda e, x, u: e * u.diff(2) - (2 + np.sin(3 * x)) * u.diff(), [0], [0]),
    (lambda e, x, u: -e * u.diff(3) - u.diff(), [0], [0, 1]),
    (lambda e, x, u: -e * u.diff(4) - u.diff(), [0, 1], [0, 1]),
    (lambda e, x, u: -e * u.diff(4) + u.diff(2), [0, 2], [0, 2]),
]


@pytest.mark.parametrize(("op", "left", "right"), SMALL)
def test_a_small_leading_coefficient_is_stable_or_refused(op, left, right):
    accepted = 0
    for n in (16, 33, 130):
        for e in (1e-1, 1e-3, 1e-5, 1e-8):
            try:
                step = cm.stepper(
                    cm.MappedBasis(n), lambda x, u, e=e: op(e, x, u), *map(vanishing, (left, right))
                )
            except ValueError as error:
                assert "too few points" in str(error)  # noqa: PT017
                continue
            accepted += 1
            for dt in (1e-5, 1e-2):
                assert radius(lambda f, dt=dt, s=step: s.solve(f, dt), n) < 1 + 1e-8, (n, e, dt)
    assert accepted >= 4


def test_true_growth_is_kept():
    basis = cm.MappedBasis(24, (0, np.pi))
    ends = vanishing([0, 2, 4])
    step = cm.stepper(basis, lambda x, u: u.diff(6) + 3 * u, ends, ends)
    assert np.allclose(step.solve(np.sin(basis.x), 0.1), np.sin(basis.x) / 0.8, atol=1e-9)
    ends = vanishing([0, 2])
    step = cm.stepper(basis, lambda x, u: -1e-4 * u.diff(4) - u.diff(2), ends, ends)
    assert np.allclose(step.solve(np.sin(basis.x), 1e-4), np.sin(basis.x) / (1 - 0.9999e-4))


def test_a_box_axis_of_order_one_with_a_slope_is_refused():
    bases = cm.MappedBasis(20), cm.MappedBasis(33)
    with pytest.raises(ValueError, match="along axis 1, which has order 1 and a condition on the"):
        cm.stepper(
            bases, lambda x, y, u: u.diff(2, 0) - u.diff(1, 1), [0, vanishing([1])], [0, None]
        )


def test_a_steep_drift_is_refused_with_its_remedy():
    line = cm.MappedBasis(80, (-np.inf, np.inf), scale=3)
    with pytest.raises(ValueError, match=r"false mode.*Write a drift as a flux"):
        cm.stepper(line, lambda x, p: p.diff(2) + x**3 * p.diff() + 3 * x**2 * p, 0, 0)


def test_growth_that_is_of_no_account_is_accepted():
    basis = cm.MappedBasis(140, (0, 2))
    x = basis.x
    step = cm.stepper(
        basis, lambda x, u: -u.diff(), 0, 0, B=lambda x, u: (1 + x) * u - 0.1 * u.diff(2)
    )
    u = np.sin(np.pi * x)
    f = (1 + x + 0.1 * np.pi**2) * u + 0.01 * np.pi * np.cos(np.pi * x)
    assert abs(step.solve(f, 0.01) - u).max() < 1e-12


@pytest.mark.parametrize("n", [20, 33, 50, 81])
def test_sound_in_a_cylinder_is_stable_or_says_that_it_is_not(n):
    def op(r, p, v):
        return [-v.diff() - v / r, -(1 + np.exp(-r * r)) * p.diff()]

    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        step = cm.stepper(cm.MappedBasis(n, (0, 1)), op, rbc=lambda p, v: p)
    grows = abs(2 * np.linalg.eigvals(propagator(step, 2, n, 0.01)) - 1).max() > 1 + 1e-6
    assert grows == any("false mode would grow" in str(each.message) for each in caught)
