"""Calling a user's function at nodes, and taking out the error of the nodes' rounding."""

from __future__ import annotations

import re
from collections.abc import Callable
from typing import Any

import numpy as np
import scipy.fft
from numba import TypingError

from .._kernels import rounding
from .._kernels.rounding import UNIT_ROUNDOFF
from .arguments import as_numbers
from .mapping import Geometry

#: A function of x from a user. It takes an array of points, or one number at a time.
UserFunction = Callable[[Any], Any]

#: Fewer points show nothing of how well the slope is resolved.
_MIN_CORRECTED_POINTS = 9
#: Past this size, or under its inverse, the correction would leave the range of doubles.
_MAX_SCALE = 1e280
_MAX_PASSES = 6
_ABOUT_ARRAYS = re.compile("array|scalar|sequence|unhashable", re.IGNORECASE)


class Sampler:
    """A function of an array of points, from one that may take only a number at a time."""

    def __init__(self, function: UserFunction, name: str = "f") -> None:
        if not callable(function):
            raise TypeError(f"{name} must be callable; got {type(function).__name__}")
        self._function = function
        self.name = name
        self._takes_arrays: bool | None = None
        #: What the function raised at a point that was given the value NaN instead.
        self.division_error: ZeroDivisionError | None = None

    def __call__(self, x: np.ndarray) -> np.ndarray:
        """Return a new array whose last axis runs along the points."""
        values = as_numbers(f"what {self.name} returns", self._evaluate(x))
        if values.shape[-1:] != x.shape:
            raise ValueError(
                f"{self.name} must return one value a point, shape {x.shape}; got {values.shape}"
            )
        return values.copy()

    def _evaluate(self, x: np.ndarray) -> object:
        if self._takes_arrays is False:
            return self._one_by_one(x)
        try:
            values = self._function(x.copy())
        except (TypeError, ValueError, TypingError) as error:
            if self._takes_arrays:
                raise
            error_on_array = error
        else:
            # One number is a constant, or a sum that has run over the points by mistake.
            self._takes_arrays = isinstance(values, list | tuple) or np.ndim(values) > 0
            return values if self._takes_arrays else self._one_by_one(x)
        self._takes_arrays = False
        try:
            return self._one_by_one(x)
        except Exception:
            if _ABOUT_ARRAYS.search(str(error_on_array)):
                raise
        raise error_on_array  # the function's own error, and nothing to do with arrays

    def _one_by_one(self, x: np.ndarray) -> np.ndarray:
        values = []
        for point in x:
            try:
                values.append(self._function(point))
            except ZeroDivisionError as error:
                self.division_error = error
                values.append(np.nan)
        return np.moveaxis(as_numbers(f"what {self.name} returns", values), 0, -1)


def angle_errors(geometry: Geometry, x: np.ndarray) -> np.ndarray:
    """Return by how much each of the rounded nodes `x` misses its angle θ."""
    g = geometry
    errors = np.empty(x.size)
    rounding.angle_errors.unchecked(x, g.left, g.right, g.alpha, g.cosine, errors)
    return errors


def at_exact_nodes(samples: np.ndarray, errors: np.ndarray) -> np.ndarray:
    """Return one line of samples less errors·dF/dθ, wherever that slope can be trusted.

    The top eighth of the series shows how wrong the slope may be. Where it is not well above
    that, as anywhere for an unresolved function, the sample stays as it is.
    """
    n = samples.size
    scale = abs(samples).max()
    if n < _MIN_CORRECTED_POINTS or not 1 / _MAX_SCALE < scale < _MAX_SCALE:
        return samples
    change = abs(errors[1:] * (samples[1:] - samples[:-1])).max() * (n / np.pi)
    values = samples
    k = np.arange(1, n - 1)
    # Each pass takes its slope from better values, and leaves this share of its own change.
    contraction = 4 * n * abs(errors).max()
    for _ in range(_MAX_PASSES if contraction < 1 else 0):
        if change <= 8 * UNIT_ROUNDOFF * scale:
            break
        coeffs = scipy.fft.dct(values, 1, norm="forward")
        slope_error = 64 * n * abs(coeffs[-max(n // 8, 2) :]).sum()
        slope = scipy.fft.dst(-k * coeffs[1:-1], 1)
        values = samples.copy()
        values[1:-1] -= np.where(abs(slope) > slope_error, errors[1:-1] * slope, 0)
        change *= contraction
    return values
