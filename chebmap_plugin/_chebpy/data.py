"""`fit`: a function from measured samples."""

from __future__ import annotations

from numpy.typing import ArrayLike

from .._adaptive.from_samples import smoothed
from .._core.arguments import as_domain, as_points
from .._data.measurements import as_record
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
        The number of terms. By default the samples decide it, as they always do α.

    Notes
    -----
    The fit is by least squares, with as many terms as stand out from the noise. It takes the
    noise to be independent from sample to sample: noise that is smooth passes for signal. It
    warns if the residual shows a jump, a kink, an outlier or a wave that it cannot resolve.
    """
    record = as_record(x, y, None, None if domain is None else as_domain(domain))
    return MappedChebfun([Piece(smoothed(record, None if n is None else as_points(n)))])


fit.__module__ = "chebmap_plugin"
