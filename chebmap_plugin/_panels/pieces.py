"""From panels to the pieces of a function: one between two breaks, wherever one will do."""

from __future__ import annotations

import itertools
import math

import numpy as np

from .._adaptive.algebra import restriction
from .._adaptive.construction import MIN_MAPPED_SIZE, fit
from .._adaptive.expansion import Settings
from .._adaptive.interpolants import Interpolant, Samples, Series, chopped, shared_basis
from .._adaptive.resolution import FREE, Ends, Uncertainty
from .._core import series
from .._core.balance import choose_alpha
from .._core.mapping import chebyshev_points, half_sines
from .._core.series import summed
from .._kernels.rounding import UNIT_ROUNDOFF
from .mesh import GAUSS, GAUSS_WEIGHTS, LEFT, RIGHT, Functions, Mesh, Points

#: Where on each panel a piece is compared with it.
_COMPARED_POINTS = Points([-0.97, -0.53, 0.11, 0.59, 0.97])
#: How well it must agree there.
_PIECE_TOLERANCE = 1e-13
#: Once a stretch needs several pieces they are kept this short, for their derivatives' sake.
_MAX_SPLIT_POINTS = 2**12 + 1
# A series has the same absolute error everywhere. So an initial value problem gets more pieces if
# it grows, or decays, by more than these factors.
_MAX_GROWTH = 200.0
_MAX_DECAY = 1e10
#: Within each piece, its size then changes by at most this factor.
_MAX_RANGE_IN_PIECE = 30.0
#: What has decayed to this share is left to one last piece.
_MIN_FOLLOWED_SHARE = 1e-100
#: A boundary value problem gets more pieces toward an end where the value and the slope are under
#: this share of the solution,
_SMALL_END_SHARE = 1e-4
#: if its panel there has a relative error under this.
_MAX_SMALL_END_ERROR = 1e-9
#: A grid aliases a function if it misses this share of it, in the 2-norm.
_MAX_ALIASED_SHARE = 0.3


def _sampled(u: Functions, j: int, ends: Ends, n: int) -> np.ndarray:
    """Return the values at exact Chebyshev points, each measured from an end or the middle."""
    left, right = ends
    third = n // 3
    middle = 0.5 * left + 0.5 * right
    gaps = (right - left) * half_sines(n)[:third] ** 2
    inner = (right - left) / 2 * chebyshev_points(n)[third : n - third]
    inner += (left - middle) + (right - left) / 2
    gaps[0] = np.finfo(float).tiny  # on this side of a jump
    stretches = u.near(j, left, gaps), u.near(j, middle, inner), u.near(j, right, -gaps[::-1])
    return np.concatenate(stretches)


def _one_series(
    u: Functions, j: int, panels: slice, noise: float, max_terms: int, eps: float
) -> Series | None:
    """Return a plain series that agrees with some panels, if one of at most so many terms does."""
    coeffs = u.coeffs[j][panels]
    edges = u.mesh.edges[panels.start : panels.stop + 1]
    left, right = ends = float(edges[0]), float(edges[-1])
    scale = abs(coeffs @ GAUSS.rows(coeffs.shape[1]).T).max()
    if scale <= noise:
        return Series(coeffs[:1, 0].copy(), ends)
    if len(coeffs) == 1:
        padded = np.concatenate([coeffs[0], 0 * coeffs[0]])
        return Series(chopped(padded, eps)[: coeffs.shape[1]].copy(), ends)
    mesh = Mesh(edges, edges[[0, -1]])
    stretch = Functions(mesh, [coeffs])
    x = mesh.places(_COMPARED_POINTS)
    t = (x - edges[:-1, None]) / mesh.half - 1
    expected = summed(coeffs, np.arange(len(coeffs))[:, None], t)
    slopes = abs(stretch.at(0, _COMPARED_POINTS, 1))
    # By Bernstein's inequality, no shorter series is so steep.
    min_terms = (slopes * np.sqrt(x - left) * np.sqrt(right - x)).max() / scale
    reach = np.minimum(np.minimum(x - left, right - x), abs(x - (0.5 * left + 0.5 * right)))
    jitter = UNIT_ROUNDOFF * (slopes * reach).max()
    allowed = max(_PIECE_TOLERANCE, 100 * eps) * scale + 8 * (noise + jitter)
    n = 2 ** max(math.ceil(math.log2(1 + 1.25 * min_terms)), 5) + 1
    while n <= max_terms:
        whole = series.to_coeffs(_sampled(stretch, 0, ends, n))
        kept = chopped(whole, max(eps, (noise + jitter) / (scale * math.sqrt(n))))
        if kept.size < n:
            found = Series(kept, ends)
            misfit = abs(found(x.ravel(), ends) - expected.ravel()).max()
            if misfit <= allowed:
                return Series(kept, ends, Uncertainty(misfit, 0))
        n = 2 * n - 1
    return None


def _mapped(plain: Series, settings: Settings) -> Interpolant:
    """Return a resolved series on a mapped grid, if that pays, as `chebfun` would."""
    left, right = plain.domain
    distinct = right - left > 4 * plain.size**2 * np.spacing(max(abs(left), abs(right)))
    if plain.size < MIN_MAPPED_SIZE or not distinct:
        return plain
    target = restriction(plain, plain.domain)
    target.noise = max(1.5 * plain.jitter, plain.inherited.level)
    refitted = fit(target, FREE, settings)
    return refitted if refitted.alpha else plain


def _split(
    u: Functions, j: int, panels: slice, noise: np.ndarray, max_terms: int, settings: Settings
) -> list[Interpolant]:
    """Return some panels as one piece if they can be, and otherwise halve them."""
    found = _one_series(u, j, panels, noise[panels].max(), max_terms, settings.eps)
    if found:
        return [_mapped(found, settings)]
    middle = (panels.start + panels.stop) // 2
    max_terms = min(max_terms, _MAX_SPLIT_POINTS)
    halves = slice(panels.start, middle), slice(middle, panels.stop)
    return [piece for half in halves for piece in _split(u, j, half, noise, max_terms, settings)]


def _cuts_by_size(sizes: np.ndarray, onset: int) -> list[int]:
    """Return the panels, in the order of marching, at which a new piece should start."""
    rising = np.maximum.accumulate(sizes)
    falling = np.maximum.accumulate(sizes[::-1])[::-1]
    rising[:onset] = rising[onset]
    top = sizes.max()
    envelope = np.full(sizes.size, top)
    if top > _MAX_GROWTH * rising[0]:
        envelope = rising
    if top > _MAX_DECAY * falling[-1]:
        envelope = np.minimum(envelope, np.maximum(falling, _MIN_FOLLOWED_SHARE * top))
    cuts: list[int] = []
    low = high = envelope[0]
    for i, size in enumerate(envelope):
        low, high = min(low, size), max(high, size)
        if high > _MAX_RANGE_IN_PIECE * low:
            cuts.append(i)
            low = high = size
    return cuts


def _cuts_toward_small_end(u: Functions, j: int, noise: Functions, inward: int) -> list[int]:
    """Return the panels, counted from an end, at which to cut so that a small end keeps its digits.

    That pays only if the panels there have those digits.
    """
    coeffs = abs(u.coeffs[j][::inward])
    sizes = coeffs.sum(axis=1)
    errors = coeffs[:, -2:].max(axis=1) + abs(noise.coeffs[j][::inward]).sum(axis=1)
    slope = abs(u.at(j, LEFT if inward > 0 else RIGHT, 1)[::inward][0, 0])
    state = abs(u.at(j, LEFT if inward > 0 else RIGHT)[::inward][0, 0]) + slope * u.mesh.width
    is_small = max(state, sizes[0]) < _SMALL_END_SHARE * sizes.max()
    if not (is_small and errors[0] < _MAX_SMALL_END_ERROR * min(state, sizes[0])):
        return []
    return _cuts_by_size(np.maximum.accumulate(sizes), 0)


def as_pieces(
    u: Functions,
    j: int,
    noise: Functions | None,
    settings: Settings,
    direction: int = 0,
    onset: int = 0,
) -> list[Interpolant]:
    """Return one function. If it was marched, it counts from the panel `onset` on."""
    cuts = set(np.searchsorted(u.mesh.edges, u.mesh.breaks).tolist())
    if direction:
        by_size = _cuts_by_size(abs(u.coeffs[j]).sum(axis=1)[::direction], onset)
        cuts |= {i if direction > 0 else u.mesh.size - i for i in by_size}
    elif noise is not None:
        cuts |= set(_cuts_toward_small_end(u, j, noise, 1))
        cuts |= {u.mesh.size - i for i in _cuts_toward_small_end(u, j, noise, -1)}
    levels = np.zeros(u.mesh.size) if noise is None else abs(noise.coeffs[j][:, 8:]).sum(axis=1)
    return [
        piece
        for first, stop in itertools.pairwise(sorted(cuts))
        for piece in _split(u, j, slice(first, stop), levels, settings.max_points, settings)
    ]


def on_grids(u: Functions, j: int, breaks: np.ndarray, n: int) -> list[Interpolant]:
    """Return one function by its values on the default grid of n points between each two breaks."""
    pieces: list[Interpolant] = []
    for left, right in itertools.pairwise(breaks.tolist()):
        alpha = choose_alpha(n, None, None, None)
        gaps = shared_basis(n, (0.0, right - left), alpha).x[: (n + 1) // 2].copy()
        gaps[0] = np.finfo(float).tiny
        values = np.concatenate([u.near(j, left, gaps), u.near(j, right, -gaps[: n // 2][::-1])])
        pieces.append(Samples(shared_basis(n, (left, right), alpha), values, None))
    return pieces


def fits_grids(u: Functions, functions: int, breaks: np.ndarray, n: int) -> bool:
    """Tell whether those grids show the functions at all, and do not alias them."""
    x = u.mesh.places(GAUSS).ravel()
    weights = (GAUSS_WEIGHTS * u.mesh.half).ravel()
    missed = whole = 0.0
    for j in range(functions):
        values = u.at(j, GAUSS).ravel()
        whole += weights @ abs(values) ** 2
        for piece in on_grids(u, j, breaks, n):
            own = (piece.domain[0] < x) & (x < piece.domain[1])
            missed += weights[own] @ abs(piece(x[own], piece.domain) - values[own]) ** 2
    return bool(missed <= _MAX_ALIASED_SHARE**2 * whole)
