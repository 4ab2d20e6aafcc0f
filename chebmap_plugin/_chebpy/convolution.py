"""Convolution, by ChebPy's algorithm, which is for real plain series of moderate scale."""

from __future__ import annotations

import math

import numpy as np
from chebpy.bndfun import Bndfun
from chebpy.chebfun import Chebfun
from chebpy.chebtech import Chebtech
from chebpy.classicfun import Classicfun
from chebpy.utilities import Interval

from .._adaptive.construction import MIN_MAPPED_SIZE
from .._adaptive.resolution import FREE
from .hooks import before_convolution
from .piece import Piece, adopted
from .singular import tips_of, with_wider_tip

#: A tip is widened until the piece outside it starts at this share of the domain from its point.
_MIN_PIECE_SHARE = 1e-11


def plain_pieces(function: Chebfun) -> list[Classicfun]:
    """Return the pieces, with ours as ChebPy's ordinary ones."""
    return [Bndfun(f.onefun.copy(), f.interval) if isinstance(f, Piece) else f for f in function]


def _without_our_pieces(f: Chebfun) -> Chebfun:
    ours = isinstance(f, Chebfun) and any(isinstance(fun, Piece) for fun in f)
    return Chebfun(plain_pieces(f)) if ours else f


before_convolution(_without_our_pieces)


def _rescaled(function: Chebfun, length: float, height: float) -> Chebfun:
    intervals = [Interval(*(length * fun.support)) for fun in function]
    pairs = zip(function, intervals, strict=True)
    return Chebfun([Bndfun(Chebtech(height * fun.coeffs, ends), ends) for fun, ends in pairs])


def _unit(size: float) -> float:
    """Return the largest power of two that is at most `size`."""
    return math.ldexp(0.5, math.frexp(size)[1])


def _of_plain(f: Chebfun, g: Chebfun) -> Chebfun:
    if f.funs.size == g.funs.size == 1:
        # ChebPy takes widths within 1e-5 for equal, unless there is a breakpoint.
        a, b = f.support
        c, d = g.support
        rounding = 4 * np.spacing(max(abs(a), abs(b), abs(c), abs(d)))
        if np.isclose(b - a, d - c) and abs((b - a) - (d - c)) > rounding:
            f = f.restrict([a, 0.5 * a + 0.5 * b, b])
    return f.conv(g)


def _without_thin_pieces(f: Chebfun) -> Chebfun:
    """Return a function with each tip widened, since ChebPy cannot add ends so near together."""
    funs = list(f.funs)
    tips = tips_of(funs)
    for tip in tips:
        if tip.law and tip.law.is_unbounded:
            raise ValueError(
                f"conv takes only bounded functions; got one that is infinite at "
                f"x = {tip.point:.15g}. Convolve its cumsum(), and differentiate the result"
            )
        funs = with_wider_tip(funs, tip, _MIN_PIECE_SHARE * np.ptp(f.breakpoints))
    return type(f)(funs) if tips else f


def convolution(f: Chebfun, g: Chebfun) -> Chebfun:
    """Return the convolution of two functions, of the type of the first."""
    f = _without_thin_pieces(f)
    g = _without_thin_pieces(g)
    if f.iscomplex:
        return convolution(f.real(), g) + convolution(f.imag(), g) * 1j
    if g.iscomplex:
        return convolution(f, g.real()) + convolution(f, g.imag()) * 1j
    first = Chebfun(plain_pieces(f))
    second = Chebfun(plain_pieces(g))
    if f.isempty or g.isempty or not all(isinstance(adopted(fun), Piece) for fun in (*f, *g)):
        result = _of_plain(first, second)
    else:  # its tolerances are absolute
        length = _unit(max(np.ptp(h.breakpoints) for h in (f, g)) / 2)
        heights = _unit(f.vscale), _unit(g.vscale)
        pair = (_rescaled(h, 1 / length, 1 / k) for h, k in zip((f, g), heights, strict=True))
        result = _rescaled(_of_plain(*pair), length, length * heights[0] * heights[1])
    return type(f)(
        fun._refitted(FREE) if isinstance(fun, Piece) and fun.size >= MIN_MAPPED_SIZE else fun
        for fun in map(adopted, result)
    )
