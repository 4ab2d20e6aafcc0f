"""`fit`: a function from measured samples."""

from __future__ import annotations

import warnings

import numpy as np
from numpy.typing import ArrayLike

from .._adaptive.from_samples import as_interpolants
from .._core.arguments import as_domain, as_points
from .._core.limits import user_stack_level
from .._data.contest import best_fit
from .._data.measurements import as_measurements
from .function import MappedChebfun
from .piece import Piece


def fit(
    x: ArrayLike, y: ArrayLike, domain: ArrayLike | None = None, n: int | None = None
) -> MappedChebfun:
    """Return the smooth function that best explains samples, which may be noisy.

    Parameters
    ----------
    x : array_like
        The points, in any order and with any spacing. They may repeat.
    y : array_like
        A real or complex sample at each point.
    domain : pair of floats, optional
        By default, the range of `x`.
    n : int, optional
        The number of terms, for a fit by one series. By default the samples decide.

    Returns
    -------
    MappedChebfun

    Raises
    ------
    ValueError
        If a sample is NaN or masked, or if the samples cannot determine `n` terms.

    Warns
    -----
    UserWarning
        If the fit swings far outside the samples in a gap. Without `n`, also of a jump, a kink,
        an outlier, an end that is too steep, or a wave that the samples cannot resolve.

    Notes
    -----
    One least-squares series competes with several splines, on samples that each has not seen.
    If a spline wins, the result has several pieces, with two continuous derivatives. The noise
    is taken to be independent from sample to sample: noise that is smooth passes for signal.

    Examples
    --------
    >>> x = np.linspace(0, 1, 500)
    >>> y = np.sin(3 * x) + np.random.default_rng(0).normal(0, 1e-4, x.size)
    >>> print(f"{cm.fit(x, y).diff()(0.5):.2f}")
    0.21
    """
    measured = as_measurements(x, y, None, None if domain is None else as_domain(domain))
    with np.errstate(all="ignore"):  # a fit that overflows loses
        outcome = best_fit(measured, None if n is None else as_points(n))
    if outcome.doubt:
        warnings.warn(outcome.doubt, stacklevel=user_stack_level())
    return MappedChebfun(map(Piece, as_interpolants(outcome)))


fit.__module__ = "chebmap_plugin"
