"""The owner of a basis's plan, which builds each table when a kernel first needs it."""

from __future__ import annotations

import math
import warnings
from collections.abc import Callable
from functools import partial

import numpy as np

from .._codegen.callbacks import on_large_stack
from .._codegen.objects import KNOWN
from .._codegen.options import has_wide_vectors, processor
from .._codegen.records import as_record, as_table, new_table
from .._kernels import plan
from .._kernels.calculus import blocks, evenodd, quadrature, radix_fold, radix_fold_lanes
from .._kernels.evaluation import barycentric
from .._kernels.transforms import cosine_lanes, cosine_line, half_length, half_tables, symbols
from . import matrices
from .caches import free_memory_with, recent
from .limits import MAX_DENSE_POINTS, user_stack_level
from .mapping import (
    Geometry,
    barycentric_weights,
    chebyshev_points,
    half_sines,
    mirrored,
    node_sines,
)
from .series import clenshaw_curtis
from .stretching import Stretch
from .workers import POOL

#: The size up to which the matrix product beats the convolution: its table fits a 48 kB cache.
_MAX_MATRIX_POINTS = 97
#: The same for many lines at once. AVX-512 speeds the product more, except on Zen 4.
_MAX_BLOCK_POINTS = 150 if has_wide_vectors() and processor() != "znver4" else 110
#: And against the radix fold. It counts double for a matrix that does two orders at once, which is
#: the only kind that can win.
_MAX_BLOCK_POINTS_WITH_FOLD = 64
#: On a domain wider than this, or narrower than its inverse, a table for order 2 may overflow.
_MAX_HALF_WIDTH = 1e100

_twiddles = recent(lambda found: 3 * found.quadrant.nbytes)(symbols.twiddles_for)
_first_order_pairs = recent(lambda table: table.nbytes)(half_tables.first_order_pairs)
_even_order_pairs = recent(lambda table: table.nbytes)(half_tables.even_order_pairs)


def _is_moderate(geometry: Geometry) -> bool:
    return 1 / _MAX_HALF_WIDTH < geometry.half < _MAX_HALF_WIDTH


def _choose_kernel(n: int, method: str, in_one_pass: bool) -> int:
    if method == "products":
        return plan.DIRECT_MATRIX
    if method == "auto" and n - 1 in radix_fold.RADICES:
        return plan.RADIX_FOLD
    if method == "matrix" or (method == "auto" and n <= _MAX_MATRIX_POINTS):
        return plan.ITERATED_MATRIX
    return plan.HALF_LENGTH if in_one_pass else plan.FOURIER


def _crossover(geometry: Geometry, method: str, kernel: int) -> int:
    if kernel == plan.HALF_LENGTH or not _is_moderate(geometry):
        return 0
    if kernel == plan.RADIX_FOLD:
        return _MAX_BLOCK_POINTS_WITH_FOLD
    return {"auto": _MAX_BLOCK_POINTS, "matrix": MAX_DENSE_POINTS}.get(method, 0)


def _symbols(
    stencil: np.ndarray, scale: np.ndarray | float, end_row: np.ndarray, sign: float = -1.0
) -> np.ndarray:
    twiddles = _twiddles(*symbols.factors(stencil.size // 2))
    return symbols.build_table(twiddles, stencil, scale, end_row, sign)


def _convolution(stencil: np.ndarray, sign: float = -1.0) -> np.ndarray:
    """Return the table of a stencil s with no scaling, whose first row is s(−j) − s(j + 1)."""
    intervals = stencil.size // 2
    first_row = np.append(stencil[0], stencil[:intervals:-1]) - stencil[1 : intervals + 1]
    return _symbols(stencil, 1.0, first_row, sign)


def _derivative_stencil(geometry: Geometry, n: int) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return the stencil of d/dθ, dθ/dx at the inner nodes, and the first row in full."""
    sines = half_sines(n)
    sine, cosine = sines[::2], sines[::-2]  # of θ, down to the middle
    scale = geometry.contraction(cosine, sine**2)
    end_row = scale[0] * matrices.end_stencil(sines)
    scale[1:] /= sine[1:]
    return matrices.theta_stencil(sines), mirrored(scale, n)[:-1], end_row


def _fold(geometry: Geometry, factors: np.ndarray) -> np.ndarray:
    return radix_fold.build_table(*_derivative_stencil(geometry, factors.size), factors)


def _first_order(in_lanes: bool, geometry: Geometry, n: int) -> np.ndarray:
    _, scales, end_row = _derivative_stencil(geometry, n)
    return half_tables.first_order(_first_order_pairs(n - 1, in_lanes), scales, end_row)


def _even_order(in_lanes: bool, geometry: Geometry, n: int) -> np.ndarray:
    rate = geometry.angle / geometry.half
    pairs = _even_order_pairs(n - 1, in_lanes)
    return half_tables.even_order(pairs, rate, rate * geometry.cosine / geometry.alpha)


def _barycentric(geometry: Geometry, n: int) -> np.ndarray:
    from_left = 2 * half_sines(n) ** 2
    return barycentric.build_table(barycentric_weights(n), chebyshev_points(n), from_left)


def _integrand(geometry: Geometry, n: int) -> np.ndarray:
    stretch = 1 / geometry.node_contraction(n)
    return quadrature.build_table(stretch, node_sines(n), -chebyshev_points(n))


#: How to build the table of each slot that has no order, from the geometry and n.
_BUILDERS: dict[int, Callable[[Geometry, int], np.ndarray]] = {
    plan.NODES: lambda geometry, n: geometry.nodes(n, out=new_table(n)),
    plan.WEIGHTS: lambda geometry, n: as_table(clenshaw_curtis(n) / geometry.node_contraction(n)),
    plan.STRETCH: lambda geometry, n: as_table(1 / geometry.node_contraction(n)),
    plan.HALF_SINES: lambda _, n: as_table(half_sines(n)),
    plan.BARYCENTRIC: _barycentric,
    plan.CONVOLUTION: lambda geometry, n: _symbols(*_derivative_stencil(geometry, n)),
    plan.FOLD: lambda geometry, n: _fold(geometry, np.ones(n)),
    plan.FIRST_OF_LINE: partial(_first_order, False),
    plan.FIRST_OF_LANES: partial(_first_order, True),
    plan.EVEN_OF_LINE: partial(_even_order, False),
    plan.EVEN_OF_LANES: partial(_even_order, True),
    plan.COSINE: lambda _, n: cosine_lanes.build_table(n),
    plan.COSINE_LINE: lambda _, n: cosine_line.build_table(n),
    plan.MIDPOINTS: lambda _, n: _convolution(matrices.midpoint_stencil(half_sines(n))),
    plan.ANTIDERIVATIVE: lambda _, n: _convolution(
        matrices.antiderivative_stencil(half_sines(n)), sign=1.0
    ),
    plan.INTEGRAND: _integrand,
}


class Tables:
    """A plan and its tables. ``plan`` is the address that kernels take."""

    def __init__(self, geometry: Geometry, n: int, method: str, **fields: float) -> None:
        self.geometry = geometry
        #: Half the length of the domain, or of the part that a stretched grid covers evenly.
        self.half_length = geometry.half
        self.n = n
        #: Whether an even order is the interpolant's own derivative, and not a repeated first one.
        self.in_one_pass = method == "auto" and half_tables.suits(n) and _is_moderate(geometry)
        kernel = _choose_kernel(n, method, self.in_one_pass)
        self.products = kernel == plan.DIRECT_MATRIX
        scratch = (symbols if kernel == plan.FOURIER else evenodd).scratch_size(n)
        if self.in_one_pass:
            scratch = half_length.line_work_size(n)
        self._record = as_record(
            plan.PLAN,
            owner=id(self),
            known=KNOWN,
            pool=POOL.location,
            n=n,
            kernel=kernel,
            in_one_pass=self.in_one_pass,
            scratch=scratch,
            crossover=_crossover(geometry, method, kernel),
            left=geometry.left,
            right=geometry.right,
            alpha=geometry.alpha,
            cosine=geometry.cosine,
            angle=geometry.angle,
            **fields,
        )
        self._built: dict[int, np.ndarray] = {}
        self._lent: dict[int, np.ndarray] = {}
        self.plan: int = self._record.ctypes.data
        free_memory_with(self, n)

    def __getitem__(self, slot: int) -> np.ndarray:
        """Return a table, which is read-only for good."""
        if slot not in self._built:
            # No lock, which a fork could leave held: threads may race, and the first wins.
            frozen = np.frombuffer(self._build(slot).data.toreadonly())
            self._built.setdefault(slot, frozen)
        return self._built[slot]

    @on_large_stack
    def address(self, slot: int) -> int:
        """Build the table for a slot of the plan, and return its address to a kernel."""
        if slot == plan.WEIGHTS_ARRAY:
            return id(self.lent(plan.WEIGHTS))
        if slot == plan.FOLD_LINE_KERNEL:
            return radix_fold.line_kernel(self.n - 1).address()
        if slot == plan.FOLD_LANES_KERNEL:
            return radix_fold_lanes.lanes_kernel(self.n - 1).address()
        return self[slot].ctypes.data

    def lent(self, slot: int) -> np.ndarray:
        """Return the view of a table that Python gets when jitted code returns the table."""
        return self._lent.setdefault(slot, self[slot].view())

    def top_rows(self, order: int) -> np.ndarray:
        """Return the first ⌈n/2⌉ rows of the matrix that the basis applies in one step."""
        rows = np.arange((self.n + 1) // 2)
        return matrices.rows_of(self.geometry, self.n, rows, order, self.products)

    def _build(self, slot: int) -> np.ndarray:
        if slot >= plan.FILTER:
            order = slot - plan.FILTER + 1
            return _convolution(matrices.filter_stencil(half_sines(self.n), order))
        if slot >= plan.MATRIX:
            order = slot - plan.MATRIX + 1
            summed = matrices.summed_by_parts(self.top_rows(order))
            return evenodd.build_table(matrices.check_finite(summed, order), order)
        if slot >= plan.BLOCKS:
            return self._blocks(slot - plan.BLOCKS + 1)
        return _BUILDERS[slot](self.geometry, self.n)

    def _blocks(self, order: int) -> np.ndarray:
        top = matrices.summed_by_parts(self.top_rows(1))
        if order == 2:  # S·Δ·S, which acts on differences too
            top = top @ np.diff(np.vstack([top, top[: self.n // 2][::-1, ::-1]]), axis=0)
        return blocks.build_table(top, order)


class StretchedTables(Tables):
    """The same for a stretched grid. Its `geometry` and its other tables are those in s."""

    def __init__(self, stretch: Stretch, in_s: Tables, method: str) -> None:
        fields = {"in_s": in_s.plan, "center": stretch.center, "scale": stretch.scale}
        super().__init__(in_s.geometry, in_s.n, method, **fields)
        self.half_length = stretch.scale * in_s.geometry.half
        self._stretch = stretch
        self._in_s = in_s
        self.in_one_pass = False
        self._record["in_one_pass"] = False

    def answer(self, _: complex) -> int:
        """Warn, for a kernel, that an integrand decays too slowly."""
        warnings.warn(
            "the integral diverges, or converges too slowly to be trusted: at an infinite end the "
            "integrand must decay like 1/x² or faster. If it does, the grid does not resolve its "
            "tail; use more points or another scale",
            RuntimeWarning,
            stacklevel=user_stack_level(),
        )
        return self.plan

    def _build(self, slot: int) -> np.ndarray:
        if slot == plan.NODES:
            return as_table(self._stretch.to_x(self._in_s[slot]))
        if slot == plan.FACTORS:
            return as_table(self._stretch.factors(self._in_s[plan.NODES]))
        if slot == plan.FOLD:
            return _fold(self.geometry, self[plan.FACTORS])
        if slot == plan.STRETCH:
            with np.errstate(divide="ignore"):
                return as_table(self._in_s[slot] / self[plan.FACTORS])
        return as_table(self._weights()) if slot == plan.WEIGHTS else self._in_s[slot]

    def _weights(self) -> np.ndarray:
        """Return weights in x. That of an infinite end goes to the nodes that give its value."""
        weights = self._in_s[plan.WEIGHTS].copy()
        limit = -2 * barycentric_weights(self.n)[1:-1] * half_sines(self.n)[-2:0:-1] ** 2
        for end, inward in zip(self._stretch.domain, (weights, weights[::-1]), strict=True):
            if math.isinf(end):
                inward[1:-1] += inward[0] * limit
                inward[0] = 0
        return np.divide(weights, self[plan.FACTORS], out=weights, where=weights != 0)
