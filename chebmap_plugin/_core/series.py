"""Chebyshev series: to and from values at ascending Chebyshev points."""

from __future__ import annotations

import numpy as np
import scipy.fft

from .._codegen.jit import jitable
from .._kernels.transforms.half_tables import MULTIPLE
from .arguments import as_integer
from .limits import check_points
from .mapping import sines

#: Up to so many points, no size has a transform of half the length.
_MAX_SHORT_POINTS = 256


@jitable
def least_smooth_size(n: int) -> int:
    """Return the least size ≥ n at which n − 1 has no prime factor above 5."""
    check_points(n)
    intervals = n - 1
    best = 2 * intervals
    fives = 1
    while fives < best:
        odd_part = fives
        while odd_part < best:
            candidate = odd_part
            while candidate < intervals:
                candidate *= 2
            best = min(best, candidate)
            odd_part *= 3
        fives *= 5
    return best + 1


@jitable
def least_fast_size(n: int) -> int:
    check_points(n)
    if n <= _MAX_SHORT_POINTS:
        return least_smooth_size(n)
    return MULTIPLE * (least_smooth_size((n - 2) // MULTIPLE + 2) - 1) + 1


def next_fast_size(n: int) -> int:
    """Return the smallest size ≥ n at which derivatives and cosine transforms are fast.

    That is when n − 1 has no prime factor above 5 and, from 257 points on, is a multiple of 32.
    The result is the same in every later release. Callable from jitted code.

    Parameters
    ----------
    n : int
        The least number of points that will do.

    Returns
    -------
    int

    Raises
    ------
    ValueError
        If n is under 2, or over 2²⁶ + 1.

    Examples
    --------
    >>> cm.next_fast_size(1000)
    1025
    """
    return least_fast_size(as_integer("n", n))


def to_coeffs(values: np.ndarray) -> np.ndarray:
    """Return the coefficients of the interpolants along the last axis."""
    coeffs = scipy.fft.dct(values[..., ::-1], 1, norm="forward")
    coeffs[..., 1:-1] *= 2
    return coeffs


def to_values(coeffs: np.ndarray) -> np.ndarray:
    """Invert `to_coeffs`."""
    terms = coeffs.copy(order="K")
    terms[..., 1:-1] /= 2
    terms[..., 1::2] *= -1
    return scipy.fft.dct(terms, 1, overwrite_x=True)


def refined(values: np.ndarray, factor: int) -> np.ndarray:
    """Return the interpolant of real values on a grid with `factor` times the intervals.

    The transforms act on differences, and each new value is built up from the old one before
    it. So errors scale with the slope, and where a function is flat its values stay exact.
    """
    last = values.size - 1
    # A term a_k cos kθ has the differences −2a_k sin(kπ/2N) sin k(θ + π/2N).
    k = np.arange(1, last + 1)
    terms = scipy.fft.dst(np.diff(values), 2, norm="forward")
    terms *= sines(k, 2 * factor * last) / sines(k, 2 * last)
    terms[-1] /= 2
    steps = scipy.fft.idst(terms, 2, factor * last, norm="forward").reshape(last, factor)
    fine = values.repeat(factor)[: factor * last + 1]
    fine[:-1].reshape(last, factor)[:, 1:] += steps[:, :-1].cumsum(axis=1)
    return fine


def clenshaw_curtis(n: int) -> np.ndarray:
    """Return the quadrature weights of the Chebyshev points, exactly symmetric."""
    moments = np.zeros(n)
    moments[::2] = 2 / (1 - np.arange(0.0, n, 2) ** 2)
    weights = scipy.fft.dct(moments, 1, norm="forward")
    weights += weights[::-1]
    last = n - 1
    weights[[0, -1]] = 1 / (last**2 - 1 + last % 2)  # the transform leaves these few digits
    return weights


def summed(coeffs: np.ndarray, panels: np.ndarray, t: np.ndarray) -> np.ndarray:
    """Sum at t the series that `panels` picks from the rows of `coeffs`, as Clenshaw does."""
    newer = older = np.zeros(t.shape)
    twice = 2 * t
    for column in np.ascontiguousarray(np.moveaxis(coeffs, -1, 0)[:0:-1]):
        newer, older = column.take(panels, -1) + twice * newer - older, newer
    return coeffs[..., panels, 0] + t * newer - older
