"""Rayleigh–Bénard convection between rigid walls, in velocity, pressure and temperature.

Fourier modes run along the walls, and each is a member of one family of coupled equations. Lengths
are in depths, and times in those of thermal diffusion. θ is the departure from pure conduction.
Steady rolls at Ra = 10⁴ and Pr = 0.71, two depths long, have a Nusselt number of 2.655.
"""

import matplotlib.pyplot as plt
import numba
import numpy as np

import chebmap_plugin as cm

RAYLEIGH = 1e4
PRANDTL = 0.71
MODES = 17
POINTS = 48  # along the walls: enough that products have no aliases

basis = cm.MappedBasis(33, (0, 1))
k = np.pi * np.arange(MODES)[:, None]


def linear_terms(y, u, v, p, theta):
    def laplacian(f):
        return f.diff(2) - k**2 * f

    return [
        PRANDTL * laplacian(u) - 1j * k * p,
        PRANDTL * laplacian(v) - p.diff() + RAYLEIGH * PRANDTL * theta,
        1j * k * u + v.diff(),
        laplacian(theta) + v,
    ]


# At k = 0, continuity carries v = 0 from one wall to the other, and the pressure needs a value.
step = cm.stepper(
    basis,
    linear_terms,
    lbc=lambda u, v, p, theta: [u, v, theta],
    rbc=lambda u, v, p, theta: [u, (k != 0) * v + (k == 0) * p, theta],
    B=lambda y, u, v, p, theta: [u, v, 0 * p, theta],
)


@numba.njit(cache=True)
def advection(basis, k, state):
    """Return −(u·∂x + v·∂y) of each field, and zeros for the constraint."""
    u = np.fft.irfft(state[0], POINTS, 0, "forward")
    v = np.fft.irfft(state[1], POINTS, 0, "forward")
    rates = np.zeros_like(state)
    for i in (0, 1, 3):
        along = np.fft.irfft(1j * k * state[i], POINTS, 0, "forward")
        across = np.fft.irfft(basis.diff(state[i]), POINTS, 0, "forward")
        rates[i] = -np.fft.rfft(u * along + v * across, POINTS, 0, "forward")[:MODES]
    return rates


@numba.njit(cache=True)
def advance(basis, step, k, state, dt, steps):
    """Take steps of the second-order backward formula, with advection extrapolated."""
    old = state
    old_rates = advection(basis, k, state)
    for _ in range(steps):
        rates = advection(basis, k, state)
        f = (4 * state - old + 2 * dt * (2 * rates - old_rates)) / 3
        f[2] = 0
        old = state
        old_rates = rates
        state = step.solve(f, 2 * dt / 3)
    return state


def start():
    state = np.zeros((4, MODES, basis.n), complex)
    state[3, 1] = 0.01 * np.sin(np.pi * basis.x)
    return state


def main():
    state = advance(basis, step, k, start(), 5e-4, 4000)
    print(f"Nusselt number {1 - basis.diff(state[3, 0].real)[0]:.6f}")

    x = np.linspace(0, 2, 128, endpoint=False)
    y = np.linspace(0, 1, 65)
    u, v, _, theta = np.fft.irfft(basis.interpolate(state, y), x.size, 1, "forward").swapaxes(1, 2)
    figure, axes = plt.subplots(figsize=(6.4, 3.2), layout="constrained")
    filled = axes.contourf(
        x, y, 1 - y[:, None] + theta, np.linspace(0, 1, 21), cmap="RdBu_r", extend="both"
    )
    axes.streamplot(x, y, u, v, color="k", density=0.8, linewidth=0.6)
    axes.set(
        aspect=1,
        xlabel="x",
        ylabel="y",
        xlim=(0, x[-1]),
        ylim=(0, 1),
        title="Steady rolls at Ra = 10⁴",
    )
    figure.colorbar(filled, label="temperature", shrink=0.8)
    figure.savefig("convection.png", dpi=110)


if __name__ == "__main__":
    main()
