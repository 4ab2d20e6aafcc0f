"""The two forms that a piece takes: a plain Chebyshev series, or values on a mapped grid.

Neither is changed once it is made.
"""

from __future__ import annotations

import functools
import math
from abc import ABC, abstractmethod
from functools import cached_property
from typing import Any

import numpy as np
from chebpy.chebtech import Chebtech
from chebpy.utilities import Interval

from .._core import series
from .._core.basis import MappedBasis
from .._core.mapping import Geometry, chebyshev_points, decay_rate
from .._kernels import chebyshev, local
from .resolution import UNIT, Ends, jitter, roughness, tail

_SHORT = 128  # terms, up to which Clenshaw's recurrence is the faster way to evaluate


@functools.lru_cache(maxsize=32)
def shared_basis(n: int, domain: Ends, alpha: float, method: str = "auto") -> MappedBasis:
    """Return a basis whose tables, once built, serve every piece on that grid."""
    return MappedBasis(n, domain, alpha=alpha, method=method)


def _parts(array: np.ndarray) -> tuple[np.ndarray, ...]:
    return (array.real, array.imag) if array.dtype.kind == "c" else (array,)


def chopped(coeffs: np.ndarray, tol: float) -> np.ndarray:
    """Return a series without its plateau of noise, if it has one."""
    return coeffs[: chebyshev.chop(abs(coeffs), tol)]


class Interpolant(ABC):
    """What the two forms share. `data` is the array that defines one, and is linear in it."""

    data: np.ndarray
    domain: Ends
    alpha: float
    basis: MappedBasis
    values: np.ndarray
    #: Chebyshev coefficients in x.
    coeffs: np.ndarray
    #: A bound on the length of `coeffs` that costs nothing.
    bound: int

    @abstractmethod
    def with_data(self, data: np.ndarray) -> Interpolant: ...

    @abstractmethod
    def moved(self, domain: Ends) -> Interpolant: ...

    @abstractmethod
    def plus(self, constant: Any) -> Interpolant: ...

    @abstractmethod
    def diff(self) -> Interpolant: ...

    @property
    def size(self) -> int:
        return self.data.size

    @property
    def half(self) -> float:
        return 0.5 * self.domain[1] - 0.5 * self.domain[0]

    @cached_property
    def jitter(self) -> float:
        """The noise that an evaluation adds."""
        return jitter(self.values, self.alpha)

    @property
    def noise(self) -> float:
        """The size of the wiggles that are known to be error, which a refit need not keep."""
        return self.jitter / 4

    @cached_property
    def end_values(self) -> np.ndarray:
        return self.values[[0, -1]]

    @cached_property
    def _fine_tables(self) -> list[np.ndarray]:
        factor = max(local.OVERSAMPLING, 16 // (self.values.size - 1))
        return [local.build_table(series.refined(part, factor)) for part in _parts(self.values)]

    def __call__(self, x: np.ndarray, domain: Ends) -> np.ndarray:
        """Return the values at points within `domain`, as if this were the domain."""
        g, out = Geometry(self.alpha, domain), np.empty(x.size, self.data.dtype)
        for table, part in zip(self._fine_tables, _parts(out), strict=True):
            local.evaluate.unchecked(table, (*domain, g.alpha, g.cosine, g.angle), x, part)
        return out

    def sum(self) -> Any:
        return self.half * Chebtech(self.coeffs).sum()

    def cumsum(self) -> Interpolant:
        return Series(self.half * Chebtech(self.coeffs).cumsum().coeffs, self.domain)


class Series(Interpolant):
    """α = 0. Coefficients keep a short series as accurate as ChebPy's; values would not."""

    alpha = 0.0

    def __init__(self, coeffs: np.ndarray, domain: Ends) -> None:
        self.data = self.coeffs = coeffs
        self.domain, self.bound = domain, coeffs.size

    def with_data(self, data: np.ndarray) -> Series:
        return Series(data, self.domain)

    def moved(self, domain: Ends) -> Series:
        return Series(self.coeffs, domain)

    def plus(self, constant: Any) -> Series:
        return self.with_data(np.concatenate([self.coeffs[:1] + constant, self.coeffs[1:]]))

    @cached_property
    def basis(self) -> MappedBasis:  # type: ignore[override]
        return shared_basis(max(self.size, 2), self.domain, 0.0)

    @cached_property
    def values(self) -> np.ndarray:  # type: ignore[override]
        return series.to_values(self.coeffs) if self.size > 1 else self.coeffs.repeat(2)

    @cached_property
    def end_values(self) -> np.ndarray:
        return self._clenshaw(np.array(UNIT))

    def _clenshaw(self, t: np.ndarray) -> np.ndarray:
        out = np.empty(t.size, self.coeffs.dtype)
        for coeffs, part in zip(_parts(self.coeffs), _parts(out), strict=True):
            chebyshev.clenshaw.unchecked(coeffs, t, part)
        return out

    def __call__(self, x: np.ndarray, domain: Ends) -> np.ndarray:
        if self.size > _SHORT:
            return super().__call__(x, domain)
        return self._clenshaw(x if domain == UNIT else Interval(*domain).invmap(x))

    def diff(self) -> Series:
        out = np.zeros(max(self.size - 1, 1), self.coeffs.dtype)
        for coeffs, part in zip(_parts(self.coeffs), _parts(out), strict=True):
            chebyshev.differentiate.unchecked(coeffs, part)
        return self.with_data(out * (1 / self.half))


class Samples(Interpolant):
    """Values on a basis. `resolved` says that the end of their series is error, not signal."""

    def __init__(self, basis: MappedBasis, values: np.ndarray, resolved: bool | None) -> None:
        self.data = self.values = values
        self.basis, self.domain, self.alpha = basis, basis.domain, basis.alpha
        if resolved is not None:
            self.resolved = resolved

    @cached_property
    def resolved(self) -> bool:
        level = 8 * self.jitter * Interval(*self.domain).hscale
        return roughness(self.values, self.alpha) <= level

    @cached_property
    def noise(self) -> float:
        # Half, so that in a chain of operations the allowance shrinks rather than compounds.
        return max(super().noise, float(tail(self.values).max()) / 2 if self.resolved else 0.0)

    def with_data(self, data: np.ndarray) -> Samples:
        return Samples(self.basis, data, self.resolved)

    def moved(self, domain: Ends) -> Samples:
        basis = shared_basis(self.size, domain, self.alpha, self.basis.method)
        return Samples(basis, self.values, self.resolved)

    def plus(self, constant: Any) -> Samples:
        return self.with_data(self.values + constant)

    @cached_property
    def bound(self) -> int:  # type: ignore[override]
        # T_N(ξ(x)) oscillates fastest in the middle, A/α times as fast as T_N(x). Past that
        # degree its series in x dies out within a multiple of N^(1/3) terms.
        g = Geometry(self.alpha, UNIT)
        return math.ceil(self.size * g.angle / g.alpha + 14 * self.size ** (1 / 3)) + 16

    @cached_property
    def coeffs(self) -> np.ndarray:  # type: ignore[override]
        if self.alpha == 0:
            return series.to_coeffs(self.values)
        n = series.next_fast_size(math.ceil(1.25 * self.bound) + 8)
        coeffs = series.to_coeffs(self(chebyshev_points(n), UNIT))
        return chopped(coeffs, math.ulp(1.0))[: self.bound]

    def diff(self) -> Samples:
        return self.with_data(self.basis.diff(self.values))

    @cached_property
    def _integrable(self) -> bool:
        """Whether the grid's quadrature is exact: it must resolve the map as well."""
        map_error = decay_rate(self.alpha) ** (self.size - 1)
        return self.resolved and map_error <= self.size * math.ulp(1.0)

    def sum(self) -> Any:
        return self.basis.integrate(self.values) if self._integrable else super().sum()

    def cumsum(self) -> Interpolant:
        if not self._integrable:
            return super().cumsum()
        return self.with_data(self.basis.cumsum(self.values))
