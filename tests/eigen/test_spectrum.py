import numpy as np
import pytest
import scipy.optimize
from scipy.integrate import solve_ivp
from scipy.special import jn_zeros

import chebmap_plugin as cm

from ..bordered.test_border import vanishing

ORSZAG = 0.23752649 + 0.00373967j


def orr_sommerfeld(basis, speed, curvature, alpha=1.0, reynolds=1e4):
    def laplacian(v):
        return v.diff(2) - alpha**2 * v

    def op(y, v):
        viscous = laplacian(laplacian(v)) / (1j * alpha * reynolds)
        return speed(y) * laplacian(v) - curvature(y) * v - viscous

    return cm.spectrum(basis, op, [0, 0], [0, 0], B=lambda y, v: laplacian(v))


def test_poiseuille_flow_in_both_forms():
    basis = cm.MappedBasis(90)
    found = orr_sommerfeld(basis, lambda y: 1 - y**2, lambda y: -2)
    assert abs(found.values[found.values.imag.argmax()] - ORSZAG) < 1e-8
    speed = 1 - basis.x**2  # an array from this grid, which the finer one must interpolate

    def op(y, u, v, p):
        along, across = ((f.diff(2) - f) / 1e4 - 1j * speed * f for f in (u, v))
        return [along + 2 * y * v - 1j * p, across - p.diff(), 1j * u + v.diff()]

    walls = lambda u, v, p: [u, v]
    primitive = cm.spectrum(basis, op, walls, walls, lambda y, u, v, p: [-1j * u, -1j * v, 0 * p])
    assert abs(primitive.values[primitive.values.imag.argmax()] - ORSZAG) < 1e-8
    assert primitive.modes.shape == (primitive.values.size, 3, 90)
    assert np.allclose(basis.integrate(abs(primitive.modes) ** 2).sum(axis=1), 1)
    finer = orr_sommerfeld(cm.MappedBasis(200), lambda y: 1 - y**2, lambda y: -2)
    for each in (found, primitive):
        distances = abs(each.values[:, None] - finer.values)
        allowed = 10 * (each.errors + finer.errors[distances.argmin(axis=1)])
        assert (distances.min(axis=1) < allowed).all()


def test_rayleigh_benard():
    k = 3.11632

    def op(z, w, theta):
        vorticity = w.diff(2) - k**2 * w
        return [vorticity.diff(2) - k**2 * vorticity, theta.diff(2) - k**2 * theta + w]

    walls = lambda w, theta: [w, w.diff(), theta]
    mass = lambda z, w, theta: [k**2 * theta, 0 * w]
    found = cm.spectrum(cm.MappedBasis(32, (0, 1)), op, walls, walls, mass)
    assert found.values[0] == pytest.approx(1707.762, abs=5e-4)


def test_the_blasius_layer():
    start = [0, 0, 0.332057336215196]
    rate = lambda y, f: [f[1], f[2], -f[0] * f[2] / 2]
    solution = solve_ivp(rate, (0, 40), start, "DOP853", dense_output=True, rtol=1e-13, atol=1e-15)
    f = lambda y: solution.sol(np.minimum(y, 40))
    basis = cm.MappedBasis(100, (0, np.inf), scale=6)
    found = orr_sommerfeld(basis, lambda y: f(y)[1], lambda y: -f(y)[0] * f(y)[2] / 2, 0.179, 580)
    mack = [0.3641 + 0.008j, 0.2897 - 0.2769j, 0.4839 - 0.1921j, 0.5572 - 0.3653j, 0.6862 - 0.3307j]
    assert abs(found.values[:5] - mack).max() < 2e-4  # Mack (1976)
    assert (found.values.real < 0.99).all()  # the continuous spectrum has no modes


def test_pipe_flow():
    def op(r, u, v, w, p):
        def transport(f):
            return (f.diff(2) + f.diff() / r - f / r**2 - f) / 9600 - 1j * (1 - r**2) * f

        return [
            transport(u) - (u + 2j * v) / (9600 * r**2) - p.diff(),
            transport(v) - (v - 2j * u) / (9600 * r**2) - 1j * p / r,
            transport(w) + 2 * r * u - 1j * p,
            u.diff() + (u + 1j * v) / r + 1j * w,
        ]

    found = cm.spectrum(
        cm.MappedBasis(64, (0, 1)),
        op,
        lambda u, v, w, p: [u + 1j * v, w, p],
        lambda u, v, w, p: [u, v, w],
        lambda r, u, v, w, p: [u, v, w, 0 * p],
    )
    leading = found.values[found.values.real.argmax()]
    assert abs(leading - (-0.023170795764 - 0.950481396669j)) < 1e-10  # Priymak and Miyazaki (1998)


@pytest.mark.parametrize("length", [1e-3, 1, 1e6])
@pytest.mark.parametrize("grid", [{}, {"alpha": 0}, {"tol": 1e-6}])
def test_no_value_is_false_and_no_error_understated(grid, length):
    k = np.arange(400.0)
    slope = vanishing([1])
    pinned = vanishing([0, 2])
    problems = [
        (2, lambda x, u: -u.diff(2), slope, slope, None, (np.pi * k) ** 2),
        (2, lambda x, u: -u.diff(2), 0, slope, None, (np.pi * (k + 0.5)) ** 2),
        (4, lambda x, u: u.diff(4), pinned, pinned, None, (np.pi * (k + 1)) ** 4),
        (
            2,
            lambda r, u: -(r * u.diff()).diff(),
            None,
            0,
            lambda r, u: r * u,
            jn_zeros(0, 400) ** 2,
        ),
    ]
    for n in (21, 34, 57, 90, 131):
        basis = cm.MappedBasis(n, (0, length), **grid)
        for order, *arguments, exact in problems:
            found = cm.spectrum(basis, *arguments)
            count = found.values.size
            assert count > n / 4
            assert count + found.unconfirmed.size >= n - order
            errors = abs(found.values[:, None] * length**order - exact).min(axis=1)
            assert (errors <= 10 * found.errors * length**order).all()
            assert abs(found.values[0] * length**order - exact[0]) < 1e-4 * exact[1]


def test_only_bound_states_are_confirmed():
    for n in (60, 101, 200):
        basis = cm.MappedBasis(n, (-np.inf, np.inf), scale=3)
        found = cm.spectrum(basis, lambda x, u: -u.diff(2) - 12 * (1 - np.tanh(x) ** 2) * u, 0, 0)
        assert found.values == pytest.approx([-1, -4, -9], rel=1e-4)
    assert abs(found.modes[2] - np.sqrt(15 / 16) * (1 - np.tanh(basis.x) ** 2) ** 1.5).max() < 1e-10


def test_a_growing_mode_that_is_not_confirmed_is_named():
    with pytest.warns(RuntimeWarning, match=r"fastest-growing eigenvalue, 0\.1.*more points"):
        orr_sommerfeld(cm.MappedBasis(56), lambda y: 1 - y**2, lambda y: -2, reynolds=5e4)
    with pytest.warns(RuntimeWarning, match="no eigenvalue is confirmed"):
        found = orr_sommerfeld(cm.MappedBasis(20), lambda y: 1 - y**2, lambda y: -2)
    assert found.modes.shape == (0, 20)
    assert found.unconfirmed.size == 16


def second(x, u):
    return u.diff(2)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"op": lambda x, u: u.diff(2) + np.ones((3, 1)) * u}, "no family.*in a loop"),
        ({"lbc": 1}, "homogeneous"),
        ({"op": lambda x, u: u.diff(2) + x}, "homogeneous"),
        ({"basis": cm.MappedBasis(2001)}, "at most 2000"),
        ({"rtol": 0}, "rtol"),
        ({"parameters": 2}, "parameters must be 0, or 1"),
        ({"parameters": 1, "B": second}, "B does not apply"),
        ({"rbc": None}, "needs 2 boundary conditions"),
        ({"op": lambda x, u: u.diff(2) + np.sign(np.linspace(-1, 1, 20)) * u}, "from x"),
    ],
)
def test_bad_input(change, message):
    with pytest.raises(ValueError, match=message):
        cm.spectrum(**{"basis": cm.MappedBasis(20), "op": second, "lbc": 0, "rbc": 0} | change)


@pytest.mark.filterwarnings("ignore:values has a hole.*A coefficient jumps")
@pytest.mark.parametrize("n", [30, 41, 60, 75, 100])
def test_a_jump_in_a_coefficient_is_not_confirmed_by_chance(n):
    for edge in [0.1, *np.random.default_rng(n).uniform(-0.9, 0.9, 8)]:

        def mismatch(value, edge=edge):
            left = np.sqrt(value + 0j)
            right = np.sqrt(value - 10 + 0j)
            a, b = left * (1 + edge), right * (1 - edge)
            return (np.cos(a) * np.sin(b) / right + np.cos(b) * np.sin(a) / left).real

        found = cm.spectrum(
            cm.MappedBasis(n),
            lambda x, u, edge=edge: np.where(x > edge, 10, 0) * u - u.diff(2),
            0,
            0,
            rtol=1e-2,
        )
        for value, error in zip(found.values[:6], found.errors, strict=False):
            exact = scipy.optimize.newton(mismatch, value)
            assert abs(value - exact) < 10 * error
