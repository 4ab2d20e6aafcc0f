"""The discretization error, from divided differences in extended precision."""

from __future__ import annotations

import bisect
import math
from collections.abc import Callable
from typing import Any

import mpmath as mp
import numpy as np
from numpy.typing import ArrayLike

from .._core.arguments import NumberOrArray, as_order, as_reals
from .._core.balance import as_alpha
from .._core.mapping import decay_rate
from .._core.stencils import stencil
from .._kernels.rounding import UNIT_ROUNDOFF
from ._rounding import as_grid, end_gain

#: One of mpmath's real or complex numbers, for which it has no types.
Precise = Any
Function = Callable[[Precise], Precise]

_MAX_BITS = 2**13
_BITS_TO_TRUST_ZERO = 2**11
_MAX_POINTS = 2**13 + 1


def _sample(f: Function, x: Precise) -> Precise:
    advice = "f must take and return mpmath numbers, as mpmath.sin does"
    try:
        value = f(x)
    except TypeError as error:
        raise TypeError(f"{advice}; it raised {error!r}") from error
    if not isinstance(value, mp.mpf | mp.mpc | int):
        raise TypeError(f"{advice}; got {type(value).__name__}")
    if not mp.isfinite(value):
        raise ValueError(f"f must be finite; got {value} at x = {float(x)}")
    return value


def _in_enough_precision(compute: Callable[[], list[Precise]]) -> np.ndarray:
    """Double the precision until the results stand: divided differences cancel without limit."""
    bits = 128
    previous = None
    while bits <= _MAX_BITS:
        with mp.workprec(bits):
            results = compute()
        # A sum can cancel to exactly zero by chance, so zero counts only where it underflows.
        slack = 2.0**-1074 if bits >= _BITS_TO_TRUST_ZERO else 0
        pairs = zip(results, previous or results, strict=True)
        if previous is not None and all(abs(a - b) < abs(a) / 2**60 + slack for a, b in pairs):
            is_complex = any(isinstance(result, mp.mpc) for result in results)
            return np.array(results, complex if is_complex else float)
        bits = 2 * bits
        previous = results
    raise ValueError(
        f"f must be smooth and follow mpmath's precision; {_MAX_BITS} bits did not settle it"
    )


def _divided_differences(
    f: Function,
    x: list[Precise],
    values: list[Precise],
    lagrange: list[Precise],
    at: Precise,
    count: int,
) -> list[Precise]:
    """Return f[x_0, …, x_N, at, …, at], with `at` repeated 1 to `count` times."""
    taylor = mp.taylor(lambda t: _sample(f, t), at, count, chop=False)
    differences = []
    for j in range(count):
        # From f[t, at^(j)] to f[t, at^(j + 1)] at each node t.
        values = [
            taylor[j + 1] if node == at else (value - taylor[j]) / (node - at)
            for node, value in zip(x, values, strict=True)
        ]
        differences.append(mp.fdot(lagrange, values))
    return differences


def _lagrange_weights(x: np.ndarray) -> list[Precise]:
    """Return 1/∏(x_k − x_j). Doubles are scaled integers, whose products are exact and fast."""
    ratios = [node.as_integer_ratio() for node in x.tolist()]
    unit = max(denominator for _, denominator in ratios)
    whole = [numerator * (unit // denominator) for numerator, denominator in ratios]
    weights = []
    for node in whole:
        factors = [node - other for other in whole if other != node]
        runs = (math.prod(factors[k : k + 32]) for k in range(0, len(factors), 32))
        weights.append(mp.mpf(unit) ** len(factors) / mp.fprod(runs))
    return weights


def _node_polynomial(x: list[Precise], at: Precise, order: int) -> list[Precise]:
    """Return the Taylor coefficients of ∏(t − x_k) at `at`, up to the order."""
    coeffs = [1] + [0] * order
    for distance in (at - node for node in x):
        coeffs = [distance * c + lower for c, lower in zip(coeffs, [0, *coeffs], strict=False)]
    return coeffs


def discretization_error(f: Function, x: ArrayLike, at: ArrayLike, order: int) -> NumberOrArray:
    """Return the derivative of f at `at`, less its finite difference on x in exact arithmetic.

    Parameters
    ----------
    f : callable
        Takes and returns one mpmath number, at the working precision.
    x, at, order
        As for `fd_weights`.

    Returns
    -------
    number or ndarray
        The error, with the shape of `at`.

    Raises
    ------
    TypeError
        If `f` does not work on mpmath numbers.
    ValueError
        If `f` is not smooth, or there are over 8,193 points.

    Notes
    -----
    The error is m!·Σ_j f[x_0, …, x_N, at^(j+1)]·S_{N+1−m+j}(at − x_0, …, at − x_N), where
    at^(j+1) is `at` repeated j + 1 times and S is an elementary symmetric function.

    Examples
    --------
    >>> import mpmath
    >>> print(f"{cm.analysis.discretization_error(mpmath.exp, [-0.1, 0.1], 0, 1):.2e}")
    -1.67e-03
    """
    stencil(x, at, order, bound=False)  # for its checks
    nodes = as_reals("x", x)
    points = as_reals("at", at)
    order = as_order(order)
    if nodes.size > _MAX_POINTS:
        raise ValueError(f"x must have at most {_MAX_POINTS} nodes here; got {nodes.size}")

    def compute() -> list[Precise]:
        exact = list(map(mp.mpf, nodes.tolist()))
        lagrange = _lagrange_weights(nodes)
        values = [_sample(f, node) for node in exact]
        errors = []
        for point in map(mp.mpf, points.ravel().tolist()):
            differences = _divided_differences(f, exact, values, lagrange, point, order + 1)
            symmetric = _node_polynomial(exact, point, order)[::-1]
            errors.append(math.factorial(order) * mp.fdot(differences, symmetric))
        return errors

    return _in_enough_precision(compute).reshape(points.shape)[()]


def asymptotic_discretization_error(f: Function, n: int, order: int) -> NumberOrArray:
    """Return the large-n form U_D of `discretization_error` at x = 1 on n Chebyshev points.

    Parameters
    ----------
    f : callable
        Takes and returns one mpmath number, at the working precision.
    n : int
        The number of points.
    order : int
        The order m of the derivative.

    Returns
    -------
    float or complex

    Raises
    ------
    TypeError
        If `f` does not work on mpmath numbers.
    ValueError
        If `f` is not smooth, or there are over 8,193 points.

    Notes
    -----
    U_D = m!·(4N/2^N)·Σ_j D_{j+2}·E_{m−j−1}, where D_j is the divided difference on the grid
    with 1 repeated j times, and E_r = (2N²)^r/(2r + 1)! is the large-n form of the r-th
    symmetric function of the 1/(1 − x_k).

    Examples
    --------
    >>> import mpmath
    >>> print(f"{cm.analysis.asymptotic_discretization_error(mpmath.exp, 9, 1):.0e}")
    4e-07
    """
    last, order = as_grid(n, order)
    if last >= _MAX_POINTS:
        raise ValueError(f"n must be at most {_MAX_POINTS} here; got {n}")

    def compute() -> list[Precise]:
        x = [mp.cospi(mp.mpf(k) / last) for k in range(last + 1)]
        # The Lagrange weights, times 4N/2^N.
        lagrange = [(-1) ** k * (1 if k in (0, last) else 2) for k in range(last + 1)]
        values = [_sample(f, node) for node in x]
        differences = _divided_differences(f, x, values, lagrange, x[0], order)
        symmetric = [mp.mpf(2 * last**2) ** r / math.factorial(2 * r + 1) for r in range(order)]
        return [math.factorial(order) * mp.fdot(differences, symmetric[::-1])]

    return _in_enough_precision(compute)[0]


def map_error(n: int, alpha: float) -> float:
    """Return N^(−3/2)·((1 − √(1 − α²))/α)^N, the paper's estimate of the map's own error.

    Parameters
    ----------
    n : int
        The number of points.
    alpha : float
        The map's parameter, in [0, 1).

    Returns
    -------
    float

    Notes
    -----
    The map has square-root singularities at ξ = ±1/α, so its Chebyshev coefficients fall at
    this rate. The estimate leaves out a factor that depends on α alone.

    Examples
    --------
    >>> print(f"{cm.analysis.map_error(65, 0.9):.0e}")
    2e-16
    """
    last = as_grid(n, 0)[0]
    alpha = as_alpha(alpha, None, None)
    return float(last**-1.5 * decay_rate(alpha) ** last)


def transition_size(f: Function, order: int = 1) -> int:
    """Return the number of Chebyshev points on [−1, 1] at which rounding overtakes discretization.

    Parameters
    ----------
    f : callable
        Takes and returns one mpmath number, at the working precision.
    order : int
        The order m of the derivative.

    Returns
    -------
    int

    Raises
    ------
    TypeError
        If `f` does not work on mpmath numbers.
    ValueError
        If `f` is not smooth, or there are over 8,193 points.

    Notes
    -----
    It is the n from which |U_D| at both ends stays under u·max|f|·N^2m/(2m − 1)!!, the error
    from one rounding of each sample. Measured errors level off there; U_R is 6N times higher.

    Examples
    --------
    >>> import mpmath
    >>> cm.analysis.transition_size(mpmath.exp)
    15
    """
    order = as_order(order)
    if order == 0:
        raise ValueError("order must be at least 1: at a node, order 0 has no error; got 0")
    with mp.workprec(64):
        fmax = max(float(abs(_sample(f, mp.cospi(mp.mpf(k) / 257)))) for k in range(258))

    def overtaken(n: int) -> bool:
        # Two sizes, because symmetry can make the error small at every other one.
        level = UNIT_ROUNDOFF * fmax * end_gain(n - 1, order)
        sides = (f, lambda t: f(-t))
        errors = (asymptotic_discretization_error(g, k, order) for g in sides for k in (n, n + 1))
        return all(abs(error) <= level for error in errors)

    low, high = order + 1, max(order + 1, 63)
    while not overtaken(high):
        low, high = high, 2 * high + 1
        if high >= _MAX_POINTS:
            raise ValueError(f"f must be resolved by {low} points; its error there is not rounding")
    return bisect.bisect_left(range(high), True, low, key=overtaken)
