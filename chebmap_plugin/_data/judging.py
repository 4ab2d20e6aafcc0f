"""Judging fits by their errors at samples that they have not seen."""

from __future__ import annotations

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .measurements import Measurements

#: Each fit is made this many times more, with every eighth sample left out.
FOLDS = 8
#: The median size of normal noise of unit variance.
_MEDIAN_OF_NORMAL = 0.6745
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
