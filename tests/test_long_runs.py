"""The manual's recipe for explicit loops: Runge–Kutta at the stable step, and a filter.

Each problem has seeded random coefficients, starts from noise, which holds every mode, and runs
for long enough that a false growth of 0.1 would show.
"""

import numba
import numpy as np
import pytest

import chebmap_plugin as cm

pytestmark = pytest.mark.long

GRIDS = [(65, None), (129, 1e-4), (257, None), (257, 1e-8), (513, 1e-4)]


def smooth(x, seed):
    generator = np.random.default_rng(seed)
    size, wavenumber, phase = generator.uniform([0.2, 1, 0], [0.6, 8, 2 * np.pi])
    return np.exp(size * np.sin(wavenumber * x + phase))


@numba.njit
def advection(basis, c, u):
    du = -c * basis.diff(u)
    du[:, 0] = 0
    return du


@numba.njit
def open_ends(basis, c, state):
    """u_t = c·v_x and v_t = c·u_x. Of u + v and u − v, the one that enters is held."""
    rate = c * basis.diff(state[::-1])
    left, right = (rate[0, 0] + rate[1, 0]) / 2, (rate[0, -1] - rate[1, -1]) / 2
    rate[0, 0], rate[1, 0], rate[0, -1], rate[1, -1] = left, left, right, -right
    return rate


@numba.njit
def walls(basis, c, state):
    """u = 0 at both ends, which send back what arrives."""
    rate = c * basis.diff(state[::-1])
    rate[1, 0] += rate[0, 0]
    rate[1, -1] -= rate[0, -1]
    rate[0, 0] = rate[0, -1] = 0
    return rate


@numba.njit
def second_order(basis, c, state):
    """u_tt = (c²·u_x)_x with u = 0 at both ends."""
    rate = np.empty_like(state)
    rate[0] = state[1]
    rate[1] = basis.diff(c * c * basis.diff(state[0]))
    rate[:, 0] = rate[:, -1] = 0
    return rate


@numba.njit
def schroedinger(basis, potential, u):
    du = 1j * (basis.diff(u, 2) / (20 * basis.n) - 3 * potential * u)
    du[:, 0] = du[:, -1] = 0
    return du


@numba.njit
def membrane(basis, c, state):
    """p_t = c·(u_x + v_y) and (u, v)_t = c·∇p, with p = 0 on the edge."""
    p, u, v = state[0], state[1], state[2]
    rate = np.empty_like(state)
    rate[0] = c * (basis.diff(u, axis=0) + basis.diff(v, axis=1))
    rate[1] = c * basis.diff(p, axis=0)
    rate[2] = c * basis.diff(p, axis=1)
    rate[1, 0] += rate[0, 0]
    rate[1, -1] -= rate[0, -1]
    rate[2, :, 0] += rate[0, :, 0]
    rate[2, :, -1] -= rate[0, :, -1]
    rate[0, 0] = rate[0, -1] = rate[0, :, 0] = rate[0, :, -1] = 0
    return rate


@numba.njit
def runge_kutta(rate, basis, c, u, dt, steps):
    for _ in range(steps):
        k1 = rate(basis, c, u)
        k2 = rate(basis, c, u + dt / 2 * k1)
        k3 = rate(basis, c, u + dt / 2 * k2)
        k4 = rate(basis, c, u + dt * k3)
        u = u + dt / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
    return u


def hold_inflow(u):
    u[:, 0] = 0


def hold_what_enters(state):
    state[:, 0] = state[:, 0].mean()
    state[:, -1] = np.array([1, -1]) * (state[0, -1] - state[1, -1]) / 2


def hold_first_field(state):
    state[0, [0, -1]] = 0
    state[0, ..., [0, -1]] = 0


def hold_all_fields(state):
    state[:, [0, -1]] = 0


def sizes(rate, impose, basis, c, u, end, share=0.5, filtered=True):
    """Return the size of the state after each 20 steps."""
    impose(u)
    # At the full stable step, Runge–Kutta's own damping would hide the fastest modes.
    dt = cm.stability(lambda v: rate(basis, c, v), np.zeros_like(u)).step * share
    history = []
    for _ in range(round(end / (20 * dt))):
        u = runge_kutta(rate, basis, c, u, dt, 20)
        if filtered:
            for axis in range(1, u.ndim):
                basis.filter(u, 32, axis, out=u)
            impose(u)
        history.append(np.linalg.norm(u[0]))
        if history[-1] < 1e-100:  # subnormal numbers are slow
            break
    return np.array(history)


def is_bounded(history):
    return history[history.size // 2 :].max() <= 1.5 * history[: history.size // 4].max()


@pytest.mark.parametrize(("n", "tol"), GRIDS)
@pytest.mark.parametrize(
    ("rate", "impose", "fields", "dtype"),
    [
        (advection, hold_inflow, 1, float),
        (open_ends, hold_what_enters, 2, float),
        (walls, hold_first_field, 2, float),
        (second_order, hold_all_fields, 2, float),
        (schroedinger, hold_all_fields, 1, complex),
    ],
)
def test_a_filtered_run_stays_bounded(rate, impose, fields, dtype, n, tol):
    basis = cm.MappedBasis(n, tol=tol)
    for seed in range(n, n + (2 if n < 500 else 1)):
        noise = np.random.default_rng(seed).standard_normal((fields, n)).astype(dtype)
        assert is_bounded(sizes(rate, impose, basis, smooth(basis.x, seed), noise, end=40)), seed


@pytest.mark.parametrize("tol", [None, 1e-4])
def test_a_filtered_wave_in_two_dimensions_stays_bounded(tol):
    basis = cm.MappedBasis(65, tol=tol)
    c = np.sqrt(smooth(basis.x[:, None] + basis.x / 2, 1) * smooth(basis.x, 2))
    noise = np.random.default_rng(0).standard_normal((3, 65, 65))
    assert is_bounded(sizes(membrane, hold_first_field, basis, c, noise, end=12))


def test_without_the_filter_a_pulse_that_should_have_left_blows_up():
    basis = cm.MappedBasis(257)
    arguments = advection, hold_inflow, basis, 1 + 0.3 * np.sin(3 * basis.x)
    pulse = np.exp(-50 * basis.x[None] ** 2)
    assert sizes(*arguments, pulse.copy(), end=100, share=0.2, filtered=False)[-1] > 1
    assert sizes(*arguments, pulse.copy(), end=100, share=0.2)[-1] < 1e-12
