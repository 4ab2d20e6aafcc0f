"""Splines through or near samples: the rivals of one series, which follow the data's resolution.

A smoothing spline minimizes Σ w_i·(y_i − s(x_i))² + λ·∫ ρ·(s^(m))². With G the Gram matrix of the
B-splines at the samples and P that of the penalty, its coefficients solve (G + λP)·c = BᵀWy,
which is banded. λ is the one under which the samples are most likely (Wahba, 1985).
"""

from __future__ import annotations

import math
from typing import NamedTuple

import numpy as np
from scipy.interpolate import BSpline, make_interp_spline
from scipy.linalg.lapack import dpbsv

from .judging import FOLDS, DistinctSamples, Rival, folds_of, noise_level, spline_rival

# The range of λ, with G and P scaled alike. Beyond it, one is lost in the other's rounding.
_MIN_STRENGTH = 1e-9
_MAX_STRENGTH = 1e10
#: An interval is halved if its first few cosines hold this many variances of the noise. Noise
#: alone does so once in 300.
_MAX_COSINE_POWER = 16.0
_COSINES = 4
#: It is also halved if its residual has this many times the variance of the noise.
_MAX_VARIANCE_RATIO = 2.5
#: Only misfits within this factor of the worst nearby count, since one misfit rings for some way.
_MAX_RATIO_TO_WORST = 8.0
_NEARBY_INTERVALS = 4
_MAX_HALVINGS = 40
#: An interval with fewer samples is not halved.
_MIN_INTERVAL_SAMPLES = 4
_KNOT_SEARCH_DEGREE = 5


def interpolating(data: DistinctSamples, degree: int) -> Rival | None:
    """Return the spline through every sample."""
    x = data.x
    y = data.y
    fold = folds_of(data.x.size)
    if x.size - max(np.bincount(fold)) <= degree + 1:
        return None
    try:
        without = (
            make_interp_spline(x[fold != turn], y[fold != turn], degree, check_finite=False)
            for turn in range(FOLDS)
        )
        return spline_rival(data, make_interp_spline(x, y, degree, check_finite=False), without)
    except np.linalg.LinAlgError:
        return None


class _Space:
    """The splines whose knots are the samples with some numbers, and their values at all."""

    def __init__(self, data: DistinctSamples, at: np.ndarray, degree: int) -> None:
        self.data = data
        self.at = at
        self.degree = degree
        self.knots = np.pad(data.x[at], degree, mode="edge")
        self.size = at.size + degree - 1
        self.matrix = BSpline.design_matrix(data.x, self.knots, degree, extrapolate=True)

    def normal_equations(self, fold: np.ndarray | None = None) -> tuple[np.ndarray, np.ndarray]:
        """Return the lower band of G, and BᵀWy: each in terms from the folds, or as one term."""
        folds = 1 if fold is None else FOLDS + 1
        values = np.ascontiguousarray(self.matrix.data.reshape(-1, self.degree + 1).T)
        first = self.matrix.indices[:: self.degree + 1] + (0 if fold is None else fold * self.size)
        length = folds * self.size
        gram = np.zeros((self.degree + 1, length))
        right_sides = np.zeros((self.data.y.shape[1], length))
        for i, weighted in enumerate(values * self.data.weights):
            for band, row in zip(gram, values[i:], strict=False):
                band += np.bincount(first + i, weighted * row, length)
            for right_side, line in zip(right_sides, self.data.y.T, strict=True):
                right_side += np.bincount(first + i, weighted * line, length)
        by_fold = (-1, folds, self.size)
        return gram.reshape(by_fold).swapaxes(0, 1), right_sides.reshape(by_fold).transpose(1, 2, 0)

    def roughness(self, order: int, local: bool) -> np.ndarray:
        """Return the stencils [term, i] whose squares sum to the penalty.

        They give the B-spline coefficients of s^(order). If `local`, ρ makes the penalty as
        strong beside the samples everywhere, so the fit is smoother where the knots are sparser.
        """
        knots = self.knots
        degree = self.degree
        stencils = np.ones((1, self.size))
        for m in range(1, order + 1):
            spans = (knots[degree + 1 : self.size + degree + 1 - m] - knots[m : self.size]) / (
                knots[-1] - knots[0]
            )
            later = np.pad(stencils[:, 1:], ((1, 0), (0, 0)))
            stencils = (later - np.pad(stencils[:, :-1], ((0, 1), (0, 0)))) / spans
        if not local:
            return stencils * np.sqrt(spans)
        numbers = np.pad(self.at, degree, mode="edge")
        own = np.pad(np.arange(self.at.size), degree, "edge")
        counts, intervals = (
            a[degree + 1 : self.size + degree + 1 - order] - a[order : self.size]
            for a in (numbers, own)
        )
        return stencils * (spans / intervals) ** order * np.sqrt(counts)


def _band_of(stencils: np.ndarray, shape: tuple[int, ...]) -> np.ndarray:
    band = np.zeros(shape)
    for i, row in enumerate(stencils):
        for offset, other in enumerate(stencils[i:]):
            band[offset, i : i + row.size] += row * other
    return band


class _Trial(NamedTuple):
    score: float
    strength: float
    coeffs: np.ndarray


def smoothing(data: DistinctSamples, at: np.ndarray, order: int, local: bool) -> Rival | None:
    """Return the smoothing spline of degree 2·order − 1 with knots at some of the samples."""
    count = data.x.size
    fold = folds_of(data.x.size)
    if count < 2 * order + 2:
        return None
    space = _Space(data, at, 2 * order - 1)
    grams, right_sides = space.normal_equations(fold)
    gram = grams.sum(axis=0)
    right_side = right_sides.sum(axis=0)
    stencils = space.roughness(order, local)
    penalty = _band_of(stencils, gram.shape)
    balance = np.log(gram[0].mean() / penalty[0])

    def tried(log_strength: float) -> _Trial:
        strength = math.exp(log_strength)
        factor, coeffs, failed = dpbsv(gram + strength * penalty, right_side, lower=True)
        bends = sum(row[:, None] * coeffs[i : i + row.size] for i, row in enumerate(stencils))
        misfit = data.weights @ (data.y - space.matrix @ coeffs) ** 2
        total = misfit.sum() + strength * np.vdot(bends, bends) + count * data.rounding**2
        volume = 2 * np.log(abs(factor[0])).sum() - (space.size - order) * log_strength
        score = (count - order) * math.log(total) + volume
        return _Trial(np.inf if failed or np.isnan(score) else score, strength, coeffs)

    low = math.log(_MIN_STRENGTH) + np.quantile(balance, 0.1)
    high = max(math.log(_MAX_STRENGTH) + np.quantile(balance, 0.1), low + 1)
    grid, step = np.linspace(low, high, 10, retstep=True)
    best = min(map(tried, grid), key=lambda trial: trial.score)
    for _ in range(3):
        step /= 2
        beside = np.clip(math.log(best.strength) + np.array([-step, step]), low, high)
        best = min(best, *map(tried, beside), key=lambda trial: trial.score)

    without = []
    for turn in range(FOLDS):
        _, coeffs, failed = dpbsv(
            gram - grams[turn] + best.strength * penalty, right_side - right_sides[turn], lower=True
        )
        if failed or best.score == np.inf:
            return None
        without.append(BSpline(space.knots, coeffs, space.degree))
    return spline_rival(data, BSpline(space.knots, best.coeffs, space.degree), without)


def halved(at: np.ndarray, chosen: np.ndarray | slice = slice(None)) -> np.ndarray:
    """Return the knots with one more in the middle of each chosen interval."""
    return np.union1d(at, ((at[:-1] + at[1:]) // 2)[chosen])


def needed_knots(data: DistinctSamples) -> np.ndarray:
    """Return the samples at which a quintic spline needs knots, to leave only noise."""
    count = data.x.size
    variance = noise_level(data) ** 2
    at = np.array([0, count - 1])
    numbers = np.arange(count)
    for _ in range(_MAX_HALVINGS if count > _KNOT_SEARCH_DEGREE + 1 else 0):
        space = _Space(data, at, _KNOT_SEARCH_DEGREE)
        (gram,), (side,) = space.normal_equations()
        gram[0] *= 1 + 1e-14
        _, coeffs, failed = dpbsv(gram, side, lower=True)
        residuals = (data.y - space.matrix @ coeffs) * np.sqrt(data.weights)[:, None]
        lengths = np.diff(at)
        lengths[-1] += 1
        angles = np.pi * (numbers - at[:-1].repeat(lengths) + 0.5) / lengths.repeat(lengths)
        gains = sum(
            (np.add.reduceat(np.cos(k * angles)[:, None] * residuals, at[:-1]) ** 2).mean(axis=1)
            * ((2 if k else 1) / lengths)
            for k in range(_COSINES)
        )
        # A wave that is too fast for those cosines shows as more residual than noise can make.
        excess = (
            np.add.reduceat((residuals**2).mean(axis=1), at[:-1])
            - _MAX_VARIANCE_RATIO * variance * lengths
        )
        gains = np.maximum(gains, excess)
        gains = np.where(np.diff(at) >= _MIN_INTERVAL_SAMPLES, gains, 0)
        nearby = np.lib.stride_tricks.sliding_window_view(
            np.pad(gains, _NEARBY_INTERVALS), 2 * _NEARBY_INTERVALS + 1
        )
        chosen = gains > np.maximum(
            _MAX_COSINE_POWER * variance, nearby.max(axis=1) / _MAX_RATIO_TO_WORST
        )
        if failed or not chosen.any():
            break
        at = halved(at, chosen)
    return at
