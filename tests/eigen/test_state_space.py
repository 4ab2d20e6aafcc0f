import numpy as np
import pytest
import scipy.linalg
from scipy.integrate import solve_ivp

import chebmap_plugin as cm

INF = np.inf


def parabola(y):
    return 1 - y * y, -2 * y, -2


def in_pressure(basis, profile, reynolds, alpha, beta, units=(1, 1, 1)):
    length, speed, pressure = units

    def op(y, u, v, w, p):
        flow, shear, _ = profile(y / length)
        p = p / pressure

        def transport(f):
            viscous = (length**2 * f.diff(2) - (alpha**2 + beta**2) * f) / reynolds
            return speed / length * (viscous - 1j * alpha * flow * f)

        return [
            transport(u) - speed / length * shear * v - 1j * alpha / length * p,
            transport(v) - p.diff(),
            transport(w) - 1j * beta / length * p,
            1j * (alpha * u + beta * w) / length + v.diff(),
        ]

    def walls(u, v, w, p):
        return [u, v, w]

    def mass(y, u, v, w, p):
        return [u, v, w, 0 * p]

    return cm.state_space(basis, op, walls, walls, mass, lambda y, u, v, w, p: [u, v, w])


def in_vorticity(basis, profile, reynolds, alpha, beta):
    k = np.hypot(alpha, beta)

    def laplacian(f):
        return f.diff(2) - k**2 * f

    def op(y, v, eta):
        flow, shear, curvature = profile(y)
        return [
            laplacian(laplacian(v)) / reynolds - 1j * alpha * (flow * laplacian(v) - curvature * v),
            laplacian(eta) / reynolds - 1j * alpha * flow * eta - 1j * beta * shear * v,
        ]

    def walls(v, eta):
        return [v, v.diff(), eta]

    return cm.state_space(
        basis,
        op,
        walls,
        walls,
        lambda y, v, eta: [laplacian(v), eta],
        lambda y, v, eta: [v.diff(), k * v, eta],
    )


@pytest.mark.parametrize("form", [in_pressure, in_vorticity])
@pytest.mark.parametrize("grid", [{}, {"center": 0.2, "scale": 1.5}])
def test_poiseuille_flow(form, grid):
    rolls = form(cm.MappedBasis(28, **grid), parabola, 1000, 0, 2.044)
    assert rolls.growth(np.linspace(75, 76.5, 7)).max() == pytest.approx(196.17, abs=0.006)
    oblique = form(cm.MappedBasis(52, **grid), parabola, 10_000, 1, 1)
    assert oblique.growth(29.756) == pytest.approx(374.88, abs=0.006)


@pytest.mark.parametrize("units", [(1e-9, 300, 1e12), (6e6, 1e-3, 1e-7)])
def test_other_units(units):
    length, speed, _ = units
    system = in_pressure(cm.MappedBasis(28, (-length, length)), parabola, 1000, 0, 2.044, units)
    assert system.growth(75.7 * length / speed) == pytest.approx(196.17, abs=0.006)


@pytest.mark.parametrize("form", [in_pressure, in_vorticity])
def test_the_blasius_layer(form):
    start = [0, 0, 0.332057336215196]
    thickness = 1.7207876573
    solution = solve_ivp(
        lambda y, f: [f[1], f[2], -f[0] * f[2] / 2],
        (0, 40),
        start,
        "DOP853",
        dense_output=True,
        rtol=1e-12,
        atol=1e-14,
    )

    def profile(y):
        f, flow, shear = solution.sol(np.minimum(thickness * y, 40))
        return flow, thickness * shear, -(thickness**2) * f * shear / 2

    system = form(cm.MappedBasis(40, (0, INF), scale=3), profile, 1000, 0, 0.65)
    assert system.growth(778) == pytest.approx(1514, rel=1e-3)  # Butler and Farrell (1992)


def heat(x, u):
    return u.diff(2)


def test_the_gain_of_a_normal_operator_is_one_over_the_distance():
    system = cm.state_space(cm.MappedBasis(30, (0, np.pi)), heat, 0, 0)
    z = np.linspace(-20.3, 3, 9) + 1j * np.linspace(-2, 5, 6)[:, None]
    distances = abs(z[..., None] + np.arange(1, 30) ** 2).min(axis=-1)
    assert system.gain(z) == pytest.approx(1 / distances, rel=1e-8)
    assert system.gain(2j) == pytest.approx(5**-0.5, rel=1e-11)
    assert system.gain([]).shape == system.growth([]).shape == (0,)
    assert system.matrix.dtype == float


def test_values_and_coordinates():
    basis = cm.MappedBasis(30, (0, np.pi))
    system = cm.state_space(basis, lambda x, u, v: [u.diff(2) + 1j * v, v.diff(2)], 0, 0)
    wave = np.sin(basis.x)
    c = system.from_values([0, wave])
    assert np.vdot(c, c) == pytest.approx(np.pi / 2)
    later = system.to_values(scipy.linalg.expm(2 * system.matrix) @ c)
    assert abs(later - np.exp(-2) * np.array([2j * wave, wave])).max() < 1e-12
    rows = np.random.default_rng(0).normal(size=(3, c.size))
    assert system.from_values(system.to_values(rows)) == pytest.approx(rows)


@pytest.mark.parametrize(("alpha", "tolerance"), [(0, 1e-10), (None, 1e-3)])
def test_from_values_takes_the_divergence_away(alpha, tolerance):
    """On a mapped grid, the shortest states are free of divergence only at the nodes."""
    basis = cm.MappedBasis(24, alpha=alpha)
    y = basis.x
    system = in_pressure(basis, parabola, 100, 1, 0)
    flow = np.array([-4 * y * (1 - y * y), -1j * (1 - y * y) ** 2, 0 * y, 0 * y])
    gradient = np.array([1j * np.exp(y), np.exp(y), 0 * y, 0 * y])
    assert abs(system.to_values(system.from_values(flow + gradient)) - flow)[:3].max() < tolerance


def test_what_is_not_resolved_warns():
    system = in_vorticity(cm.MappedBasis(24), parabola, 10_000, 1, 1)
    with pytest.warns(RuntimeWarning, match=r"growth\(.*is not resolved") as caught:
        system.growth(np.linspace(0, 40, 5))
    assert caught[0].filename == __file__
    with pytest.warns(RuntimeWarning, match=r"gain\(.*is not resolved"):
        system.gain(-0.3 - 1j * np.linspace(0, 1, 20))


def test_the_check_is_of_the_equation_as_it_was():
    rate = 1.0
    system = cm.state_space(cm.MappedBasis(20, (0, np.pi)), lambda x, u: rate * u.diff(2), 0, 0)
    rate = 5.0
    assert system.growth(1) == pytest.approx(np.exp(-2))


@pytest.mark.parametrize(
    ("call", "message"),
    [
        (lambda system: system.growth(-1), "must not be negative"),
        (lambda system: system.gain(np.nan), "must be finite"),
        (lambda system: system.to_values(np.ones(3)), "10 coordinates"),
        (lambda system: system.from_values(np.ones(3)), r"shape \(12,\)"),
        (lambda _: cm.state_space(cm.MappedBasis(2001), heat, 0, 0), "at most 2000"),
        (lambda _: cm.state_space(cm.MappedBasis(12), heat, 0, 1), "homogeneous"),
    ],
)
def test_bad_input(call, message):
    with pytest.raises(ValueError, match=message):
        call(cm.state_space(cm.MappedBasis(12), heat, 0, 0))


def test_a_short_array_is_checked_everywhere():
    dashpot = lambda u, v: u.diff() + 0.5 * v
    energy = lambda x, u, v: [u.diff(), v]
    basis = cm.MappedBasis(48, (0, 1))
    string = cm.state_space(
        basis, lambda x, u, v: [v, u.diff(2)], lambda u, v: u, dashpot, None, energy
    )
    for count in (31, 91):  # the growth falls from 1 to 1/9 at t = 2
        with pytest.warns(RuntimeWarning, match="is not resolved"):
            string.growth(np.linspace(0, 3, count))


def test_an_overflow_warns():
    backward = cm.state_space(cm.MappedBasis(32), lambda x, u: -u.diff(2), 0, 0)
    with pytest.warns(RuntimeWarning, match="ill posed"):
        backward.growth(1)


def test_the_default_energy_warns_of_an_unknown_with_no_mass():
    op = lambda x, u, p: [u.diff(2) - p, p - u]
    wall = lambda u, p: u
    with pytest.warns(UserWarning, match="counts every unknown"):
        cm.state_space(cm.MappedBasis(24), op, wall, wall, B=lambda x, u, p: [u, 0])
