"""Plain and mapped Chebyshev derivatives side by side, then one in a jitted time loop."""

import numba
import numpy as np

import chebmap_plugin as cm

n, k = 1025, 800.0
plain, mapped = cm.MappedBasis(n, alpha=0), cm.MappedBasis(n)


def relative_error(basis, order):
    derivative = basis.diff(np.sin(k * basis.x), order) / k**order
    return abs(derivative - np.sin(k * basis.x + order * np.pi / 2)).max()


print(f"Relative errors in the derivatives of sin({k:g}x) on {n} points")
print("order     plain    mapped")
for order in (1, 2, 3, 4):
    print(f"{order:5} {relative_error(plain, order):9.0e} {relative_error(mapped, order):9.0e}")


@numba.njit
def rate(basis, u):
    """The rate of u_t + u_x = 0, with the inflow value held."""
    du = -basis.diff(u)
    du[0] = 0
    return du


@numba.njit
def advance(basis, u, dt, steps):
    """Classical Runge-Kutta, with a filter that keeps a run of any length stable."""
    for step in range(1, steps + 1):
        k1 = rate(basis, u)
        k2 = rate(basis, u + dt / 2 * k1)
        k3 = rate(basis, u + dt / 2 * k2)
        k4 = rate(basis, u + dt * k3)
        u = u + dt / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
        if step % 20 == 0:
            inflow = u[0]
            basis.filter(u, 32, out=u)
            u[0] = inflow
    return u


def pulse(x):
    return np.exp(-50 * x**2)


basis = cm.MappedBasis(257)
dt = cm.stability(lambda u: rate(basis, u), pulse(basis.x)).step
u = advance(basis, pulse(basis.x), dt, 200)
error = abs(u - pulse(basis.x - 200 * dt)).max()
print(f"\nA pulse after 200 stable steps of {dt:.4f} in a jitted loop is off by {error:.0e}")
