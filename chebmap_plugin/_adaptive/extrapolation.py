"""What values at distances d, d/4, d/16, … say about a function's approach to a singular point."""

from __future__ import annotations

import math
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

#: The ratio of one distance to the next.
RATIO = 4.0
#: A quantity is believed if it is this many times its error.
SIGNIFICANCE = 4.0
#: An exponent is rounded to a multiple of this, if that is within its error, as for 1/3 or 0.9.
_EXPONENT_STEP = 1 / 300
#: The columns of the epsilon algorithm. Each two remove one more power.
_EPSILON_COLUMNS = 9
#: An entry of its table is doubted by up to so many times its step, if the next step is larger.
_MAX_DOUBT = 64


class Estimate(NamedTuple):
    value: complex
    error: float


@np.errstate(all="ignore")
def limit_of(sequence: np.ndarray) -> Estimate:
    """Return the limit of a sequence, by the epsilon algorithm of Wynn (1956).

    Each even column is exact for one more power, or power times logarithm, in the function.
    """
    best = Estimate(sequence[-1], np.inf)
    unit = abs(sequence).max() or 1.0
    previous = np.zeros(sequence.size + 1)
    column = sequence / unit
    for k in range(min(sequence.size - 1, _EPSILON_COLUMNS)):
        if k % 2 == 0:
            steps = np.nan_to_num(abs(np.diff(column)), nan=np.inf)
            following = np.append(steps[1:], steps[-1])
            errors = unit * np.maximum(steps, np.minimum(following, _MAX_DOUBT * steps))
            if errors.min() < best.error:
                best = Estimate(unit * column[errors.argmin() + 1], float(errors.min()))
        previous, column = column, previous[1:-1] + 1 / np.diff(column)
    return best


def _infinity_toward(direction: complex) -> complex:
    real, imag = (math.copysign(np.inf, p) if p else 0.0 for p in (direction.real, direction.imag))
    return complex(real, imag) if isinstance(direction, complex) else real


@dataclass(frozen=True)
class PowerLaw:
    """constant + amplitude·(d/distance)^exponent, with a logarithm for the exponent zero."""

    constant: complex
    amplitude: complex
    exponent: float
    distance: float
    #: Its error at `distance`.
    error: float

    @np.errstate(all="ignore")
    def __call__(self, d: np.ndarray) -> np.ndarray:
        ratios = d / self.distance
        shape = ratios**self.exponent if self.exponent else np.log(ratios)
        return np.where(d > 0, self.constant + self.amplitude * shape, self.limit)

    @property
    def is_unbounded(self) -> bool:
        return self.exponent <= 0

    @property
    def limit(self) -> complex:
        if not self.is_unbounded:
            return self.constant
        return _infinity_toward(self.amplitude if self.exponent else -self.amplitude)

    def error_at(self, d: float) -> float:
        """Return its error at a distance. Its relative error is the same wherever it has grown."""
        return self.error * max((d / self.distance) ** self.exponent, 1.0)

    def integral(self, width: float) -> complex:
        """Return the integral from zero to `width`."""
        if self.exponent <= -1:
            return self.limit
        ratio = width / self.distance
        mean = ratio**self.exponent / (1 + self.exponent) if self.exponent else math.log(ratio) - 1
        return width * (self.constant + self.amplitude * mean)

    @np.errstate(all="ignore")
    def root(self) -> float:
        """Return the distance at which it is zero, or NaN if there is none."""
        if self.amplitude == 0:
            return np.nan
        if self.limit == 0:
            return 0.0
        shape = np.complex128(-self.constant / self.amplitude)
        if shape.imag or (self.exponent and shape.real <= 0):
            return np.nan
        return self.distance * (
            shape.real ** (1 / self.exponent) if self.exponent else np.exp(shape.real)
        )


@np.errstate(all="ignore")
def prediction_errors(values: np.ndarray) -> np.ndarray:
    """Return by how much each value is missed by the power law through the three before it."""
    steps = np.diff(values)
    ratios = np.where(steps[:-2] != 0, steps[1:-1] / steps[:-2], 0)
    missed = np.minimum(abs(steps[2:] - steps[1:-1] * ratios), abs(steps[2:]) + abs(steps[1:-1]))
    return np.concatenate([np.full(3, np.inf), missed])


def _exponent(outer: complex, inner: complex, error: float) -> float:
    """Return the power of the distance that takes one quantity to the next."""
    exponent = math.log(abs(outer / inner)) / math.log(RATIO)
    doubt = SIGNIFICANCE * error * (1 / abs(outer) + 1 / abs(inner))
    for step in (1.0, _EXPONENT_STEP):
        simple = round(exponent / step) / round(1 / step)
        if abs(simple - exponent) <= min(doubt, 0.1):
            return simple
    return exponent


def fit_power_law(values: np.ndarray, errors: np.ndarray, distance: float) -> PowerLaw:
    """Return the law that continues four or more values, of which the last is at `distance`."""
    error = float(max(errors[-1], prediction_errors(values)[-1]))
    outer, inner = np.diff(values[-3:]).tolist()
    last = values[-1].item()
    if min(abs(outer), abs(inner)) <= SIGNIFICANCE * errors[-1] or (inner / outer).real <= 0:
        error = max(error, abs(inner))
        return PowerLaw(
            last if abs(last) > SIGNIFICANCE * error else 0 * last, 0, 1, distance, error
        )
    exponent = _exponent(outer, inner, error)
    if exponent == 0:
        return PowerLaw(last, -inner / math.log(RATIO), 0, distance, error)
    amplitude = -inner / (RATIO**exponent - 1)
    constant = last - amplitude
    doubt = SIGNIFICANCE * error * (1 + 1 / abs(RATIO**exponent - 1)) ** 2
    if exponent > 0:
        limit = limit_of(values)
        if limit.error < error and abs(limit.value - constant) <= doubt:
            constant = np.asarray(limit.value).item()
            doubt = SIGNIFICANCE * (limit.error + errors[-1])
    if abs(constant) <= doubt:
        constant *= 0
    return PowerLaw(constant, last - constant, exponent, distance, error)
