"""The one-way wave equation u_t + u_x = 0 by Runge-Kutta: the map allows far longer steps."""

import time

import numba
import numpy as np

import chebmap_plugin as cm

N, K, END, TOLERANCE = 1025, 40.0, 1.0, 1e-6  # the solution is sin K(x - t)


@numba.njit
def rate(basis, t, u):
    du = -basis.diff(u)
    du[0] = -K * np.cos(K * (basis.x[0] - t))  # the inflow
    return du


@numba.njit
def solve(basis, steps):
    u, dt = np.sin(K * basis.x), END / steps
    for step in range(steps):
        t = step * dt
        a = rate(basis, t, u)
        b = rate(basis, t + dt / 2, u + dt / 2 * a)
        c = rate(basis, t + dt / 2, u + dt / 2 * b)
        d = rate(basis, t + dt, u + dt * c)
        u += dt / 6 * (a + 2 * b + 2 * c + d)
    return u


def run(name, basis):
    """Report the longest step that is both stable and accurate enough."""
    radius = abs(np.linalg.eigvals(basis.matrix()[1:, 1:])).max()
    stable = 2.6 / radius  # RK4 is stable in the left half of the disc of radius 2.6
    steps = int(np.ceil(END / stable))
    solve(basis, 1)  # compile before timing
    while True:
        start = time.perf_counter()
        error = abs(solve(basis, steps) - np.sin(K * (basis.x - END))).max()
        seconds = time.perf_counter() - start
        if error <= TOLERANCE:
            break
        steps *= 2
    print(f"{name:6} {radius:16,.0f} {stable:12.1e} {steps:7,} {error:8.0e} {seconds:8.3f}")
    return steps, error


print(f"{N} points, to an error under {TOLERANCE:.0e}")
print("grid    spectral radius  stable step   steps    error  seconds")
plain_steps, plain_error = run("plain", cm.MappedBasis(N, alpha=0))
mapped_steps, mapped_error = run("mapped", cm.MappedBasis(N))
print(f"The mapped step is {plain_steps / mapped_steps:.1f} times longer.")
