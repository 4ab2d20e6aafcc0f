"""A cantilever that vibrates in its first mode, for 100,000 steps of Newmark's rule.

u_tt = −u_xxxx on (0, 1), clamped at the left and free at the right. The rule keeps the energy.
"""

import numba
import numpy as np

import chebmap_plugin as cm

#: The first root of cos k·cosh k = −1. The mode's frequency is its square.
K = 1.875104068711961

basis = cm.MappedBasis(65, (0, 1))
step = cm.stepper(basis, lambda x, u: -u.diff(4), lbc=[0, 0], rbc=lambda u: [u.diff(2), u.diff(3)])


@numba.njit(cache=True)
def vibrate(basis, step, u, dt, steps):
    """Start from rest, and return the tip's displacement and the energy after each step."""
    velocity = np.zeros_like(u)
    tip = np.empty(steps)
    energy = np.empty(steps)
    for i in range(steps):
        middle = step.solve(u + dt / 2 * velocity, dt**2 / 4)
        velocity = 4 * (middle - u) / dt - velocity
        u = 2 * middle - u
        tip[i] = u[-1]
        energy[i] = basis.integrate(velocity**2 + basis.diff(u, 2) ** 2) / 2
    return tip, energy


kx = K * basis.x
ratio = (np.cosh(K) + np.cos(K)) / (np.sinh(K) + np.sin(K))
mode = np.cosh(kx) - np.cos(kx) - ratio * (np.sinh(kx) - np.sin(kx))
dt = 1e-3
tip, energy = vibrate(basis, step, mode, dt, 100_000)

(before,) = np.nonzero(tip[:-1] * tip[1:] < 0)
crossings = dt * (before + tip[before] / (tip[before] - tip[before + 1]))
frequency = np.pi * (crossings.size - 1) / (crossings[-1] - crossings[0])
print(f"Frequency {frequency:.5f}, and in theory {K**2:.5f}")
print(f"Over {crossings.size // 2} periods, the energy changes by {np.ptp(energy) / energy[0]:.0e}")
