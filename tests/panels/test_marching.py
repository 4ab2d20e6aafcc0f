import numpy as np
import pytest
import scipy.integrate

from .common import C, D, error


@pytest.mark.parametrize("end", [5, 10, 30, 40, 600])
@pytest.mark.parametrize("direction", [1, -1])
def test_growth_keeps_its_digits(end, direction):
    start = {"lbc" if direction > 0 else "rbc": 1}
    u = C(lambda t, u: D(u) - direction * u, sorted([0, direction * end]), **start).solve()
    t = np.linspace(0, end, 2001)
    assert abs(u(direction * t) / np.exp(t) - 1).max() < 1e-12
    assert (u.funs.size == 1) == (end == 5)


def test_a_long_decay_keeps_its_digits():
    t = np.linspace(0, 100, 2001)
    assert abs(C(lambda t, u: D(u) + u, (0, 100), 1).solve()(t) * np.exp(t) - 1).max() < 1e-12


def test_a_mild_problem_is_one_piece():
    u = C(lambda t, u: u.diff(2) + 2 * D(u) + 101 * u, (0, 10), [0, 10]).solve()
    assert u.funs.size == 1
    assert error(u, lambda t: np.exp(-t) * np.sin(10 * t)) < 1e-13


@pytest.mark.parametrize("start", [0.01, 1e-15])
def test_the_logistic_equation(start):
    u, t = C(lambda t, u: D(u) - u * (1 - u), (0, 40), start).solve(), np.linspace(0, 40, 801)
    assert abs(u(t) * (1 + (1 / start - 1) * np.exp(-t)) - 1).max() < 1e-12


def reference(f, t, start):
    return scipy.integrate.solve_ivp(f, t[[0, -1]], start, "DOP853", t, rtol=3e-14, atol=1e-16).y


def test_van_der_pol():
    u = C(lambda t, u: u.diff(2) - 20 * (1 - u * u) * D(u) + u, (0, 100), [2, 0]).solve()
    t = np.linspace(0, 100, 501)
    expected = reference(lambda t, y: [y[1], 20 * (1 - y[0] ** 2) * y[1] - y[0]], t, [2, 0])[0]
    assert abs(u(t) - expected).max() < 1e-10


def lorenz(t, x, y, z):
    return [D(x) - 10 * (y - x), D(y) - x * (28 - z) + y, D(z) - x * y + 8 / 3 * z]


def test_lorenz_until_rounding_takes_over():
    def f(t, v):
        return [10 * (v[1] - v[0]), v[0] * (28 - v[2]) - v[1], v[0] * v[1] - 8 / 3 * v[2]]

    t, start = np.linspace(0, 4, 101), [-14, -15, 20]
    found = [u(t) for u in C(lorenz, (0, 4), start).solve()]
    assert abs(found - reference(f, t, start)).max() < 1e-9
    with pytest.warns(UserWarning, match="magnifies rounding errors"):
        C(lorenz, (0, 35), start).solve()


def test_a_stiff_problem_takes_long_steps():
    u = C(lambda t, u: D(u) + 1e9 * (u - np.cos(t)) + np.sin(t), (0, 100), 0).solve()
    assert error(u, lambda t: np.cos(t) - np.exp(-1e9 * t)) < 1e-13


def test_robertson_with_its_conservation_law():
    def op(t, a, b, c):
        return [
            D(a) + 0.04 * a - 1e4 * b * c,
            D(b) - 0.04 * a + 1e4 * b * c + 3e7 * b * b,
            a + b + c - 1,
        ]

    a, b, _ = C(op, (0, 40), lambda a, b, c: [a - 1, b]).solve()
    assert (a(40), b(40)) == pytest.approx((0.7158270687194, 9.185534764557e-6), rel=1e-11)


def test_a_force_that_is_switched_on():
    u = C(lambda t, u: u.diff(2) + u, (0, 20), [0, 0]).solve(lambda t: t >= 3)
    assert error(u, lambda t: (t >= 3) * (1 - np.cos(t - 3))) < 1e-13
    assert u.breakpoints.tolist() == [0, 3, 20]


def test_a_force_that_rises_out_of_its_rounding():
    u = C(lambda t, u: D(u), (0, 60), 0).solve(lambda t: 1 + np.tanh(t - 40))
    assert error(u, lambda t: np.logaddexp(0, 2 * t - 80)) < 1e-13
    assert u.funs.size <= 3


def test_quadratic_drag_has_a_kink():
    u = C(lambda t, v: D(v) + 1 + v * abs(v), (0, 4), 1).solve()
    top = np.pi / 4
    assert error(u, lambda t: np.where(t < top, np.tan(top - t), np.tanh(top - t)), [top]) < 1e-12


def test_a_guess_chooses_among_starts():
    problem = C(lambda t, u: D(u) + u, (0, 1), lambda u: u * u - 4)
    assert problem.solve(guess=-1)(1.0) == pytest.approx(-2 / np.e, rel=1e-14)


@pytest.mark.parametrize(
    ("op", "where"),
    [
        (lambda t, u: D(u) - u * u, r"(1,|0\.99999|1\.00000)"),
        (lambda t, u: D(u) - np.exp(u), r"0\.36787944"),
        (lambda t, u: D(u) + 1 / u, r"(0\.5|0\.49999)"),
        (lambda t, u: D(u) - 1000 * u, r"0\.[67]"),
    ],
)
def test_a_blow_up_says_where(op, where):
    with pytest.raises(RuntimeError, match=f"blows up.*near x = {where}"):
        C(op, (0, 2), 1).solve()


def test_a_real_problem_has_a_real_solution():
    u = C(lambda t, u: D(u) - np.cos(t) * u, (0, 40), 1).solve()
    assert u(np.array([40.0])).dtype == float
    assert error(u, lambda t: np.exp(np.sin(t))) < 1e-13
