"""What samples and residuals show that no smooth fit can follow."""

from __future__ import annotations

import math

import numpy as np
import scipy.fft
from numpy.lib.stride_tricks import sliding_window_view

from .judging import DistinctSamples, differences, noise_level

# A flaw is a jump, a kink or an outlier. It is sought in divided differences of this order.
_ORDER = 4
#: A flaw is in five differences at most, and is this many times above its neighbours,
_MIN_NEIGHBOUR_RATIO = 12.0
#: of which so many on each side count.
_NEIGHBOURS = 4
#: It is also this many times above the median around it, as noise never is by chance.
_MIN_MEDIAN_RATIO = 10.0
_MEDIAN_REACH = 32
#: Noise can hide a kink from single samples. So the means of blocks of this size point to a place.
_BLOCK_SIZE = 4
#: There two parabolas, each through so many samples, must leave only noise,
_SAMPLES_PER_SIDE = 24
#: and beat one quintic by this factor.
_MIN_MISFIT_RATIO = 6.0
#: So many samples show what is usual near an end.
_END_SAMPLES = 28
#: The differences there are level if the outermost are within this factor of the next.
_MAX_END_RISE = 4.0
#: A misfit there counts from this many times the noise.
_MAX_END_MISFIT = 7.0
#: A flaw under this share of the range does no harm, and may be the last digit of a table.
_MIN_FLAW_SHARE = 1e-4
#: With more steps than these, and some repeated values, the least step is taken for that digit.
_MIN_STEPS_OF_A_TABLE = 20
#: A fit is unresolved if it misses unseen samples by this share of their spread,
_MAX_MISSED_SHARE = 0.1
#: and if `unexplained` finds this much pattern in those errors.
_MAX_UNEXPLAINED = 1.0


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


def _least_flaw(data: DistinctSamples) -> float:
    """Return the most that rounding can make of a difference over its gain: about one digit."""
    steps = abs(np.diff(data.y, axis=0)).max(axis=1)
    is_stepped = not steps.all() and np.count_nonzero(steps) > _MIN_STEPS_OF_A_TABLE
    digit = steps[steps > 0].min() if is_stepped else 0.0
    return max(_MIN_FLAW_SHARE * np.ptp(data.y, axis=0).max(), 2 * data.rounding, digit)


def _isolated(sizes: np.ndarray) -> np.ndarray:
    """Tell which differences are far above those on both sides that share no flaw with them."""
    reach = _ORDER // 2 + 1 + _NEIGHBOURS
    around = sliding_window_view(np.pad(sizes, reach, constant_values=np.nan), 2 * reach + 1)
    before, after = (
        np.fmax.reduce(around[:, :_NEIGHBOURS], 1),
        np.fmax.reduce(around[:, -_NEIGHBOURS:], 1),
    )
    return sizes > _MIN_NEIGHBOUR_RATIO * np.maximum(before, after)


def _plain_flaw(data: DistinctSamples, least: float) -> float | None:
    """Return the place of a flaw that stands out in the differences of single samples."""
    sizes, gains = differences(data.x, data.y, _ORDER)
    # Across a gap only the second stands out, and at two close samples only the first.
    scaled = sizes / gains
    found = np.flatnonzero(_isolated(sizes) & _isolated(scaled) & (scaled > least))
    for at in found[np.argsort(-scaled[found])]:
        if scaled[at] > _MIN_MEDIAN_RATIO * np.median(
            scaled[max(at - _MEDIAN_REACH, 0) : at + _MEDIAN_REACH]
        ):
            near = slice(max(at - 2, 0), at + 3)
            return np.average(data.x[_ORDER // 2 : -_ORDER // 2][near], weights=scaled[near] ** 2)
    return None


def _hidden_flaw(data: DistinctSamples, least: float) -> float | None:
    """Return the place of a kink that only the means of blocks show."""
    count = data.x.size // _BLOCK_SIZE
    x, y = (
        a[: count * _BLOCK_SIZE].reshape(count, _BLOCK_SIZE, -1).mean(axis=1)
        for a in (data.x, data.y)
    )
    scaled = np.divide(*differences(x[:, 0], y, _ORDER))
    middle = _BLOCK_SIZE * (int(scaled.argmax()) + _ORDER // 2) + _BLOCK_SIZE // 2
    if scaled.max() <= least or not _SAMPLES_PER_SIDE <= middle <= data.x.size - _SAMPLES_PER_SIDE:
        return None
    x, y = (a[middle - _SAMPLES_PER_SIDE : middle + _SAMPLES_PER_SIDE] for a in (data.x, data.y))
    t = (x - x.mean()) / np.ptp(x)

    def misfit(chosen: slice, terms: int) -> float:
        powers = np.vander(t[chosen], terms)
        return float(np.sum((y[chosen] - powers @ np.linalg.lstsq(powers, y[chosen])[0]) ** 2))

    cuts = range(_SAMPLES_PER_SIDE - 2 * _BLOCK_SIZE, _SAMPLES_PER_SIDE + 2 * _BLOCK_SIZE)
    broken, cut = min((misfit(slice(cut), 3) + misfit(slice(cut, None), 3), cut) for cut in cuts)
    is_noise = broken <= 2 * y.size * noise_level(data) ** 2
    return (
        x[cut - 1 : cut + 1].mean()
        if is_noise and misfit(slice(None), 6) > _MIN_MISFIT_RATIO * broken
        else None
    )


def ends_of(data: DistinctSamples) -> list[DistinctSamples]:
    """Return the samples nearest to each end, from that end inward."""
    inward = slice(_END_SAMPLES), slice(None, -_END_SAMPLES - 1, -1)
    return [
        data._replace(x=data.x[chosen], y=data.y[chosen], weights=data.weights[chosen])
        for chosen in inward
    ]


def _outlier_at_end(end: DistinctSamples, least: float) -> float | None:
    """Return the place of an outlier that has too few samples outside it for `_plain_flaw`.

    Without it, the differences are level right up to the end. At a steep end they still rise.
    """
    scaled = np.divide(*differences(end.x, end.y, _ORDER))
    floor = max(_MIN_MEDIAN_RATIO * np.median(scaled), least)
    best = None
    least_rest = np.inf
    for i in range(_ORDER + _NEIGHBOURS - 1):
        own = scaled[max(i - _ORDER, 0) : i + 1].max()
        if not own > floor:
            continue
        others = np.divide(*differences(np.delete(end.x, i), np.delete(end.y, i, 0), _ORDER))
        rest = others[: i + _NEIGHBOURS].max()
        further = max(others[i + _NEIGHBOURS :][:_NEIGHBOURS].max(initial=0), 2 * np.median(others))
        stands_out = own > _MIN_NEIGHBOUR_RATIO * rest
        if stands_out and rest <= _MAX_END_RISE * further and rest < least_rest:
            best = float(end.x[i])
            least_rest = rest
    return best


def missed_end(data: DistinctSamples, residuals: np.ndarray) -> tuple[float, float] | None:
    """Return the place and the size of a misfit near an end that is far above the noise there."""
    sizes = np.sqrt((residuals**2).mean(axis=1) * data.weights)
    floor = max(_least_flaw(data), _MAX_END_MISFIT * noise_level(data))
    for end, misfits in zip(ends_of(data), (sizes, sizes[::-1]), strict=True):
        worst = int(misfits[: 2 * _ORDER].argmax())
        if misfits[worst] > max(floor, _MAX_END_MISFIT * noise_level(end)):
            return float(end.x[worst]), float(misfits[worst])
    return None


def find_flaw(data: DistinctSamples) -> float | None:
    """Return the place of the largest jump, kink or outlier, if there is one."""
    if data.x.size < 4 * _ORDER:
        return None
    least = _least_flaw(data)
    found = _plain_flaw(data, least)
    if found is None and data.x.size > 2 * _SAMPLES_PER_SIDE:
        found = _hidden_flaw(data, least)
    for end in ends_of(data) if found is None else ():
        found = _outlier_at_end(end, least) if found is None else found
    return found


def unresolved_share(data: DistinctSamples, errors: np.ndarray) -> float:
    """Return by what share of their spread unseen samples are missed, if that is not noise."""
    spread = np.linalg.norm(data.y - data.y.mean(axis=0))
    share = float(np.linalg.norm(errors) / spread) if spread else 0.0
    return (
        share if share > _MAX_MISSED_SHARE and unexplained(errors.T, 0) > _MAX_UNEXPLAINED else 0.0
    )
