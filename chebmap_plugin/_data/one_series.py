"""The size and the map that suit some samples, found from the samples alone.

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
from .judging import FOLDS, DistinctSamples, Rival, folds_of
from .least_squares import Model, Undetermined, may_determine, most_supported, refusal
from .measurements import Measurements
from .residuals import unexplained

Family = Callable[[int], float]  # α for each n

#: With more samples, the search starts at the size that its spectrum suggests.
_MAX_SHORT_SAMPLES = 20_000
#: Far more samples that need few terms are searched through the means of so many blocks.
_BLOCKS = 8192
_MIN_BLOCK_SIZE = 8
#: The score by which equispaced points must win, to be taken for the true ones.
_MIN_EQUISPACED_GAIN = 0.5
#: A residual within this factor of the samples' rounding may yet be brought down to it.
_MAX_ROUNDING_RATIO = 100.0
#: A residual that looks like noise is believed from this many terms on.
MIN_TERMS_TO_TRUST = 32


class Trial(NamedTuple):
    """One series that has been fitted, with its score."""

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


def _arithmetic_noise(measured: Measurements, reach: float) -> float:
    """Return the noise in values that are computed in doubles, at points of this size."""
    rise = abs(np.diff(measured.lines)).max(axis=0).sum()
    return UNIT_ROUNDOFF * (2 + float(rise) * (reach / (measured.ends[1] - measured.ends[0])))


def rounding_of(measured: Measurements) -> float:
    """Return the noise that rounding alone leaves in the samples."""
    return measured.y_rounding + _arithmetic_noise(measured, max(map(abs, measured.ends)))


class _Search:
    """The search over sizes and maps, which remembers each trial."""

    def __init__(self, measured: Measurements) -> None:
        self.measured = measured
        self.rounding = rounding_of(measured)
        self.floor = (
            _arithmetic_noise(measured, measured.ends[1] - measured.ends[0]) / 4
        )  # a fit's own rounding
        self.max_size = max(measured.x.size - 1, 2)  # one sample is left to judge by
        self.trials: dict[tuple[int, float], Trial | None] = {}

    def _tried(self, n: int, alpha: float) -> Trial:
        measured = self.measured
        size = self.measured.x.size
        model = Model(measured, n, alpha)
        coeffs, residuals = model.fit(measured.lines, slack=0.01 / size)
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

    def _by_doubling(self, family: Family, n: int) -> Trial | None:
        """Double n until a fit is complete, or creep up to the most that the samples bear."""
        trials: list[Trial] = []
        bound = self.max_size + 1
        while not (trials and trials[-1].complete and trials[-1].n >= MIN_TERMS_TO_TRUST):
            trial = self._trial(n, family)
            if trial:
                trials.append(trial)
            else:
                bound = n
            reached = trials[-1].n if trials else 1
            if bound - reached <= max(reached // 16, 1):
                break
            n = min(2 * reached, self.max_size) if bound > self.max_size else (reached + bound) // 2
        return _best(*trials)

    def _fineness(self, best: Trial) -> int:
        """Return to within one part in how many the size is found.

        Each trial on many samples is dear. Near the rounding level, the score has narrow dips.
        """
        if self.measured.x.size > _MAX_SHORT_SAMPLES:
            return 12
        return 48 if best.noise < _MAX_ROUNDING_RATIO * self.rounding else 24

    def _refined(self, best: Trial | None, family: Family, share: float = 0.5) -> Trial | None:
        """Look on either side of the best size, in steps that shrink from a share of it."""
        step = max(int(best.n * share), 1) if best else 0
        while best and step > best.n // self._fineness(best):
            for n in (best.n - step, best.n + step):
                trial = self._trial(n, family) if 2 <= n <= self.max_size else None
                if trial and trial.score < best.score:
                    best = trial
                    break
            step = max(step // 2, min(step - 1, 2))  # an even function gains in twos
        return best

    def _matched(self, best: Trial) -> Family:
        """Return the balance rule for the noise that is left in a fit."""
        tol = best.noise / math.sqrt(self.measured.x.size) / (abs(best.coeffs[:, 1:]).max() or 1)
        return lambda n: balance_alpha(n, 0.0, min(max(tol, UNIT_ROUNDOFF), 1e-3))

    def _first_size(self) -> int:
        """Return a size that is too small, but for many samples not by much."""
        if self.measured.x.size <= _MAX_SHORT_SAMPLES:
            return 4
        lines = self.measured.lines - self.measured.lines.mean(axis=1, keepdims=True)
        powers = (scipy.fft.dct(lines) ** 2).sum(axis=0)
        signal = np.maximum(powers - 100 * np.median(powers), 0).cumsum()
        return max(int(signal.searchsorted(0.9 * signal[-1])) * 3 // 4, 4)

    def _plain_may_win(self, mapped: Trial) -> bool:
        """Tell whether the samples crowd enough at the ends for a plain series of like size."""
        return may_determine(self.measured, max(mapped.n * 2 // 3, 2), 0.0)

    def _by_blocks(self) -> Trial | None:
        """Return the fit that the means of blocks ask for, if it leaves only noise in the whole."""
        measured = self.measured
        block = self.measured.x.size // _BLOCKS
        if block < _MIN_BLOCK_SIZE or self._first_size() > _BLOCKS // 16:
            return None
        x, lines = (
            a[..., : block * _BLOCKS].reshape(*a.shape[:-1], -1, block).mean(axis=-1)
            for a in (measured.x, measured.lines)
        )
        means = _Search(dataclasses.replace(measured, x=x, lines=lines)).at_any_size()
        whole = means and self._trial(means.n, lambda n: means.alpha)
        if whole and means and whole.noise <= 2 * means.noise * math.sqrt(block) + self.rounding:
            return whole if whole.complete else None
        return None

    def at_any_size(self) -> Trial | None:
        found = self._by_blocks()
        if found:
            return found
        mapped = self._refined(
            self._by_doubling(_mapped, min(self._first_size(), self.max_size)), _mapped, 0.3
        )
        if mapped is None:
            return None
        plain = (
            self._by_doubling(_plain, max(mapped.n // 2, 2))
            if self._plain_may_win(mapped)
            else None
        )
        if plain and plain.score < mapped.score + 3:  # or else no size between will win
            plain = self._refined(plain, _plain, 0.3)
        best = _best(plain, mapped) or mapped
        family = self._matched(best)
        return _best(best, self._refined(self._trial(best.n, family), family, 0.2))

    def at_size(self, n: int) -> Trial | None:
        best = _best(*(self._trial(n, family) for family in _FAMILIES))
        return best and _best(best, self._trial(n, self._matched(best)))


def _best(*trials: Trial | None) -> Trial | None:
    return min(filter(None, trials), key=lambda trial: trial.score, default=None)


def _without_copies(measured: Measurements) -> Measurements:
    """Drop repeated samples if none differs from its twin, as they would pass for evidence."""
    repeats = measured.x[1:] == measured.x[:-1]
    if not repeats.any() or np.diff(measured.lines)[:, repeats].any():
        return measured
    keep = np.append(True, ~repeats)
    return dataclasses.replace(measured, x=measured.x[keep], lines=measured.lines.compress(keep, 1))


def _best_trial(measured: Measurements, n: int | None) -> Trial:
    search = _Search(measured)
    best = search.at_any_size() if n is None else search.at_size(n)
    if best is None:
        supported = max(most_supported(measured, n or 2, family) for family in _FAMILIES)
        raise refusal(measured, n or 2, supported, ", or leave n out")
    return best


def _made_equispaced(measured: Measurements) -> Measurements | None:
    """Return the samples on equispaced points, if their own differ from those by rounding alone."""
    x = measured.x
    even = np.linspace(0, x[-1] - x[0], x.size)
    shift = abs(x - x[0] - even).max()
    if not 16 * UNIT_ROUNDOFF * even[-1] < shift <= min(2 * measured.x_rounding, even[1] / 8):
        return None
    # The exact points are offsets, since doubles may not hold them.
    ends = measured.ends[0] - x[0], measured.ends[1] - x[0]
    return dataclasses.replace(measured, x=even, ends=ends)


def best_series(measured: Measurements, n: int | None) -> tuple[Measurements, Trial]:
    """Return the best fit to one line of samples, with n terms if that is given."""
    measured = _without_copies(measured)
    best = _best_trial(measured, n)
    equispaced = _made_equispaced(measured)
    if equispaced:
        other = _best_trial(equispaced, n)
        if other.score < best.score - _MIN_EQUISPACED_GAIN:
            return equispaced, other
    return measured, best


def as_rival(measured: Measurements, best: Trial, data: DistinctSamples) -> Rival:
    """Return a series with its errors at unseen samples."""
    fold = folds_of(data.x.size).repeat(data.weights.astype(int))
    model = Model(measured, best.n, best.alpha)
    residuals = model.fit(measured.lines, slack=0.01 / measured.x.size)[1]
    errors = np.zeros_like(residuals)
    try:
        for out in (fold == f for f in range(FOLDS)):
            errors[:, out] = model.errors_without(out, residuals)
    except Undetermined:  # it needs every sample. Then its own score is all that is known
        errors = residuals * (math.exp(best.score / 2) / max(best.noise, 1e-300))
        errors *= math.sqrt(measured.x.size / max(measured.x.size - best.n, 1))
    starts = (data.weights.cumsum() - data.weights).astype(int)
    return Rival(best, np.add.reduceat(errors.T, starts) / data.weights[:, None])


def value_at(measured: Measurements, trial: Trial, x: np.ndarray) -> np.ndarray:
    """Return each line's series at some points, a row for each line."""
    return chebyshev.chebval(Map(Geometry(trial.alpha, measured.ends)).invmap(x), trial.coeffs.T)
