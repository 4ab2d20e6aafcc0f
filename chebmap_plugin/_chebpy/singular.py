"""Functions with singular ends, which ChebPy holds as series under a map that clusters there.

That map stops short of the end by a gap of about 1e-10, and one series has one scale. Both are
harmless while the function is bounded. One that is not, such as a derivative, is graded instead.
"""

from __future__ import annotations

import dataclasses
import itertools
import math
import warnings
from collections.abc import Iterable
from typing import Any, NamedTuple

import numpy as np
from chebpy.chebfun import Chebfun
from chebpy.chebtech import Chebtech
from chebpy.classicfun import Classicfun
from chebpy.singfun import Singfun
from chebpy.utilities import Interval

from .._adaptive.grading import Formula, graded, is_unbounded
from .._adaptive.interpolants import Interpolant, Series
from .._adaptive.resolution import UNIT, Ends, Rule
from .._adaptive.splitting import MAX_INTEGRAL_ERROR, Splitter, as_formula, warn_of_integrals
from .._adaptive.target import Target
from .._adaptive.tips import Tip, is_stale, settle
from .._core.arguments import as_numbers
from .._core.limits import user_stack_level
from .._core.sampling import Sampler
from .._kernels.rounding import UNIT_ROUNDOFF
from .piece import Piece, adopted, ends_of, settings

#: After a translation, a tip spans at least so many doubles.
_MIN_DOUBLES = 2**10
#: The size of a derivative is taken at these shares of the graded stretch.
_OUTER_SHARES = np.linspace(0.1, 0.9, 9)
_TINY = float(np.finfo(float).tiny)


class _Limits(NamedTuple):
    """The relative errors past which a derivative gets a warning."""

    at_tip: float
    at_joints: float


_LIMITS_IF_BOUNDED = _Limits(at_tip=1e-6, at_joints=5e-6)
#: Its limit at the point then needs only the right sign.
_LIMITS_IF_UNBOUNDED = _Limits(at_tip=1e-3, at_joints=0.1)


def _singular_ends(side: str, ends: Ends) -> tuple[float, ...]:
    return {"left": ends[:1], "right": ends[1:], "both": ends}[side]


def singular_pieces(
    f: Any, ends: Ends, side: str, params: Any
) -> tuple[list[Any], dict[float, Any]]:
    """Return the pieces of a function, and its own values at its singular ends."""
    interval = Interval(*ends)
    sampler = Sampler(f)
    clustering = Singfun.initconst(0.0, interval, sing=side, params=params).map
    formula = as_formula(f, ends)
    points = _singular_ends(side, ends)
    if any(is_unbounded(formula, point, sum(ends) / 2) for point in points):
        forms = Splitter(formula, ends, Rule(), settings()).split(ends, points)
        warn_of_integrals(forms)
        funs: list[Any] = list(map(Piece, forms))
    else:
        target = Target(lambda t: sampler(clustering.formap(t)), ends, on_unit=True)
        coeffs = Piece._fit(target, Rule(alpha=0.0)).coeffs
        funs = [Singfun(Chebtech(coeffs, UNIT), interval, clustering)]
    return funs, own_values(formula, np.array(points))


def own_values(formula: Formula, x: np.ndarray) -> dict[float, Any]:
    """Return a function's values at those of some points where it is finite."""
    try:
        values = formula.f(x)
    except (ArithmeticError, ValueError):  # as math.log raises at zero
        return {}
    pairs = zip(x.tolist(), values if values.imag.any() else values.real, strict=True)
    return {at: value for at, value in pairs if np.isfinite(value)}


def _series(fun: Singfun) -> Series:
    return Series(as_numbers("coeffs", fun.coeffs), UNIT)


def derivative(fun: Singfun) -> list[Piece]:
    """Return the derivative of a singular piece, graded toward its singular ends."""
    slope = _series(fun).diff()
    clustering = adopted(fun).map
    ends = ends_of(fun.interval)

    def f(x: np.ndarray) -> np.ndarray:
        t = clustering.invmap(x)
        return slope(t.clip(-1, 1), UNIT) / clustering.drvmap(t)

    def noise(x: np.ndarray) -> np.ndarray:
        return UNIT_ROUNDOFF * fun.vscale * fun.size / clustering.drvmap(clustering.invmap(x))

    formula = dataclasses.replace(as_formula(f, ends), noise=noise)
    middle = sum(ends) / 2
    points = _singular_ends(getattr(clustering, "side", "both"), ends)
    forms = []
    for point in points:
        start = middle if len(points) == 2 else ends[point == ends[0]]
        forms += [fit.series for fit in graded(formula, point, start, clustering.gap, fun.size)]
    return [Piece(form) for form in sorted(forms, key=lambda form: form.domain)]


def _own_form(fun: Classicfun) -> Interpolant | None:
    return fun._form if isinstance(fun, Piece) else None


def tips_of(funs: Iterable[Classicfun]) -> list[Tip]:
    return [form for form in map(_own_form, funs) if isinstance(form, Tip)]


def _noise_at_joints(funs: Iterable[Classicfun], tip: Tip, least_size: float) -> float:
    """Return the largest relative jump between the pieces near a tip that their errors explain."""
    largest = 0.0
    for before, after in itertools.pairwise(map(_own_form, funs)):
        if not (before and after) or isinstance(before, Tip) or isinstance(after, Tip):
            continue
        x = np.array([before.domain[1]])
        if 0 < tip.inward * (x[0] - tip.point) < tip.reach:
            left = before.end_values[1]
            right = after.end_values[0]
            noise = min(abs(left - right), (before.error_at(x) + after.error_at(x)).item())
            largest = max(largest, noise / max(abs(left), abs(right), least_size, _TINY))
    return largest


def warn_of_lost_digits(derivative: Chebfun) -> None:
    """Warn if, near a singular point, a derivative has magnified the rounding of a smooth term."""
    for tip in tips_of(derivative.funs):
        law = tip.law
        assert law is not None
        outside = derivative(tip.point + tip.inward * tip.reach * _OUTER_SHARES)
        outer_size = np.nan_to_num(abs(outside)).max()
        size = max(abs(law(np.array(law.distance))), outer_size)
        if law.exponent == 0:  # a small power, of either sign, may pass for a logarithm
            size = abs(law.amplitude)
        error = law.error / size if size else 0.0
        at_joints = _noise_at_joints(derivative.funs, tip, outer_size)
        limits = _LIMITS_IF_UNBOUNDED if law.is_unbounded else _LIMITS_IF_BOUNDED
        if error > limits.at_tip or at_joints > limits.at_joints:
            warnings.warn(
                f"near the singular point x = {tip.point:.15g}, this derivative may be wrong by "
                f"{min(max(error, at_joints), 1):.0e} of its size or more, and so may its extrema. "
                "Differentiate the singular term apart from the smooth one",
                stacklevel=user_stack_level(),
            )


def with_settled_tips(funs: list[Classicfun]) -> list[Classicfun]:
    """Return a function's pieces, with each tip that an operation has made stale fitted again."""
    if not any(map(is_stale, tips_of(funs))):
        return funs
    funs = sorted(funs, key=lambda fun: fun.support[0])
    changes = settle([_own_form(fun) for fun in funs])
    kept = [(fun, changes.get(i)) for i, fun in enumerate(funs) if changes.get(i, fun) is not None]
    return [fun if form is None else fun._like(form) for fun, form in kept]


def with_wider_tip(funs: list[Classicfun], tip: Tip, distance: float) -> list[Classicfun]:
    """Return ascending pieces in which a tip has taken in those that start within a distance."""
    starts = np.array([(tip.inward * (fun.support - tip.point)).min() for fun in funs])
    taken = np.flatnonzero((starts >= 0) & (starts < distance))
    if taken.size < 2:
        return funs
    first, last = taken[[0, -1]]
    wider = tip.moved((float(funs[first].support[0]), float(funs[last].support[1])))
    return [*funs[:first], Piece(wider), *funs[last + 1 :]]


def translated(funs: list[Classicfun], shift: float) -> list[Classicfun]:
    """Return pieces moved along the axis. A tip takes in those that doubles can no longer hold."""
    for tip in tips_of(funs) if shift else ():
        funs = with_wider_tip(funs, tip, _MIN_DOUBLES * math.ulp(tip.point + shift))
    return [_shifted(fun, shift) for fun in funs]


def _shifted(fun: Classicfun, shift: float) -> Classicfun:
    """Move a piece. The error of a graded one grows by the rounding of its new ends."""
    moved = fun.translate(shift)
    form = _own_form(moved)
    if isinstance(form, Tip):
        return moved._like(form.stale(form.data[0]))
    if form is None or not form.inherited.graded:
        return moved
    rounding = np.spacing(abs(moved.support).max()) * form.diff().scale
    return moved._like(form.with_data(form.data, form.inherited.at_least(rounding)))


def gap_integrals(fun: Any) -> np.ndarray:
    """Return the integrals between each end of a piece and where its map stops."""
    if not isinstance(fun, Singfun):
        return np.zeros(2)
    series = _series(fun)
    t = np.array([[-1.0, 1.0], [-0.9, 0.9]])
    gaps = abs(fun.map.formap(t) - fun.support)
    gaps[:, [getattr(fun.map, "side", "") == other for other in ("right", "left")]] = 0
    values = series(t.ravel(), UNIT).reshape(t.shape)
    integrals = gaps[0] * values[0]
    for end in np.flatnonzero((gaps[0] > 0) & (abs(values[0]) > 1.05 * abs(values[1]))):
        power = np.log(abs(values[0, end] / values[1, end])) / np.log(gaps[0, end] / gaps[1, end])
        integrals[end] /= max(1 + power, 1e-3)
        if abs(integrals[end]) > MAX_INTEGRAL_ERROR * abs(fun.sum()):
            warnings.warn(
                f"the function is unbounded at x = {fun.support[end]:g}, so a part of its "
                f"integral, about {integrals[end]:.1g}, is only estimated. Construct it from its "
                "formula, with sing",
                stacklevel=user_stack_level(),
            )
    return integrals
