"""Operations on infinite domains.

ChebPy stores an infinite piece as a series on a finite interval and a constant tail, and mixes
up two that are stored on different intervals. So an operation is done on a finite window, whose
outermost pieces are the tails, and the result is stretched to infinity again.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from chebpy.chebfun import Chebfun
from chebpy.classicfun import Classicfun
from chebpy.compactfun import CompactFun

from .hooks import infinite_piece
from .piece import Piece


def is_compact(f: object) -> bool:
    """Tell whether f is a function with a piece of the kind that ChebPy has for infinite ones."""
    return isinstance(f, Chebfun) and any(type(fun) is CompactFun for fun in f.funs)


def window_for(*functions: Chebfun, points: Any = ()) -> tuple[float, float, float, float]:
    """Return the window's left end, the inner ends of the two tails, and its right end."""
    stored = [end for f in functions for fun in f for end in fun.interval]
    finite = [float(x) for x in (*stored, *points) if np.isfinite(x)]
    low, high = min(finite), max(finite)
    return low - (high - low), low, high, high + (high - low)


def windowed(f: Chebfun, window: tuple[float, ...]) -> Chebfun:
    """Return f with its infinite ends moved to those of the window."""
    funs: list[Classicfun] = []
    for fun in f:
        if type(fun) is not CompactFun:
            funs.append(fun)
            continue
        funs.append(Piece._from_onefun(fun.onefun, fun.interval))
        left, right = fun.interval
        infinite = np.isinf(fun.support)
        sides = [window[:2], (window[1], left)], [(right, window[2]), window[2:]]
        for tail, intervals, present in zip(fun.endvalues, sides, infinite, strict=True):
            funs += [Piece.initconst(tail, (a, b)) for a, b in intervals if present and a < b]
    result = type(f)(funs)
    result.breakdata.update({x: y for x, y in f.breakdata.items() if np.isfinite(x)})
    return result


def _is_tail(piece: Classicfun, inner: Classicfun, end: int, tail: complex) -> bool:
    """Tell whether a piece only continues the one inside it at the tail's value."""
    flat = isinstance(inner, Piece) and piece.isconst and piece.coeffs[0] == tail
    return flat and abs(inner.endvalues[end] - tail) <= 1e-14 * inner.vscale


def unwindowed(f: Chebfun, window: tuple[float, ...]) -> Chebfun:
    """Invert `windowed`."""
    funs = list(f.funs)
    for end, inner, infinity in ((0, 1, -np.inf), (-1, -2, np.inf)):
        if len(funs) < 2 or funs[end].support[end] != window[end]:
            continue
        tail = funs.pop(end).endvalues[end]
        if not np.isfinite(tail):
            raise ValueError(f"the result must be finite on the domain; got {tail} at {infinity}")
        while len(funs) > 1 and _is_tail(funs[end], funs[inner], end, tail):
            funs.pop(end)
        fun = funs[end]
        support = list(fun.support)
        tails = list(np.where(np.isinf(support), fun.endvalues, 0))
        support[end] = infinity
        tails[end] = tail
        funs[end] = infinite_piece(fun.coeffs, fun.interval, support, tails)
    result = type(f)(funs)
    result.breakdata.update({x: y for x, y in f.breakdata.items() if x in result.breakdata})
    return result


def through_window(method: Callable[..., Any]) -> Callable[..., Any]:
    """Extend a pointwise operation on functions of finite domains to those of infinite ones."""

    @functools.wraps(method)
    def extended(*operands: Any) -> Any:
        if not any(map(is_compact, operands)):
            return method(*operands)
        window = window_for(*(f for f in operands if isinstance(f, Chebfun)))
        finite = (windowed(f, window) if is_compact(f) else f for f in operands)
        return unwindowed(method(*finite), window)

    return extended
