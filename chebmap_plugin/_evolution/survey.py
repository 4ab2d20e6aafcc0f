"""A close look at the data before a run: where they jump, and how many points they need."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .._bordered.chain import Chain, shared_grid
from .._core import series
from .._panels.coefficients import Coefficients
from .._panels.source import Source
from .model import Model, arrays_in

#: Takes points, and returns a row of values for each of some functions.
Data = Callable[[np.ndarray], np.ndarray]

#: The samples on each piece. A spike that is narrower than their spacing can be missed.
_SAMPLES = 2049
#: Data whose last coefficients are under this share of the largest have no jump or kink.
_SMOOTH_TAIL = 1e-12
#: A grid sees a feature if it has the coefficients above this share of the largest.
_VISIBLE_SHARE = 1e-2
#: With more jumps and kinks than these, as a long table has, none gets a break.
MAX_BREAKS = 64
#: An op that takes t is surveyed in at most so many of the intervals between the listed times.
_MAX_INTERVALS = 6


def _series(data: Data, breaks: np.ndarray) -> np.ndarray:
    """Return the moduli of the coefficients, by piece and function, in shares of the largest."""
    ends = zip(breaks[:-1].tolist(), breaks[1:].tolist(), strict=True)
    chain = Chain([shared_grid(_SAMPLES, piece, 0.0) for piece in ends])
    values = data(chain.sample_points(inside_ends=True)).reshape(-1, len(chain.grids), _SAMPLES)
    values = values[np.isfinite(values).all(axis=(1, 2))]
    moduli = abs(series.to_coeffs(values.swapaxes(0, 1)))
    largest = moduli.max(axis=(0, 2), keepdims=True, initial=0)
    return moduli / np.where(largest > 0, largest, 1)


def edges_of(data: Data, breaks: np.ndarray) -> np.ndarray:
    """Return the points between some breaks at which the data jump or have a kink."""
    if _series(data, breaks)[..., -_SAMPLES // 10 :].max(initial=0) < _SMOOTH_TAIL:
        return np.empty(0)
    source = Source(lambda x, u: sum(u * row for row in data(x)), None, None, None, 1, 0)
    try:
        found = np.setdiff1d(Coefficients(source, breaks, None).survey().breaks, breaks)
    except ValueError:  # they are noise, or not finite
        return np.empty(0)
    return found if found.size <= MAX_BREAKS else np.empty(0)


def least_sizes(data: Data, breaks: np.ndarray) -> np.ndarray:
    """Return for each piece the fewest points that do not miss a feature of the data."""
    moduli = _series(data, breaks)[..., 1:]
    level = np.maximum(_VISIBLE_SHARE * moduli.max(axis=2, keepdims=True), _SMOOTH_TAIL)
    degrees = ((moduli > level) * np.arange(1, _SAMPLES)).max(axis=2)
    # A series that does not fall is that of a pole at an end, as in 2/r, and not of a feature.
    return np.where(degrees < 0.9 * _SAMPLES, degrees, 0).max(axis=1, initial=0)


def coefficients_at(model: Model, times: list[float]) -> Data:
    """Return the arrays in op and B, at some times."""

    def data(x: np.ndarray) -> np.ndarray:
        trees = [tree for t in times for tree in model.read("op", t, x)]
        return np.reshape(arrays_in(trees + model.read("B", times[0], x)), (-1, x.size))

    return data


def survey_times(model: Model, times: np.ndarray) -> list[tuple[float, float]]:
    """Return pairs of times that are close together, in some of the listed intervals."""
    count = min(_MAX_INTERVALS, times.size - 1) if model.takes_time["op"] else 1
    firsts = np.linspace(0, times.size - 2, count).round().astype(int)
    intervals = np.column_stack([times[firsts], times[firsts + 1]])
    if model.takes_time["op"] and count < _MAX_INTERVALS:
        edges = np.linspace(times[0], times[-1], _MAX_INTERVALS - count + 1)
        intervals = np.vstack([intervals, np.column_stack([edges[:-1], edges[1:]])])
    return [(a + 0.382 * (b - a), a + 0.383 * (b - a)) for a, b in intervals.tolist()]


def fixed_edges(model: Model, times: np.ndarray, breaks: np.ndarray) -> np.ndarray:
    """Return where a coefficient jumps or has a kink, but for those edges that move."""
    found = np.empty(0)
    for first, second in survey_times(model, times):
        known = np.union1d(breaks, found)
        edges = edges_of(coefficients_at(model, [first]), known)
        if edges.size and model.takes_time["op"]:
            later = edges_of(coefficients_at(model, [second]), known)
            gaps = abs(edges[:, None] - later).min(axis=1, initial=np.inf)
            edges = edges[gaps < 1e-9 * (breaks[-1] - breaks[0])]
        found = np.union1d(found, edges)
    return found
