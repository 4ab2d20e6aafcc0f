"""Eigenvalues whose modes are resolved, and that a second mesh confirms."""

from __future__ import annotations

import numpy as np

from .._operators.reading import Singular
from .checks import excess
from .mesh import GAUSS, GAUSS_WEIGHTS, Functions, Mesh
from .modes import with_modes
from .problem import Place, Problem
from .rows import Rows
from .spectrum import Pencil, Spectrum, nearest

#: Each costs a factorization and a mode, and Arnoldi's vectors grow with the square of the number.
MOST_EIGENVALUES = 1000
#: The most numbers in those vectors, which is a gigabyte.
_MOST_NUMBERS = 2**27
#: Eigenvalues beyond those wanted. They show the spacing, and complete a pair.
_SPARE = 2
#: The end of a mode's series while the mesh is chosen, and the most for one that is returned.
_SOUGHT, _RESOLVED = 1e-12, 1e-9
#: How far the second mesh may move an eigenvalue, relative to its size. It is sought from a shift
#: twenty times as far off, because a value that rounding alone has made would follow the shift.
_AGREEMENT, _OFFSET = 5e-7, 1.03e-5
#: Eigenvalues this near, relative to their size, are one; and so near the axis, are real.
_SAME = 1e-11
#: The search ends after so many meshes on which no further eigenvalue has settled to 1e-3.
_PATIENCE, _SETTLED = 3, 1e-3
#: Where the second mesh cuts each panel. At one half, a symmetric error could recur.
_CUT = 0.45


def _typical(problem: Problem) -> float:
    """Check that the problem is one for eigenvalues, and return the size of a typical one."""
    for name, expressions in problem.statement.parts.items():
        if not all(e.linear for e in expressions):
            raise ValueError(f"{name} must be linear in u for eigs")
    zero = Functions.zero(problem.mesh, problem.orders)
    samples, s = problem.coefficients.on(zero.mesh), problem.statement
    linearize = problem.linearizer(Place(samples, zero, GAUSS))
    conditions = Rows(problem, samples, zero, with_terms=False)
    conditions.add_conditions(problem.conditions)
    names = ["op"] * len(s.op) + ["B"] * len(s.weights)
    names += [name for name in ("lbc", "rbc", "bc") for _ in s.parts[name]]
    values = [linearize(e).value for e in s.op + s.weights]
    for name, value in zip(
        names, [*values, *(conditions.residual if conditions.count else ())], strict=False
    ):
        if (abs(value) > 0).any():
            raise ValueError(f"{name} must be homogeneous for eigs: u = 0 must make it zero")

    def size(e: object) -> float:
        terms = linearize(e).terms.items()  # type: ignore[arg-type]
        return sum(np.mean(abs(c)) * (2 / zero.mesh.width) ** k for (_, _, k), c in terms)

    ratios = [size(a) / size(b) for a, b in zip(s.op, s.weights, strict=True) if size(b)]
    if not any(ratios):
        raise ValueError("op and B must involve u; in one, all the coefficients of u are zero")
    return float(min(filter(None, ratios)))


def _sizes(values: np.ndarray) -> np.ndarray:
    """Return what an error in each eigenvalue is measured against. For zero, it is the others."""
    return abs(values) + 1e-4 * np.sort(abs(values))[values.size // 2 :][:1].sum()


def _tails(problem: Problem, mode: Functions) -> np.ndarray:
    """Return the end of a mode's series on each panel. A part that is only noise does not count."""
    alive = [c for c, size in zip(mode.coeffs, mode.sizes, strict=True) if size > 0]
    floor = [np.full_like(c, 1e-15 * mode.sizes.max() / 16, float) for c in alive]
    if len(alive) == 1:
        floor = [0 * floor[0]]
    return excess(Functions(mode.mesh, alive), Functions(mode.mesh, floor), _SOUGHT) * _SOUGHT


def _search(problem: Problem, k: int, sigma: complex) -> tuple[Spectrum, Functions]:
    """Refine the mesh until it resolves the k nearest modes, or no more of them settle."""
    unit, shift = _typical(problem), sigma
    # A panel holds three half waves, and each mode has about one more than the last.
    mesh = problem.mesh.divided(np.ceil(problem.mesh.half[:, 0] * 2 / problem.mesh.width * (k / 4)))
    zero = Functions.zero(mesh, problem.orders)
    samples, like = problem.coefficients.on(mesh), zero
    before, record, idle = np.zeros(0), 0, 0
    while True:
        pencil = Pencil(problem, samples)
        found = nearest(pencil, like, k + _SPARE, sigma, shift, unit)
        values, shift, zero = found.values[:k], found.shift, pencil.zero
        if values.size == 0:
            return found, zero
        like = zero.like(abs(found.vectors).max(axis=0))
        tails = np.array([_tails(problem, zero.like(vector)) for vector in found.vectors[:k]])
        gaps = abs(values[:, None] - before).min(axis=1, initial=np.inf)
        settled = gaps <= _SETTLED * _sizes(found.values)[:k]
        idle = 0 if settled.sum() > record or settled.all() else idle + 1
        before, record = found.values, max(record, settled.sum())
        # A coarse mesh has no eigenvalue as far out as the target, so that counts as one.
        extremes = {values[0], values[abs(values - sigma).argmax()]}
        if abs(values[0] - sigma) < abs(sigma) and tails.max() > _RESOLVED:
            extremes.add(sigma)
        mesh = with_modes(problem, samples, zero, extremes)[1].mesh
        if mesh is zero.mesh:
            mesh = mesh.halved(tails.max(axis=0) > _SOUGHT)
        numbers = 3 * (k + _SPARE) * like.vector.size * mesh.size / zero.mesh.size
        if mesh is zero.mesh or idle > _PATIENCE or numbers > _MOST_NUMBERS:
            return found, zero
        samples, like = problem.coefficients.on(mesh), like.on(mesh)


def _confirmed(
    problem: Problem, found: Spectrum, zero: Functions, k: int
) -> list[tuple[complex, Functions]]:
    """Return the eigenvalues and modes that inverse iteration finds again on another mesh."""
    mesh: Mesh = zero.mesh.with_edges(
        (zero.mesh.edges[:-1] + 2 * _CUT * zero.mesh.half[:, 0])[zero.mesh.divisible]
    )
    pencil, pairs = Pencil(problem, problem.coefficients.on(mesh)), []
    for value, vector, size in zip(
        found.values[:k], found.vectors, _sizes(found.values), strict=False
    ):
        if abs(value.imag) <= _SAME * size and pencil.is_real:
            # Rounding can make a conjugate pair of a double eigenvalue. Its two parts are modes.
            vector = vector * np.exp(-1j * np.angle(vector[abs(vector).argmax()]))
            value, vector = complex(value.real), vector.real + vector.imag
        mode, shift = zero.like(vector).on(mesh), value - _OFFSET * size
        try:
            factors, z = pencil.factored(shift, mode), mode.vector
        except Singular:
            continue
        for _ in range(2):
            z, old = factors.solve(pencil.b @ z), z
            again, z = shift + np.vdot(z, old) / np.vdot(z, z), z / abs(z).max()
        mode = mode.like(z)
        if abs(again - value) <= _AGREEMENT * size and _tails(problem, mode).max() <= _RESOLVED:
            pairs.append((again.real if abs(again.imag) <= _SAME * size else again, mode))
    return pairs


def _tidied(problem: Problem, pairs: list[tuple[complex, Functions]]) -> list[Functions]:
    """Return the modes with unit norm, real where they can be, and orthogonal where they repeat."""

    def at_nodes(u: Functions) -> np.ndarray:
        return np.array([u.at(j, GAUSS) for j in range(problem.functions)])

    def product(a: Functions, b: Functions) -> complex:
        return (at_nodes(a).conj() * at_nodes(b) * GAUSS_WEIGHTS * a.mesh.half).sum()

    values = np.array([value for value, _ in pairs])
    modes: list[Functions] = []
    for i, ((value, mode), size) in enumerate(zip(pairs, _sizes(values), strict=True)):
        for other in np.flatnonzero(abs(values[:i] - value) <= _SAME * size):
            rest = mode.plus(modes[other], -product(modes[other], mode))
            if abs(product(rest, rest)) > _SAME * abs(product(mode, mode)):  # or it is defective
                mode = rest
        line = at_nodes(mode).ravel()
        first = line[(abs(line) > 0.6 * abs(line).max()).argmax()]
        vector = mode.vector * (abs(first) / first) / np.sqrt(product(mode, mode).real)
        modes.append(
            mode.like(vector if abs(vector.imag).max() > _SAME * abs(vector).max() else vector.real)
        )
    return modes


def eigenvalues(problem: Problem, k: int, sigma: complex) -> tuple[np.ndarray, list[Functions]]:
    """Return those of the k eigenvalues nearest to `sigma` that are confirmed, and their modes."""
    found, zero = _search(problem, k, complex(sigma))
    pairs = _confirmed(problem, found, zero, k)
    values = np.array([value for value, _ in pairs], complex)
    return values if values.imag.any() else values.real.copy(), _tidied(problem, pairs)
