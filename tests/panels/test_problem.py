"""Systems, constants, general conditions and singular ends."""

import functools

import numpy as np
import pytest
import scipy.special

from .common import C, D, error, second


def test_a_nonlinear_system():
    u, v = C(
        lambda x, u, v: [u.diff(2) - u * v, v.diff(2) + v - u * u],
        (0, 1),
        lambda u, v: [u - 1, v],
        lambda u, v: [u, v - 1],
    ).solve()
    assert (u(0.5), v(1.0)) == pytest.approx((0.473994986666, 1), abs=1e-12)


@pytest.mark.parametrize("unit", [1, 1e-30, 1e30])
def test_a_linear_system_in_mixed_units(unit):
    def op(x, u, v, w):
        return [D(v) / unit + u, u.diff(2) - w, w + D(u) - v / unit]

    problem = C(op, (0, 2), lambda u, v, w: [u, v - unit], lambda u, v, w: u - np.sin(2))
    u, v, w = problem.solve([0, 0, lambda x: -np.sin(x)])
    assert max(error(u, np.sin), error(v / unit, np.cos), error(-w, np.sin)) < 1e-13


def test_an_unknown_that_is_zero():
    u, v = C(lambda x, u, v: [u.diff(2) + u * v, v.diff(2) + u - x], (0, 1), 0, [1, 0]).solve()
    assert max(error(u, lambda x: x), error(v, lambda x: 0 * x)) < 1e-14


def test_a_constraint_that_must_be_differentiated():
    """Stokes flow in one Fourier mode, with the stream function (1 − x²)²."""

    def op(x, u, v, p):
        return [u.diff(2) - u - 1j * p, v.diff(2) - v - D(p), 1j * u + D(v)]

    def walls(u, v, p):
        return [u, v]

    psi = np.polynomial.Polynomial([1, 0, -1]) ** 2
    rest = psi.deriv(2) - psi
    u, v, p = C(op, lbc=walls, rbc=walls).solve(
        [rest.deriv() - 1j * psi, -1j * rest - psi.deriv(), 0]
    )
    assert max(error(u, psi.deriv()), error(1j * v, psi), error(p, psi)) < 1e-12


def test_an_unknown_constant():
    def op(x, u, p):
        return u.diff(2) + p * np.exp(u)

    _, p = C(op, (0, 1), lambda u, p: [u, D(u) - 4], lambda u, p: u, parameters=1).solve()
    assert isinstance(p, float)
    assert p == pytest.approx(3.513830719125, abs=1e-12)


def test_an_eigenvalue_as_a_constant():
    problem = C(lambda x, u, p: u.diff(2) + p * u, (0, np.pi), 0, 0, parameters=1)
    problem.bc = lambda x, u, p: (u * u).sum() - np.pi / 2
    assert problem.solve()[1] == pytest.approx(1, abs=1e-13)
    u, p = problem.solve(guess=[lambda x: np.sin(3 * x) + 0.1, 8])
    assert max(abs(p - 9), error(u, lambda x: np.sin(3 * x))) < 1e-12


def test_an_integral_condition():
    u = C(lambda x, u: u.diff(2) - u, (0, 1), lbc=0, bc=lambda x, u: u.sum() - 1).solve()
    assert u(1.0) == pytest.approx(2.163953413739, abs=1e-12)


@pytest.mark.parametrize(
    "bc",
    [
        lambda x, u: [u(0.3) - np.exp(0.3), D(u)(0.9) - np.exp(0.9)],
        lambda x, u: [(x * u).sum() - 1, u(1) - np.e * u(0) + u(0) - 1],
        lambda x, u: [((x > 0.4) * u).sum() - np.e + np.exp(0.4), np.log(u.diff(3)(0.5)) - 0.5],
        lambda x, u: [(u - u(0)).sum() - np.e + 2, (x * u)(0.5) - np.exp(0.5) / 2],
    ],
)
def test_conditions_anywhere(bc):
    assert error(C(lambda x, u: u.diff(2) - u, (0, 1), bc=bc).solve(), np.exp) < 1e-13


def test_an_integral_condition_on_many_panels():
    u = C(lambda x, u: u.diff(2) + 4e6 * u, (0, 1), 1, bc=lambda x, u: u.sum() - np.sin(2e3) / 2e3)
    assert error(u.solve(), lambda x: np.cos(2e3 * x)) < 1e-11


@pytest.mark.parametrize("cubic", [0, 1])
def test_a_periodic_problem(cubic):
    problem = C(lambda x, u: u.diff(2) - u - cubic * u**3, (0, 2 * np.pi), bc="periodic")
    u = problem.solve(lambda x: -50 * np.sin(7 * x + 1) - cubic * np.sin(7 * x + 1) ** 3)
    assert error(u, lambda x: np.sin(7 * x + 1)) < 1e-13


def test_a_limit_cycle_and_its_period():
    def op(x, u, period):
        return u.diff(2) - period * (1 - u * u) * D(u) + period**2 * u

    problem = C(op, (0, 1), lambda u, period: D(u), bc="periodic", parameters=1)
    _, period = problem.solve(guess=[lambda x: 2 * np.cos(2 * np.pi * x), 6.3])
    assert period == pytest.approx(6.6632868593231302, abs=1e-12)


@pytest.mark.parametrize(("lbc", "rbc"), [([1, 0], None), (1, None), (D, 0.5), (None, 0.5)])
def test_lane_emden_as_printed(lbc, rbc):
    problem = C(lambda x, u: u.diff(2) + 2 / x * D(u) + u**5, (0, 3), lbc, rbc)
    if rbc:  # at x = 3 two solutions have the value 1/2
        problem.domain, problem.rbc = (0, 1), 0.75**0.5
    assert error(problem.solve(), lambda x: (1 + x * x / 3) ** -0.5) < 1e-13


@pytest.mark.parametrize("order", [0, 1, 2, 0.5, 30])
def test_bessel_with_no_condition_at_zero(order):
    def exact(x):
        return scipy.special.jv(order, x)

    u = C(lambda x, u: D(x * D(u)) / x + (1 - (order / x) ** 2) * u, (0, 40), rbc=exact(40)).solve()
    assert error(u, exact) < 1e-12


def test_released_forms_of_op_have_one_unknown():
    def op(x, u, k):
        return u.diff(2) - k * u

    for form in (lambda x, u, k=1: op(x, u, k), functools.partial(op, k=1), lambda *a: op(*a, 1)):
        assert error(C(form, (0, 1), 1, np.e).solve(), np.exp) < 1e-14


def test_special_functions_and_masked_arrays():
    def op(x, u):
        return np.ma.array(2 + x) * u.diff(2) - scipy.special.erf(u) + scipy.special.erf(x)

    assert error(C(op, lbc=-1, rbc=1).solve(guess=0), lambda x: x) < 1e-14


def pair(x, u, v):
    return [D(u) - v, D(v) + u]


@pytest.mark.parametrize(
    ("problem", "message"),
    [
        (C(pair, lbc=[0, 1], rbc=[0, 1]), "needs 2 boundary conditions; got 4"),
        (C(pair, lbc=[0, 1, 2]), "one value for each of the 2 unknown functions; got 3"),
        (C(pair, lbc=lambda u: u), r"lbc must be written as lambda u, v"),
        (C(lambda x, u, v: [D(u), u], lbc=0), "each unknown in an equation of its own"),
        (C(lambda x, u, p: D(u) - p, lbc=0), "declare unknown constants by parameters"),
        (C(second, parameters=1), "parameters must leave one"),
        (C(second, bc="periodic", lbc=0), "needs 0 boundary conditions besides being periodic"),
        (C(second, bc="periodic"), "singular"),
        (C(second, bc="dirichlet"), 'bc must be "periodic"'),
        (C(second, lbc=0, bc=lambda x, u: u), "must be a number"),
        (C(second, lbc=0, bc=lambda x, u: u(2)), "must lie in the domain"),
        (C(lambda x, u: D(u), lbc=lambda u: u.sum()), "point by point"),
        (C(lambda x, u: D(u) - u(2), lbc=0), "a point in op must lie in the domain"),
        (C(lambda x, u: D(u), bc=lambda x, u: u.cumsum()), "must be a number"),
        (C(lambda x, u: u.cumsum() - x), "of the first kind"),
        (C(lambda x, u: D(u) - np.sqrt(x) * u, lbc=0), "must be finite inside the domain"),
    ],
)
def test_refusals(problem, message):
    with pytest.raises(ValueError, match=message):
        problem.solve()
