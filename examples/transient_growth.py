"""Transient growth in plane Poiseuille flow, and the pseudospectra behind it.

At Re = 1000 every mode decays, and yet streamwise rolls can gain energy 196 times, at t = 76
(Reddy and Henningson, 1993). The equations are those of velocity and pressure, as they stand.
"""

import matplotlib.pyplot as plt
import numpy as np

import chebmap_plugin as cm

REYNOLDS = 1000
PUBLISHED_TIME, PUBLISHED_GROWTH = 76, 196


def poiseuille(alpha, beta):
    """Return the state space of disturbances that vary as exp(iαx + iβz)."""

    def op(y, u, v, w, p):
        def transport(f):
            return (f.diff(2) - (alpha**2 + beta**2) * f) / REYNOLDS - 1j * alpha * (1 - y**2) * f

        return [
            transport(u) + 2 * y * v - 1j * alpha * p,
            transport(v) - p.diff(),
            transport(w) - 1j * beta * p,
            1j * alpha * u + v.diff() + 1j * beta * w,
        ]

    return cm.state_space(
        cm.MappedBasis(48),
        op,
        lbc=lambda u, v, w, p: [u, v, w],
        rbc=lambda u, v, w, p: [u, v, w],
        B=lambda y, u, v, w, p: [u, v, w, 0 * p],
        energy=lambda y, u, v, w, p: [u, v, w],
    )


figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.8), layout="constrained")

times = np.linspace(0, 250, 126)
oblique = poiseuille(1, 1)
growth = poiseuille(0, 2.044).growth(times)
print(f"The greatest growth is {growth.max():.2f}, at t = {times[growth.argmax()]:.0f}")
left.plot(times, growth, label="α = 0, β = 2.044")
left.plot(times, oblique.growth(times), label="α = β = 1")
left.plot(PUBLISHED_TIME, PUBLISHED_GROWTH, "ko", label="Reddy and Henningson (1993)")
left.set(xlabel="t", ylabel="greatest growth in energy", title=f"Re = {REYNOLDS}")
left.legend(loc="upper right", fontsize="x-small")

frequencies, rates = np.meshgrid(np.linspace(0, 1.2, 80), np.linspace(-0.8, 0.2, 70))
gains = oblique.gain(rates - 1j * frequencies)
eigenvalues = np.linalg.eigvals(oblique.matrix)
print(f"The least stable mode decays at the rate {-eigenvalues.real.max():.4f}")
levels = right.contourf(frequencies, rates, np.log10(gains), np.arange(0.5, 5, 0.5), extend="both")
right.plot(-eigenvalues.imag, eigenvalues.real, "r.")
right.axhline(0, color="w", linewidth=0.8)
right.set(xlim=(0, 1.2), ylim=(-0.8, 0.2), xlabel="frequency", ylabel="growth rate")
right.set_title("Eigenvalues and pseudospectra, α = β = 1")
figure.colorbar(levels, label="log₁₀ gain")
figure.savefig("transient_growth.png", dpi=100)
