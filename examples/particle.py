"""Lithium diffusing into a spherical particle of an electrode, under a constant flux.

The equation is written as a textbook has it, in SI units, and the centre takes no condition. A
jitted loop takes steps of BDF2. The series solution is from Crank, The Mathematics of Diffusion.
"""

import numba
import numpy as np
from scipy.optimize import brentq

import chebmap_plugin as cm

RADIUS = 5e-6  # m
DIFFUSIVITY = 1e-14  # m²/s
FLUX = 2e-5  # mol/(m²·s), inward
START = 2000.0  # mol/m³

basis = cm.MappedBasis(40, (0, RADIUS))
diffusion = cm.stepper(
    basis,
    lambda r, c: (r**2 * DIFFUSIVITY * c.diff()).diff(),
    rbc=lambda c: DIFFUSIVITY * c.diff() - FLUX,
    B=lambda r, c: r**2 * c,
)


@numba.njit(cache=True)
def charge(basis, diffusion, duration, steps):
    dt = duration / steps
    weight = basis.x**2
    old = np.full(basis.n, START)
    c = diffusion.solve(weight * old, dt)  # one step of backward Euler starts it
    for _ in range(steps - 1):
        old, c = c, diffusion.solve(weight * (4 * c - old) / 3, 2 * dt / 3)
    return c


def series(r, t):
    """Return the exact concentration, as a sum over the roots of tan α = α."""
    brackets = np.pi * np.arange(1, 60)
    roots = np.array([brentq(lambda a: np.tan(a) - a, a, a + 1.57) for a in brackets])[:, None]
    time = DIFFUSIVITY * t / RADIUS**2
    shapes = np.sinc(roots * r / (np.pi * RADIUS)) / (roots * np.sin(roots))
    transient = 2 * (shapes * np.exp(-(roots**2) * time)).sum(axis=0)
    steady = 3 * time + (r / RADIUS) ** 2 / 2 - 3 / 10
    return START + FLUX * RADIUS / DIFFUSIVITY * (steady - transient)


for duration in (60.0, 600.0, 1800.0):
    c = charge(basis, diffusion, duration, 20_000)
    error = abs(c - series(basis.x, duration)).max() / c.max()
    print(
        f"After {duration:4.0f} s: {c[0]:8.2f} mol/m³ at the centre and {c[-1]:8.2f} at the "
        f"surface, with a relative error of {error:.1e}"
    )
