"""Least squares on samples anywhere, in O(M + n log n) a step and O(M) memory.

The model is Σ a_k cos kθ(x). Products of cosines are sums of cosines, so its Gram matrix is
G_kl = (m_{k−l} + m_{k+l})/2, with the moments m_k = Σ_i cos kθ_i. A small G is factored, and a
large one is solved by conjugate gradients. G squares the condition number, so it only gives
corrections: the residual is always taken at the samples.
"""

from __future__ import annotations

import copy
import math
import warnings
from collections.abc import Callable

import numpy as np
import scipy.fft

from .._core.balance import choose_alpha
from .._core.limits import user_stack_level
from .._core.mapping import Geometry
from .._kernels.evaluation import local, scattered
from .measurements import Measurements

#: The most by which a fit may magnify the noise in its samples.
_MAX_CONDITION = 1e6
#: A stretch with this many more nodes than samples is past that limit, by e^(π/2) a node.
_MAX_DEFICIT = 10
#: Up to so many terms, factoring G is faster than conjugate gradients.
_MAX_FACTORED_TERMS = 1200
_MAX_ITERATIONS = 1000
_CG_TOLERANCE = 1e-6
#: A correction that would take this share off the samples' sum of squares is only rounding.
_MIN_GAIN = 1e-17
#: A basis warns if it magnifies its misfit by more than this,
_MAX_MAGNIFICATION = 3.0
#: to more than this share of the range.
_MAX_SWING = 3e-4
#: A line that is missed by this share of its range is plainly noise,
_MIN_NOISE_SHARE = 0.1
#: and may be magnified by this much.
_MAX_NOISE_MAGNIFICATION = 30.0
#: The range of a line counts as at least this share of its size, so that a constant passes.
_MIN_RANGE = 1e-5


class Undetermined(Exception):
    """The samples do not determine a fit of this size."""


class _Points:
    """The matrix A_ik = cos kθ_i, and its transpose."""

    def __init__(self, geometry: Geometry, x: np.ndarray) -> None:
        g = geometry
        self._angles = np.empty((x.size, 2))
        scattered.locate((g.left, g.right, g.alpha, g.cosine, g.angle), x, self._angles)

    def subset(self, chosen: np.ndarray) -> _Points:
        subset = copy.copy(self)
        subset._angles = self._angles[chosen]
        return subset

    @staticmethod
    def _fine(n: int) -> int:
        return local.OVERSAMPLING * scipy.fft.next_fast_len(max(n, local.REACH), real=True) + 1

    def values(self, coeffs: np.ndarray) -> np.ndarray:
        """Return A·a for each row a of coefficients."""
        fine = (scipy.fft.dct(coeffs, 1, self._fine(coeffs.shape[1])) + coeffs[:, :1]) / 2
        out = np.empty((len(coeffs), len(self._angles)))
        scattered.gather(np.ascontiguousarray(local.build_table(fine)), self._angles, out)
        return out

    def moments(self, amounts: np.ndarray, n: int) -> np.ndarray:
        """Return the first n entries of Aᵀ·r for each row r of amounts."""
        tables = np.zeros((len(amounts), self._fine(n) + 2 * local.REACH))
        scattered.spread(tables, self._angles, amounts)
        fine = local.folded(tables)
        fine[:, 1:-1] /= 2
        return scipy.fft.dct(fine, 1)[:, :n]


def _factored(moments: np.ndarray, n: int) -> Callable[[np.ndarray], np.ndarray]:
    """Return the function that solves with G, by its Cholesky factor."""
    from scipy.linalg import lapack  # slow to import

    windows = np.lib.stride_tricks.sliding_window_view(np.r_[moments[n - 1 : 0 : -1], moments], n)
    gram = (windows[n - 1 :: -1] + windows[n - 1 :]) / 2
    factor, failed = lapack.dpotrf(gram.T, clean=False, overwrite_a=True)
    if failed:
        raise Undetermined
    return lambda rows: lapack.dpotrs(factor, rows.T)[0].T


def _iterated(moments: np.ndarray, n: int) -> Callable[[np.ndarray], np.ndarray]:
    """G multiplies by the density of the samples in θ. Dividing by its local mean preconditions."""
    from scipy.sparse import linalg  # slow to import

    def times(weight: np.ndarray, first: float) -> linalg.LinearOperator:
        def product(a: np.ndarray) -> np.ndarray:
            a = np.concatenate([first * a[:1], a[1:]])
            b = scipy.fft.dct(scipy.fft.dct(a, 3, weight.size) * weight, 2, overwrite_x=True)[:n]
            b[0] *= first / 2
            return b

        return linalg.LinearOperator((n, n), product, dtype=float)

    def density(terms: np.ndarray) -> np.ndarray:
        return scipy.fft.dct(terms, 3, scipy.fft.next_fast_len(terms.size, real=True))

    exact = density(moments)
    mean = density(moments[:n] * np.linspace(1, 0, n, endpoint=False))
    gram = times(exact / (4 * exact.size), 2.0)
    preconditioner = times(1 / mean, 1.0)

    def solve(rows: np.ndarray) -> np.ndarray:
        out = np.empty_like(rows)
        for i, row in enumerate(rows):
            out[i], failed = linalg.cg(
                gram, row, rtol=_CG_TOLERANCE, maxiter=_MAX_ITERATIONS, M=preconditioner
            )
            if failed:
                raise Undetermined
        return out

    return solve


def _deficit(nodes: np.ndarray, x: np.ndarray) -> int:
    """Return the most by which the nodes of any stretch outnumber its samples."""
    before, upto = (
        np.arange(nodes.size) - x.searchsorted(nodes, side) for side in ("left", "right")
    )
    return int((upto - np.minimum.accumulate(before)).max()) + 1


def may_determine(measured: Measurements, n: int, alpha: float) -> bool:
    """Tell whether the samples are enough, in all and in every stretch, for a fit to be tried."""
    x = measured.x
    nodes = Geometry(alpha, measured.ends).nodes(n)
    return bool(n <= 1 + np.count_nonzero(x[1:] > x[:-1]) and _deficit(nodes, x) <= _MAX_DEFICIT)


class Model:
    """The series of n terms, at the points of some samples. It may raise `Undetermined`."""

    def __init__(self, measured: Measurements, n: int, alpha: float) -> None:
        geometry = Geometry(alpha, measured.ends)
        x = measured.x
        self._n = n
        if not may_determine(measured, n, alpha):
            raise Undetermined
        self._points = _Points(geometry, x)
        self._moments = self._points.moments(np.ones((1, x.size)), 2 * n - 1)[0]
        self._solver = _factored if n <= _MAX_FACTORED_TERMS else _iterated
        self._solve = self._solver(self._moments, n)

        probe = self._solve(np.random.default_rng(0).standard_normal((1, n)))
        #: The mean square that noise of unit variance leaves in the least determined shape.
        self.variance = float(np.linalg.norm(self._solve(probe)) / np.linalg.norm(probe)) / 2
        self._squared_condition = self.variance * x.size
        if not self._squared_condition <= _MAX_CONDITION**2:
            raise Undetermined

    def fit(self, lines: np.ndarray, slack: float = 1e-30) -> tuple[np.ndarray, np.ndarray]:
        """Return the Chebyshev coefficients in ξ, and the residuals.

        Corrections go on until they stop shrinking, or until they would take no more than the
        share `slack` off the sum of squares.
        """
        coeffs = np.zeros((len(lines), self._n))
        residuals = lines
        last_gain = math.inf
        missed_share = (
            self._squared_condition * _CG_TOLERANCE**2
        )  # the share of a gain that a step may miss
        while last_gain * missed_share > slack * np.vdot(residuals, residuals):
            moments = self._points.moments(residuals, self._n)
            step = self._solve(moments)
            gain = float(np.vdot(step, moments))
            if not gain < last_gain / 16:
                if gain <= _MIN_GAIN * np.vdot(lines, lines):
                    break
                raise Undetermined
            coeffs = coeffs + step
            last_gain = gain
            residuals = lines - self._points.values(coeffs)
        coeffs[:, 1::2] *= -1  # because ξ = −cos θ
        return coeffs, residuals

    def errors_without(self, left_out: np.ndarray, residuals: np.ndarray) -> np.ndarray:
        """Return the errors at some samples of a fit without them, from this fit's residuals."""
        points = self._points.subset(left_out)
        their_residuals = np.ascontiguousarray(residuals[:, left_out])
        others = (
            self._moments - points.moments(np.ones_like(their_residuals[:1]), 2 * self._n - 1)[0]
        )
        return their_residuals + points.values(
            self._solver(others, self._n)(points.moments(their_residuals, self._n))
        )


def most_supported(measured: Measurements, n: int, alpha_at: Callable[[int], float]) -> int:
    """Return, to one subset in a hundred, the largest size under n that the samples determine."""
    low, high = 1, n
    while high - low > max(low // 100, 1):
        middle = (low + high) // 2
        try:
            Model(measured, middle, alpha_at(middle))
            low = middle
        except Undetermined:
            high = middle
    return low


def refusal(measured: Measurements, n: int, supported: int, grid: str) -> ValueError:
    """Return the error for samples that do not determine n terms."""
    edges = np.concatenate([measured.ends[:1], measured.x, measured.ends[1:]])
    at = int(np.diff(edges).argmax())
    gap = measured.domain[0] - measured.ends[0] + edges[at : at + 2]
    left, right = measured.stretch.to_x(gap) if measured.stretch else gap
    remedy = f"Use n = {supported} or fewer{grid}" if supported > 1 else "Narrow the domain"
    return ValueError(
        f"x must determine the fit, but its {measured.x.size} samples support n up to {supported}; "
        f"got n = {n}. {remedy}. The widest gap is from "
        f"{left:.12g} to {right:.12g}"
    )


def _warn_of_swings(
    measured: Measurements, coeffs: np.ndarray, residuals: np.ndarray, variance: float
) -> None:
    """Warn if the misfit at the samples, magnified as noise would be, is large between them."""
    n = coeffs.shape[1]
    spare = measured.x.size - coeffs.shape[1]
    if variance <= _MAX_MAGNIFICATION**2:
        return
    # With hardly a sample to spare there is no residual, and the end of the series stands in.
    misfits = np.linalg.norm(residuals, axis=1) / math.sqrt(max(spare, 1))
    swings = misfits * math.sqrt(variance) if spare > 2 else abs(coeffs[:, -3:]).max(axis=1)
    ranges = np.maximum(np.ptp(measured.lines, axis=1), _MIN_RANGE)
    shares = swings / ranges
    if variance <= _MAX_NOISE_MAGNIFICATION**2:
        shares[misfits > _MIN_NOISE_SHARE * ranges] = 0
    if shares.max(initial=0) > _MAX_SWING:
        warnings.warn(
            f"the fit may be off by {shares.max():.1g} of the range of y between the samples: at "
            f"n = {n} they magnify its misfit {math.sqrt(variance):.1g} times. Use fewer points, "
            "or alpha=0 if x crowds at both ends, or take basis.sample(chebmap_plugin.fit(x, y))",
            stacklevel=user_stack_level(),
        )


def fit(measured: Measurements, n: int, alpha: float, method: str) -> np.ndarray:
    """Return the coefficients of each line's fit on the grid of a basis."""
    try:
        model = Model(measured, n, alpha)
        coeffs, residuals = model.fit(measured.lines)
    except Undetermined:
        pass
    else:
        _warn_of_swings(measured, coeffs, residuals, model.variance)
        return coeffs
    if alpha == choose_alpha(n, None, None, None, method):
        supported = most_supported(measured, n, lambda k: choose_alpha(k, None, None, None, method))
        raise refusal(measured, n, supported, ", or alpha=0 if they crowd as Chebyshev points do")
    raise refusal(measured, n, most_supported(measured, n, lambda k: alpha), f" at alpha={alpha}")
