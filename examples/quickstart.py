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
def advect(basis, u, dt, steps):
    """Step u_t + u_x = 0 by Euler's method, with nothing flowing in."""
    du = np.empty_like(u)
    for _ in range(steps):
        basis.diff(u, out=du)
        du[0] = 0
        u -= dt * du


def pulse(x):
    return np.exp(-50 * x**2)


u = pulse(mapped.x)
advect(mapped, u, 1e-6, 100_000)
error = abs(u - pulse(mapped.x - 0.1)).max()
print(f"\nA pulse after 100,000 Euler steps in a jitted loop is off by {error:.0e}")
