"""Solvers and steppers on grids, against dense linear algebra and against their neighbours."""

import itertools
import math
from functools import partial

import numba
import numpy as np
import scipy.linalg

import chebmap_plugin as cm

from .resources import measured
from .timing import duration, heading, looped, race, row


@numba.njit
def _ours(solver, f, u, repeats):
    for _ in range(repeats):
        solver.solve(f, (0.5, 1.0), out=u)


@numba.njit
def _blas(inverse, f, u, repeats):
    for _ in range(repeats):
        np.dot(inverse, f, u)


def _with_dirichlet_rows(matrix):
    matrix[[0, -1]] = 0
    matrix[0, 0] = matrix[-1, -1] = 1
    return matrix


def _variable(x, u):
    return (2 + x) * u.diff(2) + np.cos(x) * u.diff() - (1 + x**2) * u


def solver():
    heading("A step of u − 0.001u″ = f in a jitted loop", "n", "chebmap", "dense inverse", "lead")
    for n in (33, 129, 257, 1025, 4097):
        basis = cm.MappedBasis(n)
        step, f = basis.solver(lambda x, u: u - 0.001 * u.diff(2), 0, 0), np.cos(basis.x)
        inverse = np.linalg.inv(_with_dirichlet_rows(np.eye(n) - 0.001 * basis.matrix(2)))
        ours, theirs = race({
            "chebmap": partial(_ours, step, f, np.empty(n)),
            "BLAS": partial(_blas, inverse, f, np.empty(n)),
        }).values()  # fmt: skip
        row(n, duration(ours), duration(theirs), f"{theirs / ours:.1f}×")

    basis, shifts = cm.MappedBasis(2049), iter(range(1, 10**6))
    x, f = basis.x[:, None], np.sin(20 * basis.x)
    matrix = (2 + x) * basis.matrix(2) + np.cos(x) * basis.matrix() - (1 + x**2) * np.eye(2049)

    def anew():  # on a grid of its own, so that no stencil is remembered
        fresh = cm.MappedBasis(2049, alpha=basis.alpha - 1e-13 * next(shifts))
        return fresh.solver(_variable, 0, 0).solve(f)

    ours, theirs = race({
        "chebmap": looped(anew),
        "SciPy": looped(scipy.linalg.solve, _with_dirichlet_rows(matrix), f),
    }).values()  # fmt: skip
    print(
        f"\nA new solver and one solve, with variable coefficients at n = 2,049: {duration(ours)}, "
        f"{theirs / ours:.1f} times as fast as `scipy.linalg.solve` on a ready matrix."
    )


def solver_growth():
    heading("A new solver and one solve", "coefficients", "n", "time", "peak bytes a point")
    for name, factor in (("constant", "1"), ("variable", "(2 + x)")):
        work = f"cm.MappedBasis({{}}).solver(lambda x, u: {factor} * u.diff(2) - u, 0, 1).solve(1)"
        for n in (2**16 + 1, 10 * 2**16 + 1):
            seconds, peak = measured(work.format(n), work.format(999))
            row(name, n, duration(seconds), round(peak / n))


@numba.njit
def _solves(solver, f, u, repeats):
    for _ in range(repeats):
        solver.solve(f, out=u)


def _step(n, dt):
    basis, free = cm.MappedBasis(n), lambda u: [u.diff(), u.diff(3)]
    solver = basis.solver(lambda x, u: u + dt * (0.0025 * u.diff(4) - 2 * u.diff(2)), free, free)
    return solver, np.cos(np.pi * basis.x)


def _line(op, n):
    basis = cm.MappedBasis(n)
    return basis.solver(op, 0, 0), np.cos(basis.x)


def _family(n, members):
    basis, k = cm.MappedBasis(n), np.arange(members)[:, None]
    return basis.solver(lambda x, u: u.diff(2) - k**2 * u, 0, 0), np.cos(basis.x + 0 * k)


def neighbours():
    """Each sweep holds both sides of every size at which the method changes."""
    heading("The largest jump in time between neighbours", "sweep", "range", "jump", "between")
    edges = 96, 97, 240, 241, 242, 900, 901, 908, 1025, 1032, 1500, 1501  # and some prime n − 1
    sizes = sorted({*np.geomspace(17, 2100, 28).astype(int).tolist(), *edges})
    counts = sorted({*np.geomspace(1, 8192, 27).astype(int).tolist(), 31, 32, 2048, 2049})
    sweeps = {
        "n, constant coefficients": (sizes, partial(_line, lambda x, u: u - 0.001 * u.diff(2))),
        "n, variable coefficients": (sizes, partial(_line, _variable)),
        "n, fourth order": (sizes, partial(_step, dt=1e-3)),
        "n, 256 members": ([n for n in sizes if n < 600], partial(_family, members=256)),
        "dt, fourth order, n = 129": (np.geomspace(1e-8, 100, 121), partial(_step, 129)),
        "members, n = 64": (counts, partial(_family, 64)),
        "members, n = 129": (counts, partial(_family, 129)),
    }
    for name, (values, make) in sweeps.items():
        jumps, problems = {}, ((value, *make(value)) for value in values)
        for pair in itertools.pairwise(problems):
            turns = {value: partial(_solves, solver, f, f.copy()) for value, solver, f in pair}
            seconds = race(turns, rounds=3, burst=0.002).values()
            costs = [time / f.size for time, (_, _, f) in zip(seconds, pair, strict=True)]
            jumps[" and ".join(f"{value:.4g}" for value in turns)] = max(costs) / min(costs)
        worst = max(jumps, key=jumps.get)
        row(name, f"{values[0]:g} to {values[-1]:g}", f"{jumps[worst]:.1f}×", worst)


@numba.njit
def _steps(stepper, f, u, repeats):
    for i in range(repeats):
        stepper.solve(f, 1e-3 * (1 + i / repeats), out=u)


def stepper():
    heading(
        "A new dt at each step, over `np.dot` with a ready inverse", "n", "jitted", "from Python"
    )
    for n in (65, 257, 1025):
        basis, generator = cm.MappedBasis(n), np.random.default_rng(n)
        step, f, u = cm.stepper(basis, _variable, 0, 0), np.cos(basis.x), np.empty(n)
        steps = itertools.cycle(generator.uniform(1e-3, 2e-3, 999).tolist())
        *ours, theirs = race({
            "jitted": partial(_steps, step, f, u),
            "Python": looped(lambda step, f, steps: step.solve(f, next(steps)), step, f, steps),
            "NumPy": looped(np.dot, generator.standard_normal((n, n)), f),
        }).values()  # fmt: skip
        row(n, *(f"{duration(time)}, {time / theirs:.1f}×" for time in ours))


def second_order_steps():
    heading("u_t = u″ − k²u with a new dt at each step, over a solver", "n", "one", "32 members")
    for n in (65, 129, 257, 513, 1025, 1100, 1101, 4097):
        basis, ratios = cm.MappedBasis(n), []
        for k in (1.0, np.arange(32.0)[:, None]):
            f = np.cos(basis.x + 0 * k)
            step = cm.stepper(basis, lambda x, u, k=k: u.diff(2) - k**2 * u, 0, 0)
            fixed = cm.solver(basis, lambda x, u, k=k: u - 1e-3 * (u.diff(2) - k**2 * u), 0, 0)
            ours, theirs = race({
                "stepper": partial(_steps, step, f, f.copy()),
                "solver": partial(_solves, fixed, f, f.copy()),
            }).values()  # fmt: skip
            ratios.append(f"{duration(ours)}, {ours / theirs:.1f}×")
        row(n, *ratios)


def _diagonalized(matrices, divisors, f, a, b):
    """Go to the modes along each axis, divide, and come back."""
    n = len(f)
    for matrix, transpose in matrices:
        np.dot(matrix, f.reshape(n, -1), a.reshape(n, -1))
        if f.ndim == 3:
            a, b = np.matmul(matrix, a, b), a
        f = np.dot(a.reshape(-1, n), transpose, b.reshape(-1, n)).reshape(f.shape)
        if matrix is matrices[0][0]:
            f /= divisors


def boxes():
    heading("Poisson's equation on a box", "points", "chebmap", "BLAS", "lead", "error")
    for n, count in ((33, 2), (65, 2), (129, 2), (257, 2), (513, 2), (1025, 2), (65, 3)):
        basis, inner = cm.MappedBasis(n), (n - 2,) * count

        def laplacian(*arguments, count=count):
            return sum(arguments[-1].diff(2, axis) for axis in range(count))

        poisson = cm.solver((basis,) * count, laplacian, 0, 0)
        exact = math.prod(np.sin(2 * np.pi * x) for x in np.ix_(*[basis.x] * count))
        f, u = -4 * np.pi**2 * count * exact, np.empty_like(exact)
        # Rotations cost what eigenvectors would, and keep the repeated products in range.
        rotations = [np.linalg.qr(basis.matrix(m)[1:-1, 1:-1])[0] for m in (1, 2)]
        matrices = [(matrix, matrix.T.copy()) for matrix in rotations]
        ours, theirs = race({
            "chebmap": looped(poisson.solve, f, out=u),
            "BLAS": looped(_diagonalized, matrices, *np.ones((4, *inner))),
        }, rounds=7).values()  # fmt: skip
        error = f"{abs(u - exact).max():.0e}"
        row(
            f"{n}{'²³'[count - 2]}",
            duration(ours),
            duration(theirs),
            f"{theirs / ours:.1f}×",
            error,
        )
