"""Grids joined end to end, and the calculus of values on all of them together."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property

import numpy as np

from .._core.caches import recent
from .._core.grid import Grid
from .._kernels.calculus.derivative import diff_line

#: A function is sampled this many units of roundoff to each side of a break, where it may jump.
_BREAK_MARGIN = 8
#: About what the tables of one grid take.
_TABLE_BYTES_PER_POINT = 350


@recent(lambda grid: _TABLE_BYTES_PER_POINT * grid.n)
def shared_grid(
    n: int,
    domain: tuple[float, float],
    alpha: float,
    center: float | None = None,
    scale: float | None = None,
) -> Grid:
    """Return a grid whose derivatives are repeated first ones, by one kernel at every size."""
    return Grid(n, domain, alpha=alpha, method="dct", center=center, scale=scale)


class Chain:
    """One grid for each piece of a domain. A break has two nodes, one on each side of it.

    Values have the nodes of all the pieces along their last axis, from left to right.
    """

    def __init__(self, grids: Sequence[Grid]) -> None:
        self.grids = tuple(grids)
        stops = np.cumsum([grid.n for grid in grids]).tolist()
        self.pieces = [slice(stop - grid.n, stop) for grid, stop in zip(grids, stops, strict=True)]
        self.n: int = stops[-1]
        self.breaks = np.array([grids[0].domain[0], *(grid.domain[1] for grid in grids)])
        #: The first node of each piece but the first.
        self.joints = np.array(stops[:-1], int)
        #: The first and the last node of each piece.
        self.ends = np.ravel([(piece.start, piece.stop - 1) for piece in self.pieces])
        self._rows: dict[float, np.ndarray] = {}

    @cached_property
    def x(self) -> np.ndarray:
        return np.concatenate([grid.x for grid in self.grids])

    @cached_property
    def weights(self) -> np.ndarray:
        return np.concatenate([grid.weights for grid in self.grids])

    @property
    def length(self) -> float:
        """The length of the domain, or of the part that a stretched grid covers evenly."""
        return 2 * sum(grid._tables.half_length for grid in self.grids)

    def sample_points(self, inside_ends: bool = False) -> np.ndarray:
        """Return x, moved just inside its piece at each break, and if asked at the two ends."""
        finite = self.breaks[np.isfinite(self.breaks)]
        margin = _BREAK_MARGIN * np.spacing(abs(finite).max(initial=self.length / 2))
        x = self.x.copy()
        x[self.joints] += margin
        x[self.joints - 1] -= margin
        if inside_ends:
            x[[0, -1]] += margin, -margin
        return x

    def by_piece(
        self, operation: Callable[[Grid, np.ndarray], np.ndarray], values: np.ndarray
    ) -> np.ndarray:
        """Apply an operation to the values on each grid, and join the results."""
        if len(self.grids) == 1:
            return operation(self.grids[0], values)
        pairs = zip(self.grids, self.pieces, strict=True)
        parts = [operation(grid, values[..., piece].copy()) for grid, piece in pairs]
        return np.concatenate(parts, axis=-1)

    def diff(self, values: np.ndarray) -> np.ndarray:
        """Return the derivative. Line by line, it compiles none of the kernels for fields."""
        if values.dtype.kind == "c":
            return self.diff(values.real) + 1j * self.diff(values.imag)
        lines = np.array(values, float, order="C")
        if lines.shape[-1] != self.n:
            raise ValueError(
                f"a coefficient must have one value for each of the {self.n} points of x; got "
                f"shape {lines.shape}. Compute it from x"
            )
        first = lines.ctypes.data
        for line in range(first, first + lines.nbytes, self.n * lines.itemsize):
            for grid, piece in zip(self.grids, self.pieces, strict=True):
                address = line + piece.start * lines.itemsize
                diff_line.unchecked(grid._plan, 1, address, address)
        return lines

    def cumsum(self, values: np.ndarray) -> np.ndarray:
        """Return the integral from the left end of the domain."""
        integrals = self.by_piece(Grid.cumsum, values)
        for piece in self.pieces[1:]:
            integrals[..., piece] += integrals[..., piece.start - 1, None]
        return integrals

    def row_at(self, point: float) -> np.ndarray:
        """Return the weights that interpolate at one point, or at the end that is nearest to it."""
        if point not in self._rows:
            row = np.zeros(self.n)
            if point <= self.breaks[0]:
                row[0] = 1
            elif point >= self.breaks[-1]:
                row[-1] = 1
            else:
                number = self.breaks.searchsorted(point, "right") - 1
                row[self.pieces[number]] = self.grids[number].matrix(0, point)
            self._rows[point] = row
        return self._rows[point]

    def interpolate(self, values: np.ndarray, points: np.ndarray) -> np.ndarray:
        """Return the interpolant at a flat array of points. A break belongs to the next piece."""
        if len(self.grids) == 1:
            return np.asarray(self.grids[0].interpolate(values, points))
        numbers = self.breaks[1:-1].searchsorted(points, "right")
        result = np.empty((*values.shape[:-1], points.size), values.dtype)
        for number in np.unique(numbers):
            own = numbers == number
            piece = values[..., self.pieces[number]]
            result[..., own] = self.grids[number].interpolate(piece, points[own])
        return result

    def carried_to(self, other: Chain, values: np.ndarray) -> np.ndarray:
        """Return the interpolant at the nodes of a chain that has the same breaks."""
        parts = [
            values[..., piece] if grid is target else grid.interpolate(values[..., piece], target.x)
            for grid, piece, target in zip(self.grids, self.pieces, other.grids, strict=True)
        ]
        return np.concatenate(parts, axis=-1)
