"""Interpolation from a fine grid to any points, and its transpose, in O(1) a point.

A point is held as two angles: which of θ = 0, π/2 and π is nearest, as 0, 1 or 2, and its θ from
there. The tables are those of `local`, one a line.
"""

from __future__ import annotations

import math

import numpy as np
from numba import types

from ..._codegen.jit import helper, kernel
from ..._codegen.span import Span, on_heap, release, span_of
from ..plan import VECTOR, VECTOR_OUT
from .local import REACH, add_near, value_near
from .unmapping import unmap

#: The arguments of `unmap` after x.
MapConstants = tuple[float, float, float, float, float]
_MAP_CONSTANTS = types.UniTuple(types.float64, 5)
_ROWS = types.float64[:, ::1]


@helper
def _locate(constants: MapConstants, at: np.ndarray, angles: Span) -> None:
    left, right, alpha, cosine, angle = constants
    for k in range(at.size):
        origin, _, theta = unmap(at[k], left, right, alpha, cosine, angle)
        angles[2 * k] = origin + 1
        angles[2 * k + 1] = theta


@helper
def _on_fine_grid(angles: Span, k: int, table_size: int) -> tuple[int, float]:
    """Return the node from which a point is measured, and its distance in steps of the grid."""
    intervals = table_size - 2 * REACH - 1
    return int(angles[2 * k]) * (intervals // 2), angles[2 * k + 1] * (intervals / math.pi)


@helper
def _gather(table: np.ndarray, angles: Span, out: np.ndarray) -> None:
    for k in range(out.size):
        node, steps = _on_fine_grid(angles, k, table.size)
        out[k] = steps if math.isnan(steps) else value_near(span_of(table), node, steps)


@kernel(types.none(types.float64[::1], _MAP_CONSTANTS, VECTOR, VECTOR_OUT))
def evaluate(table: np.ndarray, constants: MapConstants, at: np.ndarray, out: np.ndarray) -> None:
    """Store one table's values at points that are used once."""
    owner, angles = on_heap(2 * at.size)
    # In one loop each point would wait for its angle, which takes 60% longer.
    _locate(constants, at, angles)
    _gather(table, angles, out)
    release(owner)


@kernel(types.none(_MAP_CONSTANTS, VECTOR, _ROWS))
def locate(constants: MapConstants, at: np.ndarray, angles: np.ndarray) -> None:
    """Store the angles of points of the domain, a row for each."""
    _locate(constants, at, span_of(angles))


@kernel(types.none(_ROWS, _ROWS, _ROWS))
def gather(tables: np.ndarray, angles: np.ndarray, out: np.ndarray) -> None:
    """Store each table's values at the points."""
    for i in range(len(tables)):
        _gather(tables[i], span_of(angles), out[i])


@kernel(types.none(_ROWS, _ROWS, _ROWS))
def spread(tables: np.ndarray, angles: np.ndarray, amounts: np.ndarray) -> None:
    """Add to each table the transpose of `gather`, applied to a row of amounts."""
    for i in range(len(tables)):
        for k in range(len(angles)):
            node, steps = _on_fine_grid(span_of(angles), k, tables.shape[1])
            add_near(span_of(tables[i]), node, steps, amounts[i, k])
