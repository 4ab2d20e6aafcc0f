"""The bound states of a Morse oscillator on a half line, and how to choose the grid's scale.

−u″ + D·(1 − exp(−x))²·u = E·u has the levels E = 2√D·(k + ½) − (k + ½)², for k + ½ < √D.
"""

import matplotlib.pyplot as plt
import numpy as np

import chebmap_plugin as cm

DEPTH = 25.0
half_integers = np.arange(5) + 0.5
exact = 2 * np.sqrt(DEPTH) * half_integers - half_integers**2


def potential(x):
    return DEPTH * (1 - np.exp(-x)) ** 2


def grid(n, scale):
    """The wall on the left is so steep that the modes have vanished by x = −3."""
    return cm.MappedBasis(n, (-3, np.inf), center=0, scale=scale)


basis = grid(160, 5)
found = cm.spectrum(basis, lambda x, u: -u.diff(2) + potential(x) * u, lbc=0, rbc=0)
print("Levels:", found.values.round(10))
print(f"Largest error {abs(found.values - exact).max():.0e}")

figure, axes = plt.subplots(figsize=(6, 3.6), layout="constrained")
x = np.linspace(-1.5, 9, 500)
axes.plot(x, potential(x), "k")
for level, mode in zip(found.values, basis.interpolate(found.modes, x), strict=True):
    axes.plot(x, level + 2 * mode)
axes.set(xlabel="x", ylabel="energy", ylim=(0, 30), title="Bound states of a Morse oscillator")
figure.savefig("morse.png", dpi=110)

# The estimate needs only the samples, and has its least value at the same scale as the error.
scales = np.geomspace(0.1, 40, 40)
figure, axes = plt.subplots(figsize=(6, 3.6), layout="constrained")
for n, color in ((51, "C0"), (101, "C1"), (201, "C2")):
    lines = [cm.MappedBasis(n, (-np.inf, np.inf), scale=scale) for scale in scales]
    samples = [np.exp(-(line.x**2)) for line in lines]
    pairs = list(zip(lines, samples, strict=True))
    errors = [abs(line.diff(u) + 2 * line.x * u).max() for line, u in pairs]
    axes.loglog(scales, errors, color, label=f"error, n = {n}")
    axes.loglog(scales, [line.error_estimate(u).total for line, u in pairs], color + ":")
axes.plot([], [], "k:", label="error_estimate")
axes.set(
    xlabel="scale", ylabel="largest error", title="The derivative of exp(−x²) on the whole line"
)
axes.legend(loc="lower left")
figure.savefig("scale.png", dpi=110)
