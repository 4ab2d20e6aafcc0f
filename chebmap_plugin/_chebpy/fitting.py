"""Adaptive construction: the smallest grid that resolves a function, mapped where that pays.

A plain fit comes first, made as ChebPy makes it. Its residual shows how noisy the samples are,
and so what to ask of a mapped grid. Its length is what the mapped grid has to beat.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np
from chebpy import UserPreferences
from chebpy.algorithms import vals2coeffs2
from chebpy.utilities import Interval

from .._core import series
from .._core.arguments import as_numbers
from .interpolants import Interpolant, Samples, Series, chopped, shared_basis
from .resolution import FREE, UNIT, Ends, Rule, crowding, points, roughness

#: A mapped grid must be this many times less crowded at the ends than the plain one. With less,
#: the luck of rounding decides which is better, and a plain fit is never worse than ChebPy's.
_ADVANTAGE = 1.5
#: A shorter series is hardly ever beaten by so much, so no samples are spent on trying.
SHORTEST_MAPPED = 40


@dataclass
class Target:
    """A function to fit on `domain`, and what is known of it beforehand."""

    function: Callable[[np.ndarray], Any]
    domain: Ends
    #: Whether `function` takes the domain's points as they are on [−1, 1].
    on_unit: bool = False
    #: Fewer points than this could miss a feature, or alias it.
    least: int = 17
    #: The length of its Chebyshev series is at most this.
    bound: float = math.inf
    #: The absolute noise in its values, however small they are.
    jitter: float = 0.0
    #: The size of wiggles that a fit need not keep.
    noise: float = 0.0
    samples: int = 0

    @property
    def ends(self) -> Ends:
        return UNIT if self.on_unit else self.domain

    def sample(self, n: int, alpha: float | None) -> np.ndarray:
        x = points(n, alpha, self.ends)
        self.samples += n
        values = as_numbers("what f returns", self.function(x.copy()))
        if values.shape not in ((), x.shape):
            raise ValueError(
                f"f must return one value a point, shape {x.shape}; got {values.shape}"
            )
        values = np.full(n, values)
        check_finite("f", values, Interval(*self.domain)(x) if self.on_unit else x)
        return values.real.copy() if values.dtype.kind == "c" and not values.imag.any() else values


def check_finite(name: str, values: np.ndarray, x: np.ndarray) -> None:
    if not (finite := np.isfinite(values)).all():
        first = finite.argmin()
        raise ValueError(
            f"{name} must be finite on the domain; got {values[first]} at x = {x[first]}"
        )


@dataclass
class _Expansion:
    """A chopped series in ξ, and the samples that it came from."""

    coeffs: np.ndarray
    values: np.ndarray
    converged: bool

    def on_grid(self, n: int) -> np.ndarray:
        return series.to_values(np.concatenate([self.coeffs, np.zeros(n - self.coeffs.size)]))

    def tolerance(self, target: Target, rule: Rule) -> Callable[[int], float]:
        """Return the error to allow a grid of n points."""
        residual = abs(self.on_grid(self.values.size) - self.values).max()
        known, scale = max(residual, target.noise), abs(self.values).max()
        return lambda n: max(known, rule.accuracy_at(n) * scale)


def _most_points(target: Target) -> int:
    return max(2 ** UserPreferences().maxpow2 + 1, 4 * target.least)


def _expand(target: Target, alpha: float | None, tol: float) -> _Expansion:
    """Double the grid until the series reaches a plateau."""
    n = series.next_fast_size(max(target.least, 17))
    bound = target.bound if alpha is None else math.inf  # it holds in x, not in ξ
    while True:
        values = target.sample(n, alpha)
        coeffs, scale = vals2coeffs2(values), abs(values).max()
        if scale <= target.jitter / 2:
            return _Expansion(np.zeros(1), values, True)
        kept = chopped(coeffs, max(tol, target.jitter / (scale * math.sqrt(n))))
        if kept.size < n or n > 1.25 * bound + 5:
            return _Expansion(kept[: int(min(n, bound))], values, True)
        if 2 * n - 1 > _most_points(target):
            # What is tiny and never converges is the rounding error of a function that is zero.
            return _Expansion(np.zeros(1) if scale <= tol else coeffs, values, scale <= tol)
        n = 2 * n - 1


def _warn(target: Target, n: int) -> None:
    warnings.warn(
        f"The MappedChebfun constructor did not converge on {list(target.domain)}: using {n} "
        "points. Put breakpoints at kinks and jumps, or pass tol for noisy values",
        stacklevel=2,
    )


def _at_fixed_alpha(target: Target, alpha: float, tol: float) -> Interpolant:
    expansion = _expand(target, alpha, tol)
    n, resolved = expansion.coeffs.size, expansion.converged
    if n == 1:
        return Series(expansion.coeffs, target.domain)
    tolerance = expansion.tolerance(target, FREE)
    # More points cost no samples, and the derivative may need them.
    while resolved and roughness(expansion.on_grid(n), alpha) > tolerance(n):
        n = series.next_fast_size(n + max(2, n // 16))
        resolved = n <= _most_points(target)
    if not resolved:
        _warn(target, n)
    return Samples(shared_basis(n, target.domain, alpha), expansion.on_grid(n), resolved)


def _largest_worthwhile(length: int) -> int:
    """Return about the most points at which a mapped grid beats a plain one of this length."""
    low, high = 2, 4 * length
    while high - low > 1 + low // 64:
        middle = (low + high) // 2
        wins = _ADVANTAGE * crowding(middle, FREE.alpha_at(middle)) <= length**2
        low, high = (middle, high) if wins else (low, middle)
    return low


def _mismatch(candidate: Samples, target: Target, plain: _Expansion) -> float:
    """Return how far a mapped fit is from the plain samples, which lie between its nodes."""
    between = candidate(points(plain.values.size, None, target.ends)[::3], target.ends)
    return abs(between - plain.values[::3]).max()


def _search(target: Target, plain: _Expansion, rule: Rule) -> Samples | None:
    """Bisect for the fewest points that resolve the target, each size with its own α."""
    length, tolerance = plain.coeffs.size, plain.tolerance(target, rule)
    # In all, four times the samples of a plain fit that starts from 17 points.
    budget = target.samples + 6 * plain.values.size - 48
    limit = _largest_worthwhile(length) if rule.is_free else 2 * _most_points(target)
    # No map saves more than a factor π/2, unless the plain fit has resolved noise.
    low, guess = max(length // (4 if target.noise else 2), 8), max(6 * length // 5, 37)
    smooth: list[np.ndarray] = []  # the trials that have no tail, from the largest down
    while True:
        high = smooth[-1].size if smooth else math.inf
        n = series.next_fast_size(math.isqrt(low * int(high)) if smooth else min(guess, limit))
        affordable = target.samples + n <= budget or not (smooth or rule.is_free)
        if affordable and low < n < high:
            alpha = rule.alpha_at(n)
            values = target.sample(n, alpha)
            if roughness(values, alpha) <= tolerance(n):
                smooth.append(values)
                continue
        elif smooth:
            # Inside, the grid is nearly uniform, and an aliased wave packet has no tail either.
            n = smooth[-1].size
            best = Samples(shared_basis(n, target.domain, rule.alpha_at(n)), smooth.pop(), True)
            if _mismatch(best, target, plain) <= 50 * tolerance(n):
                return best
        else:
            return None
        low, guess = n, 2 * n


def fit(target: Target, rule: Rule) -> Interpolant:
    """Return the interpolant of the size that the target needs."""
    tol = max(UserPreferences().eps * Interval(*target.domain).hscale, 2 * (rule.tol or 0))
    if rule.alpha:
        return _at_fixed_alpha(target, rule.alpha, tol)
    plain = _expand(target, None, tol)
    length = plain.coeffs.size
    must_map = not rule.is_free and rule.alpha is None and length > 1
    may_map = must_map or (rule.is_free and length >= SHORTEST_MAPPED)
    if may_map and plain.converged and (mapped := _search(target, plain, rule)) is not None:
        return mapped
    if must_map or not plain.converged:
        _warn(target, plain.values.size)
    if must_map:
        return fit_at_size(target, rule, plain.values.size)
    return Series(plain.coeffs, target.domain)


def fit_at_size(target: Target, rule: Rule, n: int) -> Interpolant:
    """Return the interpolant at n points."""
    if n == 1:
        return Series(target.sample(1, None), target.domain)
    basis = shared_basis(n, target.domain, rule.alpha_at(n))
    return Samples(basis, target.sample(n, basis.alpha), None)
