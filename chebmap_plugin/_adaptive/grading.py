"""Pieces that shrink geometrically toward a singular point, each with its own scale."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.polynomial import chebyshev

from .._kernels.rounding import UNIT_ROUNDOFF
from .edges import noise_near
from .interpolants import Series
from .resolution import UNIT, Ends, Uncertainty
from .target import check_finite
from .tips import Tip

#: Each piece ends this much nearer to the point than it starts. A power then needs 150 terms.
_RATIO = 1 / 64
#: The points of a short fit. None is an end, where the function may be anything.
_POINTS = chebyshev.chebpts1(256)
#: The terms of a short fit from this one on are taken for its noise.
_FIRST_NOISE_TERM = 3 * _POINTS.size // 4
#: The tip spans at least so many doubles, and at least this share of the first piece.
_MIN_DOUBLES = 16
_MIN_SHARE = 2.0**-200
#: The rounding of a point, as a share of half its piece, is taken out while it is under this.
_MAX_CORRECTED_SHIFT = 1e-4
#: A series that ends above this share of its size has more than noise left.
_MAX_NOISE_SHARE = 1e-5
#: So many pieces give enough samples for a power law.
_MIN_PIECES_FOR_A_TIP = 2


@dataclass(frozen=True)
class Formula:
    """A function of an array, and what is known of its accuracy."""

    f: Callable[[np.ndarray], np.ndarray]
    #: Its typical size, beside which smaller errors do not matter.
    scale: float
    #: The errors in its values at some points.
    noise: Callable[[np.ndarray], np.ndarray] = np.zeros_like

    def lines(self, x: np.ndarray) -> np.ndarray:
        """Return the values as `edges` takes them: one row, of size about one."""
        return self.f(x)[None] / self.scale


class ShortFit(NamedTuple):
    series: Series
    resolved: bool


def _coefficients(values: np.ndarray) -> np.ndarray:
    coeffs = scipy.fft.dct(values[::-1], 2) / _POINTS.size
    coeffs[0] /= 2
    return coeffs


def _at_exact_points(values: np.ndarray, shifts: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the series and the slopes of samples that miss their points by `shifts`."""
    coeffs = _coefficients(values)
    slopes = np.gradient(values, _POINTS)
    if 8 * UNIT_ROUNDOFF < abs(shifts).max() < _MAX_CORRECTED_SHIFT:
        for _ in range(3):
            slopes = Series(coeffs[:_FIRST_NOISE_TERM], UNIT).diff().summed(_POINTS, UNIT)
            coeffs = _coefficients(values - slopes * shifts)
    return coeffs, slopes


def short_fit(formula: Formula, ends: Ends) -> ShortFit:
    """Return a plain series from a fixed number of samples, and whether it ends in their noise."""
    left, right = ends
    half = 0.5 * right - 0.5 * left
    x = np.clip(left + half * (1 + _POINTS), np.nextafter(left, right), np.nextafter(right, left))
    values = formula.f(x)
    check_finite("f", values, x)
    if not values.imag.any():
        values = values.real
    coeffs, slopes = _at_exact_points(values, (x - left) / half - (1 + _POINTS))

    size = abs(values).max()
    plateau = abs(coeffs[_FIRST_NOISE_TERM:]).max()
    known_noise = float(np.mean(formula.noise(x)))
    rounding_of_x = np.mean(abs(slopes) * np.spacing(abs(x)) / half)
    allowed = 2 * UNIT_ROUNDOFF * max(size, formula.scale) + rounding_of_x + known_noise
    if allowed < plateau < _MAX_NOISE_SHARE * size:
        allowed += noise_near(formula.lines, x[None, ::8], np.array([[half]])).max() * formula.scale
    resolved = plateau <= allowed
    if resolved:
        significant = np.flatnonzero(abs(coeffs) > max(2 * plateau, UNIT_ROUNDOFF * size))
        coeffs = coeffs[: significant.max(initial=0) + 1]
    return ShortFit(Series(coeffs, ends, Uncertainty(max(16 * plateau, known_noise), 0)), resolved)


def _halved_fits(formula: Formula, ends: Ends, terms: float) -> list[ShortFit]:
    """Return one fit or, while a function with so many terms may need them, those of its halves."""
    fit = short_fit(formula, ends)
    if fit.resolved or terms < _POINTS.size / 8:
        return [fit]
    left, right = ends
    middle = 0.5 * left + 0.5 * right
    halves = (left, middle), (middle, right)
    return [fit for half in halves for fit in _halved_fits(formula, half, terms / 2)]


def graded(
    formula: Formula, point: float, start: float, nearest: float = 0.0, terms: int = 0
) -> list[ShortFit]:
    """Return pieces from `start` toward a point, as far as they tell anything, or to `nearest`.

    The last one reaches the point. It is a stale tip, unless the one before it is unresolved. A
    formula that is made from a series of so many `terms` gets as many pieces as its waves need.
    """
    fits: list[ShortFit] = []
    reach = abs(start - point)
    least = max(_MIN_DOUBLES * math.ulp(point), _MIN_SHARE * reach, nearest)
    edge = start
    offset = (start - point) * _RATIO
    while abs(offset) >= least:
        inner = point + offset
        found = _halved_fits(formula, (min(inner, edge), max(inner, edge)), terms)
        if (
            nearest
            and not all(fit.resolved for fit in found)
            and len(fits) >= _MIN_PIECES_FOR_A_TIP
        ):
            break  # a formula that ends at `nearest` has run into its own noise
        fits += found if offset < 0 else found[::-1]
        fit = fits[-1]
        edge = inner
        offset *= _RATIO
        change = abs(fit.series.coeffs[1:]).sum()
        is_flat = change <= 8 * UNIT_ROUNDOFF * formula.scale
        is_wild = not fit.resolved and change >= formula.scale
        if is_flat or is_wild:
            break
    ends = min(point, edge), max(point, edge)
    if fits and not fits[-1].resolved:
        return [*fits, short_fit(formula, ends)]
    middle = point + max(abs(edge - point) / 2, nearest) * np.sign(edge - point)
    (typical,) = formula.f(np.array([middle]))
    return [*fits, ShortFit(Tip(ends, point, reach, typical), True)]


def is_unbounded(formula: Formula, point: float, toward: float) -> bool:
    """Tell whether a function's steps fail to shrink on the way to a point, as a logarithm's do."""
    distances = (toward - point) * 2.0 ** -np.array([14, 22, 30])
    first, second = abs(np.diff(formula.f(point + distances)))
    return bool(second > max(0.9 * first, 1e-6 * formula.scale))
