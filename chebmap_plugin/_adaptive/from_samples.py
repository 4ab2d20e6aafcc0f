"""The fit to some samples, as interpolants."""

from __future__ import annotations

import functools
from typing import Any

import numpy as np
from numpy.polynomial import chebyshev

from .._core import series
from .._core.series import summed
from .._data.contest import Outcome
from .._data.measurements import Measurements
from .._data.one_series import Trial
from .interpolants import Interpolant, Samples, Series, shared_basis
from .resolution import UNIT

# A piece has this many terms, and is fitted to the spline at so many points.
_TERMS_PER_PIECE = 48
_FIT_POINTS = chebyshev.chebpts1(128)


def _one_series(measured: Measurements, best: Trial) -> Interpolant:
    coeffs = measured.restored(best.coeffs)
    if best.alpha == 0:
        return Series(coeffs, measured.domain)
    values = series.to_values(coeffs)
    try:
        return Samples(shared_basis(best.n, measured.domain, best.alpha), values, None)
    except ValueError:  # so far from zero that the nodes would coincide
        moved = Samples(shared_basis(best.n, UNIT, best.alpha), values, None)
        return Series(moved.coeffs, measured.domain)


@functools.cache
def _matrices() -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return three matrices, each of which acts on rows.

    The first takes a value, a slope and a curvature at each end to the quintic that has them. The
    second evaluates a series at `_FIT_POINTS`. The third fits values there by a series whose
    value, slope and curvature are zero at both ends.
    """
    ends = [chebyshev.chebval([-1, 1], chebyshev.chebder(np.eye(6), k)).T for k in range(3)]
    quintic = np.pad(np.linalg.inv(np.vstack(ends)).T, ((0, 0), (0, _TERMS_PER_PIECE - 6)))
    evaluate = chebyshev.chebvander(_FIT_POINTS, _TERMS_PER_PIECE - 1).T
    flat = chebyshev.chebpow([0.5, 0, -0.5], 3)
    products = [chebyshev.chebmul(flat, term) for term in np.eye(_TERMS_PER_PIECE - 6)]
    bubbles = np.array(
        [np.pad(product, (0, _TERMS_PER_PIECE - product.size)) for product in products]
    )
    return quintic, evaluate, np.linalg.pinv(bubbles @ evaluate) @ bubbles


def _series_for(spline: Any, left: np.ndarray, right: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return series [interval, line, term] that join the spline smoothly, and their misfits."""
    quintic, evaluate, bubble = _matrices()
    half = (right - left)[:, None] / 2
    ends = [spline(end, k) * half**k for k in range(3) for end in (left, right)]
    coeffs = np.stack(ends, axis=-1) @ quintic
    values = spline(left[:, None] + half * (1 + _FIT_POINTS)).swapaxes(1, 2)
    coeffs += (values - coeffs @ evaluate) @ bubble
    return coeffs, abs(values - coeffs @ evaluate).max(axis=(1, 2))


def _pieces(outcome: Outcome) -> list[Interpolant]:
    """Return a spline as few series, with the same first two derivatives where they meet."""
    measured = outcome.measured
    spline = outcome.spline
    # A breakpoint must be a double of the user's domain, which may be far from that of the fit.
    origin = measured.domain[0] - measured.ends[0]
    knots = np.unique(spline.t)[1:-1] / outcome.unit
    breaks = np.unique(np.clip([*measured.domain, *(origin + knots)], *measured.domain))
    edges = (breaks - origin) * outcome.unit
    samples = measured.x * outcome.unit
    first = np.array([0])
    last = np.array([breaks.size - 1])
    found: dict[tuple[int, int], np.ndarray] = {}
    while first.size:
        coeffs, misfits = _series_for(spline, edges[first], edges[last])
        # Where the samples crowd, a feature could fall between the points that were compared.
        inside = np.searchsorted(edges[first], samples, "right") - 1
        own = (inside >= 0) & (samples <= edges[last][inside])
        inside = inside[own]
        x = samples[own]
        t = 2 * (x - edges[first][inside]) / (edges[last] - edges[first])[inside] - 1
        values = summed(coeffs.swapaxes(0, 1), inside, t)
        np.maximum.at(misfits, inside, abs(values - spline(x).T).max(axis=0))
        done = (misfits <= outcome.tolerance) | (last - first == 1)
        found.update(zip(zip(first[done], last[done], strict=True), coeffs[done], strict=True))
        first = first[~done]
        last = last[~done]
        middle = (first + last) // 2
        first = np.sort(np.r_[first, middle])
        last = np.sort(np.r_[middle, last])
    return [
        Series(measured.restored(rows), (float(breaks[a]), float(breaks[b])))
        for (a, b), rows in sorted(found.items(), key=lambda item: item[0])
    ]


def as_interpolants(outcome: Outcome) -> list[Interpolant]:
    if outcome.spline is None:
        return [_one_series(outcome.measured, outcome.series)]
    return _pieces(outcome)
