"""Pointwise operations on whole functions, with breakpoints wherever the result needs them.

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
from chebpy.classicfun import Classicfun
from chebpy.exceptions import NotSubdomain
from chebpy.singfun import Singfun
from chebpy.utilities import Domain
from numpy.typing import ArrayLike

from .._adaptive.resolution import points as grid_points
from .._core.arguments import as_numbers
from .breakpoints import cut, merged, snapped, union, within
from .hooks import refitted_like
from .measures import all_roots, extremes, form_of
from .piece import Piece
from .unbounded import is_compact, through_window, unwindowed, window_for, windowed

Elementwise = Callable[[np.ndarray], np.ndarray]
#: The probes alone see all of a piece with no more terms than these.
_MAX_PROBED_TERMS = 8
#: Where a stretch is probed. No symmetry puts touches at two of these.
_PROBES = np.array([0.29, 0.53, 0.81])


def require_real(*functions: Chebfun) -> None:
    if any(f.iscomplex for f in functions):
        raise TypeError("the function must be real to be compared; got a complex one")


def _typical_values(f: Chebfun, points: np.ndarray, levels: Elementwise) -> np.ndarray:
    """Return, between each two points, a value of f that is clear of the nearest of the levels."""
    probes = points[:-1, None] + np.diff(points)[:, None] * _PROBES
    # The nodes are there for a narrow peak.
    nodes = [
        grid_points(form.size, form.alpha, form.domain)
        for form in map(form_of, f)
        if form.size > _MAX_PROBED_TERMS
    ]
    x = np.concatenate([probes.ravel(), np.setdiff1d(np.concatenate([[], *nodes]), points)])
    stretch = np.r_[
        np.arange(len(probes)).repeat(3), np.searchsorted(points[1:-1], x[probes.size :])
    ]
    values = f(x)
    rank = np.lexsort((abs(values - levels(values)), stretch))
    return values[rank[np.cumsum(np.bincount(stretch)) - 1]]


def applied(function: Elementwise, fun: Classicfun) -> Classicfun:
    """Return a function of one piece's values, as a piece of the same kind."""
    if isinstance(fun, Piece):
        return fun._apply(function)
    if isinstance(fun, Singfun):  # ChebPy's own ufuncs forget the side of the singularity
        return refitted_like(fun, lambda x: function(fun(x)))
    return fun.initfun_adaptive(lambda x: function(fun(x)), fun.interval)


def restricted(f: Chebfun, subdomain: ArrayLike) -> Chebfun:
    """Return f on a part of its domain, with any further breakpoints."""
    if not is_compact(f):
        return type(f)([fun.simplify() for fun in cut(f, within(f.breakpoints, subdomain))])
    wanted = np.asarray(Domain(subdomain))
    if (np.isinf(wanted[[0, -1]]) & np.isfinite(f.breakpoints[[0, -1]])).any():
        raise NotSubdomain
    window = window_for(f, points=np.r_[wanted - 1, wanted + 1])
    return unwindowed(
        restricted(windowed(f, window), np.clip(wanted, window[0], window[3])), window
    )


@through_window
def combined(f: Chebfun, g: Chebfun | complex, operation: Callable[..., Any]) -> Chebfun:
    """Return an arithmetic operation on f and a function or a number."""
    if not isinstance(g, Chebfun):
        return type(f)([operation(fun, as_numbers("the other operand", g)[()]) for fun in f])
    points = union(f.breakpoints, g.breakpoints)
    pairs = zip(cut(f, points), cut(g, points), strict=True)
    return type(f)([operation(*pair).simplify() for pair in pairs])


@through_window
def absolute(f: Chebfun) -> Chebfun:
    """Return |f|, with a breakpoint at each root."""
    funs = []
    for fun in cut(f, merged(f.breakpoints, all_roots(f))):
        if fun.iscomplex:
            funs.append(applied(np.absolute, fun))
        else:
            values = fun.values().real
            funs.append(-fun if values[abs(values).argmax()] < 0 else fun)
    return type(f)(funs)


@through_window
def stepped(f: Chebfun, step: np.ufunc) -> Chebfun:
    """Return the sign, the floor, the ceiling or the nearest integer."""
    require_real(f)
    offset = 0.5 if step is np.rint else 0.0  # of the levels at which it jumps, from the integers
    levels: Iterable[float] = [0]
    if step is not np.sign:
        values = extremes(f)
        if not np.isfinite(values).all():
            raise ValueError(
                f"f must be bounded for np.{step.__name__}; it has infinitely many jumps"
            )
        levels = offset + np.arange(math.floor(values.min() - offset), math.ceil(values.max()) + 1)

    def nearest_level(values: np.ndarray) -> np.ndarray:
        return np.zeros_like(values) if step is np.sign else np.rint(values - offset) + offset

    own = f.breakpoints
    crossings = {x: level for level in levels for x in snapped(own, all_roots(f - level))}
    points = merged(own, list(crossings))
    typical = _typical_values(f, points, nearest_level)
    heights = zip(step(typical), itertools.pairwise(points), strict=True)
    result = type(f)([Piece.initconst(height, ends) for height, ends in heights])
    for x, value in zip(points, f(points), strict=True):
        result.breakdata[x] = float(step(crossings.get(x, value)))
    return result


@through_window
def envelope(f: Chebfun, g: Chebfun, sign: int) -> Chebfun:
    """Return the maximum (sign 1) or the minimum (sign −1), where both are defined."""
    require_real(f, g)
    if f.isempty or g.isempty:
        return f.initempty()
    common = max(f.support[0], g.support[0]), min(f.support[1], g.support[1])
    if common[0] >= common[1]:
        return f.initempty()
    f, g = (h if tuple(h.support) == common else restricted(h, common) for h in (f, g))
    lead = (f - g) * sign
    own = lead.breakpoints
    points = merged(own, all_roots(lead))
    leads = _typical_values(lead, points, np.zeros_like)

    # Where the two only touch, the one that was ahead stays so.
    clear = np.flatnonzero(abs(leads) > 100 * UserPreferences().eps * lead.vscale)
    if clear.size == 0:
        return f.copy()
    ahead = leads[clear] > 0
    first = np.flatnonzero(np.r_[True, ahead[1:] != ahead[:-1]])
    switches = [points[0], *points[clear[first[1:]]], points[-1]]
    funs: list[Classicfun] = []
    for wins, ends in zip(ahead[first], itertools.pairwise(switches), strict=True):
        funs.extend(restricted(f if wins else g, within(own, ends)))
    return type(f)(funs)


@through_window
def elementary(f: Chebfun, ufunc: Elementwise) -> Chebfun:
    """Return one of NumPy's elementary functions of f."""
    return type(f)([applied(ufunc, fun) for fun in f])
