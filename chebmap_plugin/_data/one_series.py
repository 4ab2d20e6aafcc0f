"""The size and the map that suit a record of samples, found from the samples alone.

A fit of n terms to M samples, with the residual variance s², has the score

    log s² + 3·log(M/(M − n)) + log(1 + 3v),

and the lowest wins. The second term keeps a term only if it explains four times as much as noise
would. In the third, v is the variance of the fit's least determined shape: it is near 1/M until
the fit begins to swing between the samples.
"""

from __future__ import annotations

import dataclasses
import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import scipy.fft
from numpy.polynomial import chebyshev

from .._core.balance import balance_alpha, choose_alpha
from .._core.mapping import Geometry, Map
from .._kernels.rounding import UNIT_ROUNDOFF
from .judging import FOLDS, Data, Rival, folds_of
from .least_squares import Model, Undetermined, may_determine, most_supported, refusal
from .measurements import Record
from .residuals import unexplained

Family = Callable[[int], float]  # α for each n

#: A longer record starts its search at the size that its spectrum suggests.
_LONG = 20_000
#: A much longer one that needs few terms is searched through the means of so many blocks.
_BLOCKS = 8192
#: A residual within this factor of the samples' rounding may yet be brought down to it.
_NEARLY_EXACT = 100.0
#: A residual that looks like noise is believed from this many terms on.
SURE = 32


class Trial(NamedTuple):
    score: float
    n: int
    alpha: float
    coeffs: np.ndarray
    noise: float
    #: Whether the residual is noise or rounding, so that more terms would find nothing.
    complete: bool
    #: The variance of its least determined shape, for noise of unit variance.
    variance: float


def _plain(n: int) -> float:
    return 0.0


def _mapped(n: int) -> float:
    return choose_alpha(n, None, None, None)


_FAMILIES = _plain, _mapped


def _jitter(record: Record, reach: float) -> float:
    """Return the noise in values that are computed in doubles, at points of this size."""
    rise = abs(np.diff(record.lines)).max(axis=0).sum()
    return UNIT_ROUNDOFF * (2 + float(rise) * (reach / (record.ends[1] - record.ends[0])))


def rounding_of(record: Record) -> float:
    return record.y_rounding + _jitter(record, max(map(abs, record.ends)))


class _Search:
    def __init__(self, record: Record) -> None:
        self.record = record
        self.rounding = rounding_of(record)
        self.floor = _jitter(record, record.ends[1] - record.ends[0]) / 4  # a fit's own rounding
        self.most = max(record.x.size - 1, 2)  # one sample is left to judge by
        self.trials: dict[tuple[int, float], Trial | None] = {}

    def _tried(self, n: int, alpha: float) -> Trial:
        record = self.record
        size = self.record.x.size
        model = Model(record, n, alpha)
        coeffs, residuals = model.fit(record.lines, slack=0.01 / size)
        spare = max(size - n, 1)
        noise = math.sqrt(np.vdot(residuals, residuals) / spare)
        score = 2 * math.log(max(noise, self.floor))
        score += 3 * math.log(size / spare) + math.log1p(3 * model.variance)
        complete = noise <= self.rounding or unexplained(residuals, n) <= 0
        return Trial(score, n, alpha, coeffs, noise, complete, model.variance)

    def _trial(self, n: int, family: Family) -> Trial | None:
        key = n, family(n)
        if key not in self.trials:
            try:
                self.trials[key] = self._tried(*key)
            except Undetermined:
                self.trials[key] = None
        return self.trials[key]

    def _climb(self, family: Family, n: int) -> Trial | None:
        """Double n until a fit is complete, or creep up to the most that the samples bear."""
        rungs: list[Trial] = []
        bound = self.most + 1
        while not (rungs and rungs[-1].complete and rungs[-1].n >= SURE):
            if trial := self._trial(n, family):
                rungs.append(trial)
            else:
                bound = n
            reached = rungs[-1].n if rungs else 1
            if bound - reached <= max(reached // 16, 1):
                break
            n = min(2 * reached, self.most) if bound > self.most else (reached + bound) // 2
        return _best(*rungs)

    def _fineness(self, best: Trial) -> int:
        """Return to within one part in how many the size is found.

        Each trial of a long record is dear. Near the rounding level, the score has narrow dips.
        """
        if self.record.x.size > _LONG:
            return 12
        return 48 if best.noise < _NEARLY_EXACT * self.rounding else 24

    def _polish(self, best: Trial | None, family: Family, share: float = 0.5) -> Trial | None:
        """Look on either side of the best size, in steps that shrink from a share of it."""
        step = max(int(best.n * share), 1) if best else 0
        while best and step > best.n // self._fineness(best):
            for n in (best.n - step, best.n + step):
                trial = self._trial(n, family) if 2 <= n <= self.most else None
                if trial and trial.score < best.score:
                    best = trial
                    break
            step = max(step // 2, min(step - 1, 2))  # an even function gains in twos
        return best

    def _matched(self, best: Trial) -> Family:
        """Return the balance rule for the noise that is left in a fit."""
        tol = best.noise / math.sqrt(self.record.x.size) / (abs(best.coeffs[:, 1:]).max() or 1)
        return lambda n: balance_alpha(n, 0.0, min(max(tol, UNIT_ROUNDOFF), 1e-3))

    def _first_size(self) -> int:
        """Return a size that is too small, but for a long record not by much."""
        if self.record.x.size <= _LONG:
            return 4
        lines = self.record.lines - self.record.lines.mean(axis=1, keepdims=True)
        powers = (scipy.fft.dct(lines) ** 2).sum(axis=0)
        signal = np.maximum(powers - 100 * np.median(powers), 0).cumsum()
        return max(int(signal.searchsorted(0.9 * signal[-1])) * 3 // 4, 4)

    def _plain_may_win(self, mapped: Trial) -> bool:
        """Tell whether the samples crowd enough at the ends for a plain series of like size."""
        return may_determine(self.record, max(mapped.n * 2 // 3, 2), 0.0)

    def _by_blocks(self) -> Trial | None:
        """Return the fit that the means of blocks ask for, if it leaves only noise in the whole."""
        record = self.record
        block = self.record.x.size // _BLOCKS
        if block < 8 or self._first_size() > _BLOCKS // 16:
            return None
        x, lines = (
            a[..., : block * _BLOCKS].reshape(*a.shape[:-1], -1, block).mean(axis=-1)
            for a in (record.x, record.lines)
        )
        means = _Search(dataclasses.replace(record, x=x, lines=lines)).at_any_size()
        whole = means and self._trial(means.n, lambda n: means.alpha)
        if whole and means and whole.noise <= 2 * means.noise * math.sqrt(block) + self.rounding:
            return whole if whole.complete else None
        return None

    def at_any_size(self) -> Trial | None:
        if found := self._by_blocks():
            return found
        mapped = self._polish(
            self._climb(_mapped, min(self._first_size(), self.most)), _mapped, 0.3
        )
        if mapped is None:
            return None
        plain = self._climb(_plain, max(mapped.n // 2, 2)) if self._plain_may_win(mapped) else None
        if plain and plain.score < mapped.score + 3:  # or else no size between will win
            plain = self._polish(plain, _plain, 0.3)
        best = _best(plain, mapped) or mapped
        family = self._matched(best)
        return _best(best, self._polish(self._trial(best.n, family), family, 0.2))

    def at_size(self, n: int) -> Trial | None:
        best = _best(*(self._trial(n, family) for family in _FAMILIES))
        return best and _best(best, self._trial(n, self._matched(best)))


def _best(*trials: Trial | None) -> Trial | None:
    return min(filter(None, trials), key=lambda trial: trial.score, default=None)


def _without_copies(record: Record) -> Record:
    """Drop repeated samples if none differs from its twin, as they would pass for evidence."""
    repeats = record.x[1:] == record.x[:-1]
    if not repeats.any() or np.diff(record.lines)[:, repeats].any():
        return record
    keep = np.append(True, ~repeats)
    return dataclasses.replace(record, x=record.x[keep], lines=record.lines.compress(keep, 1))


def _best_trial(record: Record, n: int | None) -> Trial:
    search = _Search(record)
    best = search.at_any_size() if n is None else search.at_size(n)
    if best is None:
        supported = max(most_supported(record, n or 2, family) for family in _FAMILIES)
        raise refusal(record, n or 2, supported, ", or leave n out")
    return best


def _evened(record: Record) -> Record | None:
    """Return the record on equispaced points, if its own differ from those by rounding alone."""
    x = record.x
    even = np.linspace(0, x[-1] - x[0], x.size)
    shift = abs(x - x[0] - even).max()
    if not 16 * UNIT_ROUNDOFF * even[-1] < shift <= min(2 * record.x_rounding, even[1] / 8):
        return None
    # The exact points are offsets, since doubles may not hold them.
    ends = record.ends[0] - x[0], record.ends[1] - x[0]
    return dataclasses.replace(record, x=even, ends=ends)


def best_series(record: Record, n: int | None) -> tuple[Record, Trial]:
    """Return the best fit to one line of samples, with n terms if that is given."""
    record = _without_copies(record)
    best = _best_trial(record, n)
    if (even := _evened(record)) and (other := _best_trial(even, n)).score < best.score - 0.5:
        best = other
        record = even
    return record, best


def as_rival(record: Record, best: Trial, data: Data) -> Rival:
    """Return a series with its errors at unseen samples."""
    fold = folds_of(data.x.size).repeat(data.weights.astype(int))
    model = Model(record, best.n, best.alpha)
    residuals = model.fit(record.lines, slack=0.01 / record.x.size)[1]
    errors = np.zeros_like(residuals)
    try:
        for out in (fold == f for f in range(FOLDS)):
            errors[:, out] = model.errors_without(out, residuals)
    except Undetermined:  # it needs every sample. Then its own score is all that is known
        errors = residuals * (math.exp(best.score / 2) / max(best.noise, 1e-300))
        errors *= math.sqrt(record.x.size / max(record.x.size - best.n, 1))
    starts = (data.weights.cumsum() - data.weights).astype(int)
    return Rival(best, np.add.reduceat(errors.T, starts) / data.weights[:, None])


def value_at(record: Record, trial: Trial, x: np.ndarray) -> np.ndarray:
    """Return each line's series at some points, a row for each line."""
    return chebyshev.chebval(Map(Geometry(trial.alpha, record.ends)).invmap(x), trial.coeffs.T)
