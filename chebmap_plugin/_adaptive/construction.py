"""Adaptive construction: the smallest grid that resolves a function, mapped where that pays.

A plain fit comes first, made as ChebPy makes it. Its residual shows how noisy the samples are,
and so what to ask of a mapped grid. Its length is what the mapped grid has to beat.
"""

from __future__ import annotations

import math
import warnings
from functools import lru_cache

import numpy as np

from .._core import series
from .._core.limits import user_stack_level
from .expansion import Expansion, Settings, coefficients, expand, is_hopeless, max_points
from .interpolants import Interpolant, Samples, Series, shared_basis
from .resolution import FREE, UNIT, Rule, crowding, points, roughness
from .target import Target

#: A mapped grid must be this many times less crowded at the ends than the plain one. With less,
#: the luck of rounding decides which is better, and a plain fit is never worse than ChebPy's.
_MIN_CROWDING_GAIN = 1.5
#: A shorter series is hardly ever beaten by so much, so no samples are spent on trying.
MIN_MAPPED_SIZE = 40
#: Trials at these percentages of a likely size come first. They save 30% of a sum's samples.
_LIKELY_PERCENTAGES = (99, 93, 80)
#: A mapped fit may miss the plain samples by this many times its tolerance.
_MAX_MISMATCH = 50
#: Rounding errors change by a sixteenth of their size at this share of the samples, or more.
_MIN_ROUGH_SHARE = 0.01


def is_rounding_error(values: np.ndarray, tol: float) -> bool:
    """Tell whether many samples are tiny and rough, as those of sin² + cos² − 1 are."""
    scale = abs(values).max()
    return bool(scale <= tol and np.mean(abs(np.diff(values)) > scale / 16) >= _MIN_ROUGH_SHARE)


def _expand_or_zero(
    target: Target, alpha: float | None, tol: float, settings: Settings
) -> Expansion:
    expansion = expand(target, alpha, tol, settings)
    if not expansion.converged and is_rounding_error(expansion.values, tol):
        return Expansion(np.zeros(1), expansion.values, expansion.alpha)
    return expansion


def _warn(target: Target, n: int) -> None:
    warnings.warn(
        f"The MappedChebfun constructor did not converge on {list(target.domain)}: using {n} "
        "points. For kinks and jumps pass splitting=True or breakpoints, and for noisy values tol",
        stacklevel=user_stack_level(),
    )


def _at_fixed_alpha(target: Target, alpha: float, tol: float, settings: Settings) -> Interpolant:
    expansion = _expand_or_zero(target, alpha, tol, settings)
    n = expansion.coeffs.size
    if n == 1:
        return Series(expansion.coeffs, target.domain)
    resolved = expansion.converged
    # More points cost no samples, and the derivative may need them.
    while resolved and roughness(expansion.on_grid(n), alpha) > expansion.tolerance(
        target, FREE, n
    ):
        larger = series.least_smooth_size(n + max(2, n // 16))
        resolved = larger <= max_points(target, settings)
        n = larger if resolved else n
    if not resolved:
        _warn(target, n)
    basis = shared_basis(n, target.domain, alpha)
    return Samples(basis, expansion.on_grid(n), resolved, expansion.uncertainty(target))


@lru_cache
def _largest_worthwhile(length: int) -> int:
    """Return about the most points at which a mapped grid beats a plain one of this length."""
    low, high = 2, 4 * length
    while high - low > 1 + low // 64:
        middle = (low + high) // 2
        wins = _MIN_CROWDING_GAIN * crowding(middle, FREE.alpha_at(middle)) <= length**2
        low, high = (middle, high) if wins else (low, middle)
    return low


class _SizeSearch:
    """Bisects for the fewest points that resolve a target, each size with its own α."""

    def __init__(self, target: Target, plain: Expansion, rule: Rule, settings: Settings) -> None:
        length = plain.coeffs.size
        self._target = target
        self._plain = plain
        self._rule = rule
        # In all, four times the samples of a plain fit that starts from 17 points.
        self._sample_budget = target.samples + 6 * plain.values.size - 48
        self._largest = (
            _largest_worthwhile(length) if rule.is_free else 2 * max_points(target, settings)
        )
        # No map saves more than a factor π/2, unless the plain fit has resolved noise.
        self._too_few = max(length // (4 if target.noise else 2), 8)
        self._guess = max(6 * length // 5, 37)
        self._likely = [
            series.least_smooth_size(percent * target.likely // 100 + 2)
            for percent in _LIKELY_PERCENTAGES
        ]
        #: The samples of the trials that have no tail, from the largest down.
        self._smooth: list[np.ndarray] = []

    def _next_size(self) -> int | None:
        """Return the size to try next, if one is left that the budget allows."""
        enough = self._smooth[-1].size if self._smooth else math.inf
        likely = [n for n in self._likely if self._too_few < n < min(enough, self._largest)]
        if likely:
            n = likely[0]
        elif self._smooth:
            n = series.least_smooth_size(math.isqrt(self._too_few * int(enough)))
        else:
            n = series.least_smooth_size(min(self._guess, self._largest))
        is_required = not (self._smooth or self._rule.is_free)
        is_affordable = self._target.samples + n <= self._sample_budget
        return n if (is_required or is_affordable) and self._too_few < n < enough else None

    def _reject(self, n: int) -> None:
        self._too_few = n
        if n >= self._guess:
            self._guess = 2 * n

    def _try(self, n: int) -> None:
        target = self._target
        alpha = self._rule.alpha_at(n)
        values = target.sample(n, alpha)
        if target.is_remote:
            values = target.corrected(values, alpha)
        if roughness(values, alpha) <= self._plain.tolerance(target, self._rule, n):
            self._smooth.append(values)
        else:
            self._reject(n)

    def _confirmed(self, values: np.ndarray) -> Samples | None:
        """Return a trial as a fit, if it matches the plain samples, which lie between its nodes.

        Inside, the grid is nearly uniform, and an aliased wave packet has no tail either.
        """
        target = self._target
        n = values.size
        tolerance = self._plain.tolerance(target, self._rule, n)
        basis = shared_basis(n, target.domain, self._rule.alpha_at(n))
        if not target.is_remote:
            values = target.corrected(values, basis.alpha)
        found = Samples(basis, values, True, target.inherited.at_least(tolerance))
        between = found(points(self._plain.values.size, None, UNIT)[::3], UNIT)
        mismatch = abs(between - self._plain.values[::3]).max()
        return found if mismatch <= _MAX_MISMATCH * tolerance else None

    def run(self) -> Samples | None:
        while True:
            n = self._next_size()
            if n is not None:
                self._try(n)
                continue
            if not self._smooth:
                return None
            values = self._smooth.pop()
            found = self._confirmed(values)
            if found is not None:
                return found
            self._reject(values.size)


def _from_plain(target: Target, plain: Expansion, rule: Rule, settings: Settings) -> Interpolant:
    length = plain.coeffs.size
    must_map = not rule.is_free and rule.alpha is None and length > 1
    may_map = must_map or (rule.is_free and length >= MIN_MAPPED_SIZE)
    if plain.converged and may_map and not is_hopeless(target.sources, settings):
        mapped = _SizeSearch(target, plain, rule, settings).run()
        if mapped is not None:
            return mapped
    if must_map or not plain.converged:
        _warn(target, plain.values.size)
    if must_map:
        return fit_at_size(target, rule, plain.values.size)
    if length >= MIN_MAPPED_SIZE and not (target.is_remote or target.on_unit):
        # What keeps a long series plain is steep at an end, where the nodes' rounding tells.
        plain.coeffs = coefficients(target.corrected(plain.values, None))[:length]
    return Series(plain.coeffs, target.domain, plain.uncertainty(target))


def _tolerance(rule: Rule, settings: Settings) -> float:
    return max(settings.eps, 2 * (rule.tol or 0))


def fit(target: Target, rule: Rule, settings: Settings) -> Interpolant:
    """Return the interpolant of the size that the target needs."""
    tol = _tolerance(rule, settings)
    if rule.alpha:
        return _at_fixed_alpha(target, rule.alpha, tol, settings)
    return _from_plain(target, _expand_or_zero(target, None, tol, settings), rule, settings)


def fit_if_resolved(target: Target, rule: Rule, settings: Settings) -> Interpolant | None:
    """Return what `fit` does, or None where no plain grid resolves the target."""
    plain = expand(target, None, _tolerance(rule, settings), settings)
    if not plain.converged:
        return None
    return fit(target, rule, settings) if rule.alpha else _from_plain(target, plain, rule, settings)


def fit_at_size(target: Target, rule: Rule, n: int) -> Interpolant:
    """Return the interpolant at n points."""
    if n == 1:
        return Series(target.sample(1, None, adaptive=False), target.domain)
    basis = shared_basis(n, target.domain, rule.alpha_at(n))
    values = target.corrected(target.sample(n, basis.alpha, adaptive=False), basis.alpha)
    return Samples(basis, values, None, target.inherited)
