"""Coupled fields and spectra, against matrices built by hand, and one whole job."""

import runpy
import time
from functools import partial

import numba
import numpy as np
import scipy.linalg

import chebmap_plugin as cm

from ..eigen.test_state_space import in_vorticity, parabola
from ..processes import ROOT
from .resources import measured
from .solvers import _blas
from .timing import duration, heading, looped, race, row


def _chebyshev_matrix(n):
    x = np.cos(np.pi * np.arange(n) / (n - 1))
    weights = np.r_[2, np.ones(n - 2), 2] * (-1.0) ** np.arange(n)
    matrix = np.outer(weights, 1 / weights) / (x[:, None] - x + np.eye(n))
    return x, matrix - np.diag(matrix.sum(axis=1))


def _by_hand(n, is_flow):
    x, d = _chebyshev_matrix(n)
    identity = np.eye(n)
    if is_flow:
        b = (d @ d - identity).astype(complex)
        a = (1 - x**2)[:, None] * b + 2 * identity - b @ b / 1e4j
        rows, conditions = [0, 1, -2, -1], [identity[0], d[0], d[-1], identity[-1]]
    else:
        a, b = np.diag(np.exp(x)) - d @ d, identity.copy()
        rows, conditions = [0, -1], identity[[0, -1]]
    a[rows] = conditions
    b[rows] = 0
    return scipy.linalg.eig(a, b)


def _ours(n, is_flow):
    if not is_flow:
        return cm.spectrum(cm.MappedBasis(n), lambda x, u: np.exp(x) * u - u.diff(2), 0, 0)

    def laplacian(y, v):
        return v.diff(2) - v

    def op(y, v):
        return (1 - y**2) * laplacian(y, v) + 2 * v - laplacian(y, laplacian(y, v)) / 1e4j

    return cm.spectrum(cm.MappedBasis(n), op, [0, 0], [0, 0], B=laplacian)


def spectrum():
    heading("`spectrum`, and its lead over `eig(A, B)`", "n", "Orr–Sommerfeld", "−u″ + eˣu")
    for n in (64, 128, 256):
        cells = []
        for is_flow in (True, False):
            contestants = {f: looped(f, n, is_flow) for f in (_ours, _by_hand)}
            ours, theirs = race(contestants, rounds=7).values()
            cells.append(f"{duration(ours)}, {theirs / ours:.1f}×")
        row(n, *cells)


def small_problems():
    """What a sweep over a parameter pays at each point, on 65 points."""
    basis = cm.MappedBasis(65)
    f = np.sin(basis.x)
    generator = np.random.default_rng(0)

    def plain(x, u):
        return u.diff(2) - generator.uniform(1, 2) * np.exp(x) * u

    def flux(x, u):
        return ((generator.uniform(2, 3) + np.sin(x)) * u.diff()).diff()

    heading("A new problem on 65 points", "equation", "solver and solve", "stepper and step")
    for name, op in (("u″ − a·eˣ·u", plain), ("((a + sin x)·u′)′", flux)):
        contestants = {
            "solver": looped(lambda op=op: cm.solver(basis, op, 0, 0).solve(f)),
            "stepper": looped(lambda op=op: cm.stepper(basis, op, 0, 0).solve(f, 0.01)),
        }
        row(name, *map(duration, race(contestants).values()))


def gain():
    """Pseudospectra of Poiseuille flow on 50 × 50 points, with 200 coordinates."""
    z = np.linspace(-0.6, 0.2, 50) - 1j * np.linspace(0, 1.2, 50)[:, None]

    def made():
        return in_vorticity(cm.MappedBasis(103), parabola, 2000, 1, 1)

    matrix = made().matrix

    def by_decompositions():
        return [1 / scipy.linalg.svdvals(at * np.eye(len(matrix)) - matrix)[-1] for at in z.flat]

    contestants = {"ours": looped(lambda: made().gain(z)), "svd": looped(by_decompositions)}
    ours, theirs = race(contestants, rounds=1).values()
    heading("`gain` on 50 × 50 points", "coordinates", "with its set-up", "an SVD at each", "lead")
    row(len(matrix), duration(ours), duration(theirs), f"{theirs / ours:.0f}×")


@numba.njit
def _steps(step, f, u, dt, repeats):
    for _ in range(repeats):
        step.solve(f, dt, out=u)


@numba.njit
def _new_steps(step, f, u, generator, repeats):
    for _ in range(repeats):
        step.solve(f, generator.uniform(1e-3, 1.5e-3), out=u)


_STOKES = """cm.stepper(
    cm.MappedBasis({n}),
    lambda y, u, v, p: [
        u.diff(2) - ({k})**2 * u - 1j * ({k}) * p,
        v.diff(2) - ({k})**2 * v - p.diff(),
        1j * ({k}) * u + v.diff(),
    ],
    lambda u, v, p: [u, v],
    lambda u, v, p: [u, v],
    B=lambda y, u, v, p: [u, v, 0 * p],
)"""


def coupled_steps():
    heading("A jitted step, over `np.dot`", "system", "n", "repeated dt", "lead", "new dt")
    for n in (33, 65, 129, 257):
        basis = cm.MappedBasis(n)
        wall = lambda p, v: v  # noqa: E731
        for name, step, f in (
            ("Stokes", eval(_STOKES.format(n=n, k=2)), np.ones((3, n), complex)),
            (
                "sound",
                cm.stepper(basis, lambda x, p, v: [-v.diff(), -p.diff()], wall, wall),
                np.ones((2, n)),
            ),
        ):
            inverse = np.ones((f.size, f.size), f.dtype)
            _steps(step, f, f.copy(), 1e-3, 20)
            ours, theirs, new = race({
                "repeated": partial(_steps, step, f, f.copy(), 1e-3),
                "BLAS": partial(_blas, inverse, f.ravel(), f.ravel().copy()),
                "new": partial(_new_steps, step, f, f.copy(), np.random.default_rng(n)),
            }).values()  # fmt: skip
            row(name, n, duration(ours), f"{theirs / ours:.1f}×", duration(new))

    heading("A new family of Stokes flows, and a step", "members", "time each", "bytes each")
    work = _STOKES.format(n=33, k="1 + np.arange({0})[:, None]") + ".solve(1, 1e-3)"
    for members in (32, 256):
        seconds, peak = measured(work.format(members), work.format(2))
        row(members, duration(seconds / members), round(peak / members))


@numba.njit
def _our_part(basis, step, state, dt, repeats):
    for _ in range(repeats):
        for i in (0, 1, 3):
            basis.diff(state[i])
        step.solve(state, 2 * dt / 3)


def convection():
    example = runpy.run_path(str(ROOT / "examples" / "convection.py"))
    basis, step, k = (example[name] for name in ("basis", "step", "k"))
    advance = numba.njit(example["advance"].py_func)
    state = advance(basis, step, k, example["start"](), 5e-4, 100)
    start = time.perf_counter()
    state = advance(basis, step, k, state, 5e-4, 4000)
    whole_run = time.perf_counter() - start
    whole, ours = race({
        "whole": lambda repeats: advance(basis, step, k, state, 5e-4, repeats),
        "ours": partial(_our_part, basis, step, state, 5e-4),
    }, burst=0.05).values()  # fmt: skip
    print(
        f"\nThe convection example takes {duration(whole_run)} for 4,000 steps. Of a step's "
        f"{duration(whole)}, {ours / whole:.0%} is in `diff` and `solve`."
    )
