"""The owner of a basis's plan, which builds each table when a kernel first needs it."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._codegen.callbacks import on_large_stack
from .._codegen.objects import KNOWN
from .._codegen.options import has_wide_vectors, processor
from .._codegen.records import as_table, new_table
from .._kernels import plan
from .._kernels.calculus import blocks, evenodd, quadrature, radix_fold, radix_fold_lanes
from .._kernels.evaluation import barycentric
from .._kernels.transforms import cosine_lanes, cosine_line, symbols
from . import matrices
from .caches import drop_plans_with, recent
from .limits import MAX_DENSE_POINTS
from .mapping import (
    Geometry,
    barycentric_weights,
    chebyshev_points,
    half_sines,
    mirrored,
    node_sines,
)
from .series import clenshaw_curtis
from .workers import POOL

#: The size up to which the matrix product beats the convolution: its table fits a 48 kB cache.
_MATRIX_WINS = 97
#: The same for many lines at once. AVX-512 speeds the product more, except on Zen 4.
_BLOCKS_WIN = 150 if has_wide_vectors() and processor() != "znver4" else 110
#: And against the radix fold, where only a matrix that does two orders at once can win.
_BLOCKS_BEAT_FOLD = 64

_twiddles = recent(lambda found: 3 * found.quadrant.nbytes)(symbols.twiddles_for)


def _choose_kernel(n: int, method: str) -> int:
    if method == "products":
        return plan.DIRECT_MATRIX
    if method == "auto" and n - 1 in radix_fold.RADICES:
        return plan.RADIX_FOLD
    if method == "matrix" or (method == "auto" and n <= _MATRIX_WINS):
        return plan.ITERATED_MATRIX
    return plan.FOURIER


def _crossover(geometry: Geometry, method: str, kernel: int) -> int:
    if not 1e-100 < geometry.half < 1e100:  # the matrix of order 2 might leave the range
        return 0
    if kernel == plan.RADIX_FOLD:
        return _BLOCKS_BEAT_FOLD
    return {"auto": _BLOCKS_WIN, "matrix": MAX_DENSE_POINTS}.get(method, 0)


class Tables:
    """A plan and its tables. ``plan`` is the address that kernels take."""

    def __init__(self, geometry: Geometry, n: int, method: str) -> None:
        self.geometry = geometry
        self.n = n
        kernel = _choose_kernel(n, method)
        self.products = kernel == plan.DIRECT_MATRIX
        scratch = (symbols if kernel == plan.FOURIER else evenodd).scratch_size(n)
        g = geometry
        fields = (
            0,
            id(self),
            KNOWN,
            POOL.location,
            n,
            kernel,
            scratch,
            _crossover(g, method, kernel),
        )
        self._record = np.array([(*fields, g.left, g.right, g.alpha, g.cosine, g.angle)], plan.PLAN)
        self._built: dict[int, np.ndarray] = {}
        self._lent: dict[int, np.ndarray] = {}
        self.plan: int = self._record.ctypes.data
        drop_plans_with(self, n)

    def __getitem__(self, slot: int) -> np.ndarray:
        """Return a table, which is read-only for good."""
        if slot not in self._built:
            # No lock, which a fork could leave held: threads may race, and the first wins.
            frozen = np.frombuffer(self._build(slot).data.toreadonly())
            self._built.setdefault(slot, frozen)
        return self._built[slot]

    @on_large_stack
    def address(self, slot: int) -> int:
        """Answer a kernel that found a slot of the plan empty."""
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
        geometry = self.geometry
        n = self.n
        match slot:
            case plan.NODES:
                return geometry.nodes(n, out=new_table(n))
            case plan.WEIGHTS:
                return as_table(clenshaw_curtis(n) / geometry.node_contraction(n))
            case plan.STRETCH:
                return as_table(1 / geometry.node_contraction(n))
            case plan.HALF_SINES:
                return as_table(half_sines(n))
            case plan.BARYCENTRIC:
                weights = barycentric_weights(n)
                from_left = 2 * half_sines(n) ** 2
                return barycentric.build_table(weights, chebyshev_points(n), from_left)
            case plan.CONVOLUTION:
                return self._symbols(*self._derivative_stencil())
            case plan.FOLD:
                return radix_fold.build_table(*self._derivative_stencil())
            case plan.COSINE:
                return cosine_lanes.build_table(n)
            case plan.COSINE_LINE:
                return cosine_line.build_table(n)
            case plan.MIDPOINTS:
                s = matrices.midpoint_stencil(half_sines(n))
                return self._symbols(s, 1.0, _first_row(s))
            case plan.ANTIDERIVATIVE:
                s = matrices.antiderivative_stencil(half_sines(n))
                return self._symbols(s, 1.0, _first_row(s), sign=1.0)
            case plan.INTEGRAND:
                stretch = 1 / geometry.node_contraction(n)
                return quadrature.build_table(stretch, node_sines(n), -chebyshev_points(n))
        if slot >= plan.FILTER:
            s = matrices.filter_stencil(half_sines(n), slot - plan.FILTER + 1)
            return self._symbols(s, 1.0, _first_row(s))
        if slot < plan.MATRIX:
            return self._blocks(slot - plan.BLOCKS + 1)
        order = slot - plan.MATRIX + 1
        summed = matrices.summed_by_parts(self.top_rows(order))
        return evenodd.build_table(matrices.check_finite(summed, order), order)

    def _symbols(
        self, s: np.ndarray, scale: Any, end_row: np.ndarray, sign: float = -1.0
    ) -> np.ndarray:
        return symbols.build_table(_twiddles(*symbols.factors(self.n - 1)), s, scale, end_row, sign)

    def _derivative_stencil(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        sines = half_sines(self.n)
        sine, cosine = sines[::2], sines[::-2]  # of θ, down to the middle
        scale = self.geometry.contraction(cosine, sine**2)
        end_row = scale[0] * matrices.end_stencil(sines)
        scale[1:] /= sine[1:]
        scale = mirrored(scale, self.n)[:-1]
        return matrices.theta_stencil(sines), scale, end_row

    def _blocks(self, order: int) -> np.ndarray:
        top = matrices.summed_by_parts(self.top_rows(1))
        if order == 2:  # S·Δ·S, which acts on differences too
            top = top @ np.diff(np.vstack([top, top[: self.n // 2][::-1, ::-1]]), axis=0)
        return blocks.build_table(top, order)


def _first_row(s: np.ndarray) -> np.ndarray:
    """Return s(−j) − s(j + 1)."""
    intervals = s.size // 2
    return np.append(s[0], s[:intervals:-1]) - s[1 : intervals + 1]
