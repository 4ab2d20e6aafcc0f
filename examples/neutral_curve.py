"""The neutral curve of plane Poiseuille flow, from the Orr–Sommerfeld equation.

A wave exp(iα(x − ct)) grows where Im c > 0. Orszag (1971) found the first at Re = 5772.22.
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np
from scipy.interpolate import RectBivariateSpline
from scipy.optimize import brentq, minimize_scalar

import chebmap_plugin as cm

basis = cm.MappedBasis(72)
# At the highest Re this grid misses some damped modes. A lost growing mode would still be named.
warnings.filterwarnings("ignore", "values has a hole")


def growth(reynolds, alpha):
    """Return Im c of the least stable wall mode."""

    def laplacian(v):
        return v.diff(2) - alpha**2 * v

    def orr_sommerfeld(y, v):
        viscous = laplacian(laplacian(v)) / (1j * alpha * reynolds)
        return (1 - y**2) * laplacian(v) + 2 * v - viscous

    speeds = cm.spectrum(basis, orr_sommerfeld, [0, 0], [0, 0], B=lambda y, v: laplacian(v)).values
    return speeds[speeds.real < 0.5].imag.max()


def neutral_reynolds(alpha):
    return brentq(growth, 5000, 7000, args=(alpha,), xtol=1e-4)


critical = minimize_scalar(neutral_reynolds, bounds=(1, 1.05), options={"xatol": 1e-5})
print(f"Critical Re = {critical.fun:.2f}, at alpha = {critical.x:.4f}")

exponents = np.linspace(3.6, 4.6, 9)
alphas = np.linspace(0.55, 1.15, 9)
surface = RectBivariateSpline(
    exponents, alphas, [[growth(10**e, a) for a in alphas] for e in exponents]
)
exponents = np.linspace(3.6, 4.6, 200)
alphas = np.linspace(0.55, 1.15, 200)
rates = surface(exponents, alphas).T

figure, axes = plt.subplots(figsize=(6, 3.6), layout="constrained")
filled = axes.contourf(10**exponents, alphas, rates, np.linspace(0, 0.01, 11), cmap="Reds")
axes.contour(10**exponents, alphas, rates, [0], colors="k")
axes.plot(critical.fun, critical.x, "ko")
axes.annotate(f"Re = {critical.fun:.2f}", (critical.fun, critical.x), (4200, 1.1))
axes.set(xscale="log", xlabel="Re", ylabel="α", title="Where plane Poiseuille flow is unstable")
figure.colorbar(filled, label="Im c")
figure.savefig("neutral_curve.png", dpi=110)
