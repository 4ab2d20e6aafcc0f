"""How to tell that a grid resolves a function, and which of two grids differentiates better."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np
import scipy.fft

from .._core.balance import choose_alpha
from .._core.caches import recent
from .._core.mapping import Geometry
from .._core.sampling import angle_errors
from .._kernels.rounding import UNIT_ROUNDOFF

Ends = tuple[float, float]
UNIT = (-1.0, 1.0)


@dataclass(frozen=True)
class Rule:
    """What the user said of α. If nothing, a fit is mapped only where that pays."""

    alpha: float | None = None
    beta: float | None = None
    tol: float | None = None

    @classmethod
    def checked(cls, alpha: float | None, beta: float | None, tol: float | None) -> Rule:
        if alpha is beta is tol is None:
            return FREE
        choose_alpha(2, alpha, beta, tol)
        return cls(*(None if value is None else float(value) for value in (alpha, beta, tol)))

    @property
    def is_free(self) -> bool:
        return self == FREE

    def alpha_at(self, n: int) -> float:
        return choose_alpha(n, self.alpha, self.beta, self.tol)

    def accuracy_at(self, n: int) -> float:
        """Return the relative error that the map itself leaves, and no fit can go under."""
        return 4 * (self.tol or UNIT_ROUNDOFF) * (n - 1) ** max((self.beta or 0) - 0.5, 0)


FREE = Rule()


class Uncertainty(NamedTuple):
    """The errors that a function has taken over from those it was made of."""

    #: Their size in the middle of the domain.
    level: float
    #: How many derivatives have magnified them toward the ends.
    order: int
    #: Whether the piece is graded toward a singular point. There errors may outgrow the values, so
    #: operations hand them down in full.
    graded: bool = False

    def at_least(self, level: float) -> Uncertainty:
        return Uncertainty(max(self.level, level), self.order, self.graded)


EXACT = Uncertainty(0.0, 0)


def stretched(t: Any, ends: Ends) -> Any:
    """Return the points of a domain that correspond to t in [−1, 1]."""
    left, right = ends
    return 0.5 * right * (1 + t) + 0.5 * left * (1 - t)


def remoteness(ends: Ends) -> float:
    """Return by how much the rounding of a point exceeds that on [−1, 1], in units of length."""
    left, right = ends
    return max(0.5 * max(abs(left), abs(right)) / (0.5 * right - 0.5 * left), 1.0)


def _frozen_bytes(array: np.ndarray) -> int:
    """Make a cached array read-only, and return its size."""
    array.flags.writeable = False
    return array.nbytes


@recent(_frozen_bytes)
def _cosines(n: int) -> np.ndarray:
    t = np.cos(np.arange(n)[::-1] * np.pi / max(n - 1, 1))
    t[n // 2] *= 1 - n % 2  # at 6e-17, (1 − cos t)/t² would be a plausible zero
    return t


@recent(_frozen_bytes)
def points(n: int, alpha: float | None, ends: Ends) -> np.ndarray:
    """Return a mapped grid or, for None, the Chebyshev points as ChebPy rounds them."""
    return stretched(_cosines(n), ends) if alpha is None else Geometry(alpha, ends).nodes(n)


@recent(_frozen_bytes)
def node_errors(n: int, alpha: float | None, ends: Ends) -> np.ndarray:
    """Return by how much each of those points misses its angle."""
    return angle_errors(Geometry(alpha or 0.0, ends), points(n, alpha, ends))


def crowding(n: int, alpha: float) -> float:
    """Return n²/g′(1), by which each derivative magnifies errors at the ends."""
    return n * n * float(Geometry(alpha, UNIT).contraction(1.0, 0.0))


@recent(_frozen_bytes)
def _contraction(n: int, alpha: float) -> np.ndarray:
    return Geometry(alpha, UNIT).node_contraction(n)


@recent(_frozen_bytes)
def end_gain(n: int, alpha: float) -> np.ndarray:
    """Return by how much more a derivative magnifies noise at each node than in the middle."""
    contraction = _contraction(n, alpha)
    sine = np.maximum(np.sin(np.linspace(0, np.pi, n)), 1 / (n - 1))
    return contraction / (contraction.max() * sine)


@recent(_frozen_bytes)
def _levers(n: int, alpha: float) -> np.ndarray:
    """Return |x|/Δx between neighbours, by which a difference becomes an error from rounding x."""
    t = points(n, alpha, UNIT)
    return (t[1:] + t[:-1]) / np.diff(t)


def tail(values: np.ndarray) -> np.ndarray:
    """Return the size at each node of the last 32nd of the series, and of four terms at least.

    Under the balance rule the coefficients reach the noise only at the last one, so there is
    no plateau to look for. They fall by a factor e over this band, which is therefore about as
    large as all the terms that the grid leaves out.
    """
    n = values.shape[-1]
    coeffs = scipy.fft.dct(values, 1, norm="forward")
    coeffs[..., : max(n - max(4, n // 32), 1)] = 0
    return abs(scipy.fft.dct(coeffs, 1, overwrite_x=True))


def roughness(values: np.ndarray, alpha: float) -> float:
    """Return the error with which a grid holds a function and, in proportion, its derivative.

    The derivative has the factor dξ/dx, which can need more points than the function does:
    at α = 1/2, cos πx is a polynomial of degree 6 in ξ, and sin πx is none.
    """
    contraction = _contraction(values.size, alpha)
    own, scaled = tail(np.stack([values, values * contraction]))
    scaled -= 4 * UNIT_ROUNDOFF * abs(values).max()  # the transforms' own rounding
    return float(max(own.max(), (scaled / contraction).max()))


def jitter(values: np.ndarray, alpha: float) -> float:
    """Return the noise in values that are computed at rounded points of [−1, 1]."""
    moment = abs((values[1:] - values[:-1]) * _levers(values.size, alpha)).max()
    return float(UNIT_ROUNDOFF * (2 * abs(values).max() + moment))
