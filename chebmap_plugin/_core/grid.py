"""A grid, and the calculus of values on it."""

from __future__ import annotations

import functools
import math
import sys
from collections.abc import Callable
from typing import TYPE_CHECKING, Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from .._kernels.calculus.derivative import diff_parts
from .._kernels.calculus.error_bounds import estimate_lines
from .._kernels.calculus.quadrature import cumsum_lines, integrate_lines
from .._kernels.calculus.sharing import MIN_NUMBERS_PER_THREAD, diff_shared
from .._kernels.evaluation.barycentric import cardinal_rows, interpolate_lines
from .._kernels.plan import MAX_ORDER, NODES, WEIGHTS
from .._kernels.transforms.cosine import filter_lines
from .._kernels.transforms.cosine_lanes import TO_COEFFS, TO_VALUES
from . import matrices, series
from .arguments import (
    REAL,
    as_domain,
    as_integer,
    as_numbers,
    as_offsets,
    as_order,
    as_out,
    as_points,
    as_reals,
    has_long_integers,
    parts_of,
)
from .balance import choose_alpha
from .batches import along_last, apart_from, batches
from .entry import MAX_AXES, run_if_plain
from .estimate import ErrorEstimate
from .formats import FORMAT, check_format
from .limits import (
    MAX_DENSE_POINTS,
    check_axis,
    check_inside,
    check_rows,
    check_terms,
    check_workers,
)
from .mapping import Geometry, Map
from .sampling import Sampler, angle_errors, at_exact_nodes
from .tables import Tables
from .transpose import transposed_diff

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator

METHODS = ("auto", "dct", "matrix", "products")
#: From Python a shared call takes the general checks, which only a larger field repays.
_MIN_SHARED_BYTES = 32 * MIN_NUMBERS_PER_THREAD


class Grid:
    """All of `MappedBasis` that needs no fitting and no solving. Users meet only that class."""

    __slots__ = ("__weakref__", "_native", "_plan", "_shape", "_tables", "alpha", "domain")
    __slots__ += ("map", "method", "n")  # type: ignore[assignment]

    n: int
    domain: tuple[float, float]
    alpha: float
    method: str
    map: Map
    _tables: Tables
    _plan: int
    _shape: tuple[int]
    _native: tuple[Any, ...]

    def __init__(
        self,
        n: int,
        domain: ArrayLike = (-1, 1),
        *,
        alpha: float | None = None,
        beta: float | None = None,
        tol: float | None = None,
        method: str = "auto",
    ) -> None:
        if hasattr(self, "_tables"):  # running kernels hold addresses of the tables
            self.__setattr__("n", n)
        n = as_points(n)
        ends = as_domain(domain)
        if not (isinstance(method, str) and method in METHODS):
            raise ValueError(f"method must be one of {METHODS}; got {method!r}")
        if method in ("matrix", "products"):
            _check_dense(n, 'use method="auto"')
        alpha = choose_alpha(n, alpha, beta, tol, method)
        geometry = Geometry(alpha, ends)
        tables = Tables(geometry, n, method)
        x = tables[NODES]
        if not (x[1:] > x[:-1]).all() or not math.isfinite(4.0 * n * n / geometry.half):
            raise ValueError(
                f"domain is too narrow for {n} distinct nodes in double precision; got {ends}. "
                "Shift or rescale it, or use fewer points"
            )
        addresses = tables.plan, x.ctypes.data, id(tables.lent(NODES))
        native = (*addresses, n, METHODS.index(method), alpha, *ends)
        public = {"n": n, "domain": ends, "alpha": alpha, "method": method, "map": Map(geometry)}
        private = {"_tables": tables, "_plan": tables.plan, "_shape": (n,), "_native": native}
        for name, value in (public | private).items():
            object.__setattr__(self, name, value)

    @property
    def x(self) -> np.ndarray:
        """The nodes, ascending and read-only."""
        return self._tables[NODES].view()

    @property
    def weights(self) -> np.ndarray:
        """The quadrature weights, read-only."""
        return self._tables[WEIGHTS].view()

    def sample(self, f: Callable[[Any], Any]) -> np.ndarray:
        """Return the values of a function at the exact nodes, of which `x` is the rounding.

        Parameters
        ----------
        f : callable
            Takes the array of nodes, or one number at a time. It may return a batch, with the
            nodes along the last axis.

        Notes
        -----
        ``f(x)`` is off by f′ times the rounding of x, which is most of the error on a domain far
        from zero. That term is taken out wherever the grid resolves f′, and nowhere else.
        """
        values = Sampler(f)(self.x)
        errors = angle_errors(self._tables.geometry, self.x)
        for line in np.ndindex(values.shape[:-1]):
            values[line] = at_exact_nodes(values[line], errors)
        return values

    def diff(
        self,
        values: ArrayLike,
        order: int = 1,
        axis: int = -1,
        out: np.ndarray | None = None,
        workers: int = 1,
    ) -> np.ndarray:
        """Return a derivative at the nodes.

        Parameters
        ----------
        values : array_like
            Real or complex samples at `x`, along `axis`.
        order : int
            The order of the derivative; 0 copies.
        axis : int
            The axis along which to differentiate.
        out : ndarray, optional
            Receives the result: float64, or complex128 for complex values. It may be `values`.
        workers : int
            The most threads to share the lines among; −1 for one a core.
        """
        are_integers = type(order) is type(axis) is type(workers) is int
        if (
            are_integers
            and -MAX_AXES <= axis < MAX_AXES
            and 0 <= order <= MAX_ORDER
            and (workers == 1 or _is_too_small_to_share(values, workers))
        ):
            target = np.empty_like(values) if out is None and type(values) is np.ndarray else out
            if run_if_plain.unchecked(self._plan, order, axis, values, target):
                return target  # type: ignore[return-value]

        values, axis = self._checked(values, axis)
        order = as_order(order)
        workers = as_integer("workers", workers)
        check_workers(workers)
        values, target, out = _with_target(values, out)
        parts = parts_of(values)
        for batch in batches(along_last(values.real, axis), along_last(target.real, axis)):
            if workers == 1:
                diff_parts.unchecked(self._plan, order, parts, *batch)
            else:
                diff_shared.unchecked(self._plan, order, parts, *batch, min(workers, sys.maxsize))
        return out

    def interpolate(self, values: ArrayLike, at: ArrayLike, axis: int = -1) -> Any:
        """Return the interpolant at points of the domain. The shape of `at` replaces `axis`."""
        values, axis = self._checked(values, axis)
        points = self._inside(at)
        (left, right) = self.domain
        if has_long_integers(at, points):
            moved = Grid(self.n, (0, right - left), alpha=self.alpha)
            return moved.interpolate(values, as_offsets("at", at, left).clip(0, right - left), axis)
        task = functools.partial(interpolate_lines.unchecked, self._plan, points.ravel())
        return _along_lines(task, values, axis, points.shape)

    def integrate(self, values: ArrayLike, axis: int = -1) -> Any:
        """Return the integral over the domain."""
        task = functools.partial(integrate_lines, self._plan)
        return _along_lines(task, *self._checked(values, axis), ())

    def cumsum(self, values: ArrayLike, axis: int = -1) -> np.ndarray:
        """Return the antiderivative at the nodes, zero at the left end."""
        task = functools.partial(cumsum_lines, self._plan)
        return _along_lines(task, *self._checked(values, axis), self._shape)

    def to_coeffs(self, values: ArrayLike, axis: int = -1) -> np.ndarray:
        """Return the interpolant's Chebyshev coefficients in ξ, lowest degree first."""
        if (coeffs := self._transformed(TO_COEFFS, values, axis)) is not None:
            return coeffs
        values, axis = self._checked(values, axis)
        return series.to_coeffs(values.swapaxes(axis, -1)).swapaxes(axis, -1)

    def to_values(self, coeffs: ArrayLike, axis: int = -1) -> np.ndarray:
        """Return the values at the nodes of a Chebyshev series in ξ with n terms."""
        if (values := self._transformed(TO_VALUES, coeffs, axis)) is not None:
            return values
        coeffs = as_numbers("coeffs", coeffs)
        axis = as_integer("axis", axis)
        check_terms(coeffs.shape, axis, self.n)
        return series.to_values(coeffs.swapaxes(axis, -1)).swapaxes(axis, -1)

    def filter(
        self, values: ArrayLike, order: int = 16, axis: int = -1, out: np.ndarray | None = None
    ) -> np.ndarray:
        """Damp the end of the series: multiply coefficient k by exp(ln(2⁻⁵²)·(k/(n − 1))^order).

        A higher order spares more of it. The end values change too, so impose boundary
        conditions afterwards. `axis` and `out` are as in `diff`.
        """
        values, axis = self._checked(values, axis)
        order = as_order(order, 1)
        values, target, out = _with_target(values, out)
        for batch in batches(along_last(values, axis), along_last(target, axis)):
            filter_lines.unchecked(self._plan, order, *batch)
        return out

    def matrix(self, order: int = 1, at: ArrayLike | None = None) -> np.ndarray:
        """Return the dense matrix that takes values at the nodes to a derivative.

        The derivative is at the nodes or, one row a point, at `at`. Order 0 interpolates.
        """
        order = as_order(order)
        n = self.n
        if at is not None:
            return self._rows_at(self._inside(at), order)
        _check_dense(n, "use operator(), or pass at")
        if order == 0:
            return np.eye(n)
        direct = order if self._tables.products else 1
        top = matrices.check_finite(self._tables.top_rows(direct), order)
        matrix = matrices.reflected(top, direct)
        if order > direct:
            top = self.diff(matrix, order - 1, axis=0, out=matrix)[: len(top)]
            matrix = matrices.reflected(matrices.check_finite(top, order), order)
        return matrix

    def operator(self, order: int = 1) -> LinearOperator:
        """Return `diff` as a SciPy linear operator, with its transpose."""
        from scipy.sparse.linalg import LinearOperator  # a fifth of the time to import us

        order = as_order(order)
        transpose = self._times_matrix(order)

        def forward(columns: np.ndarray) -> np.ndarray:
            return self.diff(columns, order, axis=0)

        def backward(columns: np.ndarray) -> np.ndarray:
            return transpose(as_numbers("values", columns).T).T

        return LinearOperator((self.n, self.n), forward, backward, forward, REAL, backward)

    def error_estimate(self, values: ArrayLike, order: int = 1) -> ErrorEstimate:
        """Estimate, from the samples alone, the largest absolute error of `diff`.

        Returns
        -------
        ErrorEstimate
            With the floats `discretization`, `rounding` and their sum `total`. More points help
            while the first is the larger, and fewer when the second is. For a batch along the
            last axis, each is an array with one entry a line.
        """
        task = functools.partial(estimate_lines, self._plan, as_order(order))
        errors = abs(_along_lines(task, *self._checked(values, -1), (2,)))
        return ErrorEstimate(errors[..., 0][()], errors[..., 1][()])

    def _transformed(self, task: int, field: Any, axis: int) -> np.ndarray | None:
        """Return the transform of a plain field. SciPy takes the rest, which compiles nothing."""
        if type(field) is np.ndarray and field.ndim > 1 and type(axis) is int and -4 < axis < 4:
            out = np.empty_like(field)
            if run_if_plain.unchecked(self._plan, task, axis, field, out):
                return out
        return None

    def _checked(self, values: ArrayLike, axis: int) -> tuple[np.ndarray, int]:
        array = as_numbers("values", values)
        if array.ndim == 0:
            raise ValueError(f"values must be an array of {self.n} samples; got the number {array}")
        return array, check_axis(array.shape, as_integer("axis", axis), self.n)

    def _inside(self, at: ArrayLike) -> np.ndarray:
        points = as_reals("at", at)
        if points.size:
            check_inside(points.min(), points.max(), *self.domain)
        return points

    def _times_matrix(self, order: int) -> Callable[[np.ndarray], np.ndarray]:
        """Return the function ``rows -> rows @ self.matrix(order)``."""
        if self._tables.products:
            matrix = functools.cache(self.matrix)
            return lambda rows: rows @ matrix(order)
        return lambda rows: transposed_diff(self._tables.geometry, self.diff, rows.copy(), order)

    def _rows_at(self, at: np.ndarray, order: int) -> np.ndarray:
        check_rows(at.size, self.n)
        rows = np.empty((at.size, self.n))
        cardinal_rows(self._plan, at.ravel(), rows)
        if order > 0:
            nearest = rows.argmax(axis=1)
            with np.errstate(over="ignore", invalid="ignore"):
                rows = matrices.check_finite(self._times_matrix(order)(rows), order)
            matrices.balance_rows(rows, nearest)
        return rows.reshape(at.shape + self._shape)

    def __getstate__(self) -> tuple[int, int, tuple[float, float], float, str]:
        return FORMAT, self.n, self.domain, self.alpha, self.method

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        n, domain, alpha, method = check_format(state)
        Grid.__init__(self, n, domain, alpha=alpha, method=method)

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Grid):
            return NotImplemented
        return self.__getstate__() == other.__getstate__()

    def __hash__(self) -> int:
        return hash(self.__getstate__())

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise AttributeError(f"a MappedBasis is immutable; make a new one to change {name}")

    __delattr__ = __setattr__

    def __repr__(self) -> str:
        return f"MappedBasis({self.n}, {self.domain}, alpha={self.alpha}, method={self.method!r})"


def _is_too_small_to_share(values: ArrayLike, workers: int) -> bool:
    is_small = type(values) is np.ndarray and values.nbytes < _MIN_SHARED_BYTES
    return is_small and (workers > 1 or workers == -1)


def _check_dense(n: int, remedy: str) -> None:
    if n > MAX_DENSE_POINTS:
        raise ValueError(
            f"n must be at most {MAX_DENSE_POINTS} for a dense matrix; got {n}; {remedy}"
        )


def _with_target(values: np.ndarray, out: Any) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return values that are safe to read, the plain array to write, and the one to return."""
    if out is None:
        out = np.empty_like(values)
        return values, out, out
    target = as_out(out, values)
    return apart_from(values, target), target, out


def _along_lines(
    task: Callable[..., None], values: np.ndarray, axis: int, shape: tuple[int, ...]
) -> Any:
    """Run a kernel that turns each line along `axis` into an array of the given shape."""
    before, after = values.shape[:axis], values.shape[axis + 1 :]
    out = np.empty((*before, math.prod(shape), *after), values.dtype)
    for batch in batches(along_last(values, axis), along_last(out, axis)):
        task(*batch)
    return out.reshape(before + shape + after)[()]
