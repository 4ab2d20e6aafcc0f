"""Integrals and point values in `chebop`'s equations."""

import numpy as np
import pytest
from scipy.optimize import brentq

from .common import C, D, error

#: An equation, its domain and conditions, and its solution.
CASES = {
    "running": (lambda x, u: D(u) + u.cumsum(), (0, 3), {"lbc": 1}, np.cos),
    "from the right": (lambda x, u: D(u) + np.cumsum(u), (0, 3), {"rbc": np.cos(3)}, np.cos),
    "other units": (
        lambda x, u: D(u) + 1e-12 * u.cumsum(),
        (0, 3e6),
        {"lbc": 1e-9},
        lambda x: 1e-9 * np.cos(x / 1e6),
    ),
    "twice": (lambda x, u: u + u.cumsum().cumsum() - 1, (0, 30), {}, np.cos),
    "memory": (
        lambda x, u: u - 1 - np.exp(-x) * (np.exp(x) * u).cumsum(),
        (0, 2),
        {},
        lambda x: 1 + x,
    ),
    "Volterra": (lambda x, u: u - (1 + u**2).cumsum(), (0, 1.5), {}, np.tan),
    "Fredholm": (lambda x, u: u - x * np.sum(x * u) - x, (0, 1), {}, lambda x: 1.5 * x),
    "point": (
        lambda x, u: u.diff(2) - u(0.5) - 1,
        (0, 1),
        {"lbc": 0, "rbc": 0},
        lambda x: 4 / 9 * x * (x - 1),
    ),
    "first point": (lambda x, u: D(u) - u(0) * u, (0, 2), {"lbc": 2}, lambda x: 2 * np.exp(2 * x)),
    "last point": (lambda x, u: D(u) - u(1) / 2, (0, 1), {"lbc": 1}, lambda x: 1 + x),
    "nested": (
        lambda x, u: D(u) - (u - u(1)).cumsum().sum() - 4 / 3,
        (0, 1),
        {"lbc": 0},
        lambda x: x,
    ),
    "Kirchhoff": (
        lambda x, u: (D(u) ** 2).sum() * u.diff(2) + np.pi / 2 * np.sin(x),
        (0, np.pi),
        {"lbc": 0, "rbc": 0},
        np.sin,
    ),
    "quotient": (
        lambda x, u: u.diff(2) - np.exp(u) / np.exp(u).sum() * 4,
        (-np.pi / 4, np.pi / 4),
        {"lbc": np.log(2), "rbc": np.log(2)},
        lambda x: -2 * np.log(np.cos(x)),
    ),
    "periodic": (
        lambda x, u: u.diff(2) + u.sum() + np.cos(x) - 2 * np.pi,
        (0, 2 * np.pi),
        {"bc": "periodic"},
        lambda x: 1 + np.cos(x),
    ),
    "in bc": (lambda x, u: D(u) - u, (0, 2), {"bc": lambda x, u: u.cumsum()(1) + 1 - np.e}, np.exp),
    "complex": (lambda x, u: D(u) + u.cumsum() - 1j, (0, 3), {"lbc": 1}, lambda x: np.exp(1j * x)),
    "not analytic": (
        lambda x, u: D(u) + (abs(u) ** 2 * u).cumsum() - 1j * abs(u(1)),
        (0, 1),
        {"lbc": 1},
        lambda x: np.exp(1j * x),
    ),
    "switch": (
        lambda x, u: D(u) - np.where(u.cumsum() < 0.5, 1, 0),
        (0, 2),
        {"lbc": 0},
        lambda x: np.minimum(x, 1),
    ),
    "switch inside": (
        lambda x, u: D(u) - 4 * abs(u).sum() / 5 - 1.6,
        (0, 1),
        {"lbc": -1},
        lambda x: 2 * x - 1,
    ),
    "jump": (
        lambda x, u: (np.where(x < 1, 1, 2) * D(u)).cumsum() + u - x,
        (0, 2),
        {},
        lambda x: np.minimum(x / 2, 0.5 + (x - 1) / 3),
    ),
}


@pytest.mark.parametrize("name", CASES)
def test_against_closed_forms(name):
    op, domain, conditions, exact = CASES[name]
    assert error(C(op, domain, **conditions).solve(), exact) < 1e-13


def test_growth_by_an_integral_keeps_its_digits():
    x = np.linspace(0, 40, 401)
    u = C(lambda x, u: u - u.cumsum() - 1, (0, 40)).solve()
    assert abs(u(x) / np.exp(x) - 1).max() < 1e-12


def test_a_guess_gives_the_integrals_their_start():
    problem = C(lambda x, u: u.diff(2) + u / (u**2).sum(), (0, np.pi), 0, 0)
    u = problem.solve(guess=lambda x: x * (x - np.pi) / 3)
    assert error(u, lambda x: -np.sqrt(2 / np.pi) * np.sin(x)) < 1e-13


def test_a_system_with_a_parameter():
    def op(x, u, v, p):
        return [D(u) + p * v, v - u.cumsum()]

    _, v, p = C(op, (0, 1), lambda u, v: u - 1, lambda u, v: u, parameters=1).solve(guess=[1, 1, 2])
    assert p == pytest.approx(np.pi**2 / 4, rel=1e-14)
    assert error(v, lambda x: 2 / np.pi * np.sin(np.pi / 2 * x)) < 1e-14


def test_eigenvalues():
    # sin(2x) has no integral, and the even modes solve a transcendental equation.
    values, modes = C(lambda x, u: u.sum() - u.diff(2), (0, np.pi), 0, 0).eigs(2)
    k = brentq(lambda k: k**2 - np.pi + 2 / k * np.tan(k * np.pi / 2), 1.5, 2)
    assert values == pytest.approx([k**2, 4], rel=1e-12)
    assert error(modes[1], lambda x: np.sqrt(2 / np.pi) * np.sin(2 * x)) < 1e-12

    values = C(lambda x, u: -D(u), (0, np.pi), rbc=0).eigs(3, B=lambda x, u: u.cumsum())[0]
    assert values == pytest.approx([0.25, 2.25, 6.25], rel=1e-12)

    def brownian(x, u):
        """The integral of min(x, s)·u(s)."""
        return (x * u).cumsum() + x * (u.sum() - u.cumsum())

    values = C(lambda x, u: u, (0, np.pi)).eigs(3, B=brownian)[0]
    assert values == pytest.approx([0.25, 2.25, 6.25], rel=1e-12)

    values = C(lambda x, u: 3 * u(np.pi / 2) - u.diff(2), (0, np.pi), 0, 0).eigs(1, sigma=35)[0]
    assert values == pytest.approx([36], rel=1e-12)


def test_eigs_needs_them_linear_and_homogeneous():
    with pytest.raises(ValueError, match="op must be linear"):
        C(lambda x, u: u.sum() * u - u.diff(2), (0, 1), 0, 0).eigs()
    with pytest.raises(ValueError, match="op must be homogeneous"):
        C(lambda x, u: (u - 1).cumsum() - u.diff(2), (0, 1), 0, 0).eigs()
    with pytest.raises(ValueError, match="op must be homogeneous"):
        C(lambda x, u: (u - 1)(0.5) - u.diff(2), (0, 1), 0, 0).eigs()
