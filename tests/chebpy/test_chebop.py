import math

import numpy as np
import pytest
import scipy.optimize
import scipy.special
from chebpy import UserPreferences

import chebmap_plugin as cm


def error(u, exact):
    x = np.linspace(*u.support, 4001)
    return abs(u(x) - exact(x)).max()


@pytest.mark.parametrize(("epsilon", "allowed"), [(1e-6, 1e-11), (1e-9, 1e-9)])
def test_a_wave_gets_the_map(epsilon, allowed):
    def exact(x):
        return scipy.special.airy(epsilon ** (-1 / 3) * x)[0]

    u = cm.chebop(lambda x, u: epsilon * u.diff(2) - x * u, (-1, 1), exact(-1), exact(1)).solve()
    assert isinstance(u, cm.MappedChebfun)
    assert error(u, exact) < allowed
    assert u.funs[0].basis.alpha > 0.99


@pytest.mark.parametrize("epsilon", [1e-3, 1e-6])
def test_a_wall_layer_gets_the_plain_grid(epsilon):
    u = cm.chebop(lambda x, u: epsilon * u.diff(2) + u.diff(), lbc=1, rbc=0).solve()
    x = -1 + np.geomspace(1e-9, 2, 999)
    assert abs(u(x) - np.exp(-(x + 1) / epsilon)).max() < 1e-15 / epsilon
    assert u.funs[0].basis.alpha == 0


@pytest.mark.parametrize(
    ("bracket", "guess"), [((0, 4.7), None), ((4.8, 20), lambda x: 8 * x * (1 - x))]
)
def test_both_branches_of_bratu(bracket, guess):
    t = scipy.optimize.brentq(lambda t: t - 6**0.5 * np.cosh(t / 4), *bracket, xtol=1e-15)
    u = cm.chebop(lambda x, u: u.diff(2) + 3 * np.exp(u), (0, 1), 0, 0).solve(guess=guess)
    assert error(u, lambda x: -2 * np.log(np.cosh((x - 0.5) * t / 2) / np.cosh(t / 4))) < 1e-12


def test_a_problem_without_a_solution_raises():
    with pytest.raises(RuntimeError, match="try a guess"):
        cm.chebop(lambda x, u: u.diff(2) + 4 * np.exp(u), (0, 1), 0, 0).solve()


def _shock(x):
    return -np.tanh(x / 0.2)


@pytest.mark.parametrize(
    ("op", "domain", "lbc", "rbc", "exact"),
    [
        (lambda x, u: u.diff() - u**2, (0, 0.9), 1, None, lambda x: 1 / (1 - x)),
        (lambda x, u: u.diff() - u * (1 - u), (0, 10), 0.5, None, scipy.special.expit),
        (lambda x, u: (u * u.diff()).diff(), (1, 4), 1, 2, np.sqrt),
        (lambda x, u: u.diff(2) - u, (0, 1), 1, lambda u: np.exp(u) - np.e**np.e, np.exp),
        (lambda x, u: u.diff(2) - u**3, (0, 1), 0, 0, lambda x: 0 * x),
        (lambda x, u: u.diff(2) - 2j * u**2, (1, 2), -3j, -0.75j, lambda x: -3j / x**2),
        (lambda x, u: 0.1 * u.diff(2) - u * u.diff(), (-1, 1), _shock(-1), _shock(1), _shock),
        (lambda x, u: u.diff(2) + 400 * u, (0, 10), [0, 20], None, lambda x: np.sin(20 * x)),
        (lambda x, u: (x * u.diff()).diff() + x * u, (0, 30), [1, 0], None, scipy.special.j0),
        (
            lambda x, u: u.diff(4) - 24,
            (0, 1),
            [0, 0],
            lambda u: [u.diff(2), u.diff(3)],
            lambda x: x**2 * (6 - 4 * x + x**2),
        ),
    ],
)
def test_closed_forms(op, domain, lbc, rbc, exact):
    assert error(cm.chebop(op, domain, lbc, rbc).solve(), exact) < 1e-11


def test_the_forms_of_f_and_of_coefficients():
    a, problem = cm.chebfun(np.exp), cm.chebop(lambda x, u: u.diff(2))
    problem.lbc, problem.rbc = 1 / np.e, np.e
    assert all(error(problem.solve(f), np.exp) < 1e-14 for f in (a, np.exp, math.exp))
    problem.op = lambda x, u: u.diff(2) / a(x)
    assert error(problem.solve(1), np.exp) < 1e-14
    u = problem.solve(1, n=100)
    assert u.funs[0].basis == cm.MappedBasis(100)
    assert error(u, np.exp) < 1e-14
    with pytest.raises(AttributeError):
        problem.lcb = 0


def test_a_narrow_source_is_not_missed():
    u = cm.chebop(lambda x, u: u.diff(), lbc=0).solve(lambda x: np.exp(-4e5 * (x - 0.33) ** 2))
    assert u(1.0) == pytest.approx(np.sqrt(np.pi / 4e5), rel=1e-12)


def test_what_one_piece_cannot_resolve_gets_more():
    with UserPreferences() as preferences:
        preferences.maxpow2 = 8
        u = cm.chebop(lambda x, u: u.diff(2) + 1e6 * u, (0, 1), 0, np.sin(1000)).solve()
    assert max(piece.size for piece in u) <= 257
    assert error(u, lambda x: np.sin(1000 * x)) < 1e-12


def second(x, u):
    return -u.diff(2)


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda: cm.chebop(second, (0, 2, 1)), "ascending points"),
        (lambda: cm.chebop(second, (0, np.inf)), "no infinite domain"),
        (lambda: cm.chebop(lambda x, u: [u.diff(), u], lbc=0).solve(), "1 in all; got 2"),
        (lambda: cm.chebop(lambda x, u: np.ones((2, 1)) * u.diff(), lbc=0).solve(), "no family"),
        (lambda: cm.chebop(second, lbc=0).solve(), "needs 2 boundary conditions; got 1"),
        (lambda: cm.chebop(lambda x, u: u.diff(2) + u**2, lbc=0).solve(), "needs 2 boundary"),
        (lambda: cm.chebop(lambda x, u: u.diff(2) + u, (0, np.pi), 0, 0).solve(1), "singular"),
        (lambda: cm.chebop(second, (0, 2), 0, 0).solve(cm.chebfun("x")), "defined on all of"),
        (lambda: cm.chebop(second, (0, 2), 0, 0).solve(np.ones(9)), "f must be a number"),
        (lambda: cm.chebop(lambda x, u: cm.chebfun("x") * u.diff(), lbc=0).solve(), r"a\(x\)"),
        (lambda: cm.chebop(second, lbc=0, rbc=1).eigs(), "rbc must be homogeneous"),
        (lambda: cm.chebop(lambda x, u: u.diff() * u, lbc=0).eigs(), "op must be linear"),
        (lambda: cm.chebop(second, lbc=0, rbc=0).eigs(0), "k must be at least 1"),
    ],
)
def test_refusals(call, message):
    with pytest.raises(ValueError, match=message):
        call()


@pytest.mark.parametrize("n", [None, 200])
def test_the_quartic_oscillator(n):
    values, modes = cm.chebop(lambda x, u: x**4 * u - u.diff(2), (-6, 6), 0, 0).eigs(3, n=n)
    assert values.dtype == float
    assert abs(values - [1.0603620904841829, 3.7996730298013942, 7.4556979379867384]).max() < 1e-12
    products = [[u.dot(v) for u in modes] for v in modes]
    assert abs(products - np.eye(3)).max() < 1e-12


def test_orr_sommerfeld():
    def laplacian(x, u):
        return u.diff(2) - u

    def op(x, u):
        return (1 - x**2) * laplacian(x, u) + 2 * u - laplacian(x, laplacian(x, u)) / 1e4j

    values, modes = cm.chebop(op, lbc=[0, 0], rbc=[0, 0]).eigs(6, laplacian)
    assert abs(values[0] - (0.23752648882047 + 0.00373967062298j)) < 1e-11
    assert modes[0].norm() == pytest.approx(1, abs=1e-13)


def test_two_hundred_eigenvalues():
    values, modes = cm.chebop(second, (0, np.pi), 0, 0).eigs(200)
    assert abs(values / np.arange(1, 201) ** 2 - 1).max() < 1e-11
    assert error(modes[-1], lambda x: np.sin(200 * x) * np.sqrt(2 / np.pi)) < 1e-9


@pytest.mark.parametrize(
    ("sigma", "expected"),
    [
        (4, [2, 1, 3]),
        (4 + 1e-9, [2, 1, 3]),
        (-50, [1, 2, 3]),
        (9 + 1j, [3, 2, 4]),
        (250_001, [500, 499, 501]),
    ],
)
def test_any_target(sigma, expected):
    values, _ = cm.chebop(second, (0, np.pi), 0, 0).eigs(3, sigma=sigma)
    assert values.dtype == float
    assert abs(values / np.square(expected) - 1).max() < 3e-13


def test_an_eigenvalue_at_zero():
    values, _ = cm.chebop(second, (0, np.pi), lambda u: u.diff(), lambda u: u.diff()).eigs(4)
    assert abs(values - [0, 1, 4, 9]).max() < 1e-12


@pytest.mark.parametrize("n", [None, 400])
def test_repeated_eigenvalues(n):
    """On sin kx the operator is k⁴ − 5k², which is −4 for both k = 1 and k = 2."""
    ends = lambda u: [u, u.diff(2)]  # noqa: E731
    problem = cm.chebop(lambda x, u: u.diff(4) + 5 * u.diff(2), (0, np.pi), ends, ends)
    values, modes = problem.eigs(3, n=n)
    assert abs(values - [-4, -4, 36]).max() < 1e-8
    assert abs(modes[0].dot(modes[1])) < 1e-6


def test_a_double_well_has_pairs():
    values, modes = cm.chebop(
        lambda x, u: 4e4 * (x**2 - 1) ** 2 * u - u.diff(2), (-2, 2), 0, 0
    ).eigs(4)
    one_well, _ = cm.chebop(lambda x, u: 4e4 * (x**2 - 1) ** 2 * u - u.diff(2), (0, 2), 0, 0).eigs(
        2
    )
    assert abs(values / one_well.repeat(2) - 1).max() < 1e-12
    assert abs(modes[0].dot(modes[1])) < 1e-10


def test_unconfirmed_eigenvalues_are_withheld():
    with pytest.warns(UserWarning, match=r"could confirm only \d+ of the 30"):
        values, _ = cm.chebop(second, (0, np.pi), 0, 0).eigs(30, n=40)
    assert 5 < values.size < 30
    assert abs(values / np.arange(1, values.size + 1) ** 2 - 1).max() < 1e-6
    with pytest.warns(UserWarning, match="could confirm only 0 of the 2"):
        assert cm.chebop(lambda x, u: u.diff(), lbc=0).eigs(2)[0].size == 0


def test_a_condition_that_is_written_as_a_function_of_x_is_warned_of():
    with pytest.warns(UserWarning, match="rbc is a function of x, which names a coordinate"):
        cm.chebop(lambda x, u: u.diff(2), (0, 1), 0, lambda x: 2 * x).solve()
    x = cm.chebop(lambda t, x: x.diff(2), (0, 1), 0, lambda x: x - 2).solve()
    assert x(0.5) == pytest.approx(1, abs=1e-15)
