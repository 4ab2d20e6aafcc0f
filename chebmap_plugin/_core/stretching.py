"""A second map, x = center + scale·tan s, that gathers the nodes or carries them to infinity.

The usual mapped grid lies in s, between the images of the two ends. So calculus in x is calculus
in s, with one more factor at each node: ds/dx = cos²(s)/scale.
"""

from __future__ import annotations

import math
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .arguments import NumberOrArray, as_reals
from .mapping import Geometry, Map


@dataclass(frozen=True)
class Stretch:
    domain: tuple[float, float]
    center: float
    scale: float

    @property
    def ends(self) -> tuple[float, float]:
        """The domain in s."""
        left, right = self.to_s(np.array(self.domain)).tolist()
        return left, right

    def to_s(self, x: np.ndarray) -> np.ndarray:
        return np.arctan2(x - self.center, self.scale)

    def to_x(self, s: np.ndarray) -> np.ndarray:
        """Return x, exactly at a finite end. An infinite end is about 1.6e16·scale."""
        with np.errstate(over="ignore"):
            x = self.center + self.scale * np.tan(s)
        for end, image in zip(self.domain, self.ends, strict=True):
            x = np.where(s == image, end, x) if math.isfinite(end) else x
        return x

    def factors(self, s: np.ndarray) -> np.ndarray:
        """Return ds/dx, which is zero at an infinite end."""
        factors = np.cos(s) ** 2 / self.scale
        for end, image in zip(self.domain, self.ends, strict=True):
            at_end = (self.scale / math.hypot(self.scale, end - self.center)) ** 2 / self.scale
            factors = np.where(s == image, at_end, factors)
        return factors


def _as_number(name: str, value: object) -> float:
    number = as_reals(name, value)
    if number.ndim or not np.isfinite(number):
        raise ValueError(f"{name} must be one finite number; got {number}")
    return float(number)


def as_stretch(domain: tuple[float, float], center: object, scale: object) -> Stretch | None:
    """Return the stretch that a user's arguments ask for, if any."""
    finite_ends = [end for end in domain if math.isfinite(end)]
    if scale is None and len(finite_ends) < len(domain):
        raise ValueError(
            f"domain must be finite, unless scale is given; got {domain}. Pass as scale about the "
            "width of the region in which the solution varies"
        )
    if scale is None and center is not None:
        raise ValueError("center needs a scale: the width within which to gather the points")
    if scale is None:
        return None
    width = _as_number("scale", scale)
    if not width > 0:
        raise ValueError(
            f"scale must be positive, the width of the region in which the solution varies; "
            f"got {width}"
        )
    middle = sum(end / len(finite_ends) for end in finite_ends)
    point = float(middle) if center is None else _as_number("center", center)
    if not domain[0] <= point <= domain[1]:
        raise ValueError(f"center must lie in the domain {domain}; got {point}")
    return Stretch(domain, point, width)


class StretchedMap(Map):
    """The map from ξ to x, through s."""

    __slots__ = ("_stretch",)

    def __init__(self, geometry: Geometry, stretch: Stretch) -> None:
        super().__init__(geometry)
        self._stretch = stretch

    def _s(self, y: ArrayLike) -> np.ndarray:
        s = np.asarray(super().formap(y))
        return np.where(abs(s) <= np.pi / 2, s, np.nan)

    def formap(self, y: ArrayLike) -> NumberOrArray:
        """Return x at ξ = y."""
        return self._stretch.to_x(self._s(y))[()]

    def invmap(self, x: ArrayLike) -> NumberOrArray:
        """Return ξ at x."""
        return super().invmap(self._stretch.to_s(as_reals("x", x)))

    def drvmap(self, y: ArrayLike) -> NumberOrArray:
        """Return dx/dξ at ξ = y."""
        with np.errstate(divide="ignore"):
            return (super().drvmap(y) / self._stretch.factors(self._s(y)))[()]
