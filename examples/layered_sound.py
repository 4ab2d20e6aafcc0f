"""Sound in a layered sea: a pulse in a channel where the speed of sound is least at mid-depth.

With the speed c(y) and unit density, p_t = -c^2 (u_x + v_y), u_t = -p_x and v_t = -p_y. All four
sides are rigid. The loop is classical Runge-Kutta at the stable step, with a filter.

Pass the number of crossings of the tank for the long run. The default is 100.
"""

import sys

import matplotlib.pyplot as plt
import numba
import numpy as np
from scipy.integrate import solve_ivp
from scipy.optimize import brentq

import chebmap_plugin as cm

CROSSINGS = float(sys.argv[1]) if len(sys.argv) > 1 else 100
LENGTH = 3.0
along, down = cm.MappedBasis(65, (0, LENGTH), tol=1e-6), cm.MappedBasis(49, (-1, 1), tol=1e-6)
x, y = along.x[:, None], down.x


def speed(y):
    return 1 - 0.4 * np.exp(-8 * y**2)


@numba.njit
def rate(along, down, c, state):
    """Return the time derivative. Two threads share a field of 12,000 points or more."""
    p, u, v = state[0], state[1], state[2]
    change = np.empty_like(state)
    change[0] = -c * c * (along.diff(u, axis=0, workers=2) + down.diff(v, axis=1, workers=2))
    change[1] = -along.diff(p, axis=0, workers=2)
    change[2] = -down.diff(p, axis=1, workers=2)
    # A wall keeps the characteristic that arrives, p - c u or p + c u, and holds u at zero.
    dp, du, dv = change[0], change[1], change[2]
    dp[0] -= c * du[0]
    dp[-1] += c * du[-1]
    dp[:, 0] -= c[0] * dv[:, 0]
    dp[:, -1] += c[-1] * dv[:, -1]
    close_walls(change)
    return change


@numba.njit
def close_walls(state):
    state[1, 0] = state[1, -1] = 0
    state[2, :, 0] = state[2, :, -1] = 0


@numba.njit
def advance(along, down, c, state, duration, longest_step):
    steps = int(np.ceil(duration / longest_step))
    dt = duration / steps
    for step in range(1, steps + 1):
        k1 = rate(along, down, c, state)
        k2 = rate(along, down, c, state + dt / 2 * k1)
        k3 = rate(along, down, c, state + dt / 2 * k2)
        k4 = rate(along, down, c, state + dt * k3)
        state = state + dt / 6 * (k1 + 2 * k2 + 2 * k3 + k4)
        if step % 20 == 0:
            along.filter(state, 32, axis=1, out=state)
            down.filter(state, 32, axis=2, out=state)
            close_walls(state)
    return state


def at_rest(pressure):
    return np.array([pressure, 0 * pressure, 0 * pressure])


def energy(state):
    p, u, v = state
    return along.integrate(down.integrate(p**2 / c**2 + u**2 + v**2)) / 2


def trapped_mode(k):
    """Return the frequency and shape of the lowest mode cos(kx) P(y), by SciPy's shooting."""

    def shoot(frequency):
        def equation(y, P):
            return P[1], (k**2 - (frequency / speed(y)) ** 2) * P[0]

        tolerances = {"rtol": 1e-12, "atol": 1e-14}
        return solve_ivp(equation, (-1, 0), [1, 0], "DOP853", dense_output=True, **tolerances)

    frequency = brentq(lambda frequency: shoot(frequency).y[1, -1], 0.6 * k, 0.9 * k, xtol=1e-14)
    shape = shoot(frequency).sol(-abs(y))[0]
    return frequency, np.cos(k * x) * shape / shape.max()


c = speed(y)
dt = cm.stability(lambda state: rate(along, down, c, state), np.zeros((3, x.size, y.size))).step
print(f"The stable step on {x.size} by {y.size} points is {dt:.4f}")

frequency, mode = trapped_mode(2 * np.pi)
pressure = advance(along, down, c, at_rest(mode), LENGTH, dt)[0]
error = abs(pressure - np.cos(frequency * LENGTH) * mode).max()
print(f"After one crossing, a trapped mode differs from the known one by {error:.1e}")

start = at_rest(np.exp(-20 * ((x - 0.9) ** 2 + (y - 0.1) ** 2)))
state = advance(along, down, c, start, CROSSINGS * LENGTH, dt)
share = energy(state) / energy(start)
print(f"After {CROSSINGS:g} crossings, a pulse has {share:.4f} of its energy")

figure, axes = plt.subplots(2, 2, figsize=(9, 4.6), layout="constrained", sharey=True)
fine_x, fine_y = np.linspace(0, LENGTH, 500), np.linspace(-1, 1, 250)
axes[0, 0].plot(speed(fine_y), fine_y)
axes[0, 0].set(xlabel="speed of sound c", ylabel="y", title="A slow layer at mid-depth")
for ax, time in zip(axes.flat[1:], (0.6, 1.5, 3.0), strict=True):
    pressure = advance(along, down, c, start, time, dt)[0]
    image = down.interpolate(along.interpolate(pressure, fine_x, axis=0), fine_y)
    colours = ax.pcolormesh(fine_x, fine_y, image.T, cmap="RdBu_r", vmin=-0.35, vmax=0.35)
    ax.set(xlabel="x", title=f"t = {time}")
figure.colorbar(colours, ax=axes, label="pressure")
figure.savefig("layered_sound.png", dpi=100)
