"""Adaptive construction: the smallest grid that resolves a function, mapped where that pays.

A plain fit comes first, made as ChebPy makes it. Its residual shows how noisy the samples are,
and so what to ask of a mapped grid. Its length is what the mapped grid has to beat.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable, Iterable
from dataclasses import dataclass
from functools import cached_property, lru_cache

import numpy as np

from .._core import series
from .interpolants import Interpolant, Samples, Series, chopped, shared_basis
from .resolution import (
    FREE,
    UNIT,
    Rule,
    Uncertainty,
    crowding,
    jitter,
    points,
    remoteness,
    roughness,
)
from .target import Target

#: A mapped grid must be this many times less crowded at the ends than the plain one. With less,
#: the luck of rounding decides which is better, and a plain fit is never worse than ChebPy's.
_ADVANTAGE = 1.5
#: A shorter series is hardly ever beaten by so much, so no samples are spent on trying.
SHORTEST_MAPPED = 40
#: Trials at these percentages of a likely size come first. They save 30% of a sum's samples.
_HUNCHES = (99, 93, 80)


@dataclass(frozen=True)
class Settings:
    """The relative accuracy to aim for, and the most points to spend on it."""

    eps: float = math.ulp(1.0)
    most_points: int = 2**16 + 1


@dataclass
class _Expansion:
    """A chopped series in ξ, and the samples that it came from."""

    coeffs: np.ndarray
    values: np.ndarray
    alpha: float
    converged: bool = True

    def on_grid(self, n: int) -> np.ndarray:
        return series.to_values(np.concatenate([self.coeffs, np.zeros(n - self.coeffs.size)]))

    @cached_property
    def residual(self) -> float:
        return float(abs(self.on_grid(self.values.size) - self.values).max())

    @cached_property
    def jitter(self) -> float:
        return jitter(self.values, self.alpha)

    def tolerance(self, target: Target, rule: Rule) -> Callable[[int], float]:
        """Return the error to allow a grid of n points."""
        known, scale = max(self.residual, target.noise), abs(self.values).max()
        if target.is_remote:  # corrected samples may be better than a mapped grid can keep them
            known = max(known, self.jitter / 2)
        return lambda n: max(known, rule.accuracy_at(n) * scale)

    def uncertainty(self, target: Target) -> Uncertainty:
        level, order = target.inherited
        return Uncertainty(max(level, self.residual if self.converged else 0.0), order)

    def holds_at_probes(self, target: Target, tol: float) -> bool:
        """Tell whether it is right between its nodes too. An alias has a plateau as well."""
        x, expected = target.probes
        if self.alpha == 0:
            found = Series(self.coeffs, UNIT).summed(x, target.ends)
        else:
            n = self.values.size
            found = Samples(shared_basis(n, UNIT, self.alpha), self.on_grid(n), True)(
                x, target.ends
            )
        error = abs(found - expected).max()
        if error <= 8 * tol * abs(self.values).max():
            return True
        return error <= 20 * max(self.residual, self.jitter, target.jitter)


def _coefficients(values: np.ndarray) -> np.ndarray:
    """Return `series.to_coeffs` with ChebPy's rounding, on which the chopped length can turn."""
    coeffs = np.fft.ifft(np.concatenate([values[::-1], values[1:-1]]))[: values.size]
    coeffs[1:-1] *= 2
    return coeffs if values.dtype.kind == "c" else coeffs.real.copy()


def _longest(target: Target, settings: Settings) -> int:
    """Return the most points for a result that is not resolved."""
    return max([settings.most_points, *(source.size for source in target.sources)])


def _most_points(target: Target, settings: Settings) -> int:
    """Return the most points to try. An unresolved function must not grow with each operation."""
    if is_hopeless(target.sources, settings):
        return _longest(target, settings)
    return max(settings.most_points, 4 * target.least)


def is_hopeless(sources: Iterable[Interpolant], settings: Settings) -> bool:
    """Tell whether one of these has used all the points allowed, and is still unresolved."""
    return any(f.size > 0.9 * settings.most_points and not f.resolved for f in sources)


def _expand(target: Target, alpha: float | None, tol: float, settings: Settings) -> _Expansion:
    """Double the grid until the series reaches a plateau, and the probes agree with it."""
    most = _most_points(target, settings)
    n = min(series.next_fast_size(max(target.least, 17)), most)
    bound = target.bound if alpha is None else math.inf  # it holds in x, not in ξ
    # Far from zero a function's own rounding may leave a higher plateau, as that of sin 3x does.
    loose, fallback = tol * remoteness(target.domain), None
    while True:
        values = target.sample(n, alpha)
        scale, final = abs(values).max(), 2 * n - 1 > most
        found = _Expansion(np.zeros(1), values, alpha or 0.0)
        if scale > target.jitter / 2:
            coeffs, floor = _coefficients(values), target.jitter / (scale * math.sqrt(n))
            found.coeffs = chopped(coeffs, max(loose, floor))
            if found.coeffs.size < n and loose > tol:
                found.values = target.corrected(values, alpha) if target.is_remote else values
                coeffs = coeffs if found.values is values else _coefficients(found.values)
                tight = chopped(coeffs, max(tol, floor))
                if tight.size < n:
                    found.coeffs = tight
                elif target.is_remote and not (fallback or final):  # one more doubling may reach it
                    found.coeffs, fallback = tight, True
        if n >= bound and (found.coeffs.size < n or n > 1.25 * bound + 5 or final):
            found.coeffs = found.coeffs[: int(bound)]
            return found
        if found.coeffs.size < n and found.holds_at_probes(target, loose):
            return found
        if final:
            break
        n = 2 * n - 1
    if scale <= tol:  # tiny, and never converging: the rounding error of a function that is zero
        return _Expansion(np.zeros(1), values, alpha or 0.0)
    if n > _longest(target, settings):
        values = target.sample(_longest(target, settings), alpha)
    return _Expansion(_coefficients(values), values, alpha or 0.0, converged=False)


def _warn(target: Target, n: int) -> None:
    warnings.warn(
        f"The MappedChebfun constructor did not converge on {list(target.domain)}: using {n} "
        "points. For kinks and jumps pass splitting=True or breakpoints, and for noisy values tol",
        stacklevel=2,
    )


def _at_fixed_alpha(target: Target, alpha: float, tol: float, settings: Settings) -> Interpolant:
    expansion = _expand(target, alpha, tol, settings)
    n, resolved = expansion.coeffs.size, expansion.converged
    if n == 1:
        return Series(expansion.coeffs, target.domain)
    tolerance = expansion.tolerance(target, FREE)
    # More points cost no samples, and the derivative may need them.
    while resolved and roughness(expansion.on_grid(n), alpha) > tolerance(n):
        larger = series.next_fast_size(n + max(2, n // 16))
        resolved = larger <= _most_points(target, settings)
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
        wins = _ADVANTAGE * crowding(middle, FREE.alpha_at(middle)) <= length**2
        low, high = (middle, high) if wins else (low, middle)
    return low


def _mismatch(candidate: Samples, plain: _Expansion) -> float:
    """Return how far a mapped fit is from the plain samples, which lie between its nodes."""
    between = candidate(points(plain.values.size, None, UNIT)[::3], UNIT)
    return abs(between - plain.values[::3]).max()


def _search(target: Target, plain: _Expansion, rule: Rule, settings: Settings) -> Samples | None:
    """Bisect for the fewest points that resolve the target, each size with its own α."""
    length, tolerance = plain.coeffs.size, plain.tolerance(target, rule)
    level, order = target.inherited
    # In all, four times the samples of a plain fit that starts from 17 points.
    budget = target.samples + 6 * plain.values.size - 48
    limit = _largest_worthwhile(length) if rule.is_free else 2 * _most_points(target, settings)
    # No map saves more than a factor π/2, unless the plain fit has resolved noise.
    low, guess = max(length // (4 if target.noise else 2), 8), max(6 * length // 5, 37)
    smooth: list[np.ndarray] = []  # the trials that have no tail, from the largest down
    hunches = [series.next_fast_size(percent * target.likely // 100 + 2) for percent in _HUNCHES]
    while True:
        high = smooth[-1].size if smooth else math.inf
        usual = series.next_fast_size(math.isqrt(low * int(high)) if smooth else min(guess, limit))
        n = next((size for size in hunches if low < size < min(high, limit)), usual)
        affordable = target.samples + n <= budget or not (smooth or rule.is_free)
        if affordable and low < n < high:
            alpha = rule.alpha_at(n)
            values = target.sample(n, alpha)
            values = target.corrected(values, alpha) if target.is_remote else values
            if roughness(values, alpha) <= tolerance(n):
                smooth.append(values)
                continue
        elif smooth:
            # Inside, the grid is nearly uniform, and an aliased wave packet has no tail either.
            values = smooth.pop()
            n = values.size
            basis = shared_basis(n, target.domain, rule.alpha_at(n))
            values = values if target.is_remote else target.corrected(values, basis.alpha)
            best = Samples(basis, values, True, Uncertainty(max(level, tolerance(n)), order))
            if _mismatch(best, plain) <= 50 * tolerance(n):
                return best
        else:
            return None
        low, guess = n, guess if n < guess else 2 * n


def fit(target: Target, rule: Rule, settings: Settings) -> Interpolant:
    """Return the interpolant of the size that the target needs."""
    tol = max(settings.eps, 2 * (rule.tol or 0))
    if rule.alpha:
        return _at_fixed_alpha(target, rule.alpha, tol, settings)
    return _from_plain(target, _expand(target, None, tol, settings), rule, settings)


def fit_if_resolved(target: Target, rule: Rule, settings: Settings) -> Interpolant | None:
    """Return what `fit` does, or None where no plain grid resolves the target."""
    plain = _expand(target, None, max(settings.eps, 2 * (rule.tol or 0)), settings)
    if not plain.converged:
        return None
    return fit(target, rule, settings) if rule.alpha else _from_plain(target, plain, rule, settings)


def _from_plain(target: Target, plain: _Expansion, rule: Rule, settings: Settings) -> Interpolant:
    length = plain.coeffs.size
    must_map = not rule.is_free and rule.alpha is None and length > 1
    may_map = must_map or (rule.is_free and length >= SHORTEST_MAPPED)
    hopeful = plain.converged and may_map and not is_hopeless(target.sources, settings)
    if hopeful and (mapped := _search(target, plain, rule, settings)) is not None:
        return mapped
    if must_map or not plain.converged:
        _warn(target, plain.values.size)
    if must_map:
        return fit_at_size(target, rule, plain.values.size)
    if length >= SHORTEST_MAPPED and not (target.is_remote or target.on_unit):
        # What keeps a long series plain is steep at an end, where the nodes' rounding tells.
        plain.coeffs = _coefficients(target.corrected(plain.values, None))[:length]
    return Series(plain.coeffs, target.domain, plain.uncertainty(target))


def fit_at_size(target: Target, rule: Rule, n: int) -> Interpolant:
    """Return the interpolant at n points."""
    if n == 1:
        return Series(target.sample(1, None, adaptive=False), target.domain)
    basis = shared_basis(n, target.domain, rule.alpha_at(n))
    values = target.corrected(target.sample(n, basis.alpha, adaptive=False), basis.alpha)
    return Samples(basis, values, None, target.inherited)
