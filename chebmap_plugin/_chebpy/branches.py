"""Functions of functions that have a branch point or a cut: roots, powers and logarithms."""

from __future__ import annotations

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from chebpy.chebfun import Chebfun
from chebpy.classicfun import Classicfun

from .._adaptive.algebra import combination
from .._adaptive.interpolants import Interpolant
from .._adaptive.splitting import of_values
from .breakpoints import cut, merged, snapped
from .measures import all_roots, form_of
from .piece import Piece, settings
from .pointwise import applied
from .unbounded import through_window

Elementwise = Callable[[np.ndarray], np.ndarray]


class RealBranch(NamedTuple):
    """Where a function of real numbers is defined. For complex ones, the rest is its cut."""

    low: float
    high: float
    #: The values at which it is singular.
    points: tuple[float, ...]


POWER = RealBranch(0, np.inf, (0,))
_UNIT_INTERVAL = RealBranch(-1, 1, (-1, 1))
BRANCHES: dict[np.ufunc, RealBranch] = {
    **dict.fromkeys([np.sqrt, np.log, np.log2, np.log10], POWER),
    **dict.fromkeys([np.arcsin, np.arccos, np.arctanh], _UNIT_INTERVAL),
    np.log1p: RealBranch(-1, np.inf, (-1,)),
    np.cbrt: RealBranch(-np.inf, np.inf, (0,)),
    np.arccosh: RealBranch(1, np.inf, (1,)),
}
#: Values within this share of their range of a branch point may touch it between the nodes.
_NEAR_SHARE = 0.1
#: Values count as rounding errors up to this many times their noise.
_NOISE_FACTOR = 16


def slack_of(form: Interpolant) -> float:
    """Return the distance within which a form's values cannot be told from another number."""
    return _NOISE_FACTOR * form.noise_at_nodes().max()


def _may_touch(form: Interpolant, level: float) -> bool:
    values = form.values
    if values.dtype.kind == "c":  # a curve may pass the point between two nodes
        return bool(abs(values - level).min() <= abs(np.diff(values)).max())
    passes = np.ptp(np.sign(values - level)) > 0
    return bool(passes or abs(values - level).min() <= _NEAR_SHARE * np.ptp(values))


def cut_crossings(f: Chebfun, branch: RealBranch) -> np.ndarray:
    """Return the points at which a complex function is on the cut."""
    if not f.iscomplex:
        return np.empty(0)
    on_axis = all_roots(f.imag())
    real = f(on_axis).real
    return on_axis[(real < branch.low) | (real > branch.high)]


def _clipped(function: Elementwise, branch: RealBranch, slack: float) -> Elementwise:
    """Return the function for values that may be out of its range by rounding.

    What is truly out of range still gives NaN, which the fit refuses and locates.
    """

    def clipped(values: np.ndarray) -> np.ndarray:
        if values.dtype.kind == "c":
            return function(values)
        inside = np.clip(values, branch.low, branch.high)
        return function(np.where(abs(values - inside) <= slack, inside, values))

    return clipped


def _side_of(form: Interpolant, branch: RealBranch) -> RealBranch:
    """Return the range of a real piece of a complex function, which may run along the cut."""
    middle = np.median(form.values.real)
    if middle < branch.low:
        return branch._replace(low=-np.inf, high=branch.low)
    if middle > branch.high:
        return branch._replace(low=branch.high, high=np.inf)
    return branch


def _of_complex(function: Elementwise) -> Elementwise:
    """Return the function for a piece whose imaginary part is zero, and so has been dropped."""
    return lambda values: function(values + 0j)


def _beside_cut(function: Elementwise, piece: Piece, on_cut: np.ndarray) -> Piece:
    """Return a function of a piece whose ends may be on the cut, where rounding picks the side."""
    target = combination(function, piece._form)
    inner = target.function

    def with_holes(t: np.ndarray) -> np.ndarray:
        is_hole = ((t == -1) & on_cut[0]) | ((t == 1) & on_cut[1])
        return np.where(is_hole, np.nan, inner(t))  # the fit takes the limit from inside

    target.function = with_holes
    return Piece._fit(target, piece._rule)


def _of_piece(
    function: Elementwise, fun: Classicfun, levels: list[float], slack: float, crossings: np.ndarray
) -> list[Classicfun]:
    """Return the function of a piece that reaches a branch point or the cut only at its ends."""
    if not isinstance(fun, Piece) or fun.isconst:
        return [applied(function, fun)]
    touches = {
        end: level
        for end, value in zip(fun._form.domain, fun.endvalues, strict=True)
        for level in levels
        if abs(value - level) <= slack
    }
    has_faded = any(abs(fun.values() - level).min() <= slack for level in levels)
    if touches or has_faded:
        forms = of_values(function, fun._form, touches, fun._rule, settings())
        return [Piece(form, fun._rule) for form in forms]
    on_cut = np.isin(fun.support, crossings)
    return [_beside_cut(function, fun, on_cut) if on_cut.any() else applied(function, fun)]


@through_window
def touching(f: Chebfun, function: Elementwise, branch: RealBranch) -> Chebfun:
    """Return a function of f, graded where f touches a branch point, and broken at the cut."""
    if f.iscomplex:
        function = _of_complex(function)
    forms = [form_of(fun) for fun in f]
    levels = [level for level in branch.points if any(_may_touch(form, level) for form in forms)]
    crossings = snapped(f.breakpoints, cut_crossings(f, branch))
    if not levels and not crossings.size:
        return type(f)([applied(function, fun) for fun in f])
    roots = snapped(f.breakpoints, [x for level in levels for x in all_roots(f - level)])
    # A graded piece has a scale of its own. The others share that of the whole function.
    shared_slack = max((slack_of(form) for form in forms if not form.inherited.graded), default=0)
    funs = []
    for fun in cut(f, merged(merged(f.breakpoints, roots), crossings)):
        form = form_of(fun)
        slack = slack_of(form) if form.inherited.graded else shared_slack
        is_clear = form.inherited.graded and not np.isin(fun.support, roots).any()
        near = [] if is_clear else levels
        side = _side_of(form, branch) if f.iscomplex else branch
        funs += _of_piece(_clipped(function, side, slack), fun, near, slack, crossings)
    result = type(f)(funs)
    for x in crossings:
        if x in result.breakdata:
            result.breakdata[x] = function(np.array([f(x).real + 0j]))[0]
    return result
