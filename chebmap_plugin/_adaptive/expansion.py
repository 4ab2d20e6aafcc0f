"""A Chebyshev series at one α, by doubling the grid until the series reaches a plateau."""

from __future__ import annotations

import math
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from .._core import series
from .interpolants import Interpolant, Samples, Series, chopped, shared_basis
from .resolution import UNIT, Rule, Uncertainty, jitter, remoteness
from .target import Target

#: The first grid, as in ChebPy.
_MIN_POINTS = 17


@dataclass(frozen=True)
class Settings:
    """The relative accuracy to aim for, and the most points to spend on it."""

    eps: float = math.ulp(1.0)
    max_points: int = 2**16 + 1


@dataclass
class Expansion:
    """A chopped series in ξ, and the samples that it came from."""

    coeffs: np.ndarray
    values: np.ndarray
    alpha: float
    converged: bool = True

    @property
    def has_plateau(self) -> bool:
        return self.coeffs.size < self.values.size

    def on_grid(self, n: int) -> np.ndarray:
        return series.to_values(np.concatenate([self.coeffs, np.zeros(n - self.coeffs.size)]))

    @cached_property
    def residual(self) -> float:
        return float(abs(self.on_grid(self.values.size) - self.values).max())

    @cached_property
    def jitter(self) -> float:
        return jitter(self.values, self.alpha)

    @cached_property
    def scale(self) -> float:
        return float(abs(self.values).max())

    def tolerance(self, target: Target, rule: Rule, n: int) -> float:
        """Return the error to allow a grid of n points."""
        known = max(self.residual, target.noise)
        if target.is_remote:  # corrected samples may be better than a mapped grid can keep them
            known = max(known, self.jitter / 2)
        return max(known, rule.accuracy_at(n) * self.scale)

    def uncertainty(self, target: Target) -> Uncertainty:
        return target.inherited.at_least(self.residual if self.converged else 0.0)

    def holds_at_probes(self, target: Target, tol: float) -> bool:
        """Tell whether it is right between its nodes too. An alias has a plateau as well."""
        x, expected = target.probes
        if self.alpha == 0:
            found = Series(self.coeffs, UNIT).summed(x, target.ends)
        else:
            n = self.values.size
            form = Samples(shared_basis(n, UNIT, self.alpha), self.on_grid(n), True)
            found = form(x, target.ends)
        error = abs(found - expected).max()
        if error <= 8 * tol * self.scale:
            return True
        return error <= 20 * max(self.residual, self.jitter, target.jitter)


def coefficients(values: np.ndarray) -> np.ndarray:
    """Return `series.to_coeffs` with ChebPy's rounding, on which the chopped length can turn."""
    coeffs = np.fft.ifft(np.concatenate([values[::-1], values[1:-1]]))[: values.size]
    coeffs[1:-1] *= 2
    return coeffs if values.dtype.kind == "c" else coeffs.real.copy()


def is_hopeless(sources: Iterable[Interpolant], settings: Settings) -> bool:
    """Tell whether one of these has used all the points allowed, and is still unresolved."""
    return any(f.size > 0.9 * settings.max_points and not f.resolved for f in sources)


def _unresolved_size(target: Target, settings: Settings) -> int:
    """Return the most points for a result that is not resolved."""
    return max([settings.max_points, *(source.size for source in target.sources)])


def max_points(target: Target, settings: Settings) -> int:
    """Return the most points to try. An unresolved function must not grow with each operation."""
    if is_hopeless(target.sources, settings):
        return _unresolved_size(target, settings)
    return max(settings.max_points, 4 * target.least)


def _on_one_grid(
    target: Target, n: int, alpha: float | None, tol: float
) -> tuple[Expansion, np.ndarray | None]:
    """Return the series from n samples, chopped at its plateau if it has one.

    Far from zero a function's own rounding may leave a plateau above `tol`, as that of sin 3x does.
    If only such a plateau is found, return the whole series too.
    """
    values = target.sample(n, alpha)
    found = Expansion(np.zeros(1), values, alpha or 0.0)
    if not found.scale > target.jitter / 2:
        return found, None
    noise_floor = target.jitter / (found.scale * math.sqrt(n))
    loose_tol = tol * remoteness(target.domain)
    coeffs = coefficients(values)
    found.coeffs = chopped(coeffs, max(loose_tol, noise_floor))
    if not (found.has_plateau and loose_tol > tol):
        return found, None
    if target.is_remote:
        found.values = target.corrected(values, alpha)
        coeffs = coefficients(found.values)
    tight = chopped(coeffs, max(tol, noise_floor))
    if tight.size == n:
        return found, tight
    found.coeffs = tight
    return found, None


def expand(target: Target, alpha: float | None, tol: float, settings: Settings) -> Expansion:
    """Double the grid until the series reaches a plateau, and the probes agree with it."""
    most = max_points(target, settings)
    n = min(series.least_smooth_size(max(target.least, _MIN_POINTS)), most)
    known_length = target.bound if alpha is None else math.inf  # it holds in x, not in ξ
    may_retry = target.is_remote
    while True:
        found, whole_series = _on_one_grid(target, n, alpha, tol)
        is_last = 2 * n - 1 > most
        if whole_series is not None and may_retry and not is_last:
            found.coeffs = whole_series  # one more doubling may reach the lower plateau
            may_retry = False
        if n >= known_length and (found.has_plateau or n > 1.25 * known_length + 5 or is_last):
            found.coeffs = found.coeffs[: int(known_length)]
            return found
        if found.has_plateau and found.holds_at_probes(target, tol * remoteness(target.domain)):
            return found
        if is_last:
            break
        n = 2 * n - 1
    size = _unresolved_size(target, settings)
    values = target.sample(size, alpha) if n > size else found.values
    return Expansion(coefficients(values), values, alpha or 0.0, converged=False)
