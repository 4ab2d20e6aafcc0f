"""Judging fits by their errors at samples that they have not seen."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Any, NamedTuple

import numpy as np

from .measurements import Measurements

#: Each fit is made this many times more, with every eighth sample left out.
FOLDS = 8
#: The median size of normal noise of unit variance.
_MEDIAN_OF_NORMAL = 0.6745
#: A gap is wide if it is this many times the mean of so many spacings beside it.
_MIN_GAP_RATIO = 5.0
_GAP_NEIGHBOURS = 4
#: So many of the widest gaps are checked.
MAX_GAPS = 200
#: A spline takes points, and returns a column of values for each line.
Spline = Callable[[np.ndarray], np.ndarray]


class DistinctSamples(NamedTuple):
    """Samples with distinct points, scaled by a power of two, and a column for each line."""

    x: np.ndarray
    y: np.ndarray
    #: How many samples each is the mean of.
    weights: np.ndarray
    rounding: float
    #: The factor by which x has been multiplied.
    unit: float

    @classmethod
    def of(cls, measured: Measurements, rounding: float) -> DistinctSamples:
        x, first, counts = np.unique(measured.x, return_index=True, return_counts=True)
        y = np.add.reduceat(measured.lines.T, first) / counts[:, None]
        unit = float(np.ldexp(1.0, -np.frexp(x[-1] - x[0])[1]))
        return cls(x * unit, y, counts.astype(float), rounding, unit)


class Rival(NamedTuple):
    """A series or a spline, as it enters the contest."""

    fit: Any
    #: Its error at each sample, when it was made without that sample.
    errors: np.ndarray
    #: For a spline, its value in the middle of each wide gap [gap, line],
    in_gaps: np.ndarray = np.zeros((0, 1))
    #: and the jackknife's standard error of that, from the fits without some samples [gap].
    gap_errors: np.ndarray = np.zeros(0)


def wide_gaps(x: np.ndarray) -> np.ndarray:
    """Return the numbers of the spacings that are far wider than those on one side of them.

    No sample judges a fit there, and one of high degree magnifies the noise of those close samples.
    """
    gaps = np.diff(x)
    means = (x[_GAP_NEIGHBOURS:] - x[:-_GAP_NEIGHBOURS]) / _GAP_NEIGHBOURS
    if means.size < 2:
        return np.zeros(0, int)
    before = np.r_[np.full(_GAP_NEIGHBOURS, np.inf), means[:-1]]
    after = np.r_[means[1:], np.full(_GAP_NEIGHBOURS, np.inf)]
    ratios = gaps / np.minimum(before, after)
    wide = np.flatnonzero(ratios > _MIN_GAP_RATIO)
    return wide[np.argsort(ratios[wide])[-MAX_GAPS:]]


def spline_rival(data: DistinctSamples, fit: Spline, without: Iterable[Spline]) -> Rival:
    """Judge a spline, given the same without each fold of the samples in turn."""
    fold = folds_of(data.x.size)
    gaps = wide_gaps(data.x)
    middles = (data.x[gaps] + data.x[gaps + 1]) / 2
    in_gaps = fit(middles)
    errors = np.zeros_like(data.y)
    variances = np.zeros(gaps.size)
    for turn, partial_fit in enumerate(without):
        errors[fold == turn] = data.y[fold == turn] - partial_fit(data.x[fold == turn])
        variances += ((partial_fit(middles) - in_gaps) ** 2).sum(axis=1)
    return Rival(fit, errors, in_gaps, np.sqrt(variances))


def folds_of(count: int) -> np.ndarray:
    """Return the turn in which each sample is left out. The ends never are: no fit extrapolates."""
    fold = np.arange(count) % FOLDS
    fold[[0, -1]] = FOLDS
    return fold


def differences(x: np.ndarray, y: np.ndarray, order: int) -> tuple[np.ndarray, np.ndarray]:
    """Return the size of each divided difference, and what noise of unit size would make of it."""
    count = x.size - order
    total = np.zeros((count, y.shape[1]))
    gain = np.zeros(count)
    for i in range(order + 1):
        weight = np.ones(count)
        for j in range(order + 1):
            if j != i:
                weight /= x[i : i + count] - x[j : j + count]
        total += weight[:, None] * (y[i : i + count] - y[:count])
        gain += weight**2
    return np.sqrt((total**2).mean(axis=1)), np.sqrt(gain)


def noise_level(data: DistinctSamples) -> float:
    """Return the typical noise in a sample, from differences that cancel a smooth signal."""
    sizes, gains = differences(data.x, data.y, min(6, data.x.size - 1))
    median = np.median(np.nan_to_num(sizes / gains)) * np.sqrt(np.median(data.weights))
    return max(float(median) / _MEDIAN_OF_NORMAL, data.rounding)


def losses(data: DistinctSamples, rival: Rival) -> np.ndarray:
    """Return each sample's squared error. Where samples are sparse, one speaks for more."""
    spacing = np.gradient(data.x)
    return np.nan_to_num((rival.errors**2).sum(axis=1), nan=np.inf) * (1 + spacing / spacing.mean())
