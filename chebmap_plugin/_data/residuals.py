"""What the residual of a least-squares fit says about the samples."""

from __future__ import annotations

import math
import warnings

import numpy as np
import scipy.fft

from .measurements import Record


def unexplained(residuals: np.ndarray, n: int) -> float:
    """Return the log of the factor by which many more terms than n might cut the variance.

    Cosines in the sample's number stand in for those terms, so one transform tries every size.
    Their cost is half that in the score of `one_series`, which leaves white noise under zero.
    """
    size = residuals.shape[1]
    powers = (scipy.fft.dct(residuals, norm="ortho") ** 2).sum(axis=0)
    tails = powers[::-1].cumsum()
    spare = np.arange(4.0, size - n - 31)
    if spare.size == 0 or tails[-1] == 0:
        return 0.0
    shares = tails[3 : 3 + spare.size] / tails[-1] * ((size - n) / spare) ** 2.5
    return -math.log(max(shares.min(), 1e-300))


def _stands_out(residuals: np.ndarray, at: int) -> bool:
    """Tell whether one residual is far above both the typical one and the noise beside it."""
    sizes = np.linalg.norm(residuals, axis=0)
    nearby = np.linalg.norm(np.diff(residuals[:, max(at - 32, 0) : at + 33]), axis=0)
    return bool(sizes[at] > 12 * np.median(sizes) and sizes[at] > 8 * np.median(nearby))


def warn_of_structure(record: Record, residuals: np.ndarray, n: int, rounding: float) -> None:
    """Warn if a residual that is large enough to matter does not look like noise."""
    sizes, spread = np.linalg.norm(residuals, axis=0), np.ptp(record.lines, axis=1).max()
    at = int(sizes.argmax())
    if sizes[at] <= max(1e-6 * spread, 8 * rounding):
        return
    if _stands_out(residuals, at):
        where = record.domain[0] + (record.x[at] - record.ends[0])
        warnings.warn(
            f"y is not smooth near x = {where:.12g}, where the fit misses it by "
            f"{sizes[at] / spread:.1g} of its range. At a jump or a kink, fit each side alone; "
            "drop an outlier",
            stacklevel=5,
        )
    elif sizes[at] > 1e-3 * spread and unexplained(residuals, n) > 3:
        warnings.warn(
            f"y is not resolved: the best fit, with n = {n}, leaves a pattern of "
            f"{sizes[at] / spread:.1g} of its range. Sample more densely, or fit between the gaps",
            stacklevel=5,
        )
