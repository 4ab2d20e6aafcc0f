"""The Kosloff–Tal-Ezer map, and the grid that it makes of the Chebyshev points."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from .._kernels.evaluation.unmapping import CENTRAL_REACH
from .arguments import NumberOrArray, as_reals

#: Below this α the map is the identity to 10⁻²⁵, so α = 0 needs no formulas of its own.
_MIN_ALPHA = 2.0**-40


def sines(k: np.ndarray, count: int) -> np.ndarray:
    """Return sin(πk/count) for −count/2 ≤ k ≤ count, with a small relative error throughout."""
    return np.sin(np.minimum(k, count - k) * (np.pi / count))


def chebyshev_points(n: int) -> np.ndarray:
    """Return ξ_j = −cos θ_j, exactly symmetric."""
    return sines(np.arange(1 - n, n, 2), 2 * (n - 1))


def half_sines(n: int) -> np.ndarray:
    """Return sin(θ_j/2)."""
    return np.sin(np.arange(n) * (np.pi / (2 * (n - 1))))


def node_sines(n: int) -> np.ndarray:
    """Return sin θ_j, exactly symmetric."""
    return mirrored(np.sin(np.arange((n + 1) // 2) * (np.pi / (n - 1))), n)


def barycentric_weights(n: int) -> np.ndarray:
    """Return the Lagrange weights of the Chebyshev points, up to a common factor."""
    weights = np.ones(n)
    weights[1::2] = -1
    weights[[0, -1]] /= 2
    return weights


def decay_rate(alpha: float) -> float:
    """Return ρ = (1 − √(1 − α²))/α, the factor by which the map's coefficients fall."""
    return alpha / (1 + math.sqrt((1 - alpha) * (1 + alpha)))


def mirrored(half: np.ndarray, n: int) -> np.ndarray:
    """Extend values at the first ⌈n/2⌉ nodes to all n, evenly."""
    return np.concatenate([half, half[: n // 2][::-1]])


class Geometry:
    """The constants of the map g(ξ) = arcsin(αξ)/A onto a domain, and its accurate formulas.

    arcsin(αξ) from a rounded ξ misplaces a point near an end by up to g′ units of roundoff,
    which undoes most of the map's gain. So the formulas take sin θ as well as t = |cos θ|.
    """

    def __init__(self, alpha: float, domain: tuple[float, float]) -> None:
        self.left, self.right = domain
        self.middle = 0.5 * self.left + 0.5 * self.right
        self.half = 0.5 * self.right - 0.5 * self.left
        self.alpha = max(alpha, _MIN_ALPHA)
        self.cosine = math.sqrt((1 - self.alpha) * (1 + self.alpha))
        self.angle = math.atan2(self.alpha, self.cosine)

    def _root(self, t: np.ndarray | float, sine_squared: np.ndarray | float) -> np.ndarray:
        """Return √(1 − α²t²) from t and 1 − t²."""
        return np.sqrt(sine_squared + (self.cosine * t) ** 2)

    def place(self, t: np.ndarray, sine_squared: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return x at ξ = −t and at ξ = t, measured from the nearest of the ends and middle."""
        alpha = self.alpha
        cosine = self.cosine
        root = self._root(t, sine_squared)
        inner = np.arctan2(alpha * t, root) / self.angle
        # 1 − |g| from arcsin α − arcsin αt, by the addition formula.
        gap = (
            np.arctan2(alpha * sine_squared / (root + cosine * t), cosine * root + alpha**2 * t)
            / self.angle
        )
        central = inner < CENTRAL_REACH
        inner = self.half * inner
        gap = self.half * np.where(central, 0, gap)
        return (
            np.where(central, self.middle - inner, self.left + gap),
            np.where(central, self.middle + inner, self.right - gap),
        )

    def contraction(self, t: np.ndarray | float, sine_squared: np.ndarray | float) -> np.ndarray:
        """Return dξ/dx."""
        return self._root(t, sine_squared) * (self.angle / self.alpha) / self.half

    @staticmethod
    def _left_half(n: int) -> tuple[np.ndarray, np.ndarray]:
        j = np.arange((n + 1) // 2)
        step = np.pi / (n - 1)
        return np.sin(((n - 1) / 2 - j) * step), np.sin(j * step) ** 2

    def nodes(self, n: int, out: np.ndarray | None = None) -> np.ndarray:
        """Return the n nodes."""
        low, high = self.place(*self._left_half(n))
        return np.concatenate([low, high[: n // 2][::-1]], out=out)

    def node_contraction(self, n: int) -> np.ndarray:
        """Return dξ/dx at the n nodes."""
        return mirrored(self.contraction(*self._left_half(n)), n)


class Map:
    """The map from ξ in [−1, 1] to x in the domain, with the methods of ChebPy's IntervalMap.

    Each continues past the ends as far as the map is one to one, and is NaN beyond.
    """

    __slots__ = ("_geometry",)

    def __init__(self, geometry: Geometry) -> None:
        self._geometry = geometry

    def formap(self, y: ArrayLike) -> NumberOrArray:
        """Return x at ξ = y."""
        y = as_reals("y", y)
        with np.errstate(invalid="ignore"):
            low, high = self._geometry.place(abs(y), (1 - y) * (1 + y))
        return np.where(y < 0, low, high)[()]

    def invmap(self, x: ArrayLike) -> NumberOrArray:
        """Return ξ at x."""
        geometry = self._geometry
        x = as_reals("x", x)
        with np.errstate(invalid="ignore", over="ignore"):
            unit = (x - geometry.middle) / geometry.half
            half_gap = (
                0.5
                * geometry.angle
                * (np.minimum(x - geometry.left, geometry.right - x) / geometry.half)
            )
            gap = (
                2
                * np.sin(half_gap)
                * (geometry.cosine * np.cos(half_gap) + geometry.alpha * np.sin(half_gap))
                / geometry.alpha
            )
            inner = np.sin(geometry.angle * unit) / geometry.alpha
            xi = np.where(abs(unit) < CENTRAL_REACH, inner, np.sign(unit) * (1 - gap))
            return np.where(geometry.angle * abs(unit) <= np.pi / 2, xi, np.nan)[()]

    def drvmap(self, y: ArrayLike) -> NumberOrArray:
        """Return dx/dξ at ξ = y."""
        y = as_reals("y", y)
        with np.errstate(invalid="ignore", divide="ignore"):
            return 1 / self._geometry.contraction(y, (1 - y) * (1 + y))
