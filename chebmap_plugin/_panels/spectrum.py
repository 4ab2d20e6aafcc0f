"""The eigenvalues of A·z = λ·B·z on one mesh, by shift and invert.

They are λ = s + 1/μ, for the eigenvalues μ of (A − s·B)⁻¹·B. The infinite ones, which the
conditions and a singular B bring, become μ = 0.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._operators.reading import Singular
from .coefficients import Samples
from .mesh import Functions
from .problem import Problem
from .rows import Factored, Rows

Operator = Callable[[np.ndarray], np.ndarray]

#: Up to this many unknowns, or this many for each eigenvalue wanted, all of them are found.
_DENSE, _DENSE_EACH = 320, 4
#: ARPACK's restarts. If it needs more, the eigenvalues are far from the shift, which then moves.
_RESTARTS = 40
#: Arnoldi's method is run again until it has this many times the eigenvalues wanted, at most.
_COPIES = 4
#: A μ under this share of the largest is the rounding of zero.
_INFINITE = 1e-14
#: The most by which the distances from the shift may differ, since that ratio is lost in digits.
_UNEVEN = 1e7
#: The shift moves nearer if it is this many times further off than the eigenvalues are spread.
_FAR = 30.0
#: Steps away from a shift that is an eigenvalue, in units of a typical one. They are unrelated, so
#: that no symmetry makes two of them eigenvalues too.
_NUDGES = (-0.0137, 0.0731, -0.419, 2.71, -13.3)


class Spectrum(NamedTuple):
    """Eigenvalues, the nearest to the target first, and a row of coefficients for each mode."""

    values: np.ndarray
    vectors: np.ndarray
    shift: complex


class Pencil:
    """The two matrices on a mesh."""

    def __init__(self, problem: Problem, samples: Samples) -> None:
        self.zero = Functions.zero(samples.mesh, problem.orders)
        self.a, self.b = (
            Rows(problem, samples, self.zero, with_terms=True).add_all(weights).sparse()
            for weights in (False, True)
        )
        self.is_real = "c" not in (self.a.dtype.kind, self.b.dtype.kind)

    def factored(self, shift: complex, like: Functions) -> Factored:
        return Factored((self.a - (shift if shift.imag else shift.real) * self.b).tocsc(), like)


def _largest(
    apply: Operator, size: int, count: int, dtype: Any, reach: Any
) -> tuple[Any, Any, bool]:
    """Return the largest μ down to ``reach(those found)``, their vectors, and whether that is all.

    One Arnoldi run can miss a copy of a repeated eigenvalue. So it is run again on what is
    orthogonal to the vectors found, until that brings nothing within reach.
    """
    from scipy.linalg import orth  # slow to import
    from scipy.sparse.linalg import ArpackError, LinearOperator, eigs

    found, generator = np.zeros((size, 0), dtype), np.random.default_rng(0)

    probe = apply(generator.standard_normal(size))
    unit = abs(apply(probe)).max() / abs(probe).max()  # ARPACK's test for convergence has a floor

    def deflated(v: np.ndarray) -> np.ndarray:
        w = apply(v.ravel())
        return (w - found @ (w.conj() @ found).conj()) / unit

    operator, mu, vectors = LinearOperator((size, size), deflated, dtype=dtype), np.zeros(0), found
    most = min(size - 2 * count, _COPIES * count)
    while found.shape[1] < most:
        start = apply(generator.standard_normal(size))
        try:
            new, more = eigs(operator, count, v0=start, maxiter=_RESTARTS, tol=1e-13)
        except ArpackError:
            if mu.size:  # what is left is a cluster; a copy of one found would have stood out
                break
            try:
                new, more = eigs(operator, count, v0=start, maxiter=_RESTARTS, tol=1e-2)
            except ArpackError:
                break
            return unit * new, more, False
        if mu.size and unit * abs(new).max() < reach(mu):
            break
        parts = [more] if dtype.kind == "c" else [more.real, more.imag]
        found = np.linalg.qr(np.hstack([found, orth(np.hstack(parts), 1e-10)]))[0]
        mu, small = np.linalg.eig(found.conj().T @ apply(found))
        vectors, count = found @ small, max(4, count // 8)
    return mu, vectors, True


def _about(pencil: Pencil, like: Functions, count: int, sigma: complex, shift: complex) -> Any:
    """Return the spectrum as seen from one shift, and whether it has converged."""
    factors, size = pencil.factored(shift, like), pencil.a.shape[0]
    if not factors.sensitivity(like) < 1 / _UNEVEN:
        raise Singular

    def apply(vectors: np.ndarray) -> np.ndarray:
        return factors.solve(pencil.b @ vectors)

    def reach(mu: np.ndarray) -> float:
        return abs(mu[np.argsort(abs(shift + 1 / mu - sigma))[:count]]).min() * (1 + 1e-9)

    if size <= max(_DENSE, _DENSE_EACH * count):
        (mu, vectors), converged = np.linalg.eig(factors.solve(pencil.b.toarray())), True
    else:
        dtype = np.dtype(float if pencil.is_real and not shift.imag else complex)
        mu, vectors, converged = _largest(apply, size, count, dtype, reach)
    finite = abs(mu) > _INFINITE * abs(mu).max(initial=0)
    values = shift + 1 / mu[finite].astype(complex)
    nearest = np.argsort(abs(values - sigma), kind="stable")[:count]
    return Spectrum(values[nearest], vectors.T[finite][nearest], shift), converged


def nearest(
    pencil: Pencil, like: Functions, count: int, sigma: complex, shift: complex, unit: float
) -> Spectrum:
    """Return so many eigenvalues nearest to `sigma`, or as many as the mesh has."""
    found, nudges = None, iter(_NUDGES)
    for _ in range(2 * len(_NUDGES)):
        try:
            found, converged = _about(pencil, like, count, sigma, shift)
        except Singular:
            if (nudge := next(nudges, None)) is None:
                break
            shift += nudge * max(unit, 1e-6 * abs(shift))
            continue
        if found.values.size < 2:
            return found
        distances, spread = abs(found.values - shift), abs(found.values - found.values[0]).max()
        toward = (found.values[0] - shift) / distances[0]
        toward = toward.real if pencil.is_real and not sigma.imag else toward
        if not converged or distances.min() > _FAR * spread > 0:
            shift += toward * (distances.min() - min(spread, distances.min() / 10))
            shift -= 0 if converged else toward * distances.min() / 30
        elif distances.max() > _UNEVEN * distances.min():
            shift += _NUDGES[0] * np.sort(distances)[distances.size // 2]
        else:
            return found
    if found is None:
        raise Singular(
            "the problem is singular for every λ: op and B have a null function in common, or the "
            "conditions are not independent"
        )
    return found
