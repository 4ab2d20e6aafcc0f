"""Finite-difference weights for any nodes."""

from __future__ import annotations

import math

import numpy as np
from numba import types
from numpy.typing import ArrayLike

from .._codegen.jit import jitable, kernel
from .._kernels.plan import VECTOR
from .._kernels.stencils.products import ROWS, ascending_weights
from .._kernels.stencils.short_products import MAX_SHORT_NODES, short_weights
from .arguments import (
    LONG_INTEGER,
    REAL,
    as_integer,
    as_offsets,
    as_real,
    as_reals,
    has_long_integers,
)
from .limits import Refusal, check_order, check_rows

#: The Lagrange weights cost n² operations, which is about a minute here.
MAX_NODES = 2**20 + 1
_SCALARS = (float, int, np.floating, np.integer)
_NODES_MESSAGE = f"x must have at most {MAX_NODES} nodes; got {{}}"


@jitable
def check_stencil(n: int, rows: int, order: int) -> None:
    check_order(order)
    if n <= order:
        raise Refusal("x must have more nodes than the order, {}; got {}", order, n)
    if n > MAX_NODES:
        raise Refusal(_NODES_MESSAGE, n)
    check_rows(rows, n)


@jitable
def _check_finite(name: str, points: np.ndarray) -> None:
    for point in points:
        if not math.isfinite(point):
            raise Refusal("{} must be finite; got {}", name, point)


@kernel(types.none(VECTOR, VECTOR, types.int64, types.boolean, ROWS))
def unsorted_weights(
    x: np.ndarray, at: np.ndarray, order: int, bound: bool, out: np.ndarray
) -> None:
    """Take over where `ascending_weights` fails: sort the nodes, or say what is wrong."""
    _check_finite("x", x)
    _check_finite("at", at)
    rank = np.argsort(x)
    ascending = np.empty(x.size)
    for k in range(x.size):
        ascending[k] = x[rank[k]]
        if k > 0 and ascending[k] == ascending[k - 1]:
            raise Refusal("x must hold distinct nodes; got {} more than once", ascending[k])
    if not ascending_weights(ascending, at, order, bound, out):
        raise Refusal("order is too high for the spacing of x: weights overflow; got {}", order)
    for i in range(at.size):
        for k in range(x.size):
            ascending[rank[k]] = out[i, k]
        for k in range(x.size):
            out[i, k] = ascending[k]


@jitable
def origin_for(x: np.ndarray, at: np.ndarray) -> float:
    """Return the place from which to measure long integers: weights depend on differences only."""
    origin = 0.0
    if at.size == 1:
        origin = at[0]
    elif x.size:
        origin = x[x.size // 2]
    return origin if math.isfinite(origin) else 0.0


def _as_stencil(x: ArrayLike, at: ArrayLike) -> tuple[np.ndarray, np.ndarray]:
    nodes = as_reals("x", x)
    points = as_reals("at", at)
    if not (has_long_integers(x, nodes) or has_long_integers(at, points)):
        return nodes, points
    origin = origin_for(nodes.ravel(), points.ravel())
    return as_offsets("x", x, origin), as_offsets("at", at, origin)


def stencil(x: ArrayLike, at: ArrayLike, order: int, bound: bool) -> np.ndarray:
    """Return the weights or, with `bound`, what they would be if no terms cancelled."""
    x, at = _as_stencil(x, at)
    order = as_integer("order", order)
    if x.ndim != 1:
        raise ValueError(f"x must be one-dimensional; got shape {x.shape}")
    check_stencil(x.size, at.size, order)
    points = at.ravel()
    out = np.empty((at.size, x.size))
    if not ascending_weights.unchecked(x, points, order, bound, out):
        unsorted_weights.unchecked(x, points, order, bound, out)
    return out.reshape(at.shape + x.shape)


def fd_weights(x: ArrayLike, at: ArrayLike, order: int) -> np.ndarray:
    """Return the weights w for which ``w @ f(x)`` approximates a derivative of f at `at`.

    Parameters
    ----------
    x : array_like, shape (n,)
        Distinct real nodes, in any order and at any scale. Integers keep all their digits.
    at : float or array_like
        Where the derivative is taken. An array gives one row a point.
    order : int
        The order of the derivative, less than n. Order 0 interpolates.

    Returns
    -------
    ndarray
        The shape of `at`, followed by n.

    Raises
    ------
    ValueError
        If nodes repeat or are not finite, there are too few of them, or the weights overflow.

    Notes
    -----
    The method of partial products (Sadiq and Viswanath, 2014) costs n² operations once, and
    n·order for each point. Callable from jitted code.

    Examples
    --------
    >>> cm.fd_weights([-1, 0, 1], 0, 2)
    array([ 1., -2.,  1.])
    """
    if type(at) is not float and isinstance(at, _SCALARS) and abs(as_real("at", at)) < LONG_INTEGER:
        at = float(at)
    if type(x) is not np.ndarray or x.dtype is not REAL:
        x, at = _as_stencil(x, at)
        at = at.item() if at.ndim == 0 else at
    if type(order) is not int:
        order = as_integer("order", order)
    if type(at) is float and x.ndim == 1 and 0 <= order < len(x) <= MAX_SHORT_NODES:
        out = np.empty(len(x))
        if short_weights.unchecked(x, at, order, out):
            return out
    return stencil(x, at, order, False)
