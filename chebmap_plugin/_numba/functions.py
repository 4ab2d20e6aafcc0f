"""The package's functions in jitted code."""

from __future__ import annotations

from typing import Any

import numpy as np
from numba.extending import overload

from .._core.balance import UNIT_ROUNDOFF, balance_alpha, solve_balance
from .._core.weights import check_stencil, fd_weights, unsorted_weights
from .._kernels.products import ascending_weights
from .arrays import as_numbers, require_integer, require_numbers, require_real


@overload(balance_alpha, strict=False)
def _balance_alpha(n: Any, beta: Any = 0.0, tol: Any = UNIT_ROUNDOFF) -> Any:
    require_integer("n", n)
    require_real("beta", beta)
    require_real("tol", tol)
    return lambda n, beta=0.0, tol=UNIT_ROUNDOFF: solve_balance(
        n, np.float64(beta), np.float64(tol)
    )


@overload(fd_weights, strict=False)
def _fd_weights(x: Any, at: Any, order: Any) -> Any:
    require_numbers("x", x, range(1, 2), real=True)
    require_numbers("at", at, range(4), real=True)
    require_integer("order", order)

    def weights(x: Any, at: Any, order: int) -> np.ndarray:
        nodes, points = as_numbers(x), as_numbers(at)
        check_stencil(nodes.size, points.size, order)
        flat, out = points.ravel(), np.empty((points.size, nodes.size))
        if not ascending_weights(nodes, flat, order, False, out):
            unsorted_weights(nodes, flat, order, False, out)
        return out.reshape(points.shape + nodes.shape)

    return weights
