"""The package's functions in jitted code."""

from __future__ import annotations

from typing import Any

import numpy as np
from numba.core import types
from numba.extending import overload

from .._codegen.jit import jitable
from .._core.arguments import LONG_INTEGER
from .._core.balance import balance_alpha, solve_balance
from .._core.series import least_fast_size, next_fast_size
from .._core.stencils import check_stencil, fd_weights, origin_for, unsorted_weights
from .._kernels.rounding import UNIT_ROUNDOFF
from .._kernels.stencils.products import ascending_weights
from .._kernels.stencils.short_products import MAX_SHORT_NODES, short_weights
from .arrays import (
    as_numbers,
    as_offsets,
    is_long_integer,
    require_integer,
    require_numbers,
    require_real,
)


@overload(balance_alpha, strict=False)
def _balance_alpha(n: Any, beta: Any = 0.0, tol: Any = UNIT_ROUNDOFF) -> Any:
    require_integer("n", n)
    require_real("beta", beta)
    require_real("tol", tol)
    return lambda n, beta=0.0, tol=UNIT_ROUNDOFF: solve_balance(
        n, np.float64(beta), np.float64(tol)
    )


@overload(next_fast_size, strict=False)
def _next_fast_size(n: Any) -> Any:
    require_integer("n", n)
    return lambda n: least_fast_size(int(n))


@jitable
def _stencil(x: np.ndarray, at: np.ndarray, order: int) -> np.ndarray:
    check_stencil(x.size, at.size, order)
    points = at.ravel()
    out = np.empty((at.size, x.size))
    if not ascending_weights(x, points, order, False, out):
        unsorted_weights(x, points, order, False, out)
    return out.reshape(at.shape + x.shape)


@jitable
def _is_long(numbers: np.ndarray) -> bool:
    long = False
    for number in numbers.flat:
        long |= abs(number) >= LONG_INTEGER
    return long


@overload(fd_weights, strict=False)
def _fd_weights(x: Any, at: Any, order: Any) -> Any:
    require_numbers("x", x, range(1, 2), real=True)
    require_numbers("at", at, range(4), real=True)
    require_integer("order", order)

    def many(x: Any, at: Any, order: int) -> np.ndarray:
        return _stencil(as_numbers(x), as_numbers(at), order)

    def one(x: Any, at: Any, order: int) -> np.ndarray:
        nodes = as_numbers(x)
        out = np.empty(min(nodes.size, MAX_SHORT_NODES))
        if short_weights(nodes, at, order, out):
            return out
        return _stencil(nodes, as_numbers(at), order)

    def shifted(x: Any, at: Any, order: int) -> np.ndarray:
        nodes = as_numbers(x)
        points = as_numbers(at)
        if _is_long(nodes) or _is_long(points):
            origin = origin_for(nodes, points.ravel())
            nodes = as_offsets(x, origin)
            points = as_offsets(at, origin)
        return _stencil(nodes, points, order)

    def one_shifted(x: Any, at: Any, order: int) -> np.ndarray:
        nodes = as_numbers(x)
        if _is_long(nodes) or abs(np.float64(at)) >= LONG_INTEGER:
            return fd_weights(x, np.array([at]), order)[0]
        return fd_weights(nodes, np.float64(at), order)

    single = isinstance(at, types.Number)
    if any(is_long_integer(kind) for kind in (x, at)):
        return one_shifted if single else shifted
    return one if single else many
