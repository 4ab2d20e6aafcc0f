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
from .._kernels.plan import FACTORS, MAX_ORDER, NODES, WEIGHTS
from .._kernels.transforms.cosine import filter_lines
from .._kernels.transforms.cosine_lanes import TO_COEFFS, TO_VALUES
from . import matrices, series
from .arguments import (
    REAL,
    NumberOrArray,
    as_domain,
    as_integer,
    as_numbers,
    as_offsets,
    as_order,
    as_points,
    as_reals,
    has_long_integers,
    parts_of,
)
from .balance import choose_alpha
from .batches import along_last, along_lines, batches, with_target
from .caches import recent
from .entry import MAX_AXES, run_if_plain, run_line
from .estimate import ErrorEstimate
from .formats import FIRST_FORMAT, SECOND_FORMAT, check_format
from .limits import (
    MAX_DENSE_POINTS,
    check_axis,
    check_inside,
    check_rows,
    check_terms,
    check_workers,
)
from .mapping import Geometry, Map
from .sampling import Sampler, UserFunction, angle_errors, at_exact_nodes
from .stretching import Stretch, StretchedMap, as_stretch
from .tables import StretchedTables, Tables
from .transpose import transposed_diff, transposed_in_one_pass

if TYPE_CHECKING:
    from scipy.sparse.linalg import LinearOperator

METHODS = ("auto", "dct", "matrix", "products")
#: From Python a shared call takes the general checks, which only a larger field repays.
_MIN_SHARED_BYTES = 32 * MIN_NUMBERS_PER_THREAD
#: An integral over an infinite domain needs a node between the ends.
_MIN_INFINITE_POINTS = 3
#: About what the tables of a convolution take.
_TABLE_BYTES_PER_POINT = 100


class Grid:
    """All of `MappedBasis` that needs no fitting and no solving. Users meet only that class."""

    __slots__ = ("__weakref__", "_native", "_plan", "_shape", "_tables", "alpha", "domain")
    __slots__ += ("_in_s", "_stretch", "center", "map", "method", "n", "scale")  # type: ignore[assignment]

    n: int
    domain: tuple[float, float]
    alpha: float
    method: str
    center: float | None
    scale: float | None
    map: Map
    _stretch: Stretch | None
    #: For a stretched grid, the same grid in s.
    _in_s: Grid | None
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
        center: float | None = None,
        scale: float | None = None,
    ) -> None:
        if hasattr(self, "_tables"):  # running kernels hold addresses of the tables
            self.__setattr__("n", n)
        n = as_points(n)
        ends = as_domain(domain, may_be_infinite=True)
        stretch = as_stretch(ends, center, scale)
        if not (isinstance(method, str) and method in METHODS):
            raise ValueError(f"method must be one of {METHODS}; got {method!r}")
        if method in ("matrix", "products"):
            _check_dense(n, 'use method="auto"')
        alpha = choose_alpha(n, alpha, beta, tol, method)
        in_s = None
        if stretch is None:
            tables = Tables(Geometry(alpha, ends), n, method)
            mapping = Map(tables.geometry)
        else:
            _check_scale(stretch, n, alpha)
            in_s = Grid(n, stretch.ends, alpha=alpha, method=method)
            tables = StretchedTables(stretch, in_s._tables, method)
            mapping = StretchedMap(tables.geometry, stretch)
        x = tables[NODES]
        if not _are_distinct(x, tables.half_length):
            raise ValueError(
                f"domain is too narrow for {n} distinct nodes in double precision; got {ends}. "
                "Shift or rescale it, or use fewer points"
            )
        center, scale = (stretch.center, stretch.scale) if stretch else (None, None)
        addresses = tables.plan, x.ctypes.data, id(tables.lent(NODES))
        native = (*addresses, n, METHODS.index(method), alpha, *ends, center or 0.0, scale or 0.0)
        public = {"n": n, "domain": ends, "alpha": alpha, "method": method, "map": mapping}
        public |= {"center": center, "scale": scale}
        private = {"_tables": tables, "_plan": tables.plan, "_shape": (n,), "_native": native}
        private |= {"_stretch": stretch, "_in_s": in_s}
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

    def sample(self, f: UserFunction) -> np.ndarray:
        """Return the values of a function at the exact nodes, of which `x` is the rounding.

        Parameters
        ----------
        f : callable
            Takes the array of nodes, or one number at a time. It may return a batch, with the
            nodes along the last axis.

        Returns
        -------
        ndarray
            The values, with n points along the last axis.

        Raises
        ------
        ValueError
            If `f` does not return one value for each point.

        Notes
        -----
        ``f(x)`` is off by f′ times the rounding of x, which is most of the error on a domain far
        from zero. That term is taken out wherever the grid resolves f′, and nowhere else.

        Examples
        --------
        >>> basis = cm.MappedBasis(33, (0, 1))
        >>> np.allclose(basis.sample(np.exp), np.exp(basis.x))
        True
        """
        values = Sampler(f)(self.x)
        nodes = self.x if self._stretch is None else self._stretch.to_s(self.x)
        errors = angle_errors(self._tables.geometry, nodes)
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
        """Return a derivative at the nodes. Callable from jitted code.

        Parameters
        ----------
        values : array_like
            Real or complex samples at `x`, along `axis`.
        order : int
            The order of the derivative, up to 128. Order 0 copies.
        axis : int
            The axis that runs along the nodes.
        out : ndarray, optional
            Receives the result: float64, or complex128 for complex values. It may be `values`.
        workers : int
            The most threads to share the lines among, or −1 for as many as Numba may use, by
            ``NUMBA_NUM_THREADS`` and ``numba.set_num_threads``. The result has the same bits. A
            field too small to gain is done by one thread.

        Returns
        -------
        ndarray
            The derivative, with the shape of `values`.

        Raises
        ------
        ValueError
            If `values` does not have n points along `axis`.
        TypeError
            If `out` has another type than the result.

        Examples
        --------
        >>> basis = cm.MappedBasis(33, (0, 1))
        >>> np.allclose(basis.diff(basis.x**3, 2), 6 * basis.x)
        True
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
        values, target, out = with_target(values, out)
        parts = parts_of(values)
        for batch in batches(along_last(values.real, axis), along_last(target.real, axis)):
            if workers == 1:
                diff_parts.unchecked(self._plan, order, parts, *batch)
            else:
                diff_shared.unchecked(self._plan, order, parts, *batch, min(workers, sys.maxsize))
        return out

    def interpolate(self, values: ArrayLike, at: ArrayLike, axis: int = -1) -> NumberOrArray:
        """Return the interpolant at any points of the domain. Callable from jitted code.

        Parameters
        ----------
        values : array_like
            Real or complex samples at `x`, along `axis`.
        at : float or array_like
            The points.
        axis : int
            The axis that runs along the nodes.

        Returns
        -------
        number or ndarray
            The shape of `at` takes the place of `axis`.

        Raises
        ------
        ValueError
            If a point is outside the domain, or `values` does not have n points along `axis`.

        Examples
        --------
        >>> basis = cm.MappedBasis(33, (0, 1))
        >>> print(f"{basis.interpolate(np.exp(basis.x), 0.5):.8f}")
        1.64872127
        """
        values, axis = self._checked(values, axis)
        points = self._inside(at)
        if has_long_integers(at, points):
            origin = self.domain[0] if self.center is None else self.center
            ends = self.domain[0] - origin, self.domain[1] - origin
            center = None if self.center is None else 0
            moved = Grid(self.n, ends, alpha=self.alpha, center=center, scale=self.scale)
            return moved.interpolate(values, as_offsets("at", at, origin).clip(*ends), axis)
        task = functools.partial(interpolate_lines.unchecked, self._plan, points.ravel())
        return along_lines(task, values, axis, points.shape)

    def integrate(self, values: ArrayLike, axis: int = -1) -> NumberOrArray:
        """Return the integral over the domain. Callable from jitted code.

        On an infinite domain, a `RuntimeWarning` says if the values decay too slowly.

        Parameters
        ----------
        values : array_like
            Real or complex samples at `x`, along `axis`.
        axis : int
            The axis that runs along the nodes.

        Returns
        -------
        number or ndarray
            The shape of `values`, without `axis`.

        Raises
        ------
        ValueError
            If `values` does not have n points along `axis`.

        Examples
        --------
        >>> basis = cm.MappedBasis(33, (0, 1))
        >>> print(f"{basis.integrate(basis.x**2):.8f}")
        0.33333333
        """
        task = functools.partial(integrate_lines, self._plan)
        return along_lines(task, *self._checked(values, axis), ())

    def cumsum(self, values: ArrayLike, axis: int = -1) -> np.ndarray:
        """Return the antiderivative that is zero at the left end. Callable from jitted code.

        Parameters
        ----------
        values : array_like
            Real or complex samples at `x`, along `axis`.
        axis : int
            The axis that runs along the nodes.

        Returns
        -------
        ndarray
            The antiderivative at the nodes.

        Raises
        ------
        ValueError
            If `values` does not have n points along `axis`.

        Examples
        --------
        >>> basis = cm.MappedBasis(33, (0, 1))
        >>> np.allclose(basis.cumsum(np.cos(basis.x)), np.sin(basis.x))
        True
        """
        task = functools.partial(cumsum_lines, self._plan)
        return along_lines(task, *self._checked(values, axis), self._shape)

    def to_coeffs(self, values: ArrayLike, axis: int = -1) -> np.ndarray:
        """Return the interpolant's Chebyshev coefficients in ξ. Callable from jitted code.

        Parameters
        ----------
        values : array_like
            Real or complex samples at `x`, along `axis`.
        axis : int
            The axis that runs along the nodes.

        Returns
        -------
        ndarray
            The n coefficients along `axis`, lowest degree first.

        Raises
        ------
        ValueError
            If `values` does not have n points along `axis`.

        Examples
        --------
        >>> plain = cm.MappedBasis(4, alpha=0)
        >>> np.allclose(plain.to_coeffs(2 * plain.x**2), [1, 0, 1, 0])
        True
        """
        coeffs = self._transformed(TO_COEFFS, values, axis)
        if coeffs is not None:
            return coeffs
        values, axis = self._checked(values, axis)
        return series.to_coeffs(values.swapaxes(axis, -1)).swapaxes(axis, -1)

    def to_values(self, coeffs: ArrayLike, axis: int = -1) -> np.ndarray:
        """Return the values of a Chebyshev series in ξ. Callable from jitted code.

        Parameters
        ----------
        coeffs : array_like
            The n coefficients along `axis`, lowest degree first.
        axis : int
            The axis that runs along the series.

        Returns
        -------
        ndarray
            The values at the nodes.

        Raises
        ------
        ValueError
            If `coeffs` does not have n terms along `axis`.

        Examples
        --------
        >>> cm.MappedBasis(3).to_values([0, 0, 1])
        array([ 1., -1.,  1.])
        """
        values = self._transformed(TO_VALUES, coeffs, axis)
        if values is not None:
            return values
        coeffs = as_numbers("coeffs", coeffs)
        axis = as_integer("axis", axis)
        check_terms(coeffs.shape, axis, self.n)
        return series.to_values(coeffs.swapaxes(axis, -1)).swapaxes(axis, -1)

    def filter(
        self, values: ArrayLike, order: int = 16, axis: int = -1, out: np.ndarray | None = None
    ) -> np.ndarray:
        """Damp the end of the Chebyshev series. Callable from jitted code.

        Parameters
        ----------
        values : array_like
            Real or complex samples at `x`, along `axis`.
        order : int
            Coefficient k is multiplied by exp(ln(2⁻⁵²)·(k/(n − 1))^order), so a higher order spares
            more of the series. Time loops do well with 32.
        axis : int
            The axis that runs along the nodes.
        out : ndarray, optional
            Receives the result: float64, or complex128 for complex values. It may be `values`.

        Returns
        -------
        ndarray
            The filtered values. The end values change too, so impose conditions afterwards.

        Raises
        ------
        ValueError
            If `values` does not have n points along `axis`.

        Examples
        --------
        >>> basis = cm.MappedBasis(33, (0, 1))
        >>> sawtooth = (-1.0) ** np.arange(33)
        >>> np.allclose(basis.filter(1 + sawtooth), 1)
        True
        """
        values, axis = self._checked(values, axis)
        order = as_order(order, 1)
        values, target, out = with_target(values, out)
        for batch in batches(along_last(values, axis), along_last(target, axis)):
            filter_lines.unchecked(self._plan, order, *batch)
        return out

    def matrix(self, order: int = 1, at: ArrayLike | None = None) -> np.ndarray:
        """Return the dense matrix that takes values at the nodes to a derivative.

        Parameters
        ----------
        order : int
            The order of the derivative. Order 0 interpolates.
        at : float or array_like, optional
            Where the derivative is taken. By default, at the nodes.

        Returns
        -------
        ndarray
            A row for each point, and n columns.

        Raises
        ------
        ValueError
            If the matrix would have over 16,385² entries, or would overflow.

        Examples
        --------
        >>> basis = cm.MappedBasis(33, (0, 1))
        >>> np.allclose(basis.matrix() @ basis.x**2, 2 * basis.x)
        True
        """
        order = as_order(order)
        n = self.n
        if at is not None:
            return self._rows_at(self._inside(at), order)
        _check_dense(n, "use operator(), or pass at")
        if order == 0:
            return np.eye(n)
        if self._in_s:
            matrix = self._in_s.matrix() * self._tables[FACTORS][:, None]
            return matrices.check_finite(self.diff(matrix, order - 1, 0, matrix), order)
        direct = order if self._tables.products else 1
        top = matrices.check_finite(self._tables.top_rows(direct), order)
        matrix = matrices.reflected(top, direct)
        if order > direct:
            top = self._higher(matrix, order)[: len(top)]
            matrix = matrices.reflected(matrices.check_finite(top, order), order)
        return matrix

    def operator(self, order: int = 1) -> LinearOperator:
        """Return `diff` as a SciPy linear operator, which needs no matrix.

        Parameters
        ----------
        order : int
            The order of the derivative.

        Returns
        -------
        scipy.sparse.linalg.LinearOperator
            It has its transpose too.

        Examples
        --------
        >>> basis = cm.MappedBasis(33, (0, 1))
        >>> np.allclose(basis.operator() @ basis.x**2, 2 * basis.x)
        True
        """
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

        Parameters
        ----------
        values : array_like
            Samples at `x`, along the last axis.
        order : int
            The order of the derivative.

        Returns
        -------
        ErrorEstimate
            With the floats `discretization`, `rounding` and their sum `total`. More points help
            while the first is the larger, and fewer when the second is. For a batch, each is an
            array with one entry for each line.

        Raises
        ------
        ValueError
            If `values` does not have n points along its last axis.

        Examples
        --------
        >>> basis = cm.MappedBasis(33, (0, 1))
        >>> estimate = basis.error_estimate(np.sin(40 * basis.x))
        >>> print(estimate.discretization > estimate.rounding)  # so use more points
        True
        """
        task = functools.partial(estimate_lines, self._plan, as_order(order))
        errors = abs(along_lines(task, *self._checked(values, -1), (2,)))
        return ErrorEstimate(errors[..., 0][()], errors[..., 1][()])

    def _transformed(self, task: int, field: ArrayLike, axis: int) -> np.ndarray | None:
        """Return the transform of a plain field. SciPy takes the rest, which compiles nothing."""
        is_field = type(field) is np.ndarray and field.ndim > 1
        if is_field and type(axis) is int and abs(axis) <= MAX_AXES:
            out = np.empty_like(field)
            if run_if_plain.unchecked(self._plan, task, axis, field, out):
                return out
        return None

    def _slopes(self, line: np.ndarray) -> np.ndarray:
        """Return the first derivative of n real or complex doubles, which need no checks.

        A program that only has functions is then spared the compiling of `run_if_plain`.
        """
        if line.dtype.kind == "c" or not line.flags.carray:
            return self.diff(line)
        out = np.empty_like(line)
        run_line.unchecked(self._plan, line, out)
        return out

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
        if self._in_s:
            in_s = self._in_s._times_matrix(1)

            def times_matrix(rows: np.ndarray) -> np.ndarray:
                for _ in range(order):
                    rows = in_s(rows * self._tables[FACTORS])
                return rows.copy()

            return times_matrix
        if self._tables.products:
            matrix = functools.cache(self.matrix)
            return lambda rows: rows @ matrix(order)
        transpose = transposed_in_one_pass if self._tables.in_one_pass else transposed_diff
        diff = by_convolution(self).diff
        return lambda rows: transpose(self._tables.geometry, diff, rows.copy(), order)

    def _higher(self, first: np.ndarray, order: int) -> np.ndarray:
        """Return the matrix of a higher order from that of order 1, which is overwritten."""
        if not self._tables.in_one_pass:
            return self.diff(first, order - 1, axis=0, out=first)
        diff = functools.partial(by_convolution(self).diff, axis=0)
        return matrices.in_one_pass(self._tables.geometry, diff, first, order)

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

    def __getstate__(self) -> tuple[Any, ...]:
        state = self.n, self.domain, self.alpha, self.method
        if self._stretch:
            return SECOND_FORMAT, *state, self.center, self.scale
        return FIRST_FORMAT, *state

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        n, domain, alpha, method, *stretch = check_format(state)
        center, scale = stretch or (None, None)
        Grid.__init__(self, n, domain, alpha=alpha, method=method, center=center, scale=scale)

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
        options = f"alpha={self.alpha}, method={self.method!r}"
        if self._stretch:
            options += f", center={self.center}, scale={self.scale}"
        return f"MappedBasis({self.n}, {self.domain}, {options})"


def by_convolution(grid: Grid) -> Grid:
    """Return the same grid without the half-length transform, for data that are far from smooth.

    On those, as on the columns of a matrix, it has some tens of times the rounding.
    """
    if not (grid._in_s or grid)._tables.in_one_pass:
        return grid
    return _dct_grid(grid.n, grid.domain, grid.alpha, grid.center, grid.scale)


@recent(lambda grid: _TABLE_BYTES_PER_POINT * grid.n)
def _dct_grid(n: int, domain: Any, alpha: float, center: float | None, scale: float | None) -> Grid:
    return Grid(n, domain, alpha=alpha, method="dct", center=center, scale=scale)


def _are_distinct(x: np.ndarray, half_length: float) -> bool:
    """Tell whether the nodes differ, by enough that the matrix of a derivative is finite."""
    is_wide = half_length > 0 and math.isfinite(4.0 * x.size * x.size / half_length)
    return bool(is_wide and (x[1:] > x[:-1]).all())


def _check_scale(stretch: Stretch, n: int, alpha: float) -> None:
    geometry = Geometry(alpha, stretch.ends)
    s = geometry.nodes(n)
    x = stretch.to_x(s)
    if not (_are_distinct(s, geometry.half) and np.isfinite(x).all()):
        raise ValueError(f"scale is too large for this domain; got {stretch.scale}. Reduce it")
    if not _are_distinct(x, stretch.scale * geometry.half):
        raise ValueError(
            f"scale is so small that nodes coincide in double precision; got {stretch.scale}. Use "
            f"a larger one, or shift the domain so that center is 0, and not {stretch.center}"
        )
    if n < _MIN_INFINITE_POINTS and not np.isfinite(stretch.domain).all():
        raise ValueError(
            f"n must be at least {_MIN_INFINITE_POINTS} on an infinite domain; got {n}"
        )


def _is_too_small_to_share(values: ArrayLike, workers: int) -> bool:
    is_small = type(values) is np.ndarray and values.nbytes < _MIN_SHARED_BYTES
    return is_small and (workers > 1 or workers == -1)


def _check_dense(n: int, remedy: str) -> None:
    if n > MAX_DENSE_POINTS:
        raise ValueError(
            f"n must be at most {MAX_DENSE_POINTS} for a dense matrix; got {n}; {remedy}"
        )
