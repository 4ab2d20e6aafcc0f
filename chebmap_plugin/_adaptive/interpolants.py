"""The two forms that a piece takes: a plain Chebyshev series, or values on a mapped grid.

Neither is changed once it is made.
"""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from functools import cached_property

import numpy as np

from .._core import series
from .._core.caches import free_memory_with, recent
from .._core.mapping import Geometry, chebyshev_points, decay_rate
from .._kernels.evaluation import chebyshev, local, scattered
from .._kernels.rounding import two_sum
from ..basis import MappedBasis
from .resolution import (
    EXACT,
    UNIT,
    Ends,
    Uncertainty,
    end_gain,
    jitter,
    remoteness,
    roughness,
    tail,
)

_MAX_CLENSHAW_TERMS = 128  # terms, up to which Clenshaw's recurrence is the faster way to evaluate
#: A series is resolved if its last terms are under this share of the largest.
_MAX_RESOLVED_TAIL = 1e-14
#: No value over this share of the function's size is taken for zero.
_MAX_HIDING_NOISE = 1e-7


def _table_bytes(basis: MappedBasis) -> int:
    return 350 * basis.n + (8 * basis.n**2 if basis.method in ("matrix", "products") else 0)


@recent(_table_bytes)
def shared_basis(n: int, domain: Ends, alpha: float, method: str = "auto") -> MappedBasis:
    """Return a basis whose tables, once built, serve every piece on that grid."""
    return MappedBasis(n, domain, alpha=alpha, method=method)


def _parts(array: np.ndarray) -> tuple[np.ndarray, ...]:
    return (array.real, array.imag) if array.dtype.kind == "c" else (array,)


def chopped(coeffs: np.ndarray, tol: float) -> np.ndarray:
    """Return a series without its plateau of noise, if it has one."""
    return coeffs[: chebyshev.chop.unchecked(abs(coeffs), tol)]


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
    inherited: Uncertainty
    #: Whether the end of its series is error, and not signal.
    resolved: bool

    @abstractmethod
    def with_data(self, data: np.ndarray, inherited: Uncertainty) -> Interpolant: ...

    @abstractmethod
    def moved(self, domain: Ends) -> Interpolant: ...

    @abstractmethod
    def plus(self, constant: complex) -> Interpolant: ...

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
    def scale(self) -> float:
        return float(abs(self.values).max())

    def uncertainty(self, gain: float = 1.0, orders: int = 0) -> Uncertainty:
        """Return its errors, after an operation that magnifies them and takes some derivatives."""
        level, order, graded = self.inherited
        return Uncertainty(gain * max(level, self.jitter), order + orders, graded)

    def as_graded(self) -> Interpolant:
        return self.with_data(self.data, self.inherited._replace(graded=True))

    def error_at(self, x: np.ndarray) -> np.ndarray:
        """Return about how wrong the values are at some points, which are not at the ends."""
        level, order, _ = self.uncertainty()
        left, right = self.domain
        sines = np.sqrt((x - left) / self.half) * np.sqrt((right - x) / self.half)
        return level / np.maximum(sines, 1 / self.size) ** order

    def _uncertainty_of_derivative(self) -> Uncertainty:
        geometry = Geometry(self.alpha, self.domain)
        # A graded piece that has been chopped to a constant hides a slope in its error.
        degree = max(self.size - 1, 2 if self.inherited.graded else 0)
        return self.uncertainty(degree * (geometry.angle / geometry.alpha) / geometry.half, 1)

    def noise_at_nodes(self) -> np.ndarray:
        """Return the size under which a value cannot be told from zero."""
        level, order, _ = self.uncertainty()
        own = max(self.jitter, 2 * self.noise)
        if order == 0:
            return np.full(self.values.size, 1.5 * max(level, own))
        # The bound on a high derivative's errors is too crude to hide a root of any size.
        with np.errstate(over="ignore"):
            magnified = level * end_gain(self.values.size, self.alpha) ** order
        return 1.5 * np.maximum(np.minimum(magnified, _MAX_HIDING_NOISE * self.scale), own)

    def scaled(self, factor: complex) -> Interpolant:
        return self.with_data(self.data * factor, self.uncertainty(abs(factor)))

    @cached_property
    def end_values(self) -> np.ndarray:
        return self.values[[0, -1]]

    @cached_property
    def _fine_tables(self) -> list[np.ndarray]:
        free_memory_with(self, self.values.size)
        factor = local.OVERSAMPLING * math.ceil(local.REACH / (self.values.size - 1))
        return [local.build_table(series.refined(part, factor)) for part in _parts(self.values)]

    def __call__(self, x: np.ndarray, domain: Ends) -> np.ndarray:
        """Return the values at points within `domain`, as if this were the domain."""
        geometry = Geometry(self.alpha, domain)
        out = np.empty(x.size, self.data.dtype)
        for table, part in zip(self._fine_tables, _parts(out), strict=True):
            scattered.evaluate.unchecked(
                table, (*domain, geometry.alpha, geometry.cosine, geometry.angle), x, part
            )
        return out

    def sum(self) -> complex:
        even = self.coeffs[::2]
        return self.half * (even * (2 / (1 - 4.0 * np.arange(even.size) ** 2))).sum()

    def cumsum(self) -> Interpolant:
        """Return the antiderivative that is zero at the left end: b_k = (a_{k−1} − a_{k+1})/2k."""
        a = np.concatenate([2 * self.coeffs[:1], self.coeffs[1:], [0, 0]])
        b = (a[:-2] - a[2:]) / (2 * np.arange(1, a.size - 1))
        start = b[::2].sum() - b[1::2].sum()
        inherited = (
            self.uncertainty(self.half)._replace(order=0) if self.inherited.graded else EXACT
        )
        return Series(self.half * np.concatenate([[start], b]), self.domain, inherited)


class Series(Interpolant):
    """α = 0. Coefficients keep a short series as accurate as ChebPy's; values would not."""

    alpha = 0.0

    def __init__(self, coeffs: np.ndarray, domain: Ends, inherited: Uncertainty = EXACT) -> None:
        self.data = self.coeffs = coeffs
        self.domain = domain
        self.bound = coeffs.size
        self.inherited = inherited
        free_memory_with(self, coeffs.size)

    def with_data(self, data: np.ndarray, inherited: Uncertainty) -> Series:
        return Series(data, self.domain, inherited)

    def moved(self, domain: Ends) -> Series:
        return Series(self.coeffs, domain, self.inherited)

    def plus(self, constant: complex) -> Series:
        coeffs = np.concatenate([self.coeffs[:1] + constant, self.coeffs[1:]])
        return self.with_data(coeffs, self.uncertainty())

    @property
    def is_short(self) -> bool:
        return self.size <= _MAX_CLENSHAW_TERMS

    @cached_property
    def resolved(self) -> bool:  # type: ignore[override]
        sizes = abs(self.coeffs)
        return bool(sizes[-max(self.size // 32, 2) :].max() <= _MAX_RESOLVED_TAIL * sizes.max())

    @cached_property
    def basis(self) -> MappedBasis:  # type: ignore[override]
        return shared_basis(max(self.size, 2), self.domain, 0.0)

    @cached_property
    def values(self) -> np.ndarray:  # type: ignore[override]
        return series.to_values(self.coeffs) if self.size > 1 else self.coeffs.repeat(2)

    @cached_property
    def end_values(self) -> np.ndarray:
        # At the ends, the rounding errors of the recurrence grow with the square of its length.
        return self._clenshaw(np.array(UNIT)) if self.is_short else self.values[[0, -1]]

    def _clenshaw(self, t: np.ndarray) -> np.ndarray:
        out = np.empty(t.size, self.coeffs.dtype)
        for coeffs, part in zip(_parts(self.coeffs), _parts(out), strict=True):
            chebyshev.clenshaw.unchecked(coeffs, t, part)
        return out

    def __call__(self, x: np.ndarray, domain: Ends) -> np.ndarray:
        return self.summed(x, domain) if self.is_short else super().__call__(x, domain)

    def summed(self, x: np.ndarray, domain: Ends) -> np.ndarray:
        """Evaluate term by term, which needs no table."""
        if domain == UNIT:
            return self._clenshaw(x)
        left, right = 0.5 * domain[0], 0.5 * domain[1]
        middle, rest = two_sum(left, right)
        return self._clenshaw(((x - middle) - rest) / (right - left))

    def diff(self) -> Series:
        out = np.zeros(max(self.size - 1, 1), self.coeffs.dtype)
        for coeffs, part in zip(_parts(self.coeffs), _parts(out), strict=True):
            chebyshev.differentiate.unchecked(coeffs, part)
        return self.with_data(out * (1 / self.half), self._uncertainty_of_derivative())


class Samples(Interpolant):
    """Values on a basis."""

    def __init__(
        self,
        basis: MappedBasis,
        values: np.ndarray,
        resolved: bool | None,
        inherited: Uncertainty = EXACT,
    ) -> None:
        self.data = self.values = values
        self.inherited = inherited
        self.basis = basis
        self.domain = basis.domain
        self.alpha = basis.alpha
        if resolved is not None:
            self.resolved = resolved

    @cached_property
    def resolved(self) -> bool:  # type: ignore[override]
        level = 8 * self.jitter * remoteness(self.domain)
        return roughness(self.values, self.alpha) <= level

    @cached_property
    def noise(self) -> float:
        # Half, so that in a chain of operations the allowance shrinks rather than compounds.
        return max(super().noise, float(tail(self.values).max()) / 2 if self.resolved else 0.0)

    def with_data(self, data: np.ndarray, inherited: Uncertainty) -> Samples:
        return Samples(self.basis, data, self.resolved, inherited)

    def moved(self, domain: Ends) -> Samples:
        basis = shared_basis(self.size, domain, self.alpha, self.basis.method)
        return Samples(basis, self.values, self.resolved, self.inherited)

    def plus(self, constant: complex) -> Samples:
        return self.with_data(self.values + constant, self.uncertainty())

    @cached_property
    def bound(self) -> int:  # type: ignore[override]
        # T_N(ξ(x)) oscillates fastest in the middle, A/α times as fast as T_N(x). Past that
        # degree its series in x dies out within a multiple of N^(1/3) terms.
        geometry = Geometry(self.alpha, UNIT)
        return (
            math.ceil(self.size * geometry.angle / geometry.alpha + 14 * self.size ** (1 / 3)) + 16
        )

    @cached_property
    def coeffs(self) -> np.ndarray:  # type: ignore[override]
        if self.alpha == 0:
            return series.to_coeffs(self.values)
        n = series.least_smooth_size(math.ceil(1.25 * self.bound) + 8)
        coeffs = series.to_coeffs(self(chebyshev_points(n), UNIT))
        return chopped(coeffs, math.ulp(1.0))[: self.bound]

    def diff(self) -> Samples:
        return self.with_data(self.basis._slopes(self.values), self._uncertainty_of_derivative())

    @cached_property
    def _integrable(self) -> bool:
        """Whether the grid's quadrature is exact: it must resolve the map as well."""
        map_error = decay_rate(self.alpha) ** (self.size - 1)
        return self.resolved and map_error <= self.size * math.ulp(1.0)

    def sum(self) -> complex:
        return self.basis.integrate(self.values) if self._integrable else super().sum()

    def cumsum(self) -> Interpolant:
        if not self._integrable:
            return super().cumsum()
        return self.with_data(self.basis.cumsum(self.values), EXACT)
