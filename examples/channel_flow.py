"""A Tollmien-Schlichting wave grows in a channel: Navier-Stokes in two dimensions, at Re = 10,000.

The flow is U = 1 - y^2 plus a disturbance with stream function psi, whose vorticity
w = laplacian(psi) obeys w_t + (U + psi_y) w_x - psi_x (w_y + U'') = laplacian(w)/Re.
Usage: python channel_flow.py [end time]
"""

import sys

import matplotlib.pyplot as plt
import numba
import numpy as np

import chebmap_plugin as cm

RE, DT, END = 1e4, 0.02, float(sys.argv[1]) if len(sys.argv) > 1 else 200.0
MODES, POINTS = 8, 24  # along the channel: three points a wave keep products free of aliasing
basis = cm.MappedBasis(81, alpha=0)  # the layers at the walls are thin
k = np.arange(MODES)[:, None]


def laplacian(u, k):
    return u.diff(2) - k**2 * u


def orr_sommerfeld(y, u):
    return (1 - y**2) * laplacian(u, 1) + 2 * u - laplacian(laplacian(u, 1), 1) / (1j * RE)


problem = cm.chebop(orr_sommerfeld, lbc=[0, 0], rbc=[0, 0])
(c,), (mode,) = problem.eigs(1, B=lambda y, u: laplacian(u, 1), sigma=0.25)

# One equation for each wavenumber: a step by backward differences, with the viscosity implicit.
step = basis.solver(
    lambda y, u: 1.5 * laplacian(u, k) - DT / RE * laplacian(laplacian(u, k), k), [0, 0], [0, 0]
)


@numba.njit
def in_space(modes):
    return np.fft.irfft(modes, POINTS, axis=0, norm="forward")


@numba.njit
def advance(basis, step, old, psi, steps):
    amplitudes = np.empty(steps)
    for i in range(steps):
        ahead, past = 2 * psi - old, 2 * psi - old / 2
        w = basis.diff(ahead, 2) - k**2 * ahead
        u, v = 1 - basis.x**2 + in_space(basis.diff(ahead)), in_space(-1j * k * ahead)
        advection = u * in_space(1j * k * w) + v * (in_space(basis.diff(w)) - 2)
        f = basis.diff(past, 2) - k**2 * past
        f -= DT * np.fft.rfft(advection, axis=0, norm="forward")[:MODES]
        old, psi = psi, step.solve(f, out=f)
        amplitudes[i] = np.sqrt(basis.integrate(np.abs(psi[1]) ** 2))
    return psi, amplitudes


psi = 1e-6 * (k == 1) * basis.sample(mode)
psi, amplitudes = advance(basis, step, psi * np.exp(1j * c * DT), psi, round(END / DT))
t = DT * np.arange(1, amplitudes.size + 1)
print(f"Growth rate: {np.polyfit(t, np.log(amplitudes), 1)[0]:.5e}; predicted: {c.imag:.5e}")

figure, (flow, growth) = plt.subplots(1, 2, figsize=(9, 3), width_ratios=(2, 1), layout="tight")
x = np.linspace(0, 2 * np.pi, 120)
waves = (psi.T @ np.exp(1j * k * x)).real
flow.pcolormesh(x, basis.x, basis.diff(waves, axis=0), cmap="RdBu_r", shading="gouraud")
flow.contour(x, basis.x, waves, 10, colors="k", linewidths=0.6)
flow.set(xlabel="x", ylabel="y", title="The disturbance: streamlines, and speed along the channel")
growth.plot(t, amplitudes / 1e-6, lw=4, alpha=0.5, label="Navier-Stokes")
growth.plot(t, np.exp(c.imag * t), "k--", lw=1, label="Orr-Sommerfeld")
growth.set(xlabel="t", title="Relative amplitude")
growth.legend()
figure.savefig("channel_flow.png", dpi=100)
