"""Terms of a complex unknown that are not analytic, and the count of unknowns."""

import functools

import numpy as np
import pytest
from scipy.special import beta

import chebmap_plugin as cm

X = np.linspace(0, 1, 41)


@pytest.mark.parametrize("size", [1e-9, 1, 1e9])
@pytest.mark.parametrize(
    "squared",
    [
        lambda u: abs(u) ** 2,
        lambda u: u * np.conj(u),
        lambda u: u.real**2 + np.imag(u) ** 2,
        lambda u: abs(u) * abs(u),
    ],
)
def test_a_kerr_term(squared, size):
    marched = cm.chebop(lambda x, u: u.diff() - 1j * squared(u / size) * u, (0, 3), (1 + 1j) * size)
    assert abs(marched.solve()(3) / size - (1 + 1j) * np.exp(6j)) < 1e-13
    ends = size, size * np.exp(1j)
    wave = cm.chebop(lambda x, u: u.diff(2) + squared(u / size) * u, (0, 1), *ends).solve()
    assert abs(wave(X) / size - np.exp(1j * X)).max() < 1e-14


def test_a_conjugate_is_not_the_unknown():
    u = cm.chebop(lambda x, u: u.diff(2) - u.conj(), (0, 1), 1, np.e + 1j * np.sin(1)).solve()
    assert abs(u(X) - np.exp(X) - 1j * np.sin(X)).max() < 1e-14
    with pytest.raises(ValueError, match="must be linear"):
        cm.solver(cm.MappedBasis(20), lambda x, u: u.diff(2) - u.conj(), 0, 0)


def test_systems_constants_and_conditions():
    def op(x, u, v):
        return [u.diff(2) + v.real * u, v.diff(2) - (abs(u) ** 2).diff(2)]

    u, v = cm.chebop(op, (0, 1), [1, 1], [np.exp(1j), 1]).solve()
    assert abs(u(X) - np.exp(1j * X)).max() + abs(v(X) - 1).max() < 1e-14

    phase = cm.chebop(lambda x, u: u.diff() - 1j * abs(u) * u, (0, 1))
    phase.lbc = lambda u: [abs(u) - 2, np.angle(u) - 0.5]
    assert abs(phase.solve(guess=1)(X) - 2 * np.exp(0.5j + 2j * X)).max() < 1e-14

    current = cm.chebop(lambda x, u, p: u.diff() - 1j * p * u, (0, 1), 1, parameters=1)
    current.bc = lambda x, u, p: (u.conj() * u.diff()).sum() - 2j
    assert current.solve(guess=[1, 1])[1] == pytest.approx(2, abs=1e-14)


def test_a_complex_guess_makes_the_problem_complex():
    problem = cm.chebop(lambda x, u: u * u + abs(u) + 2, (0, 1))
    assert problem.solve(guess=1.5j)(0.5) == pytest.approx(2j)


def test_a_switch_needs_a_real_comparison():
    with pytest.raises(ValueError, match="needs a real argument"):
        cm.chebop(lambda x, u: u.diff() - np.maximum(u, 0), (0, 1), 1j).solve()


@pytest.mark.parametrize("modulus", [abs, np.fabs, lambda u: np.maximum(u, -u)])
def test_the_modulus_of_a_real_unknown_is_a_switch(modulus):
    u = cm.chebop(lambda x, u: (2 * u + modulus(u)).diff(2), (0, 1), -1, 1).solve()
    assert abs(u(X) - np.minimum(4 * X - 1, (4 * X - 1) / 3)).max() < 1e-14
    # A cosine down to 1/2, a line down to −1/2, and a cosine again.
    u = cm.chebop(lambda x, u: u.diff(2) + np.where(modulus(u) > 0.5, u, 0), (0, 4), [1, 0]).solve()
    assert u(4) == pytest.approx(np.cos(4 - 2 / 3**0.5 + np.pi / 3), abs=1e-14)


def test_an_even_power_of_a_modulus_is_no_switch():
    for square in (lambda u: abs(u) ** 2, lambda u: np.square(abs(u))):
        u = cm.chebop(lambda x, u, square=square: u.diff() - 1 - square(u), (0, 1), -1).solve()
        assert u.funs.size == 1
        assert abs(u(X) - np.tan(X - np.pi / 4)).max() < 1e-14


@pytest.mark.parametrize("power", [1.5, 0.5])
@pytest.mark.parametrize(
    "law",
    [
        lambda u, power: np.maximum(u, 0) ** power,
        lambda u, power: np.where(u > 0, u**power, 0),
        lambda u, power: ((u + abs(u)) / 2) ** power,
    ],
)
def test_a_contact_with_a_fractional_power(law, power):
    u = cm.chebop(lambda x, u: u.diff(2) + law(u, power), (0, 8), [-1, 1]).solve()
    depth = ((power + 1) / 2) ** (1 / (power + 1))
    duration = 2 * depth * beta(1 / (power + 1), 0.5) / (power + 1)
    assert u(1 + duration / 2) == pytest.approx(depth, abs=1e-11)
    assert u(8) == pytest.approx(1 + duration - 8, abs=1e-11)


def test_a_fractional_power_of_a_switch_is_differentiated():
    u = cm.chebop(lambda x, u: (u + np.maximum(u, 0) ** 2.5).diff(2), (0, 1), -1, 1).solve()
    assert abs(u(X) + np.maximum(u(X), 0) ** 2.5 - (3 * X - 1)).max() < 1e-12
    u = cm.chebop(lambda x, u: (u + np.maximum(u, 0) ** 1.5).diff() - 3, (0, 1), -1).solve()
    assert abs(u(X) + np.maximum(u(X), 0) ** 1.5 - (3 * X - 1)).max() < 1e-12


@pytest.mark.parametrize(
    ("law", "name"),
    [
        (lambda u: np.clip(u, 0, 1, out=np.empty(3)), "out"),
        (lambda u: np.interp(u, [0, 1], [0, 1], period=2), "period"),
        (lambda u: np.sum(u, axis=0), "axis"),
    ],
)
def test_options_without_a_meaning_are_named(law, name):
    with pytest.raises(ValueError, match=f"takes no {name}"):
        cm.chebop(lambda x, u: u.diff() - law(u), (0, 1), 1).solve()


def test_an_angle_in_degrees():
    problem = cm.chebop(lambda x, u: u.diff() - 1j * u, (0, 1))
    problem.lbc = lambda u: [abs(u) - 2, np.angle(u, deg=True) - 30]
    assert problem.solve(guess=1)(0) == pytest.approx(3**0.5 + 1j, abs=1e-14)


def chain(x, *u):
    ends = [0, *u, 0]
    return [ends[i].diff(2) + 2 * ends[i] - ends[i - 1] - ends[i + 1] for i in range(1, len(u) + 1)]


def test_a_chain_of_thirty():
    mode = np.sin(np.pi * np.arange(1, 31) / 31)

    def start(*u):
        return [each - value for each, value in zip(u, mode, strict=True)] + [
            each.diff() for each in u
        ]

    found = cm.chebop(chain, (0, 5), start, unknowns=30).solve()
    assert [u(5) for u in found] == pytest.approx(mode * np.cos(10 * np.sin(np.pi / 62)), abs=1e-13)


def test_a_decorated_op():
    def pair(x, u, v):
        return [u.diff() - v, v.diff() + u]

    def wrapper(*arguments):
        return pair(*arguments)

    for op in (wrapper, lambda x, *u: pair(x, u[0], u[1]), lambda x, *u: [u[0].diff(), u[0]]):
        with pytest.raises(ValueError, match="pass their number as unknowns="):
            cm.chebop(op, (0, 1), [0, 1]).solve()
    for problem in (
        cm.chebop(wrapper, (0, 1), [0, 1], unknowns=2),
        cm.chebop(functools.wraps(pair)(lambda *a: pair(*a)), (0, 1), [0, 1]),
    ):
        assert problem.solve()[0](1) == pytest.approx(np.sin(1), abs=1e-15)
