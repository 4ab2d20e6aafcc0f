"""Operations that put breakpoints where a real function crosses a level or another function.

ChebPy decides each stretch by one value, at its middle or at the left end. That goes wrong
where the function only touches the level there, as 3 sin x touches 3.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Callable, Iterable
from typing import Any

import numpy as np
from chebpy import UserPreferences
from chebpy.chebfun import Chebfun

from .piece import Piece

#: Where a stretch is probed. No symmetry puts touches at two of these.
_PROBES = np.array([0.29, 0.53, 0.81])


def _require_real(*functions: Chebfun) -> None:
    if any(f.iscomplex for f in functions):
        raise TypeError("the function must be real to be compared; got a complex one")


def _typical_values(f: Chebfun, points: np.ndarray) -> np.ndarray:
    """Return a value of f between each two points."""
    probes = points[:-1, None] + np.diff(points)[:, None] * _PROBES
    return np.median(f(probes.ravel()).reshape(probes.shape), axis=1)


def integers_reached(f: Chebfun) -> range:
    """Return the integers in the range of f, whose extremes may lie between nodes."""
    _require_real(f)
    values = np.concatenate([f(f.diff().roots()), *(piece.endvalues for piece in f)])
    return range(math.floor(values.min()), math.ceil(values.max()) + 1)


def stepped(f: Chebfun, step: Callable[[Any], Any], levels: Iterable[int]) -> Chebfun:
    """Return step(f), for a function that is constant between the levels."""
    _require_real(f)
    crossings = {x: level for level in levels for x in (f - level).roots()}
    points = np.asarray(f.domain.merge(list(crossings)))
    heights = zip(step(_typical_values(f, points)), itertools.pairwise(points), strict=True)
    result = type(f)([Piece.initconst(height, ends) for height, ends in heights])
    for x, value in zip(points, f(points), strict=True):
        result.breakdata[x] = float(step(crossings.get(x, value)))
    return result


def envelope(f: Chebfun, g: Chebfun, sign: int) -> Chebfun:
    """Return the maximum (sign 1) or the minimum (sign −1), where both are defined."""
    _require_real(f, g)
    if f.isempty or g.isempty:
        return f.initempty()
    common = max(f.support[0], g.support[0]), min(f.support[1], g.support[1])
    if common[0] >= common[1]:
        return f.initempty()
    f, g = (h if h.support == common else h.restrict(common) for h in (f, g))
    lead = (f - g) * sign
    points = np.asarray(lead.domain.merge(lead.roots()))
    leads = _typical_values(lead, points)

    # Where the two only touch, the one that was ahead stays so.
    clear = np.flatnonzero(abs(leads) > 100 * UserPreferences().eps * lead.vscale)
    if clear.size == 0:
        return f.copy()
    ahead = leads[clear] > 0
    first = np.flatnonzero(np.r_[True, ahead[1:] != ahead[:-1]])
    switches = [points[0], *points[clear[first[1:]]], points[-1]]
    funs: list[Any] = []
    for wins, ends in zip(ahead[first], itertools.pairwise(switches), strict=True):
        funs.extend((f if wins else g).restrict(lead.domain.restrict(ends)))
    return type(f)(funs)
