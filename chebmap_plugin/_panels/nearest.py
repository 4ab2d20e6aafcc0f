"""The eigenvalues of A·z = λ·B·z on one mesh, by shift and invert.

They are λ = s + 1/μ, for the eigenvalues μ of (A − s·B)⁻¹·B. The infinite ones, which the
conditions and a singular B bring, become μ = 0.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np

from .._operators.reading import Singular
from .coefficients import CoefficientValues
from .mesh import Functions
from .problem import Problem
from .rows import Rows, SparseFactors

#: Up to this many unknowns, or this many for each eigenvalue wanted, all of them are found.
_MAX_DENSE_UNKNOWNS = 320
_DENSE_UNKNOWNS_EACH = 4
#: ARPACK's restarts. If it needs more, the eigenvalues are far from the shift, which then moves.
_MAX_RESTARTS = 40
#: ARPACK's tolerance for eigenvalues, and for a rough look at where they are.
_TOLERANCE = 1e-13
_ROUGH_TOLERANCE = 1e-2
#: Arnoldi's method is run again until it has this many times the eigenvalues wanted, at most.
_MAX_COPIES = 4
#: A μ under this share of the largest is the rounding of zero.
_MIN_MU_SHARE = 1e-14
#: The most by which the distances from the shift may differ, since that ratio is lost in digits.
_MAX_DISTANCE_RATIO = 1e7
#: The shift moves nearer if it is this many times further off than the eigenvalues are spread.
_MAX_DISTANCE_TO_SPREAD = 30.0
#: Steps away from a shift that is an eigenvalue, in units of a typical one. They are unrelated, so
#: that no symmetry makes two of them eigenvalues too.
_NUDGES = (-0.0137, 0.0731, -0.419, 2.71, -13.3)


class Request(NamedTuple):
    """Which eigenvalues are wanted: those nearest to `sigma`."""

    sigma: complex
    needed: int
    #: How many to look for. Those past `needed` may be in a cluster, and are then left out.
    count: int  # type: ignore[assignment]
    #: The size of a low eigenvalue.
    unit: float


class NearestModes(NamedTuple):
    """Eigenvalues, the nearest to the target first, and a row of coefficients for each mode."""

    values: np.ndarray
    vectors: np.ndarray
    shift: complex
    #: If not, the values only show about where the eigenvalues are.
    converged: bool


class SparsePencil:
    """The two matrices on a mesh."""

    def __init__(self, problem: Problem, samples: CoefficientValues) -> None:
        self.zero = Functions.zero(samples.mesh, problem.orders)
        self.a, self.b = (
            Rows(problem, samples, self.zero, with_terms=True).add_all(weights).sparse()
            for weights in (False, True)
        )
        self.is_real = "c" not in (self.a.dtype.kind, self.b.dtype.kind)

    def factored(self, shift: complex, like: Functions) -> SparseFactors:
        return SparseFactors(
            (self.a - (shift if shift.imag else shift.real) * self.b).tocsc(), like
        )


class _Arnoldi:
    """Finds the largest μ of an operator.

    One run can miss a copy of a repeated eigenvalue. So it is run again on what is orthogonal to
    the vectors found, until that brings nothing within reach.
    """

    def __init__(self, apply: Callable[[np.ndarray], np.ndarray], size: int, dtype: type) -> None:
        self._apply = apply
        self._size = size
        self._dtype = dtype
        self._generator = np.random.default_rng(0)
        self._basis: np.ndarray = np.zeros((size, 0), dtype)
        probe = apply(self._generator.standard_normal(size))
        self._unit = abs(apply(probe)).max() / abs(probe).max()  # ARPACK's test has a floor
        self.mu = np.zeros(0)
        self.vectors = self._basis

    def _run(self, count: int, tolerance: float) -> tuple[np.ndarray, np.ndarray]:
        """Return those of so many further μ that converge, and their vectors."""
        from scipy.sparse import linalg  # slow to import

        def deflated(v: np.ndarray) -> np.ndarray:
            w = self._apply(v.ravel())
            return (w - self._basis @ (w.conj() @ self._basis).conj()) / self._unit

        operator = linalg.LinearOperator((self._size, self._size), deflated, dtype=self._dtype)
        start = self._apply(self._generator.standard_normal(self._size))
        try:
            mu, vectors = linalg.eigs(
                operator, count, v0=start, maxiter=_MAX_RESTARTS, tol=tolerance
            )
        except linalg.ArpackNoConvergence as error:
            mu = error.eigenvalues
            vectors = error.eigenvectors
        except linalg.ArpackError:
            mu = np.zeros(0)
            vectors = self._basis[:, :0]
        return self._unit * mu, vectors

    def _keep(self, vectors: np.ndarray) -> None:
        from scipy.linalg import orth  # slow to import

        parts = [vectors] if self._dtype is complex else [vectors.real, vectors.imag]
        self._basis = np.linalg.qr(np.hstack([self._basis, orth(np.hstack(parts), 1e-10)]))[0]
        self.mu, small = np.linalg.eig(self._basis.conj().T @ self._apply(self._basis))
        self.vectors = self._basis @ small

    def find(self, request: Request, reach: Callable[[np.ndarray], float]) -> bool:
        """Find the μ down to ``reach(those found)``, and tell whether they have converged."""
        count = request.count
        mu, vectors = self._run(count, _TOLERANCE)
        if mu.size < request.needed:
            self.mu, self.vectors = self._run(count, _ROUGH_TOLERANCE)
            return self.mu.size == 0
        self._keep(vectors)
        most = min(self._size - 2 * count, _MAX_COPIES * count)
        while self._basis.shape[1] < most:
            count = max(4, count // 8)
            mu, vectors = self._run(count, _TOLERANCE)
            # If none converges, what is left is a cluster, from which a copy would have stood out.
            if mu.size == 0 or abs(mu).max() < reach(self.mu):
                break
            self._keep(vectors)
        return True


def _about(pencil: SparsePencil, like: Functions, request: Request, shift: complex) -> NearestModes:
    """Return the spectrum as seen from one shift."""
    factors = pencil.factored(shift, like)
    size = pencil.a.shape[0]
    if not factors.sensitivity(like) < 1 / _MAX_DISTANCE_RATIO:
        raise Singular

    def nearest_first(mu: np.ndarray) -> np.ndarray:
        return np.argsort(abs(shift + 1 / mu - request.sigma), kind="stable")[: request.count]

    converged = True
    if size <= max(_MAX_DENSE_UNKNOWNS, _DENSE_UNKNOWNS_EACH * request.count):
        mu, vectors = np.linalg.eig(factors.solve(pencil.b.toarray()))
    else:
        dtype = float if pencil.is_real and not shift.imag else complex
        arnoldi = _Arnoldi(lambda vectors: factors.solve(pencil.b @ vectors), size, dtype)
        converged = arnoldi.find(request, lambda mu: abs(mu[nearest_first(mu)]).min() * (1 + 1e-9))
        mu = arnoldi.mu
        vectors = arnoldi.vectors
    finite = abs(mu) > _MIN_MU_SHARE * abs(mu).max(initial=0)
    mu = mu[finite].astype(complex)
    order = nearest_first(mu)
    return NearestModes(shift + 1 / mu[order], vectors.T[finite][order], shift, converged)


def _better_shift(found: NearestModes, stays_real: bool) -> complex | None:
    """Return a shift from which these eigenvalues are seen more sharply, if there is one."""
    if found.values.size < 2:
        return None
    distances = abs(found.values - found.shift)
    least = distances.min()
    spread = abs(found.values - found.values[0]).max()
    direction = (found.values[0] - found.shift) / distances[0]
    if stays_real:
        direction = direction.real
    if not found.converged or least > _MAX_DISTANCE_TO_SPREAD * spread > 0:
        margin = min(spread, least / 10) + (0 if found.converged else least / 30)
        return found.shift + direction * (least - margin)
    if distances.max() > _MAX_DISTANCE_RATIO * least:
        return found.shift + _NUDGES[0] * np.sort(distances)[distances.size // 2]
    return None


def nearest(
    pencil: SparsePencil, like: Functions, request: Request, shift: complex
) -> NearestModes:
    """Return the eigenvalues that are asked for, or as many as the mesh has."""
    found = None
    nudges = list(_NUDGES)
    for _ in range(2 * len(_NUDGES)):
        try:
            found = _about(pencil, like, request, shift)
        except Singular:
            if not nudges:
                break
            shift += nudges.pop(0) * max(request.unit, 1e-6 * abs(shift))
            continue
        better = _better_shift(found, stays_real=pencil.is_real and not request.sigma.imag)
        if better is None:
            break
        shift = better
    if found is None:
        raise Singular(
            "the problem is singular for every λ: op and B have a null function in common, or the "
            "conditions are not independent"
        )
    return found
