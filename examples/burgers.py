"""Viscous Burgers in two dimensions, u_t + u(u_x + u_y) = nu(u_xx + u_yy), on a rectangle."""

import numba
import numpy as np

import chebmap_plugin as cm

NU, END, STEPS = 0.025, 0.3, 8000
along_x, along_y = cm.MappedBasis(97, (-1, 1)), cm.MappedBasis(49, (0, 1))


@numba.njit
def front(x, y, t):
    """An exact solution."""
    return 1 / (1 + np.exp((x + y - t) / (2 * NU)))


@numba.njit
def rate(bx, by, t, u):
    ux, uy = bx.diff(u, axis=0), by.diff(u, axis=1)
    du = NU * (bx.diff(ux, axis=0) + by.diff(uy, axis=1)) - u * (ux + uy)
    for end in (0, -1):  # the boundary follows the front, where u_t = u(1 - u)/2nu
        side, base = front(bx.x[end], by.x, t), front(bx.x, by.x[end], t)
        du[end, :], du[:, end] = side * (1 - side) / (2 * NU), base * (1 - base) / (2 * NU)
    return du


@numba.njit
def solve(bx, by, u):
    dt = END / STEPS
    for step in range(STEPS):  # the midpoint rule
        half = u + dt / 2 * rate(bx, by, step * dt, u)
        u = u + dt * rate(bx, by, (step + 0.5) * dt, half)
    return u


x, y = np.meshgrid(along_x.x, along_y.x, indexing="ij")
error = abs(solve(along_x, along_y, front(x, y, 0.0)) - front(x, y, END)).max()
print(f"Error at t = {END} on {x.shape[0]} x {x.shape[1]} points: {error:.1e}")
