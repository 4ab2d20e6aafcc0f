import numpy as np
import pytest
import scipy.optimize
import scipy.special

from .common import C, D, error, second


def test_a_narrow_weight():
    problem, weight = C(second, lbc=0, rbc=0), lambda x, u: np.exp(-1e4 * x**2) * u
    values, _ = problem.eigs(6, weight)
    assert values[0] == pytest.approx(113.74453267, abs=1e-8)
    assert problem.eigs(6, weight, n=101)[0] == pytest.approx(values, rel=1e-12)


@pytest.mark.parametrize("n", [None, 100])
@pytest.mark.parametrize(("c", "k"), [(1e5, 6), (1e5, 40), (-1e9, 3), (1e9, 3)])
def test_a_cluster_far_from_the_target(c, k, n):
    problem = C(lambda x, u: -u.diff(2) + c * u, (0, np.pi), 0, 0)
    values, modes = problem.eigs(k, sigma=min(2 * c, 0), n=n)
    assert abs(values - c - np.arange(1, k + 1) ** 2).max() < 1e-14 * abs(c)
    assert error(modes[0], lambda x: np.sin(x) * np.sqrt(2 / np.pi)) < 1e-15 * abs(c)


def test_mathieu():
    problem = C(lambda x, u: -u.diff(2) + 4 * np.cos(2 * x) * u, (0, 2 * np.pi), bc="periodic")
    expected = [-1.5139568850565, -1.3906765012253, 2.3791998804887]
    assert np.sort(problem.eigs(3)[0]) == pytest.approx(expected, abs=1e-12)


@pytest.mark.parametrize("k", [7, 81])
def test_double_eigenvalues_come_twice(k):
    values, modes = C(second, (0, 2 * np.pi), bc="periodic").eigs(k)
    assert values.dtype == float
    assert values == pytest.approx((np.arange(1, k + 1) // 2) ** 2, rel=1e-13, abs=1e-13)
    last = modes[-4:]
    assert abs([[u.dot(v) for u in last] for v in last] - np.eye(4)).max() < 1e-10


def test_legendre_needs_no_conditions():
    values, modes = C(lambda x, u: -D((1 - x * x) * D(u))).eigs(20)
    assert values == pytest.approx(np.arange(20) * np.arange(1, 21), rel=1e-13, abs=1e-12)
    assert error(modes[2], lambda x: (3 * x * x - 1) * np.sqrt(5 / 8)) < 1e-12


def test_a_drum_and_hydrogen():
    values, _ = C(lambda r, u: -u.diff(2) - D(u) / r, (0, 1), rbc=0).eigs(5)
    assert values == pytest.approx(scipy.special.jn_zeros(0, 5) ** 2, rel=1e-13)
    values, _ = C(lambda r, u: -u.diff(2) - 2 / r * u, (0, 120), 0, 0).eigs(3, sigma=-1.1)
    assert values == pytest.approx([-1, -1 / 4, -1 / 9], rel=1e-12)


def test_a_cantilever():
    values, _ = C(lambda x, u: u.diff(4), (0, 1), [0, 0], lambda u: [u.diff(2), u.diff(3)]).eigs(8)
    k = values**0.25
    assert abs(np.cos(k) + 1 / np.cosh(k)).max() < 1e-13


@pytest.mark.parametrize("unit", [1, 1e12])
def test_a_system_with_a_singular_weight(unit):
    problem = C(lambda x, u, v: [u.diff(2) - v / unit, v.diff(2)], (0, np.pi), 0, 0)
    values, modes = problem.eigs(4, lambda x, u, v: [0, unit * u])
    assert values == pytest.approx([1, 16, 81, 256], rel=1e-13)
    u, v = modes[1]
    assert u.norm() ** 2 + v.norm() ** 2 == pytest.approx(1, rel=1e-13)
    assert error(v, lambda x: -4 * unit * u(x)) < 1e-12


def test_a_first_order_system():
    ends = lambda u, v: u
    values, _ = C(lambda x, u, v: [D(v), D(u)], (0, np.pi), ends, ends).eigs(5)
    assert np.sort(values.imag) == pytest.approx([-2, -1, 0, 1, 2], abs=1e-13)


def test_orr_sommerfeld_in_primitive_variables():
    def op(x, u, v, p):
        def moved(w):
            return (1 - x * x) * w - (w.diff(2) - w) / 1e4j

        return [moved(u) + 2j * x * v + p, moved(v) - 1j * D(p), 1j * u + D(v)]

    def walls(u, v, p):
        return [u, v]

    values, _ = C(op, lbc=walls, rbc=walls).eigs(1, lambda x, u, v, p: [u, v, 0], 0.24)
    assert abs(values[0] - (0.23752648882047 + 0.00373967062298j)) < 1e-11


def test_too_many_are_refused():
    with pytest.raises(ValueError, match="at most 1000; got 20000"):
        C(second, lbc=0, rbc=0).eigs(20000)


def test_a_table_of_many_rows():
    """Between its knots the modes are sines, whose phase gives the eigenvalues."""
    knots = np.linspace(0, 1, 121)
    heights = np.random.default_rng(0).uniform(0, 50, 120)

    def shot(value):
        """Return u at the knots, from u = 0 and u′ = 1."""
        state = np.array([0, 1.0])
        values = [0.0]
        for k in np.sqrt(value - heights + 0j):
            cosine, sine = np.cos(k / 120), np.sin(k / 120)
            state = np.real([[cosine, sine / k], [-k * sine, cosine]]) @ state
            values.append(state[0])
        return np.array(values)

    def op(x, u):
        return heights[np.searchsorted(knots[1:-1], x)] * u - u.diff(2)

    values, modes = C(op, knots, 0, 0).eigs(5)
    assert values.size == 5
    for value, mode in zip(values, modes, strict=True):
        exact = scipy.optimize.brentq(lambda v: shot(v)[-1], value - 1, value + 1, xtol=1e-14)
        assert value == pytest.approx(exact, rel=1e-13)
        assert abs(mode(knots) / mode.diff()(0) - shot(exact)).max() < 1e-13
