"""The mesh that an equation asks for, before it is solved.

With its coefficients frozen, an equation has the solutions exp(λx), for the roots λ of its
symbol. Collocation does not damp one that its panels cannot resolve: the error spreads to every
panel, and the solution's series no longer show where it came from. So each such mode is resolved
wherever it may be alive. It is born at a break, or where it stops growing, and lives until it has
decayed to the rounding level.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from .coefficients import CoefficientValues
from .mesh import NODES, Functions, Mesh
from .problem import SINGULAR_RATIO, Place, Problem

#: The most |λ| times half a panel, for which the series of exp(λx) falls to 1e-15.
_MAX_RESOLVED_ROOT = 4.5
#: A mode that has decayed by e to this power is under the rounding level.
_FULL_DECAY = 37.0
#: The nodes at which the roots are taken: the outermost, and two between.
_SAMPLED_NODES = [0, 9, 14, NODES - 1]
_NODE_SHARES = np.array([0.15, 0.35, 0.35, 0.15])  # of a panel's width, for each of those
#: The most divisions that a panel is cut into at once, since its roots may change within it.
_MAX_DIVISIONS = 16
#: For the same reason, the most halvings at once toward an edge at which a layer starts.
_MAX_HALVINGS = 6


class _Cuts(NamedTuple):
    #: For each panel: the equal panels to cut it into, and the halvings toward each edge.
    divisions: np.ndarray
    halvings: np.ndarray
    #: About how many panels the waves will need in the end.
    waves: float
    #: Whether any panel needs more than to be halved, and so must be looked at again.
    unsettled: bool


def roots_of(
    problem: Problem, samples: CoefficientValues, u: Functions, shift: complex
) -> np.ndarray:
    """Return the roots [panel, node, root] of op − shift·B, times half of their panel's width."""
    orders = problem.orders
    half = u.mesh.half
    starts = np.cumsum([0, *orders])
    count = len(orders)
    linearize = problem.linearizer(Place(samples, u, samples.points))
    trees = [(1.0, problem.equations), *([(-shift, problem.weights)] if shift else [])]
    terms = [
        (
            i,
            j,
            k,
            factor * np.broadcast_to(coefficient / half**k, (half.size, NODES))[:, _SAMPLED_NODES],
        )
        for factor, equations in trees
        for i, equation in enumerate(equations)
        for (_, j, k), coefficient in linearize(equation).terms.items()
        if k <= orders[j]
    ]
    # As a first-order system, the highest derivatives are −lead⁻¹·lower times the others.
    shape = (half.size, len(_SAMPLED_NODES), count)
    dtype = np.result_type(*(coefficient for *_, coefficient in terms))
    lead = np.zeros((*shape, count), dtype)
    lower = np.zeros((*shape, starts[-1]), dtype)
    for i, j, k, coefficient in terms:
        if k == orders[j]:
            lead[..., i, j] += coefficient
        else:
            lower[..., i, starts[j] + k] += coefficient
    degenerate = ~np.isfinite(np.linalg.slogdet(lead).logabsdet)
    lead[degenerate] = np.eye(count)
    lower[degenerate] = 0
    highest = -np.linalg.solve(lead, lower)
    companion = np.zeros((*shape[:2], starts[-1], starts[-1]), dtype) + np.eye(starts[-1], k=1)
    for j in np.flatnonzero(orders):
        companion[..., starts[j + 1] - 1, :] = highest[..., j, :]
    companion[~np.isfinite(companion).all(axis=(2, 3))] = 0
    return np.sort(np.linalg.eigvals(companion).astype(complex))


def _decay_before(rates: np.ndarray, born: np.ndarray) -> np.ndarray:
    """Return by what power of e each mode has decayed, going right, as it enters each panel.

    That is infinite on a panel where the mode only grows: it comes from the other side.
    """
    decays = (rates < 0).all(axis=1)
    steps = np.minimum(-2 * np.einsum("pnr,n->pr", rates, _NODE_SHARES), 2 * _FULL_DECAY)
    steps = np.where(decays, steps, 0)
    before = steps.cumsum(axis=0) - steps
    reset = born[:, None] | ~decays
    before -= np.maximum.accumulate(np.where(reset, before, 0), axis=0)
    return np.where((rates > 0).all(axis=1), np.inf, before)


def _cuts(problem: Problem, mesh: Mesh, roots: np.ndarray) -> _Cuts:
    """Return how to cut each panel so that every mode that is alive there is resolved."""
    speeds = abs(roots).max(axis=1)
    breaks = np.isin(mesh.edges, mesh.breaks)
    for end in (0, -1):
        # Toward a singular end a root grows like 1/x, which no grading resolves.
        sizes = abs(roots[end]).max(axis=1)
        if sizes[end] > SINGULAR_RATIO * sizes[1:-1].max() / 2 and problem.singular[end]:
            speeds[end] = 0
    rightward = _decay_before(roots.real, breaks[:-1])
    leftward = _decay_before(-roots.real[::-1], breaks[:0:-1])[::-1]
    decay = np.minimum(rightward, leftward)
    # The end of its series is proportional to |λ|^NODES, and to what is left of the mode.
    excess = np.where(decay < _FULL_DECAY, speeds / (_MAX_RESOLVED_ROOT * np.exp(decay / NODES)), 0)
    lasting = abs(roots.real).max(axis=1) < _FULL_DECAY / 2
    divisions = np.where(lasting, excess, np.minimum(excess, 2)).max(axis=1)
    divisions = np.maximum(np.ceil(divisions), 1)
    certain = np.minimum(
        excess, abs(roots).min(axis=1) / _MAX_RESOLVED_ROOT
    )  # even by its slowest root
    layers = np.where(~lasting & np.isinf([leftward, rightward]), certain, 0).max(axis=2)
    halvings = np.ceil(np.log2(np.clip(layers, 1, 2**_MAX_HALVINGS)))
    waves = np.where(lasting, certain, 0).max(axis=1).sum()
    return _Cuts(np.minimum(divisions, _MAX_DIVISIONS), halvings, waves, excess.max() > 2)


def _finer(mesh: Mesh, divisions: np.ndarray, halvings: np.ndarray) -> Mesh:
    """Return the mesh with its panels cut. One that is cut for its waves is not graded too."""
    k = np.arange(2, _MAX_HALVINGS + 1)
    outer = np.array([mesh.edges[:-1], mesh.edges[1:]])[..., None]
    widths = 2 * mesh.half / 2.0**k
    chosen = (
        (k <= halvings[..., None]) & (divisions[:, None] == 2) & (widths >= mesh.thinnest(outer))
    )
    inner = (outer + np.array([widths, -widths]))[chosen]
    return mesh.divided(divisions).with_edges(inner) if inner.size else mesh.divided(divisions)


def with_modes(
    problem: Problem, samples: CoefficientValues, u: Functions, shifts: Collection[complex] = (0.0,)
) -> tuple[CoefficientValues, Functions]:
    """Return the coefficients and u, on a mesh that resolves the modes of op − shift·B about u."""
    unsettled = any(problem.orders)
    while unsettled:
        found = [_cuts(problem, u.mesh, roots_of(problem, samples, u, shift)) for shift in shifts]
        divisions, halvings, waves, unsettled = (
            np.max(each, axis=0) for each in zip(*found, strict=True)
        )
        mesh = _finer(u.mesh, divisions, halvings)
        if mesh is u.mesh:
            break
        where = u.mesh.edges[divisions.argmax()]
        problem.check_size(
            max(mesh.size, waves),
            f"it has too many waves, from x = {where:.6g} on. A panel holds one and a half",
        )
        samples = problem.coefficients.on(mesh)
        u = u.on(mesh)
    return samples, u
