"""Equations against dense linear algebra and SciPy's solve_bvp."""

from functools import partial

import numba
import numpy as np
import scipy.integrate
import scipy.linalg
import scipy.special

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


def _airy(epsilon):
    def exact(x):
        return scipy.special.airy(epsilon ** (-1 / 3) * x)[0]

    return cm.chebop(lambda x, u: epsilon * u.diff(2) - x * u, (-1, 1), exact(-1), exact(1)), exact


def chebop():
    heading("The Airy equation εu″ = xu", "ε", "solver", "points", "error", "time")
    x = np.linspace(-1, 1, 20001)
    for epsilon in (1e-6, 1e-9):
        problem, exact = _airy(epsilon)
        field, u = {"chebop": looped(problem.solve)}, problem.solve()
        results = {"chebop": (len(u), u(x))}
        if epsilon == 1e-6:
            peer = partial(
                scipy.integrate.solve_bvp,
                lambda t, y: np.array([y[1], t * y[0] / 1e-6]),
                lambda a, b, p=problem: np.array([a[0] - p.lbc, b[0] - p.rbc]),
                np.linspace(-1, 1, 1000),
                np.zeros((2, 1000)),
                tol=1e-6,
                max_nodes=10**6,
            )
            field["solve_bvp"], found = looped(peer), peer()
            results["solve_bvp"] = found.x.size, found.sol(x)[0]
        for name, seconds in race(field, rounds=3).items():
            size, values = results[name]
            row(epsilon, name, size, f"{abs(values - exact(x)).max():.0e}", duration(seconds))
