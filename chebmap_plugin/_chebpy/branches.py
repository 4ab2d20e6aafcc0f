"""Functions of functions that have a branch point or a cut: roots, powers and angles."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np
from chebpy.chebfun import Chebfun

from .._adaptive.algebra import combination
from .._adaptive.resolution import UNIT
from .._adaptive.splitting import of_values
from .breakpoints import cut, merged, snapped, union
from .hooks import refitted_like
from .measures import all_roots, form_of
from .piece import Piece, settings
from .pointwise import applied, require_real
from .unbounded import through_window

#: For each function of real numbers, where it is defined, and the points at which it is singular.
BRANCHES: dict[Any, tuple[tuple[float, float], tuple[float, ...]]] = {
    np.sqrt: ((0, np.inf), (0,)),
    np.cbrt: ((-np.inf, np.inf), (0,)),
    np.arcsin: ((-1, 1), (-1, 1)),
    np.arccos: ((-1, 1), (-1, 1)),
    np.arccosh: ((1, np.inf), (1,)),
}
#: Values within this share of their range of a branch point may touch it between the nodes.
_NEAR = 0.1
#: Values count as rounding errors up to this many times their noise.
_ROUNDING = 16


@through_window
def touching(f: Chebfun, function: Callable[[Any], Any], like: np.ufunc) -> Any:
    """Return a function of f that has the branch points of another, and that f may touch."""
    (low, high), levels = BRANCHES[like]
    forms = [form_of(fun) for fun in f]
    near = [
        level
        for level in levels
        if any(
            abs(form.values - level).min() <= _NEAR * np.ptp(form.values.real)
            or np.ptp(np.sign(form.values.real - level))
            for form in forms
        )
    ]
    if f.iscomplex or not near:
        return type(f)([applied(function, fun) for fun in f])
    slack = _ROUNDING * max(form.noise_at_nodes().max() for form in forms)

    def clipped(values: np.ndarray) -> np.ndarray:
        """Leave what is truly out of range to give NaN, which the fit refuses and locates."""
        inside = np.clip(values, low, high)
        return function(np.where(abs(values - inside) <= slack, inside, values))

    roots = snapped(f.breakpoints, [x for level in near for x in all_roots(f - level)])
    funs = []
    for fun in cut(f, merged(f.breakpoints, roots)):
        touches = [min(abs(value - level) for level in near) <= slack for value in fun.endvalues]
        faded = min(abs(fun.values() - level).min() for level in near) <= slack
        if not isinstance(fun, Piece) or fun.isconst or not (any(touches) or faded):
            funs.append(applied(clipped, fun))
            continue
        ends = tuple(end for end, touch in zip(fun._form.domain, touches, strict=True) if touch)
        with np.errstate(invalid="ignore"):
            parts = of_values(clipped, fun._form, ends, fun._rule, settings())
        funs += [Piece(part, fun._rule) for part in parts]
    return type(f)(funs)


def _aligned(functions: tuple[Chebfun, ...], more: Any) -> list[tuple[Any, ...]]:
    """Return the pieces of several functions, between all their breakpoints and some more."""
    points = functions[0].breakpoints
    for other in functions[1:]:
        points = union(points, other.breakpoints)
    points = merged(points, more)
    return list(zip(*(cut(f, points) for f in functions), strict=True))


def _joint(function: Callable[..., Any], funs: tuple[Any, ...]) -> Any:
    """Return a smooth function of several pieces on one interval."""
    if other := next((fun for fun in funs if not isinstance(fun, Piece)), None):
        return refitted_like(other, lambda x: function(*(fun(x) for fun in funs)))
    return Piece._fit(combination(function, *(fun._form for fun in funs)))


@through_window
def jointly(function: Callable[..., Any], *functions: Chebfun) -> Any:
    """Return a smooth function of several functions."""
    return type(functions[0])([_joint(function, funs) for funs in _aligned(functions, [])])


@through_window
def modulus(y: Chebfun, x: Chebfun) -> Any:
    """Return √(x² + y²), which has a kink where both vanish."""
    require_real(y, x)
    return type(y)([_joint(np.hypot, funs) for funs in _aligned((y, x), all_roots(x + 1j * y))])


def _angle_between_cuts(y: Any, x: Any) -> Any:
    """Return the angle on a stretch whose ends may be on the cut, or at the origin."""
    origin = [
        max(abs(a), abs(b)) <= 1e-13 * max(y.vscale, x.vscale)
        for a, b in zip(y.endvalues, x.endvalues, strict=True)
    ]
    forms = form_of(y), form_of(x)
    target = combination(np.arctan2, *forms)
    grid = np.linspace(-1, 1, 4 * max(form.size for form in forms) + 2)[1:-1]
    heights = forms[0](grid, UNIT)
    noise = _ROUNDING * forms[0].noise_at_nodes().max()
    clear = heights[abs(heights) > noise]
    first, last = np.sign(clear[[0, -1]]) if clear.size else (1.0, 1.0)

    def angle(t: np.ndarray) -> np.ndarray:
        up, across = (form(t, UNIT) for form in forms)
        # On the cut, the sign of y is that of its noise. Take that of its neighbours.
        side = np.where(t < 0, first, last)
        wrong = (across < 0) & (abs(up) <= noise) & (np.signbit(up) != (side < 0))
        values = np.arctan2(up, across) + np.where(wrong, 2 * np.pi * side, 0)
        return np.where(((t == -1) & origin[0]) | ((t == 1) & origin[1]), np.nan, values)  # 0/0

    target.function = angle
    return Piece._fit(target)


def _angle_of(funs: Any) -> Any:
    if all(isinstance(fun, Piece) for fun in funs):
        return _angle_between_cuts(*funs)
    return _joint(np.arctan2, funs)


@through_window
def angle(y: Chebfun, x: Chebfun) -> Any:
    """Return arctan2(y, x), which jumps where y changes sign and x is not positive."""
    require_real(y, x)
    roots = all_roots(y)
    cuts = np.r_[roots[x(roots) <= 1e-13 * x.vscale], all_roots(x) if y.vscale == 0 else []]
    return type(y)([_angle_of(funs) for funs in _aligned((y, x), cuts)])
