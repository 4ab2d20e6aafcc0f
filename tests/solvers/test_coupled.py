"""Solvers and steppers in several unknowns."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest

import chebmap_plugin as cm
from chebmap_plugin._solvers import schur_forms

from ..bordered.test_border import distance_from_unit_interval

K = np.array([0, 1, 1, 2.5, 30])[:, None]


def stokes(k, sizes=(1, 1, 1)):
    """Return op, the conditions and B, for unknowns that are measured in these sizes."""
    a, b, c = sizes

    def op(y, u, v, p):
        u, v, p = u / a, v / b, p / c
        return [
            u.diff(2) - k**2 * u - 1j * k * p,
            v.diff(2) - k**2 * v - p.diff(),
            1j * k * u + v.diff(),
        ]

    def top(u, v, p):
        return [u, (k != 0) * v + (k == 0) * p]

    return op, lambda u, v, p: [u, v], top, lambda y, u, v, p: [u / a, v / b, 0 * p]


def flow(y, k):
    """Return a flow without divergence or slip, and op applied to it."""
    stream = [np.polynomial.Polynomial([1, 0, -2, 0, 1]).deriv(m)(y) + 0 * k for m in range(4)]
    u, v, p = stream[1], -1j * k * stream[0], np.sin(y - 1) + 0 * k
    along = stream[3] - k**2 * u - 1j * k * p
    across = -1j * k * stream[2] - k**2 * v - np.cos(y - 1)
    return np.array([u, v, p]), np.array([along, across, 0 * u])


@pytest.mark.parametrize("sizes", [(1, 1, 1), (1e-7, 1, 1e8), (1e15, 1, 1)])
@pytest.mark.parametrize("grid", [{}, {"center": 0.3, "scale": 2}])
def test_stokes_flow(grid, sizes):
    basis = cm.MappedBasis(48, **grid)
    *problem, mass = stokes(K, sizes)
    exact, forces = flow(basis.x, K)
    units = np.reshape(sizes, (3, 1, 1))
    assert abs(cm.solver(basis, *problem).solve(forces) / units - exact).max() < 1e-9
    step = pickle.loads(pickle.dumps(cm.stepper(basis, *problem, B=mass)))
    for dt in (1e-6, 3e-3, 1j, 1e4):
        f = exact * np.reshape([1, 1, 0], (3, 1, 1)) - dt * forces
        for _ in range(2):  # by the Schur form, and by the inverse that a repeated dt earns
            errors = abs(step.solve(f, dt) / units - exact).max(axis=(1, 2))
            assert errors[:2].max() < 1e-11
            assert errors[2] < 1e-10 / min(abs(dt), 1)
            for _ in range(16):
                step.solve(f, dt)


def propagator(step, unknowns, n, dt, mass=1):
    states = np.eye(unknowns * n).reshape(-1, unknowns, n) * np.reshape(mass, (-1, 1))
    return step.solve(states.swapaxes(0, 1), dt).swapaxes(0, 1).reshape(unknowns * n, -1)


@pytest.mark.parametrize("n", [16, 33, 100])
def test_stokes_flow_only_decays(n):
    *problem, mass = stokes(2.0)
    step = cm.stepper(cm.MappedBasis(n), *problem, B=mass)
    for dt in (1e-7, 1e-2):
        assert distance_from_unit_interval(propagator(step, 3, n, dt, [1, 1, 0])) < 1e-7


def sound(x, p, v):
    return [-(1 + 0.3 * np.sin(3 * x)) * v.diff(), -p.diff()]


def wall(p, v):
    return v


@pytest.mark.parametrize("n", [33, 100, 200])
def test_sound_between_walls_neither_grows_nor_decays(n):
    factors = np.linalg.eigvals(
        propagator(cm.stepper(cm.MappedBasis(n), sound, wall, wall), 2, n, 1 / n)
    )
    assert abs(abs(2 * factors - 1) - 1).max() < 1e-7


@numba.njit
def crank_nicolson(step, state, dt, steps):
    middle = np.empty_like(state)
    for _ in range(steps):
        step.solve(state, dt / 2, out=middle)
        state = 2 * middle - state
    return state


def test_a_long_run_keeps_the_energy_of_sound():
    basis = cm.MappedBasis(129)
    start = np.array([np.exp(-30 * basis.x**2), 0 * basis.x])
    end = crank_nicolson(cm.stepper(basis, sound, wall, wall), start, 2e-3, 40_000)
    before, after = (
        basis.integrate(p**2 / (1 + 0.3 * np.sin(3 * basis.x)) + v**2) for p, v in (start, end)
    )
    assert after == pytest.approx(before, rel=1e-7)


def test_a_timoshenko_beam():
    def op(x, w, angle):
        shear = 100 * (w.diff() - angle)
        return [shear.diff(), angle.diff(2) + shear]

    basis = cm.MappedBasis(40, (0, 1))
    x = basis.x
    free = lambda w, angle: [angle.diff(), w.diff() - angle]  # noqa: E731
    w, _ = cm.solver(basis, op, 0, free).solve([-1, 0])
    assert abs(w - x**2 * (6 - 4 * x + x**2) / 24 - (x - x**2 / 2) / 100).max() < 1e-12
    step = cm.stepper(basis, op, 0, free, B=lambda x, w, angle: [w, angle / 300])
    assert distance_from_unit_interval(propagator(step, 2, 40, 1e-5, [1, 1 / 300])) < 1e-9


@numba.njit
def filtered_newmark(basis, step, u, mass, dt, steps):
    velocity = np.zeros_like(u)
    for i in range(1, steps + 1):
        middle = step.solve(mass * (u + dt / 2 * velocity), dt**2 / 4)
        velocity = 4 * (middle - u) / dt - velocity
        u = 2 * middle - u
        if i % 5 == 0:
            basis.filter(velocity, 32, out=velocity)
    return u, velocity


@pytest.mark.parametrize("dt", [1e-2, 1e-3, 1e-4])
@pytest.mark.parametrize("inertia", [1e-3, 1 / 300])  # with the second, both waves have one speed
def test_a_filtered_timoshenko_beam_keeps_its_energy(inertia, dt):
    def op(x, w, angle):
        shear = 300 * (w.diff() - angle)
        return [shear.diff(), angle.diff(2) + shear]

    def energy(u, velocity):
        slope, curvature = basis.diff(u)
        kinetic = (mass * velocity**2).sum(axis=0)
        return basis.integrate(kinetic + curvature**2 + 300 * (slope - u[1]) ** 2)

    basis = cm.MappedBasis(64, (0, 1))
    mass = np.array([[1], [inertia]])
    free = lambda w, angle: [angle.diff(), w.diff() - angle]  # noqa: E731
    problem = basis, op, 0, free, lambda x, w, angle: [w, inertia * angle]
    mode = cm.spectrum(*problem).modes[0].real.copy()
    end = filtered_newmark(basis, cm.stepper(*problem), mode, mass, dt, 100_000)
    assert energy(*end) == pytest.approx(energy(mode, 0 * mode), rel=1e-7)


def test_reaction_and_diffusion_with_coupled_conditions():
    basis = cm.MappedBasis(40, (0, 1))
    exact = np.array([np.exp(basis.x), np.cos(basis.x)])
    step = cm.stepper(
        basis,
        lambda x, *u: [u[0].diff(2) - u[1] + x, 0.1 * u[1].diff(2) + 2 * u[0]],
        lambda u, v: [u.diff() + v.diff() - 1, u - v],
        lambda u, v: [u, v.diff() + u],
        unknowns=2,
    )
    u, v = exact
    f = exact - 0.3 * np.array([u - v + basis.x, 2 * u - 0.1 * v])
    bc = 1.0, 0.0, np.e, np.e - np.sin(1)
    assert abs(step.solve(f, 0.3, bc) - exact).max() < 1e-12
    jitted = numba.njit(lambda step, f, bc: step.solve(f, 0.3, bc, 1))
    batch = np.stack([f, f], axis=-1)
    assert abs(jitted(step, batch, bc) - exact[..., None]).max() < 1e-12
    assert step.solve(batch, 0.3, bc, axis=1, out=batch) is batch
    assert abs(batch - exact[..., None]).max() < 1e-12


@pytest.mark.parametrize("coupling", [1e-15, 1e15])
def test_a_small_unknown_keeps_its_own_digits(coupling):
    basis = cm.MappedBasis(40, (0, np.pi))
    step = cm.stepper(basis, lambda x, u, v: [u.diff(2), v.diff(2) + coupling * u], 0, 0)
    wave = np.sin(basis.x)
    for _ in range(20):
        u, v = step.solve([1.5 * wave, 1.5 * wave], 0.5)
        assert abs(u - wave).max() < 1e-13
        assert abs(v / (1 + coupling / 3) - wave).max() < 1e-13


def test_a_half_line_and_an_equation_of_order_zero():
    basis = cm.MappedBasis(90, (0, np.inf), scale=4)
    solver = cm.solver(
        basis, lambda x, u, v: [u.diff(2) - v, v - u], lambda u, v: u - 1, lambda u, v: u
    )
    assert abs(solver.solve(0) - np.exp(-basis.x)).max() < 1e-11
    assert abs(numba.njit(lambda s: s.solve(0.0))(solver) - np.exp(-basis.x)).max() < 1e-11


def test_a_new_dt_calls_no_python_and_equal_members_share(monkeypatch):
    basis = cm.MappedBasis(20)
    *problem, mass = stokes(K)
    assert len(cm.solver(basis, *problem)._system.fields["factors"]) == 4
    step = cm.stepper(basis, *problem, B=mass)
    step.solve(0, 1e-3)
    monkeypatch.setattr(schur_forms.SchurForms, "answer", None)
    monkeypatch.setattr(schur_forms.SchurForms, "address", None)
    assert not any(step.solve(0, dt).any() for dt in np.linspace(1e-4, 1.5e-3, 40))


def test_threads_may_repeat_more_steps_than_are_kept():
    basis = cm.MappedBasis(24, (0, np.pi))
    step = cm.stepper(basis, lambda x, u, v: [u.diff(2), v.diff(2) + u], 0, 0)

    def worst(dt):
        f = [(1 + dt) * np.sin(basis.x), np.sin(basis.x)]
        return max(abs(step.solve(f, dt) - np.sin(basis.x)).max() for _ in range(50))

    with ThreadPoolExecutor(4) as pool:
        assert max(pool.map(worst, np.linspace(0.1, 1, 24))) < 1e-12


def test_bad_systems():
    basis = cm.MappedBasis(20)
    op, walls, top, mass = stokes(K[::-1])
    for make, options in ((cm.solver, {}), (cm.stepper, {"B": mass})):
        with pytest.raises(ValueError, match=r"singular.*member 4.*pressure"):
            make(basis, op, walls, walls, **options)
        with pytest.raises(ValueError, match="needs 4 boundary conditions; got 5"):
            make(basis, op, 0, walls, **options)
        with pytest.raises(ValueError, match="needs 4 boundary conditions; got 2"):
            make(basis, op, walls, **options)
        with pytest.raises(ValueError, match="at most 4200"):
            make(cm.MappedBasis(2000), op, walls, top, **options)
    with pytest.raises(ValueError, match="too few equations"):
        cm.solver(basis, lambda x, u, v: [u.diff(), u], 0)
    with pytest.raises(ValueError, match="pass their number as unknowns="):
        cm.solver(basis, lambda x, *u: [u[0].diff(), u[1].diff()], 0)
    with pytest.raises(ValueError, match="left end needs 1"):
        cm.stepper(basis, sound, None, 0)
    with pytest.raises(ValueError, match="zero_mean is for one unknown"):
        cm.solver(basis, op, walls, walls, zero_mean=True)
    step = cm.stepper(basis, op, walls, top, B=mass)
    with pytest.raises(ValueError, match="singular"):
        step.solve(1, 0)
    with pytest.raises(ValueError, match="the 3 unknowns along its first axis"):
        step.solve(np.ones((5, 20)), 0.1)
