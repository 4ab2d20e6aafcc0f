"""Pieces that shrink geometrically toward a singular point, each with its own scale."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy.fft
from numpy.polynomial import chebyshev

from .._kernels.rounding import UNIT_ROUNDOFF
from .edges import noise_near
from .interpolants import Series
from .resolution import UNIT, Ends, Uncertainty
from .target import check_finite

#: Each piece ends this much nearer to the point than it starts. A power then needs 150 terms.
_RATIO = 1 / 64
#: The points of a short fit. None is an end, where the function may be anything.
_T = chebyshev.chebpts1(256)
#: The last piece spans at least so many doubles, and at least this share of the first.
_FEWEST_DOUBLES, _DEEPEST = 16, 2.0**-200


@dataclass(frozen=True)
class Formula:
    """A function of an array, and what is known of its accuracy."""

    f: Callable[[np.ndarray], np.ndarray]
    #: Its typical size, beside which smaller errors do not matter.
    scale: float
    #: The errors in its values at some points.
    noise: Callable[[np.ndarray], Any] = lambda x: 0.0

    def lines(self, x: np.ndarray) -> np.ndarray:
        return self.f(x)[None] / self.scale


class ShortFit(NamedTuple):
    series: Series
    resolved: bool


def _coeffs(values: np.ndarray) -> np.ndarray:
    coeffs = scipy.fft.dct(values[::-1], 2) / _T.size
    coeffs[0] /= 2
    return coeffs


def short_fit(formula: Formula, ends: Ends) -> ShortFit:
    """Return a plain series from a fixed number of samples, and whether it ends in their noise."""
    left, half = ends[0], 0.5 * ends[1] - 0.5 * ends[0]
    x = np.clip(left + half * (1 + _T), np.nextafter(*ends), np.nextafter(*ends[::-1]))
    check_finite("f", values := formula.f(x), x)
    values = values if values.imag.any() else values.real
    slopes = np.gradient(values, _T)
    coeffs, shifts = _coeffs(values), (x - left) / half - (1 + _T)
    if 8 * UNIT_ROUNDOFF < abs(shifts).max() < 1e-4:  # take out the rounding of the points
        for _ in range(3):
            slopes = Series(coeffs[: 3 * _T.size // 4], UNIT).diff().summed(_T, UNIT)
            coeffs = _coeffs(values - slopes * shifts)
    size, level = abs(values).max(), abs(coeffs[-_T.size // 4 :]).max()
    jitter = np.mean(abs(slopes) * np.spacing(abs(x)) / half + formula.noise(x))
    allowed = 2 * UNIT_ROUNDOFF * max(size, formula.scale) + jitter
    if allowed < level < 1e-5 * size:
        allowed += noise_near(formula.lines, x[None, ::8], np.array([[half]])).max() * formula.scale
    above = np.flatnonzero(abs(coeffs) > max(2 * level, UNIT_ROUNDOFF * size))
    kept = coeffs[: above.max(initial=0) + 1] if level <= allowed else coeffs
    return ShortFit(Series(kept, ends, Uncertainty(16 * level, 0)), level <= allowed)


def graded(formula: Formula, point: float, start: float, nearest: float = 0.0) -> list[ShortFit]:
    """Return pieces from `start` toward a point, as far as they tell anything, or to `nearest`.

    The last one reaches the point, and is a constant.
    """
    fits, edge, distance = [], start, start - point
    least = max(_FEWEST_DOUBLES * np.spacing(abs(point)), _DEEPEST * abs(distance), nearest)
    while abs(distance := distance * _RATIO) >= least:
        inner = point + distance
        fits.append(fit := short_fit(formula, (min(inner, edge), max(inner, edge))))
        edge, change = inner, abs(fit.series.coeffs[1:]).sum()
        if change <= 8 * UNIT_ROUNDOFF * formula.scale or not (
            fit.resolved or change < formula.scale
        ):
            break
    ends = min(point, edge), max(point, edge)
    if fits and not fits[-1].resolved:
        return [*fits, short_fit(formula, ends)]
    middle = np.array([point + max(abs(edge - point) / 2, nearest) * np.sign(edge - point)])
    return [*fits, ShortFit(Series(formula.f(middle), ends), True)]


def _limit(sums: np.ndarray) -> tuple[Any, float]:
    """Return the limit of a sequence and its error, by the epsilon algorithm of Wynn (1956).

    Each even column is exact for one more power, or power times logarithm, in the function.
    """
    best, least = sums[-1], np.inf
    before, column = np.zeros(sums.size + 1), sums
    for k in range(min(sums.size - 1, 7)):
        if k % 2 == 0:
            steps = np.nan_to_num(abs(np.diff(column)), nan=np.inf)
            # Later entries must bear one out, unless they are so noisy as to differ as much.
            errors = np.maximum(steps, np.minimum(np.r_[steps[1:], steps[-1]], 64 * steps))
            if errors.min() < least:
                best, least = column[errors.argmin() + 1], errors.min()
        before, column = column, before[1:-1] + 1 / np.diff(column)
    return best, float(least)


def with_whole_integral(pieces: list[Series]) -> tuple[list[Series], float]:
    """Give the last of some graded pieces the integral that the others point to.

    Return also by what share that may be wrong, which is infinite if the integral diverges.
    """
    parts = np.array([piece.sum() for piece in pieces])
    total = abs(parts).sum()
    if abs(parts[-2:]).sum() <= UNIT_ROUNDOFF * total:
        return pieces, 0.0
    if parts.size < 4:
        return pieces, float(abs(parts[-1]) / total)
    if abs(parts[-2]) > 0.99 * abs(parts[-3]):
        return pieces, np.inf
    with np.errstate(all="ignore"):
        limit, error = _limit(np.r_[0, parts[:-1].cumsum()])
    last = pieces[-1]
    rest = limit - parts[:-1].sum()
    if abs(rest - parts[-1]) <= 4 * (error + UNIT_ROUNDOFF * total):
        return pieces, 5 * error / total
    return [*pieces[:-1], Series(np.array([rest / (2 * last.half)]), last.domain)], error / total


def is_unbounded(formula: Formula, point: float, toward: float) -> bool:
    """Tell whether a function's steps fail to shrink on the way to a point, as a logarithm's do."""
    distances = (toward - point) * 2.0 ** -np.array([14, 22, 30])
    first, second = abs(np.diff(formula.f(point + distances)))
    return bool(second > max(0.9 * first, 1e-6 * formula.scale))
