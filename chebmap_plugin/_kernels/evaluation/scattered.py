"""Interpolation from a fine grid to fixed points, and its transpose, in O(1) a point.

A point is a row of `angles`: which of θ = 0, π/2 and π is nearest, and its θ from there. The
tables are those of `local`, one a line.
"""

from __future__ import annotations

import math

import numpy as np
from numba import types

from ..._codegen.jit import kernel
from ..._codegen.span import span_of
from ..plan import VECTOR
from .local import REACH, add_near, value_near
from .unmapping import unmap

_ROWS = types.float64[:, ::1]


@kernel(types.none(types.UniTuple(types.float64, 5), VECTOR, _ROWS))
def locate(
    geometry: tuple[float, float, float, float, float], at: np.ndarray, angles: np.ndarray
) -> None:
    """Store the angles of points of the domain. `geometry` holds the arguments of `unmap`."""
    left, right, alpha, cosine, angle = geometry
    for k in range(at.size):
        origin, _, theta = unmap(at[k], left, right, alpha, cosine, angle)
        angles[k, 0], angles[k, 1] = origin + 1, theta


@kernel(types.none(_ROWS, _ROWS, _ROWS))
def gather(tables: np.ndarray, angles: np.ndarray, out: np.ndarray) -> None:
    """Store each table's values at the points."""
    intervals = tables.shape[1] - 2 * REACH - 1
    for i in range(len(tables)):
        table = span_of(tables[i])
        for k in range(len(angles)):
            node, steps = int(angles[k, 0]) * (intervals >> 1), angles[k, 1] * (intervals / math.pi)
            out[i, k] = value_near(table, node, steps)


@kernel(types.none(_ROWS, _ROWS, _ROWS))
def spread(tables: np.ndarray, angles: np.ndarray, amounts: np.ndarray) -> None:
    """Add to each table the transpose of `gather`, applied to a row of amounts."""
    intervals = tables.shape[1] - 2 * REACH - 1
    for i in range(len(tables)):
        table = span_of(tables[i])
        for k in range(len(angles)):
            node, steps = int(angles[k, 0]) * (intervals >> 1), angles[k, 1] * (intervals / math.pi)
            add_near(table, node, steps, amounts[i, k])
