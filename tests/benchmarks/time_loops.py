"""The time to a given error in an explicit loop, with each grid at its own best size and step.

The loop is classical Runge–Kutta. The runs are too short to need a filter, which would cost the
plain grid more, since it takes more steps. The filter's own cost has a table of its own.
"""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

import numba
import numpy as np

import chebmap_plugin as cm

from .timing import duration, heading, race, row

SIZES = [24, 28, 33, 40, 49, 56, 65, 81, 97, 113, 129, 145, 161, 193, 225, 257, 321, 385, 449, 513]
#: The sizes after the first that meets the error, which may allow a cheaper run.
SPARE_SIZES = 2
NEVER = 10**9


class Problem(NamedTuple):
    #: rate(basis, c, t, u, du) stores the rate. It holds the boundary values by their rates.
    rate: Callable
    coefficient: Callable
    exact: Callable
    end: float
    error: float


@numba.njit
def _advection(basis, c, t, u, du):
    basis.diff(u[0], out=du[0])
    for j in range(basis.n):
        du[0, j] *= -c[j]
    du[0, 0] = 0


@numba.njit
def _inflow(basis, k, t, u, du):
    basis.diff(u[0], out=du[0])
    for j in range(basis.n):
        du[0, j] = -du[0, j]
    du[0, 0] = -k[0] * np.cos(k[0] * (1 + t))


@numba.njit
def _walls(basis, c, t, state, rate):
    basis.diff(state[1], out=rate[0])
    basis.diff(state[0], out=rate[1])
    rate[1, 0] += rate[0, 0]
    rate[1, -1] -= rate[0, -1]
    rate[0, 0] = rate[0, -1] = 0


@numba.njit
def _schroedinger(basis, potential, t, state, rate):
    basis.diff(state[1], 2, out=rate[0])
    basis.diff(state[0], 2, out=rate[1])
    for j in range(basis.n):
        rate[0, j] = potential[j] * state[1, j] - rate[0, j]
        rate[1, j] -= potential[j] * state[0, j]
    rate[0, 0] = rate[0, -1] = rate[1, 0] = rate[1, -1] = 0


@numba.njit
def _advance(rate, basis, c, u, dt, steps, filter_every):
    stage, slope, total = np.empty_like(u), np.empty_like(u), np.empty_like(u)
    for step in range(steps):
        stage[:] = u
        total[:] = u
        for now, ahead, weight in (
            (0.0, 0.5, 1.0),
            (0.5, 0.5, 2.0),
            (0.5, 1.0, 2.0),
            (1.0, 0.0, 1.0),
        ):
            rate(basis, c, (step + now) * dt, stage, slope)
            for i in range(len(u)):
                for j in range(basis.n):
                    stage[i, j] = u[i, j] + ahead * dt * slope[i, j]
                    total[i, j] += weight * dt / 6 * slope[i, j]
        u, total = total, u
        if (step + 1) % filter_every == 0:
            basis.filter(u, 32, out=total)
            u[:, 1:-1] = total[:, 1:-1]
    return u


def _pulse_at_variable_speed(x, t):
    """A pulse in the travel time of the speed 1/(1 + 0.3 cos 3x)."""
    return np.exp(-400 * (x + 0.1 * np.sin(3 * x) + 0.6 - t) ** 2)[None]


def _pulse_between_walls(x, t):
    def periodic(s):
        return np.exp(-200 * ((s + 2) % 4 - 2) ** 2)

    right, left = periodic(x - t), -periodic(2 - x - t)
    return np.array([right + left, left - right])


def _coherent_state(x, t, omega=160.0, reach=0.35):
    centre, momentum = reach * np.cos(omega * t), -reach * omega / 2 * np.sin(omega * t)
    phase = momentum * (x - centre / 2) - omega * t / 2
    wave = np.exp(-omega / 4 * (x - centre) ** 2 + 1j * phase)
    return np.array([wave.real, wave.imag])


def _wave_train(k, error):
    return Problem(_inflow, lambda x: k + 0 * x, lambda x, t: np.sin(k * (x - t))[None], 2, error)


PROBLEMS = {
    "A train of 64 waves": _wave_train(200.0, 1e-2),
    "A train of 13 waves": _wave_train(40.0, 1e-6),
    "A pulse at a variable speed": Problem(
        _advection, lambda x: 1 / (1 + 0.3 * np.cos(3 * x)), _pulse_at_variable_speed, 1.2, 1e-4
    ),
    "Sound between walls": Problem(_walls, np.ones_like, _pulse_between_walls, 4, 1e-4),
    "Schrödinger in a well": Problem(
        _schroedinger, lambda x: 80.0**2 * x**2, _coherent_state, np.pi / 80, 1e-5
    ),
}


def _run(problem, basis, steps, filter_every=NEVER, repeats=1):
    start, c = problem.exact(basis.x, 0), problem.coefficient(basis.x)
    for _ in range(repeats):
        u = _advance(problem.rate, basis, c, start.copy(), problem.end / steps, steps, filter_every)
    return abs(u - problem.exact(basis.x, problem.end)).max()


def _fewest_steps(problem, basis):
    """Return the fewest stable steps that meet the error, and whether stability sets them."""

    def rate(u):
        du = np.empty_like(u)
        problem.rate(basis, problem.coefficient(basis.x), 0.0, u, du)
        return du

    stable = int(np.ceil(problem.end / cm.stability(rate, problem.exact(basis.x, 0)).step))
    steps, last_error = stable, np.inf
    while (error := _run(problem, basis, steps)) > problem.error:
        if not error < 0.9 * last_error:  # the grid's own error is too large
            return None, False
        steps, last_error = int(1.1 * steps) + 1, error
    return steps, steps == stable


def _best(problem, grid):
    """Return the fastest run that meets the error."""
    runs = {}
    for n in SIZES:
        basis = cm.MappedBasis(n, **grid)
        steps, by_stability = _fewest_steps(problem, basis)
        if steps:
            runs[n, steps, by_stability] = partial(_run, problem, basis, steps, NEVER)
        if len(runs) > SPARE_SIZES:
            break
    times = race(runs, rounds=3)
    fastest = min(times, key=times.get)
    return fastest, runs[fastest]


def time_to_error():
    heading(
        "The time to a given error: points, steps (* if stability sets them) and gain",
        *["problem", "error", "plain", "default", "`tol` = error/10"],
    )
    for name, problem in PROBLEMS.items():
        found = [_best(problem, grid) for grid in ({"alpha": 0}, {}, {"tol": problem.error / 10})]
        times = race({i: run for i, (_, run) in enumerate(found)}, rounds=7)
        gains = [duration(times[0]), *(f"{times[0] / times[i]:.1f}×" for i in (1, 2))]
        cells = [
            f"{n}, {steps:,}{'*' * by_stability}, {gain}"
            for ((n, steps, by_stability), _), gain in zip(found, gains, strict=True)
        ]
        row(name, f"{problem.error:.0e}", *cells)


def filter_cost():
    heading("The filter, on a pulse at a variable speed", "n", "time", "error", "error without")
    problem = PROBLEMS["A pulse at a variable speed"]
    for n in (129, 161, 193, 257):
        basis = cm.MappedBasis(n)
        runs = [partial(_run, problem, basis, 1000, every) for every in (20, NEVER)]
        times = race(dict(enumerate(runs)))
        row(n, f"{times[0] / times[1] - 1:+.0%}", *(f"{run():.0e}" for run in runs))


def draw_grids(path):
    """Draw the nodes of both grids, and how much longer the mapped grid's stable step is."""
    import matplotlib.pyplot as plt

    def step(basis):
        return 2.6 / abs(np.linalg.eigvals(basis.matrix()[1:, 1:])).max()

    figure, (nodes, gains) = plt.subplots(1, 2, figsize=(9, 3.2), layout="constrained")
    grids = {"plain": {"alpha": 0}, "default": {}, "tol=1e-6": {"tol": 1e-6}}
    sizes = [17, 33, 65, 129, 257, 513, 1025]
    plain = np.array([step(cm.MappedBasis(n, alpha=0)) for n in sizes])
    for i, (name, grid) in enumerate(grids.items()):
        nodes.plot(cm.MappedBasis(129, **grid).x[:20], [name] * 20, "|", ms=22, color=f"C{i}")
        gains.loglog(
            sizes, [step(cm.MappedBasis(n, **grid)) for n in sizes] / plain, "o-", label=name
        )
    nodes.set(xlabel="x", title="The first 20 of 129 nodes on [−1, 1]", ylim=(2.5, -0.5))
    gains.set(
        xlabel="points n", ylabel="over the plain grid's", title="The stable step of advection"
    )
    gains.set_xticks(sizes, sizes)
    gains.set_yticks([1, 2, 5, 10, 20, 50], [1, 2, 5, 10, 20, 50])
    gains.minorticks_off()
    gains.grid(alpha=0.3)
    gains.legend()
    figure.savefig(path, dpi=100)
