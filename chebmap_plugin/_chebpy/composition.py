"""One function of another."""

from __future__ import annotations

import math

import numpy as np
from chebpy.chebfun import Chebfun
from chebpy.classicfun import Classicfun

from .._adaptive.algebra import combination
from .._adaptive.tips import Tip
from .branches import RealBranch, touching
from .breakpoints import cut, merged
from .measures import all_roots, extremes, form_of
from .piece import Piece
from .pointwise import Elementwise, applied
from .unbounded import is_compact, through_window, window_for, windowed

#: Within this share of its graded stretch, the joints beside a singular point are too near to it
#: for the inner function's crossings to be found.
_WHOLE_SHARE = 1e-3


def _after(outer: Classicfun, inner: Classicfun) -> Piece:
    """Return the composition of two pieces, where the range of one lies in the other."""
    form = form_of(inner)
    left, right = outer.support
    if not isinstance(inner, Piece):
        return applied(lambda v: outer(np.clip(v, left, right)), inner)
    target = combination(lambda v: outer(np.clip(v, left, right)), form)
    source = form_of(outer)
    # The points must be close enough to see all of the outer function, each time it is crossed.
    crossings = abs(np.diff(form.values)).sum() / (2 * source.half)
    target.least = max(target.least, min(math.ceil(source.bound * crossings), 2 * source.bound))
    target.noise += source.noise
    target.jitter += source.jitter
    target.sources += (source,)
    return Piece._fit(target, inner._rule)


def composition(f: Chebfun, g: Chebfun) -> Chebfun:
    """Return f(g), with a breakpoint wherever g crosses one of f's."""
    if g.iscomplex:
        raise TypeError("the inner function of a composition must be real; got a complex one")
    values = extremes(g)
    left, right = f.support
    low, high = values.min(), values.max()
    slack = 8 * max(form_of(fun).noise_at_nodes().max() for fun in g)
    if not (left - slack <= low and high <= right + slack):
        raise ValueError(
            f"the range of the inner function must lie in the domain [{left}, {right}] of the "
            f"outer one; got [{low}, {high}]"
        )
    if is_compact(f):
        f = windowed(f, window_for(f, points=[low, high]))
    return _composed(g, f.__call__, list(f.funs), f.breakpoints[1:-1], _touched_tips(f, g))


def _touched_tips(f: Chebfun, g: Chebfun) -> list[Tip]:
    """Return the tips of f whose singular points g reaches."""
    tips = [form for form in map(form_of, f) if isinstance(form, Tip)]
    return [tip for tip in tips if all_roots(g - tip.point).size]


@through_window
def _composed(
    g: Chebfun, f: Elementwise, outer: list[Classicfun], joints: np.ndarray, tips: list[Tip]
) -> Chebfun:
    """Compose piece by piece. Near a tip, f is taken whole, and the result is graded anew."""

    def is_near_tip(values: np.ndarray) -> np.ndarray:
        distances = [tip.inward * (values - tip.point) / tip.reach for tip in tips]
        return np.any(
            [(d > 0) & (d < _WHOLE_SHARE) for d in distances] or [values < values], axis=0
        )

    kept = joints[~is_near_tip(joints)]
    crossings = [x for joint in kept for x in all_roots(g - joint)]
    ends = np.r_[outer[0].support[0], kept, outer[-1].support[1]]
    funs: list[Classicfun] = []
    for fun in cut(g, merged(g.breakpoints, crossings)):
        mean = fun.values().real.mean()
        low, high = ends[np.searchsorted(kept, mean) :][:2]
        points = tuple({tip.point for tip in tips} & {low, high})
        if points:
            funs += list(
                touching(type(g)([fun]), _within(f, low, high), RealBranch(low, high, points))
            )
        else:
            funs.append(_after(outer[np.searchsorted(joints, mean)], fun))
    return type(g)(funs)


def _within(f: Elementwise, low: float, high: float) -> Elementwise:
    """Return f for values that stay inside an interval, at whose ends it may jump."""
    return lambda values: f(values.clip(np.nextafter(low, high), np.nextafter(high, low)))
