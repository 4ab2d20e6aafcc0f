"""Terms of a complex unknown that are not analytic, and the count of unknowns."""

import functools

import numpy as np
import pytest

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
    with pytest.raises(ValueError, match="needs a comparison"):
        cm.chebop(lambda x, u: u.diff() - np.where(u, 1, 0), (0, 1), 1).solve()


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
