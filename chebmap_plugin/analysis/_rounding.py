"""Bounds on the rounding error of a finite-difference sum Σ w_k f(x_k)."""

from __future__ import annotations

import math

import numpy as np
from numpy.typing import ArrayLike

from .._core.arguments import NumberOrArray, as_integer, as_order, as_real
from .._core.limits import check_points
from .._core.stencils import stencil
from .._kernels.rounding import UNIT_ROUNDOFF


def _gamma(k: int | np.ndarray) -> NumberOrArray:
    """Return Higham's bound on the relative error of k roundings."""
    return k * UNIT_ROUNDOFF / (1 - k * UNIT_ROUNDOFF)


def _as_fmax(value: float) -> float:
    fmax = as_real("fmax", value)
    if not 0 <= fmax < math.inf:
        raise ValueError(f"fmax must be finite and not negative; got {fmax}")
    return fmax


def as_grid(n: int, order: int) -> tuple[int, int]:
    """Return N and m, once a grid of n points has a derivative of this order."""
    n = as_integer("n", n)
    order = as_order(order)
    check_points(n)
    if n <= order:
        raise ValueError(f"n must be more than the order, {order}; got {n}")
    return n - 1, order


def end_gain(last: int, order: int) -> float:
    """Return N^2m/(2m − 1)!!, the large-N form of T_N^(m)(1) and so of Σ|w_k| at an end."""
    return math.prod(last * last / (2 * k + 1) for k in range(order))


def rounding_bound(x: ArrayLike, at: ArrayLike, order: int, fmax: float = 1.0) -> NumberOrArray:
    """Return U_R, which bounds the rounding error of ``fd_weights(x, at, order) @ f``.

    Parameters
    ----------
    x, at, order
        As for `fd_weights`.
    fmax : float
        The largest |f| at a node.

    Returns
    -------
    float or ndarray
        The bound, with the shape of `at`.

    Raises
    ------
    ValueError
        If there are no more points than the order.

    Notes
    -----
    U_R = γ_{6N−m+4}·fmax·Σ_k m!·|w_k|·S_{N−m}(|x_j − at|, j ≠ k), where w_k is the Lagrange
    weight and S an elementary symmetric function. It counts the errors in the weights and in the
    sum, but none in the samples.

    Examples
    --------
    >>> print(f"{cm.analysis.rounding_bound([-0.1, 0, 0.1], 0, 2):.0e}")
    6e-13
    """
    terms = abs(stencil(x, at, order, bound=True))
    return _gamma(6 * (terms.shape[-1] - 1) - int(order) + 4) * _as_fmax(fmax) * terms.sum(axis=-1)


def exact_weights_bound(
    x: ArrayLike, at: ArrayLike, order: int, fmax: float = 1.0
) -> NumberOrArray:
    """Return U′_R = fmax·Σ_k |w_k|·γ_{k+2}, the bound for correctly rounded weights w_k.

    Parameters
    ----------
    x, at, order
        As for `fd_weights`.
        The sum runs from the last node to the first, so list those nearest to `at` first.
    fmax : float
        The largest |f| at a node.

    Returns
    -------
    float or ndarray
        The bound, with the shape of `at`.

    Raises
    ------
    ValueError
        If there are no more points than the order.

    Examples
    --------
    >>> print(f"{cm.analysis.exact_weights_bound([-0.1, 0, 0.1], 0, 2):.0e}")
    1e-13
    """
    weights = abs(stencil(x, at, order, bound=False))
    return _as_fmax(fmax) * (weights @ _gamma(np.arange(weights.shape[-1]) + 2))


def asymptotic_rounding_bound(n: int, order: int, fmax: float = 1.0) -> float:
    """Return the large-n form of U_R at an end of the Chebyshev grid on [−1, 1].

    Parameters
    ----------
    n : int
        The number of points.
    order : int
        The order m of the derivative.
    fmax : float
        The largest |f| at a node.

    Returns
    -------
    float
        γ_{6N−m+4}·fmax·N^2m/(2m − 1)!!. The paper's constants leave out a factor m!.

    Raises
    ------
    ValueError
        If there are no more points than the order.

    Examples
    --------
    >>> print(f"{cm.analysis.asymptotic_rounding_bound(101, 1):.0e}")
    7e-10
    """
    last, order = as_grid(n, order)
    return float(_gamma(6 * last - order + 4) * _as_fmax(fmax) * end_gain(last, order))


def asymptotic_exact_weights_bound(n: int, order: int = 1, fmax: float = 1.0) -> float:
    """Return the large-n form of U′_R at the first node of the Chebyshev grid on [−1, 1].

    Parameters
    ----------
    n : int
        The number of points.
    order : int
        The order m of the derivative.
    fmax : float
        The largest |f| at a node.

    Returns
    -------
    float

    Raises
    ------
    ValueError
        If there are no more points than the order.

    Notes
    -----
    The paper gives (8/π²)·u·fmax·N² ln N for m = 1, using γ_k ≤ 2ku. At any order m ≥ 1 the
    weights fall like 4m·T_N^(m)(1)/(πk)², so N² becomes m·N^2m/(2m − 1)!!.

    Examples
    --------
    >>> print(f"{cm.analysis.asymptotic_exact_weights_bound(101):.0e}")
    4e-12
    """
    last, order = as_grid(n, order)
    if order == 0:
        return float(_gamma(2) * _as_fmax(fmax))  # the only weight is 1
    growth = order * end_gain(last, order) * math.log(last)
    return 8 / math.pi**2 * UNIT_ROUNDOFF * _as_fmax(fmax) * growth
