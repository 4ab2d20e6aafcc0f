"""Which fit a record gets: one series, or a spline that predicts unseen samples better."""

from __future__ import annotations

import math
from typing import Any, NamedTuple

import numpy as np

from .judging import Data, Rival, Spline, losses, noise_level
from .measurements import Record
from .one_series import SURE, Trial, as_rival, best_series, rounding_of, value_at
from .residuals import find_flaw, missed_end, unresolved_share

#: A series has no rival if its error is within the samples' own rounding, and this factor of that
#: of arithmetic.
_UNBEATABLE = 4.0
#: Samples are ample for a series that leaves only noise, and has a term for so many of them at
#: most. In a record longer than this it then has no rival either.
_AMPLE = 4
_LONG = 20_000
#: With fewer samples, none can be spared to judge by.
_FEWEST = 6
#: The gap at an end is wide if it is this share of the record, and so many mean spacings. In such
#: a gap the winner must stay within this share of the range from the cubic spline.
_WIDE_SHARE = 0.04
_WIDE_SPACINGS = 3.0
_STRAY = 3e-3
#: A series whose loss is under this share of every spline's has not won by luck, and is not tamed.
_DECISIVE = 0.01
#: A series stays if its loss is within chance of the least, and within that of so many samples.
_AS_WELL = 5.0
#: A spline's pieces may stray from it by this share of its error at unseen samples. Its true error
#: is less than that: by the noise there, or because the spacing was doubled.
_FAITHFUL = 0.01
#: A fit that follows a steep end may have this many times the winner's loss.
_MAX_LOSS_RATIO = 4.0
#: A fit may leave the range of the samples by this share of it. So many of the widest gaps are checked.
_MAX_SWING = 0.5
_MAX_GAPS = 200


class Outcome(NamedTuple):
    #: The record as it was fitted, and its series.
    record: Record
    series: Trial
    #: The spline that has beaten that, in x times `unit`, and a bound on what its form may add.
    spline: Any = None
    unit: float = 1.0
    tolerance: float = 0.0
    doubt: str | None = None


def _rivals(data: Data, is_ample: bool) -> list[Rival]:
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
    return list(filter(None, found))


def _winner(data: Data, series: Rival, rivals: list[Rival]) -> Rival:
    """Return the fit with the least loss, or the series if it is within chance of that."""
    best = min(rivals, key=lambda rival: losses(data, rival).sum())
    lead = losses(data, series) - (least := losses(data, best))
    chance = min(np.linalg.norm(lead), _AS_WELL * least.mean())
    swings = 2 * data.x.size * series.fit.variance * series.fit.noise**2  # between the samples
    return series if lead.sum() + (swings if series.fit.variance > 1 else 0) <= chance else best


def _tamed(record: Record, data: Data, best: Rival) -> Rival:
    """Return the winner, unless it strays in a wide gap at an end, where nothing has judged it.

    There the quintic smoothing spline is least often far off.
    """
    from . import splines

    count = data.x.size
    width = np.ptp(data.x)
    gap = max(data.x[:2], data.x[-2:], key=np.ptp)
    if np.ptp(gap) < width * max(_WIDE_SHARE, _WIDE_SPACINGS / (count - 1)):
        return best
    cubic = splines.interpolating(data, 3)
    middle = gap.mean()
    (own,) = _values(record, data, best.fit, np.array([middle]))
    allowed = max(_STRAY * np.ptp(data.y, axis=0).max(), 4 * noise_level(data))
    if cubic is None or abs(own - cubic.fit(middle)).max() <= allowed:
        return best
    return splines.smoothing(data, np.arange(count), 3, local=False) or cubic


def _values(record: Record, data: Data, fit: Trial | Spline, x: np.ndarray) -> np.ndarray:
    """Return a series or a spline at points in the scale of `data`, a column for each line."""
    return value_at(record, fit, x / data.unit).T if isinstance(fit, Trial) else fit(x)


def _missed_end(record: Record, data: Data, fit: Trial | Spline) -> tuple[float, float] | None:
    if data.x.size < 2 * _FEWEST:
        return None
    residuals = np.zeros_like(data.y)
    near = np.r_[: _FEWEST + 2, -_FEWEST - 2 : 0]
    residuals[near] = data.y[near] - _values(record, data, fit, data.x[near])
    return missed_end(data, residuals)


def _following_ends(record: Record, data: Data, best: Rival, rivals: list[Rival]) -> Rival:
    """Return the winner, unless it takes a steep end for noise and a close rival does not."""
    if _missed_end(record, data, best.fit) is None or find_flaw(data) is not None:
        return best
    allowed = _MAX_LOSS_RATIO * losses(data, best).sum()
    close = [rival for rival in rivals if losses(data, rival).sum() <= allowed]
    faithful = [rival for rival in close if _missed_end(record, data, rival.fit) is None]
    return min(faithful, key=lambda rival: losses(data, rival).sum(), default=best)


def _place(record: Record, data: Data, x: float) -> float:
    """Return a point in the user's units, rounded to what the samples around it can tell."""
    where = record.domain[0] + (x / data.unit - record.ends[0])
    step = np.interp(x, data.x[1:], np.diff(data.x)) / data.unit
    return round(where, -math.floor(math.log10(3 * step)))


def _swing(record: Record, data: Data, fit: Trial | Spline) -> str | None:
    """Return a warning if the fit leaves the range of the samples by far, in a wide gap."""
    gaps = np.diff(data.x)
    wide = np.argsort(gaps)[-_MAX_GAPS:]
    wide = wide[gaps[wide] > _WIDE_SPACINGS * np.median(gaps)]
    spread = np.ptp(data.y, axis=0).max()
    if not (wide.size and spread > data.rounding):
        return None
    x = data.x[wide, None] + gaps[wide, None] * np.linspace(0.1, 0.9, 9)
    values = _values(record, data, fit, x.ravel())
    beyond = np.maximum(values - data.y.max(axis=0), data.y.min(axis=0) - values).max(axis=1)
    if not beyond.max() > _MAX_SWING * spread:
        return None
    gap = wide[beyond.argmax() // x.shape[1]]
    left, right = record.domain[0] + (data.x[gap : gap + 2] / data.unit - record.ends[0])
    return (
        f"the fit swings outside the samples by {beyond.max() / spread:.1g} times their range, in "
        f"the gap from x = {left:.12g} to {right:.12g}. Nothing there supports it: fit each side alone"
    )


def _doubt(
    record: Record, data: Data, fit: Trial | Spline, errors: np.ndarray | None
) -> str | None:
    """Return what a warning should say of a fit, given its errors at unseen samples if known."""
    flaw = find_flaw(data)
    if flaw is not None:
        return (
            f"y is not smooth near x = {_place(record, data, flaw)}, as far as its samples show, and "
            "the fit rounds that off. At a jump or a kink, fit each side alone; drop an outlier"
        )
    if errors is not None and (share := unresolved_share(data, errors)):
        return (
            f"y is not resolved: the best fit misses samples that it has not seen by {share:.1g} "
            "of their spread, and not as noise would. Sample more densely"
        )
    if missed := _missed_end(record, data, fit):
        x, size = missed
        return (
            f"the fit misses the sample at x = {_place(record, data, x)} by "
            f"{np.ldexp(size, record.exponents.max()):.1g}, far more than the noise: y is too steep "
            "at that end for its samples. Fit that end alone, or in a variable such as √x"
        )
    return _swing(record, data, fit)


def best_fit(record: Record, n: int | None) -> Outcome:
    """Return the best fit to one line of samples, which is a series of n terms if that is given."""
    record, series = best_series(record, n)
    data = Data.of(record, rounding_of(record))
    if n is not None:
        return Outcome(record, series, doubt=_swing(record, data, series))
    count = data.x.size
    attainable = record.y_rounding + _UNBEATABLE * (data.rounding - record.y_rounding)
    is_exact = series.noise * math.sqrt(1 + series.variance) <= attainable and count > series.n + 2
    is_ample = series.complete and count > _AMPLE * max(series.n, SURE) and series.variance < 1
    if count < _FEWEST or is_exact or (is_ample and count > _LONG):
        return Outcome(record, series, doubt=_doubt(record, data, series, None))
    own = as_rival(record, series, data)
    rivals = _rivals(data, is_ample) or [own]
    best = _winner(data, own, rivals)
    if losses(data, own).sum() > _DECISIVE * min(losses(data, rival).sum() for rival in rivals):
        best = _tamed(record, data, best)
    best = _following_ends(record, data, best, rivals)
    doubt = _doubt(record, data, best.fit, best.errors)
    if best is own:
        return Outcome(record, series, doubt=doubt)
    tolerance = max(_FAITHFUL * math.sqrt(np.mean(best.errors**2)), data.rounding / 4)
    return Outcome(record, series, best.fit, data.unit, tolerance, doubt)
