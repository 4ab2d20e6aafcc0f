"""The lid-driven cavity at Re = 100, stepped to its steady state. Usage: cavity.py [PICTURE]

Each step takes the viscosity implicitly, and then takes out the divergence with a pressure.
"""

import sys

import matplotlib.pyplot as plt
import numba
import numpy as np

import chebmap_plugin as cm

NU, DT, STEADY = 0.01, 0.02, 1e-6
PUBLISHED = -0.2140424  # the least u on the vertical centre line: Botella and Peyret (1998)


def laplacian(x, y, u):
    return u.diff(2, 0) + u.diff(2, 1)


def slope(u):
    return u.diff()


basis = cm.MappedBasis(65, (0, 1))
viscous = cm.stepper((basis, basis), laplacian, lbc=0, rbc=0)
poisson = cm.solver((basis, basis), laplacian, lbc=slope, rbc=slope, zero_mean=True)


@numba.njit
def step(basis, viscous, poisson, u, v, p, lid):
    new_u = u - DT * (u * basis.diff(u, 1, 0) + v * basis.diff(u, 1, 1) + basis.diff(p, 1, 0))
    new_v = v - DT * (u * basis.diff(v, 1, 0) + v * basis.diff(v, 1, 1) + basis.diff(p, 1, 1))
    viscous.solve(new_u, NU * DT, bc=lid, out=new_u)
    viscous.solve(new_v, NU * DT, out=new_v)

    correction = poisson.solve(basis.diff(new_u, 1, 0) + basis.diff(new_v, 1, 1))
    new_u[1:-1, 1:-1] -= basis.diff(correction, 1, 0)[1:-1, 1:-1]
    new_v[1:-1, 1:-1] -= basis.diff(correction, 1, 1)[1:-1, 1:-1]
    p = p + correction / DT
    for axis in range(2):  # the lid's corners feed a sawtooth in p, which no gradient sees
        basis.filter(p, 32, axis, p)
    return new_u, new_v, p


u, v, p, lid = np.zeros((4, basis.n, basis.n))
lid[:, -1] = 1  # of an array of boundary values, only the faces are read
steps, change = 0, np.inf
while change > STEADY * DT:
    old, (u, v, p) = u, step(basis, viscous, poisson, u, v, p, lid)
    steps, change = steps + 1, abs(u - old).max()

centre = cm.MappedChebfun.from_values(basis, basis.interpolate(u, 0.5, axis=0))
least, where = centre.min(), centre.argmin()
print(f"Steady after {steps} steps. On the centre line u falls to {least:.7f}, at y = {where:.4f}")
print(f"That is {abs(least - PUBLISHED):.1e} from the published {PUBLISHED}")

vorticity = basis.diff(v, axis=0) - basis.diff(u, axis=1)
stream = cm.solver((basis, basis), laplacian, lbc=0, rbc=0).solve(-vorticity)
fine = np.linspace(0, 1, 301)
stream = basis.interpolate(basis.interpolate(stream, fine, axis=0), fine, axis=1)
levels = [-0.1, -0.09, -0.07, -0.05, -0.03, -0.01, -1e-3, -1e-4, 5e-6, 1e-5]

figure, (left, right) = plt.subplots(1, 2, figsize=(8, 4), sharey=True, layout="constrained")
left.contour(fine, fine, stream.T, levels, colors="C0", linewidths=1, linestyles="solid")
left.set(title="Streamlines; the lid moves to the right", xlabel="x", ylabel="y", aspect="equal")
right.plot(centre(fine), fine, label=f"{basis.n} × {basis.n} points")
right.axvline(PUBLISHED, color="k", lw=0.8, ls="--", label="Botella and Peyret's least u")
right.set(title="On the centre line, x = 0.5", xlabel="u", ylim=(0, 1))
right.legend(loc="lower right")
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "cavity.png", dpi=110)
