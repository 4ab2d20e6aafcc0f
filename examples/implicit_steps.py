"""Viscous Burgers, u_t + u u_x = nu u_xx, with boundary values that change in time.

Explicit steps are held back by the diffusion. Taking that term implicitly lets accuracy set them.
"""

import time

import numba
import numpy as np

import chebmap_plugin as cm

NU, END, WANTED = 0.05, 2.0, 1e-7
basis = cm.MappedBasis(257)


@numba.njit
def front(x, t):
    """An exact solution, which leaves through the right end."""
    return 1 / (1 + np.exp((x - t / 2) / (2 * NU)))


@numba.njit
def explicit(basis, steps):
    """The midpoint rule."""
    dt, u = END / steps, front(basis.x, 0.0)
    for step in range(steps):
        v = u
        for share in (0.5, 1.0):
            slope, t = basis.diff(v), (step + share) * dt
            v = u + share * dt * (NU * basis.diff(slope) - v * slope)
            v[0], v[-1] = front(-1.0, t), front(1.0, t)
        u = v
    return u


@numba.njit
def backward_differences(basis, solver, steps):
    """Second order, with u u_x extrapolated. The step before the first is the exact one."""
    dt = END / steps
    old, u = front(basis.x, -dt), front(basis.x, 0.0)
    for step in range(1, steps + 1):
        ahead = 2 * u - old
        f = (4 * u - old - 2 * dt * ahead * basis.diff(ahead)) / 3
        old, u = u, solver.solve(f, bc=(front(-1.0, step * dt), front(1.0, step * dt)), out=f)
    return u


def implicit(basis, steps):
    solver = basis.solver(lambda x, u: u - 2 / 3 * (END / steps) * NU * u.diff(2), lbc=0, rbc=0)
    return backward_differences(basis, solver, steps)


for name, method in {"Explicit": explicit, "Implicit-explicit": implicit}.items():
    steps, error = 1000, np.inf
    while not error < WANTED:
        steps, start = int(1.25 * steps), time.perf_counter()
        error = abs(method(basis, steps) - front(basis.x, END)).max()
    print(f"{name}: {steps} steps, {time.perf_counter() - start:.3f} s, error {error:.1e}")
