"""The eigenvalues of op(u) = λ·B(u) on one grid, by shift and invert.

They are λ = s + 1/μ, for the eigenvalues μ of (op − s·B)⁻¹·B. The refined solve keeps the digits
that a rounded matrix loses, and the conditions' infinite eigenvalues become μ = 0.
"""

from __future__ import annotations

import dataclasses
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
import scipy.linalg
from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs

from .._operators.expression import Expression
from .._solvers.equation import evaluated
from .._solvers.solver import Solver
from ..basis import MappedBasis
from .grids import Problem

Operator = Callable[[np.ndarray], np.ndarray]


class Spectrum(NamedTuple):
    """Eigenvalues, the nearest to the target first, and a row of values for each one's mode."""

    basis: MappedBasis
    values: np.ndarray
    modes: np.ndarray
    shift: complex
    is_real: bool


def _largest(apply: Operator, n: int, count: int, dtype: Any, reach: Any) -> tuple[Any, Any]:
    """Return the largest eigenvalues and their vectors as rows, down to ``reach(those found)``.

    One Arnoldi run can miss a copy of a repeated eigenvalue. So it is run again on what is
    orthogonal to the vectors found, until that brings nothing within reach.
    """
    found, generator = np.zeros((0, n), dtype), np.random.default_rng(0)

    def deflated(v: np.ndarray) -> np.ndarray:
        w = apply(v.ravel())
        return w - (found.conj() @ w) @ found

    operator, mu, rows = LinearOperator((n, n), deflated, dtype=dtype), np.zeros(0), found
    while len(found) + 2 * count < n:
        try:
            new, vectors = eigs(operator, count, v0=generator.standard_normal(n), maxiter=30)
        except ArpackNoConvergence as error:
            new, vectors = error.eigenvalues, error.eigenvectors
        if not new.size or (mu.size and abs(new).max() < reach(mu)):
            break
        parts = [vectors] if dtype.kind == "c" else [vectors.real, vectors.imag]
        more = scipy.linalg.orth(np.hstack(parts), 1e-10)
        found = np.linalg.qr(np.hstack([found.T, more]))[0].T
        mu, small = np.linalg.eig(found.conj() @ apply(found).T)
        rows, count = small.T @ found, max(4, count // 4)
    return mu, rows


def spectrum(
    problem: Problem, weight: Any, basis: MappedBasis, k: int, sigma: complex, shift: complex
) -> Spectrum:
    """Return the k eigenvalues nearest to `sigma`, or as many as the grid has."""
    shifted = dataclasses.replace(problem, op=lambda x, u: problem.op(x, u) - shift * weight(x, u))
    whole = basis.n <= max(130, 5 * k)
    solver = Solver(shifted.read(basis).linearized())

    def apply(rows: np.ndarray) -> np.ndarray:
        return solver.solve(evaluated("B", weight, Expression.unknown(basis, rows)).value)

    def reach(mu: np.ndarray) -> float:
        if mu.size < k:
            return 1e-13 * abs(mu).max()
        return 1 / (np.sort(abs(shift + 1 / mu - sigma))[k - 1] + abs(shift - sigma))

    dtype = apply(np.zeros(basis.n)).dtype
    if whole:
        mu, columns = np.linalg.eig(apply(np.eye(basis.n)).T)
        modes = columns.T
    else:
        mu, modes = _largest(apply, basis.n, k + 2, dtype, reach)
    finite = abs(mu) > 1e-14 * abs(mu).max(initial=0)
    values, modes = shift + 1 / mu[finite], modes[finite]
    nearest = np.argsort(abs(values - sigma), kind="stable")[:k]
    return Spectrum(basis, values[nearest], modes[nearest], shift, dtype.kind != "c")
