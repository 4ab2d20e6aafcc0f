"""Functions of two functions: smooth ones, the modulus and the angle."""

from __future__ import annotations

from collections.abc import Callable, Sequence

import numpy as np
from chebpy.chebfun import Chebfun
from chebpy.classicfun import Classicfun
from numpy.typing import ArrayLike

from .._adaptive.algebra import combination
from .._adaptive.resolution import UNIT
from .branches import slack_of
from .breakpoints import cut, merged, union
from .hooks import refitted_like
from .measures import all_roots
from .piece import Piece
from .pointwise import require_real
from .unbounded import through_window

#: A value under this share of its function's size is zero.
_ZERO_SHARE = 1e-13


def _aligned(functions: Sequence[Chebfun], more: ArrayLike) -> list[tuple[Classicfun, ...]]:
    """Return the pieces of several functions, between all their breakpoints and some more."""
    points = functions[0].breakpoints
    for other in functions[1:]:
        points = union(points, other.breakpoints)
    points = merged(points, more)
    return list(zip(*(cut(f, points) for f in functions), strict=True))


def _of_pieces(function: Callable[..., np.ndarray], funs: Sequence[Classicfun]) -> Classicfun:
    """Return a smooth function of several pieces on one interval."""
    for fun in funs:
        if not isinstance(fun, Piece):
            return refitted_like(fun, lambda x: function(*(each(x) for each in funs)))
    return Piece._fit(combination(function, *(fun._form for fun in funs)))


@through_window
def jointly(function: Callable[..., np.ndarray], *functions: Chebfun) -> Chebfun:
    """Return a smooth function of several functions."""
    return type(functions[0])([_of_pieces(function, funs) for funs in _aligned(functions, [])])


@through_window
def modulus(y: Chebfun, x: Chebfun) -> Chebfun:
    """Return √(x² + y²), which has a kink where both vanish."""
    require_real(y, x)
    return type(y)([_of_pieces(np.hypot, funs) for funs in _aligned((y, x), all_roots(x + 1j * y))])


def _angle_between_cuts(y: Classicfun, x: Classicfun) -> Classicfun:
    """Return the angle on a stretch whose ends may be on the cut, or at the origin."""
    if not (isinstance(y, Piece) and isinstance(x, Piece)):
        return _of_pieces(np.arctan2, (y, x))
    sizes_at_ends = np.maximum(abs(y.endvalues), abs(x.endvalues))
    at_origin = sizes_at_ends <= _ZERO_SHARE * max(y.vscale, x.vscale)
    noise = slack_of(y._form)
    heights = y._form(np.linspace(-1, 1, 4 * max(y.size, x.size) + 2)[1:-1], UNIT)
    clear = heights[abs(heights) > noise]
    first_side, last_side = np.sign(clear[[0, -1]]) if clear.size else (1.0, 1.0)

    def angle(t: np.ndarray) -> np.ndarray:
        up = y._form(t, UNIT)
        across = x._form(t, UNIT)
        # On the cut, the sign of y is that of its noise. Take that of its neighbours.
        side = np.where(t < 0, first_side, last_side)
        is_wrong = (across < 0) & (abs(up) <= noise) & (np.signbit(up) != (side < 0))
        values = np.arctan2(up, across) + np.where(is_wrong, 2 * np.pi * side, 0)
        is_hole = ((t == -1) & at_origin[0]) | ((t == 1) & at_origin[1])
        return np.where(is_hole, np.nan, values)  # the fit takes the limit of 0/0

    target = combination(np.arctan2, y._form, x._form)
    target.function = angle
    return Piece._fit(target)


@through_window
def angle(y: Chebfun, x: Chebfun) -> Chebfun:
    """Return arctan2(y, x), which jumps where y changes sign and x is not positive."""
    require_real(y, x)
    roots = all_roots(y)
    cuts = np.r_[roots[x(roots) <= _ZERO_SHARE * x.vscale], all_roots(x) if y.vscale == 0 else []]
    return type(y)([_angle_between_cuts(*funs) for funs in _aligned((y, x), cuts)])
