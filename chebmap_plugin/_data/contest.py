"""Which fit the samples get: one series, or a spline that predicts unseen samples better."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .judging import MAX_GAPS, DistinctSamples, Rival, Spline, losses, noise_level, wide_gaps
from .measurements import Measurements
from .one_series import MIN_TERMS_TO_TRUST, Trial, as_rival, best_series, rounding_of, value_at
from .residuals import find_flaw, missed_end, unresolved_share

#: A series has no rival if its error is within the samples' own rounding, and this factor of that
#: of arithmetic.
_MAX_ROUNDING_RATIO = 4.0
#: Samples are ample for a series that leaves only noise, if there are so many for each term.
_MIN_SAMPLES_PER_TERM = 4
#: With more samples than these, a series for which they are ample has no rival either.
_MAX_CONTESTED_SAMPLES = 20_000
#: With fewer samples, none can be spared to judge by.
_MIN_SAMPLES = 6
#: The gap at an end is wide if it is this share of the domain,
_MIN_GAP_SHARE = 0.04
#: and so many mean spacings.
_MIN_GAP_SPACINGS = 3.0
#: In such a gap the winner must stay within this share of the range from the cubic spline.
_MAX_GAP_DEVIATION = 3e-3
#: A series whose loss is under this share of every spline's has not won by luck, and stands.
_MAX_DECISIVE_LOSS_RATIO = 0.01
#: A series stays if its loss is within chance of the least, and within that of so many samples.
_MAX_EXTRA_LOSS = 5.0
#: A spline's pieces may stray from it by this share of its error at unseen samples. Its true error
#: is less than that: by the noise there, or because the spacing was doubled.
_PIECE_TOLERANCE = 0.01
#: A fit that follows a steep end may have this many times the winner's loss.
_MAX_LOSS_RATIO = 4.0
#: A fit may leave the range of the samples by this share of it.
_MAX_SWING = 0.5
#: In a gap, a spline is steadier than another if its standard error there is under this share,
_MAX_STEADY_SHARE = 0.25
#: and agrees with the other if they are within so many of the other's standard errors.
_MAX_GAP_DISTANCE = 3.0
#: The winner's standard error there may be this many times its worst error at an unseen sample,
_MAX_GAP_ERROR_RATIO = 10.0
#: or this share of the range.
_MAX_GAP_ERROR_SHARE = 3e-4


class Outcome(NamedTuple):
    #: The samples as they were fitted, and their series.
    measured: Measurements
    series: Trial
    #: The spline that has beaten that, in x times `unit`, and a bound on what its form may add.
    spline: Any = None  # SciPy's BSpline
    unit: float = 1.0
    tolerance: float = 0.0
    doubt: str | None = None


def _rivals(data: DistinctSamples, is_ample: bool) -> list[Rival]:
    """Return the splines. If a series has samples to spare, only a local one can do much better."""
    from . import splines  # SciPy's are slow to import

    last = data.x.size - 1
    needed = splines.needed_knots(data)
    stride = max(min(int(np.diff(needed).min()) // 4, last // 64), 1)
    even = np.union1d(np.arange(0, last - stride // 2, stride), last)
    found = [splines.smoothing(data, splines.halved(needed), 3, local=True)]
    if not is_ample:
        found += [splines.smoothing(data, even, order, local=order > 2) for order in (2, 4)]
    if stride == 1 and not is_ample:  # with sparser knots, the samples are too noisy for these
        found += [splines.interpolating(data, degree) for degree in (3, 5, 9)]
    return _steady_in_gaps(data, list(filter(None, found)))


def _steady_in_gaps(data: DistinctSamples, rivals: list[Rival]) -> list[Rival]:
    """Drop each spline that noise makes swing in a gap, if a steadier one serves as well.

    That is so if the swing explains all their difference there (Lepski's rule), and costs more
    than the steadier one loses at the samples.
    """
    spacings = np.diff(data.x)
    weights = spacings[wide_gaps(data.x)] / spacings.mean()

    def is_beaten(rival: Rival, other: Rival) -> bool:
        swings = rival.gap_errors
        is_steadier = other.gap_errors < _MAX_STEADY_SHARE * swings
        agrees = np.linalg.norm(rival.in_gaps - other.in_gaps, axis=1) <= _MAX_GAP_DISTANCE * swings
        if not (is_steadier & agrees).any():
            return False
        gain = (weights * swings**2)[is_steadier & agrees].sum()
        distances = ((rival.in_gaps - other.in_gaps) ** 2).sum(axis=1)
        risk = (weights * distances)[~(is_steadier & agrees)].sum()
        return gain > risk + max(losses(data, other).sum() - losses(data, rival).sum(), 0)

    steady = [rival for rival in rivals if not any(is_beaten(rival, other) for other in rivals)]
    return steady or rivals


def _winner(data: DistinctSamples, series: Rival, rivals: list[Rival]) -> Rival:
    """Return the fit with the least loss, or the series if it is within chance of that."""
    best = min(rivals, key=lambda rival: losses(data, rival).sum())
    least = losses(data, best)
    lead = losses(data, series) - least
    chance = min(np.linalg.norm(lead), _MAX_EXTRA_LOSS * least.mean())
    swings = 2 * data.x.size * series.fit.variance * series.fit.noise**2  # between the samples
    return series if lead.sum() + (swings if series.fit.variance > 1 else 0) <= chance else best


def _checked_in_end_gap(measured: Measurements, data: DistinctSamples, best: Rival) -> Rival:
    """Return the winner, unless it strays in a wide gap at an end, where nothing has judged it.

    There the quintic smoothing spline is least often far off.
    """
    from . import splines

    count = data.x.size
    width = np.ptp(data.x)
    gap = max(data.x[:2], data.x[-2:], key=np.ptp)
    if np.ptp(gap) < width * max(_MIN_GAP_SHARE, _MIN_GAP_SPACINGS / (count - 1)):
        return best
    cubic = splines.interpolating(data, 3)
    middle = gap.mean()
    (own,) = _values(measured, data, best.fit, np.array([middle]))
    allowed = max(_MAX_GAP_DEVIATION * np.ptp(data.y, axis=0).max(), 4 * noise_level(data))
    if cubic is None or abs(own - cubic.fit(middle)).max() <= allowed:
        return best
    return splines.smoothing(data, np.arange(count), 3, local=False) or cubic


def _values(
    measured: Measurements, data: DistinctSamples, fit: Trial | Spline, x: np.ndarray
) -> np.ndarray:
    """Return a series or a spline at points in the scale of `data`, a column for each line."""
    return value_at(measured, fit, x / data.unit).T if isinstance(fit, Trial) else fit(x)


def _missed_end(
    measured: Measurements, data: DistinctSamples, fit: Trial | Spline
) -> tuple[float, float] | None:
    if data.x.size < 2 * _MIN_SAMPLES:
        return None
    residuals = np.zeros_like(data.y)
    near = np.r_[: _MIN_SAMPLES + 2, -_MIN_SAMPLES - 2 : 0]
    residuals[near] = data.y[near] - _values(measured, data, fit, data.x[near])
    return missed_end(data, residuals)


def _following_ends(
    measured: Measurements, data: DistinctSamples, best: Rival, rivals: list[Rival]
) -> Rival:
    """Return the winner, unless it takes a steep end for noise and a close rival does not."""
    if _missed_end(measured, data, best.fit) is None or find_flaw(data) is not None:
        return best
    allowed = _MAX_LOSS_RATIO * losses(data, best).sum()
    close = [rival for rival in rivals if losses(data, rival).sum() <= allowed]
    faithful = [rival for rival in close if _missed_end(measured, data, rival.fit) is None]
    return min(faithful, key=lambda rival: losses(data, rival).sum(), default=best)


def _place(measured: Measurements, data: DistinctSamples, x: float) -> float:
    """Return a point in the user's units, rounded to what the samples around it can tell."""
    where = measured.domain[0] + (x / data.unit - measured.ends[0])
    step = np.interp(x, data.x[1:], np.diff(data.x)) / data.unit
    return round(where, -math.floor(math.log10(3 * step)))


def _ends_of_gap(measured: Measurements, data: DistinctSamples, gap: int) -> np.ndarray:
    """Return the samples' x on both sides of a gap, in the user's units."""
    return measured.domain[0] + (data.x[gap : gap + 2] / data.unit - measured.ends[0])


def _swing_warning(
    measured: Measurements, data: DistinctSamples, fit: Trial | Spline
) -> str | None:
    """Return a warning if the fit leaves the range of the samples by far, in a wide gap."""
    gaps = np.diff(data.x)
    wide = np.argsort(gaps)[-MAX_GAPS:]
    wide = wide[gaps[wide] > _MIN_GAP_SPACINGS * np.median(gaps)]
    spread = np.ptp(data.y, axis=0).max()
    if not (wide.size and spread > data.rounding):
        return None
    x = data.x[wide, None] + gaps[wide, None] * np.linspace(0.1, 0.9, 9)
    values = _values(measured, data, fit, x.ravel())
    beyond = np.maximum(values - data.y.max(axis=0), data.y.min(axis=0) - values).max(axis=1)
    if not beyond.max() > _MAX_SWING * spread:
        return None
    left, right = _ends_of_gap(measured, data, wide[beyond.argmax() // x.shape[1]])
    return (
        f"the fit swings outside the samples by {beyond.max() / spread:.1g} times their range, in "
        f"the gap from x = {left:.12g} to {right:.12g}. Nothing there supports it: "
        "fit each side alone"
    )


def _gap_warning(measured: Measurements, data: DistinctSamples, best: Rival) -> str | None:
    """Return a warning if a spline that no steadier one could replace is unsure in a gap."""
    spread = np.ptp(data.y, axis=0).max()
    allowed = max(_MAX_GAP_ERROR_SHARE * spread, _MAX_GAP_ERROR_RATIO * abs(best.errors).max())
    if not best.gap_errors.max(initial=0) > allowed:
        return None
    left, right = _ends_of_gap(measured, data, wide_gaps(data.x)[best.gap_errors.argmax()])
    return (
        f"the fit may be off by {best.gap_errors.max() / spread:.1g} of the range of y in the gap "
        f"from x = {left:.12g} to {right:.12g}, where it magnifies the noise of the samples beside "
        "it. Fit each side alone"
    )


def _warning(
    measured: Measurements, data: DistinctSamples, fit: Trial | Spline, errors: np.ndarray | None
) -> str | None:
    """Return what a warning should say of a fit, given its errors at unseen samples if known."""
    flaw = find_flaw(data)
    if flaw is not None:
        return (
            f"y is not smooth near x = {_place(measured, data, flaw)}, as far as its samples "
            "show, and the fit rounds that off. At a jump or a kink, fit each side alone; "
            "drop an outlier"
        )
    share = 0.0 if errors is None else unresolved_share(data, errors)
    if share:
        return (
            f"y is not resolved: the best fit misses samples that it has not seen by {share:.1g} "
            "of their spread, and not as noise would. Sample more densely"
        )
    missed = _missed_end(measured, data, fit)
    if missed:
        x, size = missed
        return (
            f"the fit misses the sample at x = {_place(measured, data, x)} by "
            f"{np.ldexp(size, measured.exponents.max()):.1g}, far more than the noise: y is too "
            "steep at that end for its samples. Fit that end alone, or in a variable such as √x"
        )
    return _swing_warning(measured, data, fit)


def best_fit(measured: Measurements, n: int | None) -> Outcome:
    """Return the best fit to one line of samples, which is a series of n terms if that is given."""
    measured, series = best_series(measured, n)
    data = DistinctSamples.of(measured, rounding_of(measured))
    if n is not None:
        return Outcome(measured, series, doubt=_swing_warning(measured, data, series))
    count = data.x.size
    attainable = measured.y_rounding + _MAX_ROUNDING_RATIO * (data.rounding - measured.y_rounding)
    is_exact = series.noise * math.sqrt(1 + series.variance) <= attainable and count > series.n + 2
    is_ample = (
        series.complete
        and count > _MIN_SAMPLES_PER_TERM * max(series.n, MIN_TERMS_TO_TRUST)
        and series.variance < 1
    )
    if count < _MIN_SAMPLES or is_exact or (is_ample and count > _MAX_CONTESTED_SAMPLES):
        return Outcome(measured, series, doubt=_warning(measured, data, series, None))
    series_rival = as_rival(measured, series, data)
    rivals = _rivals(data, is_ample) or [series_rival]
    best = _winner(data, series_rival, rivals)
    if losses(data, series_rival).sum() > _MAX_DECISIVE_LOSS_RATIO * min(
        losses(data, rival).sum() for rival in rivals
    ):
        best = _checked_in_end_gap(measured, data, best)
    best = _following_ends(measured, data, best, rivals)
    doubt = _warning(measured, data, best.fit, best.errors) or _gap_warning(measured, data, best)
    if best is series_rival:
        return Outcome(measured, series, doubt=doubt)
    tolerance = max(_PIECE_TOLERANCE * math.sqrt(np.mean(best.errors**2)), data.rounding / 4)
    return Outcome(measured, series, best.fit, data.unit, tolerance, doubt)
