"""Eigenvalues whose modes are resolved, and that a second mesh confirms."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._operators.expression import Expression, Nonlocal, nodes
from .._operators.reading import Singular
from .checks import excess
from .mesh import GAUSS, GAUSS_WEIGHTS, NODES, Functions, Mesh
from .modes import with_modes
from .nearest import NearestModes, Request, SparsePencil, nearest
from .problem import Place, Problem
from .rows import Rows

#: Each costs a factorization and a mode, and Arnoldi's vectors grow with the square of the number.
MAX_EIGENVALUES = 1000
#: The most numbers in those vectors, which is a gigabyte.
_MAX_ARNOLDI_NUMBERS = 2**27
#: Eigenvalues beyond those wanted. They show the spacing, and complete a pair.
_SPARE_EIGENVALUES = 2
#: The end of a mode's series while the mesh is chosen, and the most for one that is returned.
_TARGET_TAIL = 1e-12
_MAX_TAIL = 1e-9
#: How far the second mesh may move an eigenvalue, relative to its size. It is sought from a shift
#: twenty times as far off, because a value that rounding alone has made would follow the shift.
_MAX_DISAGREEMENT = 5e-7
_SHIFT_OFFSET = 1.03e-5
#: Eigenvalues this near, relative to their size, are one; and so near the axis, are real.
_MIN_SEPARATION = 1e-11
#: The search ends after so many meshes on which no further eigenvalue has settled to this change.
_MAX_IDLE_MESHES = 3
_SETTLED_CHANGE = 1e-3
#: Where the second mesh cuts each panel. At one half, a symmetric error could recur.
_CUT_SHARE = 0.45
#: A table's knots make panels far thinner than the modes need. One between two breaks is not cut
#: if the later half of each mode's terms there are under this share of that mode,
_MAX_SPARE_TERM = 1e-15
#: but so many panels with the largest such terms always are.
_MIN_CUT_PANELS = 16
#: A mode may be a fractional power at a singular end, which no panel there resolves. Panels are
#: halved toward it so many times at once, down to this share of the domain.
_HALVINGS_AT_ONCE = 8
_MIN_END_SHARE = 1e-12


class Eigenpair(NamedTuple):
    value: complex
    mode: Functions


def _check_homogeneous(problem: Problem, place: Place) -> None:
    statement = problem.statement
    for name, expressions in statement.by_argument.items():
        if not all(expression.linear for expression in expressions):
            raise ValueError(f"{name} must be linear in u for eigs")
    linearize = problem.linearizer(place)
    conditions = Rows(problem, place.samples, place.u, with_terms=False)
    conditions.add_conditions(problem.conditions)
    names = [name for name, expressions in statement.by_argument.items() for _ in expressions]
    values = [linearize(expression).value for expression in statement.op + statement.weights]
    if conditions.count:
        values += list(conditions.residual)
    for name, trees in (("op", statement.op), ("B", statement.weights)):
        for node in nodes(trees):
            if isinstance(node, Nonlocal):
                names.insert(0, name)
                values.insert(0, linearize(*node.arguments).value)
    for name, value in zip(names, values, strict=False):
        if (abs(value) > 0).any():
            raise ValueError(f"{name} must be homogeneous for eigs: u = 0 must make it zero")


def _typical_eigenvalue(problem: Problem) -> float:
    """Check that the problem is one for eigenvalues, and return the size of a low one."""
    zero = Functions.zero(problem.mesh, problem.orders)
    place = Place(problem.coefficients.on(zero.mesh), zero, GAUSS)
    _check_homogeneous(problem, place)
    linearize = problem.linearizer(place)

    def size(expression: Expression) -> float:
        terms = linearize(expression).terms.items()
        return sum(np.mean(abs(c)) * (2 / zero.mesh.width) ** k for (_, _, k), c in terms)

    pairs = zip(problem.statement.op, problem.statement.weights, strict=True)
    ratios = [size(op) / size(weight) for op, weight in pairs if size(weight)]
    if not any(ratios):
        raise ValueError("op and B must involve u; in one, all the coefficients of u are zero")
    return float(min(filter(None, ratios)))


def _sizes(values: np.ndarray) -> np.ndarray:
    """Return what an error in each eigenvalue is measured against. For zero, it is the others."""
    median = np.sort(abs(values))[values.size // 2] if values.size else 0.0
    return abs(values) + 1e-4 * median


def _distances_from_singular_ends(problem: Problem, mesh: Mesh) -> np.ndarray:
    """Return how far each panel reaches from the nearer singular end, as a share of the domain."""
    reaches = mesh.edges[1:] - mesh.edges[0], mesh.edges[-1] - mesh.edges[:-1]
    singular = [
        reach for reach, unknowns in zip(reaches, problem.singular, strict=True) if unknowns
    ]
    return np.min([np.full(mesh.size, mesh.width), *singular], axis=0) / mesh.width


def _tails(problem: Problem, mode: Functions) -> np.ndarray:
    """Return the end of a mode's series on each panel. A part that is only noise does not count.

    A panel near a singular end counts in proportion to its distance from that end, as it does in
    the eigenvalue.
    """
    alive = Functions(
        mode.mesh, [c for c, size in zip(mode.coeffs, mode.sizes, strict=True) if size > 0]
    )
    level = 1e-15 * mode.sizes.max() / 16 if len(alive.coeffs) > 1 else 0.0
    noise = Functions(mode.mesh, [np.full_like(c, level, float) for c in alive.coeffs])
    weights = _distances_from_singular_ends(problem, mode.mesh)
    return excess(alive, noise, _TARGET_TAIL) * _TARGET_TAIL * np.minimum(16 * weights, 1)


def _halved(problem: Problem, mesh: Mesh, chosen: np.ndarray) -> Mesh:
    """Halve some panels. One at a singular end is graded toward it."""
    finer = mesh.halved(chosen)
    for end, inward in ((0, 1), (-1, -1)):
        if chosen[end] and problem.singular[end]:
            distances = mesh.half[end, 0] * 0.5 ** np.arange(_HALVINGS_AT_ONCE)
            least = max(_MIN_END_SHARE * mesh.width, mesh.thinnest(mesh.edges[end]))
            if distances[1] >= least:
                finer = finer.with_edges(mesh.edges[end] + inward * distances[distances >= least])
    return finer


class _Progress:
    """Counts the meshes in a row on which no further eigenvalue has settled."""

    def __init__(self) -> None:
        self.idle_meshes = 0
        self._previous = np.zeros(0)
        self._most_settled = 0

    def record(self, found: NearestModes, k: int) -> None:
        changes = abs(found.values[:k, None] - self._previous).min(axis=1, initial=np.inf)
        settled = changes <= _SETTLED_CHANGE * _sizes(found.values)[:k]
        has_gained = settled.sum() > self._most_settled or settled.all()
        self.idle_meshes = 0 if has_gained else self.idle_meshes + 1
        self._most_settled = max(self._most_settled, settled.sum())
        self._previous = found.values


def _first_mesh(problem: Problem, k: int, sigma: complex) -> Functions:
    """Return zero on a mesh that has room for k modes, and for the waves of one at `sigma`."""
    # A panel holds three half waves, and each mode has about one more than the last.
    shares = 2 * problem.mesh.half[:, 0] / problem.mesh.width
    mesh = problem.mesh.divided(np.ceil(shares * (k / 4)))
    zero = Functions.zero(mesh, problem.orders)
    return with_modes(problem, problem.coefficients.on(mesh), zero, [sigma])[1] if sigma else zero


def _search(problem: Problem, k: int, sigma: complex) -> tuple[NearestModes, Functions]:
    """Refine the mesh until it resolves the k nearest modes, or no more of them settle."""
    request = Request(sigma, k, k + _SPARE_EIGENVALUES, _typical_eigenvalue(problem))
    scales = _first_mesh(problem, k, sigma)
    shift = sigma
    progress = _Progress()
    while True:
        samples = problem.coefficients.on(scales.mesh)
        pencil = SparsePencil(problem, samples)
        zero = pencil.zero
        found = nearest(pencil, scales, request, shift)
        values = found.values[:k]
        if values.size == 0:
            return found, zero
        progress.record(found, k)
        tails = np.max([_tails(problem, zero.like(vector)) for vector in found.vectors[:k]], axis=0)
        extremes = {values[0], values[abs(values - sigma).argmax()]}
        mesh = with_modes(problem, samples, zero, extremes)[1].mesh
        if mesh is zero.mesh:
            mesh = _halved(problem, mesh, tails > _TARGET_TAIL)
        numbers = 3 * request.count * zero.vector.size * mesh.size / zero.mesh.size
        is_hopeless = progress.idle_meshes > _MAX_IDLE_MESHES or numbers > _MAX_ARNOLDI_NUMBERS
        if mesh is zero.mesh or is_hopeless:
            return found, zero
        scales = zero.like(abs(found.vectors).max(axis=0)).on(mesh)
        # A shift that has moved toward the eigenvalues of a coarse mesh may have passed true ones.
        shift = found.shift if tails.max() <= _SETTLED_CHANGE else sigma


def _by_inverse_iteration(pencil: SparsePencil, mode: Functions, shift: complex) -> Eigenpair:
    factors = pencil.factored(shift, mode)
    vector = mode.vector
    for _ in range(2):
        previous = vector
        vector = factors.solve(pencil.b @ previous)
        value = shift + np.vdot(vector, previous) / np.vdot(vector, vector)
        vector = vector / abs(vector).max()
    return Eigenpair(value, mode.like(vector))


def _second_mesh(modes: list[Functions], mesh: Mesh) -> Mesh:
    """Return a mesh with other nodes wherever the error of some mode could depend on them."""
    later_terms = np.zeros(mesh.size)
    for mode in modes:
        for series, size in zip(mode.coeffs, mode.sizes, strict=True):
            own = abs(series[:, NODES // 2 :]).max(axis=1) / (size or 1.0)
            later_terms = np.maximum(later_terms, own)
    is_break = np.isin(mesh.edges, mesh.breaks)
    is_cut = ~(is_break[:-1] & is_break[1:] & (later_terms < _MAX_SPARE_TERM))
    is_cut[np.argsort(later_terms)[-_MIN_CUT_PANELS:]] = True
    cuts = mesh.edges[:-1] + 2 * _CUT_SHARE * mesh.half[:, 0]
    return mesh.with_edges(cuts[is_cut & mesh.divisible])


def _confirmed(problem: Problem, found: NearestModes, zero: Functions, k: int) -> list[Eigenpair]:
    """Return the eigenvalues and modes that inverse iteration finds again on another mesh."""
    mesh = _second_mesh([zero.like(vector) for vector in found.vectors[:k]], zero.mesh)
    pencil = SparsePencil(problem, problem.coefficients.on(mesh))
    pairs = []
    for value, vector, size in zip(
        found.values[:k], found.vectors, _sizes(found.values), strict=False
    ):
        if abs(value.imag) <= _MIN_SEPARATION * size and pencil.is_real:
            # Rounding can make a conjugate pair of a double eigenvalue. Its two parts are modes.
            turned = vector * np.exp(-1j * np.angle(vector[abs(vector).argmax()]))
            value = complex(value.real)
            vector = turned.real + turned.imag
        shift = value - _SHIFT_OFFSET * size
        try:
            again, mode = _by_inverse_iteration(pencil, zero.like(vector).on(mesh), shift)
        except Singular:
            continue
        if (
            abs(again - value) <= _MAX_DISAGREEMENT * size
            and _tails(problem, mode).max() <= _MAX_TAIL
        ):
            is_real = abs(again.imag) <= _MIN_SEPARATION * size
            pairs.append(Eigenpair(again.real if is_real else again, mode))
    return pairs


def _normalized(problem: Problem, pairs: list[Eigenpair]) -> list[Functions]:
    """Return the modes with unit norm, real where they can be, and orthogonal where they repeat."""

    def at_nodes(u: Functions) -> np.ndarray:
        return np.array([u.at(j, GAUSS) for j in range(problem.functions)])

    def product(a: Functions, b: Functions) -> complex:
        return (at_nodes(a).conj() * at_nodes(b) * GAUSS_WEIGHTS * a.mesh.half).sum()

    values = np.array([pair.value for pair in pairs])
    modes: list[Functions] = []
    for i, ((value, mode), size) in enumerate(zip(pairs, _sizes(values), strict=True)):
        for other in np.flatnonzero(abs(values[:i] - value) <= _MIN_SEPARATION * size):
            rest = mode.plus(modes[other], -product(modes[other], mode))
            is_defective = abs(product(rest, rest)) <= _MIN_SEPARATION * abs(product(mode, mode))
            mode = mode if is_defective else rest
        line = at_nodes(mode).ravel()
        first_peak = line[(abs(line) > 0.6 * abs(line).max()).argmax()]
        vector = mode.vector * (abs(first_peak) / first_peak) / np.sqrt(product(mode, mode).real)
        is_complex = abs(vector.imag).max() > _MIN_SEPARATION * abs(vector).max()
        modes.append(mode.like(vector if is_complex else vector.real))
    return modes


def eigenvalues(problem: Problem, k: int, sigma: complex) -> tuple[np.ndarray, list[Functions]]:
    """Return those of the k eigenvalues nearest to `sigma` that are confirmed, and their modes."""
    found, zero = _search(problem, k, complex(sigma))
    pairs = _confirmed(problem, found, zero, k)
    values = np.array([pair.value for pair in pairs], complex)
    return values if values.imag.any() else values.real.copy(), _normalized(problem, pairs)
