"""Panels, the points on them, and functions that are a Chebyshev series on each.

An unknown of order m has `NODES` + m terms on a panel: the equation holds at `NODES` points, and
m more rows tie the panel to its neighbours. Derivatives come from the terms and never from values,
so the errors of a derivative are relative to that derivative, however thin the panel.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import chebyshev, legendre
from numpy.typing import ArrayLike

from .._core.series import summed

NODES = 24
#: The most panels for one unknown, and in all for a system. A solve then takes a few seconds.
MAX_PANELS = 20_000
#: A panel spans at least this many doubles, so that its nodes are distinct.
_MIN_DOUBLES = 1024
#: Doubles crowd without end at zero. There, a panel is at least this share of the domain.
_MIN_WIDTH_SHARE = 2.0**-100


class Refused(RuntimeError, ValueError):
    """A problem that has no solution within the limits."""


@functools.cache
def derivative_matrix(size: int, order: int) -> np.ndarray:
    """Return the matrix that takes a series to that of a derivative. Its entries are integers."""
    k = np.arange(size)
    first = np.where((k > k[:, None]) & ((k + k[:, None]) % 2 == 1), 2.0 * k, 0)
    first[0] /= 2
    return np.linalg.matrix_power(first, order)


class Points:
    """Places t in [−1, 1], the same on every panel."""

    def __init__(self, t: ArrayLike) -> None:
        self.t = np.array(t, float)
        self._rows: dict[tuple[int, int], np.ndarray] = {}

    def rows(self, size: int, order: int = 0) -> np.ndarray:
        """Return a derivative of each of the first polynomials, a row for each place."""
        if (size, order) not in self._rows:
            values = chebyshev.chebvander(self.t, size - 1)
            self._rows[size, order] = values @ derivative_matrix(size, order)
        return self._rows[size, order]

    @functools.cached_property
    def _inverse(self) -> np.ndarray:
        return np.linalg.inv(self.rows(self.t.size)).T

    def to_coeffs(self, values: np.ndarray) -> np.ndarray:
        """Return the series through values here. The errors scale with their range."""
        middle = values[..., self.t.size // 2]
        coeffs = (values - middle[..., None]) @ self._inverse
        coeffs[..., 0] += middle
        return coeffs


_GAUSS_T, GAUSS_WEIGHTS = legendre.leggauss(NODES)
GAUSS = Points(_GAUSS_T)
LEFT = Points([-1])
RIGHT = Points([1])


@dataclass(frozen=True)
class Mesh:
    """The panels that cover a domain."""

    edges: np.ndarray
    #: The ends of the domain, and the edges at which the solution may not be smooth.
    breaks: np.ndarray

    @property
    def size(self) -> int:
        return self.edges.size - 1

    @functools.cached_property
    def half(self) -> np.ndarray:
        """Half of each panel's width, as a column."""
        return (self.edges[1:, None] - self.edges[:-1, None]) / 2

    @property
    def width(self) -> float:
        return float(self.breaks[-1] - self.breaks[0])

    def thinnest(self, x: np.ndarray | float) -> np.ndarray:
        """Return the least width of a panel at x."""
        return np.maximum(_MIN_DOUBLES * np.spacing(np.abs(x)), _MIN_WIDTH_SHARE * self.width)

    @property
    def divisible(self) -> np.ndarray:
        """For each panel, whether it is wide enough to be halved."""
        return self.half[:, 0] >= self.thinnest(
            np.maximum(abs(self.edges[1:]), abs(self.edges[:-1]))
        )

    def places(self, points: Points) -> np.ndarray:
        """Return x at the points of each panel, kept off its edges, where a function may jump."""
        left, right = self.edges[:-1, None], self.edges[1:, None]
        margin = np.minimum(2.0**-50 * (abs(left) + abs(right)), self.half / 2)
        return np.minimum(
            np.maximum(left + self.half * (1 + points.t), left + margin), right - margin
        )

    def panel_of(self, x: np.ndarray | float) -> np.ndarray:
        return np.searchsorted(self.edges[1:-1], x)

    def with_edges(self, edges: np.ndarray, breaks: ArrayLike = ()) -> Mesh:
        breaks = np.union1d(self.breaks, breaks)
        return Mesh(np.unique(np.concatenate([self.edges, edges, breaks])), breaks)

    def divided(self, counts: np.ndarray) -> Mesh:
        """Cut each panel into so many equal panels, if it is wide enough."""
        counts = np.where(self.divisible, counts, 1).astype(int)
        if (counts == 1).all():
            return self
        panel = np.repeat(np.arange(self.size), counts)
        share = (np.arange(panel.size) - (counts.cumsum() - counts)[panel]) / counts[panel]
        return self.with_edges(self.edges[panel] + 2 * self.half[panel, 0] * share)

    def halved(self, chosen: np.ndarray) -> Mesh:
        return self.divided(np.where(chosen, 2, 1))


@functools.cache
def _own_points(size: int) -> Points:
    return Points(chebyshev.chebpts1(size))


@dataclass(frozen=True)
class Functions:
    """The unknowns of a problem: for each, a row of Chebyshev coefficients on each panel."""

    mesh: Mesh
    coeffs: list[np.ndarray]

    @classmethod
    def zero(cls, mesh: Mesh, orders: list[int]) -> Functions:
        return cls(mesh, [np.zeros((mesh.size, NODES + order)) for order in orders])

    @property
    def orders(self) -> list[int]:
        return [c.shape[1] - NODES for c in self.coeffs]

    @property
    def vector(self) -> np.ndarray:
        """All the coefficients, panel by panel."""
        return np.concatenate(self.coeffs, axis=1).ravel()

    def like(self, vector: np.ndarray) -> Functions:
        """Invert `vector`."""
        rows = vector.reshape(self.mesh.size, -1)
        stops = itertools.accumulate((own.shape[1] for own in self.coeffs), initial=0)
        return Functions(self.mesh, [rows[:, a:b] for a, b in itertools.pairwise(stops)])

    def plus(self, step: Functions, length: complex = 1.0) -> Functions:
        pairs = zip(self.coeffs, step.coeffs, strict=True)
        return Functions(self.mesh, [a + length * b for a, b in pairs])

    def zeroed(self, chosen: np.ndarray) -> Functions:
        """Return these functions, with zero in the place of some."""
        pairs = zip(self.coeffs, chosen, strict=True)
        return Functions(self.mesh, [0 * c if is_chosen else c for c, is_chosen in pairs])

    @functools.cached_property
    def sizes(self) -> np.ndarray:
        """A bound on each function."""
        return np.array([abs(c).sum(axis=1).max() for c in self.coeffs])

    def series(self, j: int, order: int) -> np.ndarray:
        """Return the coefficients of a derivative with respect to x."""
        c = self.coeffs[j]
        return c @ derivative_matrix(c.shape[1], order).T / self.mesh.half**order if order else c

    def at(self, j: int, points: Points, order: int = 0) -> np.ndarray:
        """Return a derivative of function j at the same points of every panel."""
        c = self.coeffs[j]
        return c @ points.rows(c.shape[1], order).T / self.mesh.half**order

    def near(self, j: int, anchor: float, offsets: np.ndarray) -> np.ndarray:
        """Return one function at anchor + offsets, without rounding that sum."""
        panels = np.searchsorted(self.mesh.edges[1:-1] - anchor, offsets)
        t = ((anchor - self.mesh.edges[panels]) + offsets) / self.mesh.half[panels, 0] - 1
        return summed(self.coeffs[j], panels, t)

    def replaced(self, j: int, f: Callable[[np.ndarray], np.ndarray]) -> Functions:
        """Return these with one of them taken from a function of x."""
        points = _own_points(self.coeffs[j].shape[1])
        x = self.mesh.places(points)
        own = points.to_coeffs(f(x.ravel()).reshape(x.shape))
        return Functions(self.mesh, [*self.coeffs[:j], own, *self.coeffs[j + 1 :]])

    def on(self, finer: Mesh) -> Functions:
        """Return the same functions on a mesh that has all of their edges."""
        if finer is self.mesh:
            return self
        parents = self.mesh.panel_of(finer.edges[1:])
        start = finer.edges[:-1] - self.mesh.edges[parents]
        half = self.mesh.half[parents]
        cut = (finer.half != half)[:, 0]
        coeffs = []
        for c in self.coeffs:
            points = _own_points(c.shape[1])
            own = c[parents]
            if c.any():
                t = (start[cut, None] + finer.half[cut] * (1 + points.t)) / half[cut] - 1
                own[cut] = points.to_coeffs(summed(c, parents[cut, None], t))
            coeffs.append(own)
        return Functions(finer, coeffs)
