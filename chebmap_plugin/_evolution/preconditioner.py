"""The matrices shift·M − J in finite differences, which factor in O(n), for many points.

With the unknowns of one node together, such a matrix is a band with a narrow border. The border has
the scalars, the tau columns, and further unknowns: each integral or point value, and each
correction of a stencil. A running integral is a further field, by the trapezoidal rule.
"""

from __future__ import annotations

from collections import defaultdict
from typing import Any

import numpy as np

from .._bordered.evaluation import Link, Terms, weights_of
from .jacobian import Jacobian, Solve, as_column
from .stencils import Stencils
from .system import ARGUMENTS, MIN_SIZE, System

#: Up to so many unknown values the exact Jacobian is the faster. With tau columns it is for longer,
#: since finite differences then take many more iterations.
_MAX_EXACT_SIZE = 110
_MAX_EXACT_SIZE_WITH_TAU = 400
#: Up to so many, it is tried where they fail, as they do under a steep drift from infinity.
_MAX_AFFORDABLE_SIZE = 1000
#: A row with an entry for each node is scaled by this, so that it is the last to be a pivot.
_FULL_ROW_SCALE = 2.0**-26


class _Assembly:
    """The entries of J + i·M, so that the two share one pattern. No row is left out yet."""

    def __init__(self, system: System, t: float, state: np.ndarray, sizes: np.ndarray) -> None:
        self._system = system
        self._evaluation = system.evaluation(state)
        self._stencils = Stencils(system.chain, system.structure.orders)
        self._n = n = system.chain.n
        self._fields = fields = system.model.fields
        tau_columns = system.columns.tau_columns
        rows, columns = np.nonzero(tau_columns)
        #: Arrays of rows, columns and values.
        self.entries = [(rows, system.size + columns, tau_columns[rows, columns])]
        #: For each column, the size of its unknown, and its node, which is n if it has none.
        self.scales = np.concatenate([sizes[system.owners], np.zeros(tau_columns.shape[1])])
        self.places = np.full(self.scales.size, n)
        self.places[: fields * n] = np.arange(fields * n) % n
        self.full_rows: list[int] = []
        self._link_columns: dict[Link, int] = {}
        self._correction_columns: dict[tuple[int, int], np.ndarray] = {}
        #: The coefficients of J + i·M in the fields' equations, by equation, unknown and order.
        self._coefficients: defaultdict[tuple[int, int, int], Any] = defaultdict(complex)
        for names, unit in ((["B"], 1j), (ARGUMENTS, 1.0)):
            for span, (factor, expression, nodes) in system.shares(names, t, self._evaluation):
                rows = np.arange(span.start, span.stop)
                self._add(rows, self._evaluation.terms(expression), nodes, unit * factor)
        for field, order in enumerate(system.structure.orders):
            if order % 2:
                self._add_damping(field, order)

    def _add_damping(self, field: int, order: int) -> None:
        """Damp a field's sawtooth at the rate at which its odd derivative should make it turn.

        With p_t = a·v′ and v_t = b·p′, that derivative's coefficient is in effect √(ab).
        """
        c = self._coefficients
        mass = c[field, field, 0].imag
        squares = [
            abs(
                c[field, j, order].real * c[j, field, order].real * mass / np.array(c[j, j, 0].imag)
            )
            for j in range(self._fields)
        ]
        speeds = np.sqrt(sum(as_column(square, slice(None)) for square in squares))
        block = -as_column(np.sign(mass), slice(None)) * speeds * self._stencils.damping(order)
        rows = field * self._n + np.arange(self._n).repeat(block.shape[1])
        columns = field * self._n + self._stencils.neighbours.ravel()
        self.entries.append((rows, columns, block.ravel()))

    def _add(self, rows: np.ndarray, terms: Terms, nodes: np.ndarray | slice, factor: Any) -> float:
        """Add some terms to some rows, and return the size of all that they add."""
        blocks: dict[int | Link, np.ndarray] = {}
        for (source, order), coefficient in self._evaluation.expanded(terms).items():
            column = as_column(coefficient, nodes, factor)
            if self._evaluation.is_number(source):
                block = column * np.ones((rows.size, 1))
            else:
                block = column * self._stencils.derivative(order)[nodes]
            if order and isinstance(source, int) and self._system.columns.tau_columns.size:
                self._add_corrections(rows, source, order, nodes, column)
            if isinstance(source, int) and rows.size == self._n and rows[-1] < self._system.size:
                key = rows[0] // self._n, source, order
                self._coefficients[key] = self._coefficients[key] + column[:, 0]
            blocks[source] = blocks[source] + block if source in blocks else block
        size = 0.0
        for source, block in blocks.items():
            first = self._first_column(source)
            width = block.shape[1]
            offsets = self._stencils.neighbours[nodes].ravel() if width > 1 else 0 * rows
            self.entries.append((rows.repeat(width), first + offsets, block.ravel()))
            size += self.scales[first] * abs(block).sum()
        return size

    def _new_unknowns(self, places: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        """Return the rows and columns of unknowns, each to equal what is then added to its row."""
        columns = self.scales.size + np.arange(places.size)
        rows = columns + self._system.columns.free_rows.size
        self.scales = np.concatenate([self.scales, np.zeros(places.size)])
        self.places = np.concatenate([self.places, places])
        self.entries.append((rows, columns, -np.ones(places.size)))
        return rows, columns

    def _add_corrections(
        self,
        rows: np.ndarray,
        field: int,
        order: int,
        nodes: np.ndarray | slice,
        column: np.ndarray,
    ) -> None:
        """Make a term exact in those of some rows that are near an end."""
        if (field, order) not in self._correction_columns:
            by_node = self._correction_columns[field, order] = np.full(self._n, -1)
            for node, piece, weights in self._stencils.end_corrections(order):
                (row,), (by_node[node],) = self._new_unknowns(np.array([self._n]))
                values = field * self._n + np.arange(piece.start, piece.stop)
                self.entries.append((np.full(values.size, row), values, weights))
                self.scales[-1] = abs(weights).sum() * self.scales[values[0]]
                self.full_rows.append(row)
        columns = self._correction_columns[field, order][nodes]
        is_near = columns >= 0
        coefficients = np.broadcast_to(column[:, 0], rows.shape)
        self.entries.append((rows[is_near], columns[is_near], coefficients[is_near]))

    def _first_column(self, source: int | Link) -> int:
        if not isinstance(source, Link):
            return min(source, self._fields) * (self._n - 1) + source
        if source not in self._link_columns:
            self._link_columns[source] = self._define(source)
        return self._link_columns[source]

    def _define(self, link: Link) -> int:
        """Give an integral or a point value its unknowns, and return the first one's column."""
        weights = weights_of(link.node, self._system.chain)
        if link.is_number:
            rows, columns = self._new_unknowns(np.array([self._n]))
            nodes = np.flatnonzero(weights)
            size = self._add(rows.repeat(nodes.size), link.terms, nodes, weights[nodes])
            self.full_rows += [rows[0]] * (nodes.size > 1)
        else:
            rows, columns = self._new_unknowns(np.arange(self._n))
            self.entries.append((rows[1:], columns[:-1], np.ones(self._n - 1)))
            sides = slice(1, None), slice(None, -1)
            size = sum(self._add(rows[1:], link.terms, side, weights[side] / 2) for side in sides)
        self.scales[columns] = size
        return columns[0]


class Preconditioner:
    """The matrices at one time and state, for unknowns of some sizes."""

    def __init__(self, system: System, t: float, state: np.ndarray, sizes: np.ndarray) -> None:
        from scipy.sparse import csc_array  # a fifth of the time to import us

        assembly = _Assembly(system, t, state, sizes)
        rows, columns, values = map(np.concatenate, zip(*assembly.entries, strict=True))
        count = assembly.scales.size
        free_rows = system.columns.free_rows
        new_rows = np.full(count + free_rows.size, -1)
        new_rows[np.delete(np.arange(new_rows.size), free_rows)] = np.arange(count)
        new_columns = assembly.places.argsort(kind="stable").argsort()
        self._columns_of_state = new_columns[: system.size]
        is_kept = (new_rows[rows] >= 0) & (values != 0)
        rows = new_rows[rows[is_kept]]
        columns = columns[is_kept]
        values = values[is_kept]
        weighted = values * assembly.scales[columns]
        #: The size of each row of M and of J.
        self.mass_sizes = np.bincount(rows, abs(weighted.imag), count)
        self._rate_sizes = np.bincount(rows, abs(weighted.real), count)
        self._rate_sizes[new_rows[assembly.full_rows]] /= _FULL_ROW_SCALE
        self._both = csc_array((values, (rows, new_columns[columns])), (count, count))

    def factor(self, shift: complex) -> Solve:
        """Return what solves with shift·M − J. If that is singular, it gives no finite result."""
        from scipy.sparse import csc_array
        from scipy.sparse.linalg import splu

        both = self._both
        row_scales = 1 / (abs(shift) * self.mass_sizes + self._rate_sizes)
        values = (shift * both.data.imag - both.data.real) * row_scales[both.indices]
        # SuperLU does not survive an empty row or column, or what is not finite.
        if not (np.isfinite(row_scales.sum() + values.sum()) and np.diff(both.indptr).all()):
            return self._fail
        try:
            matrix = csc_array((values, both.indices, both.indptr), both.shape)
            factors = splu(matrix, "NATURAL", relax=1, panel_size=1)
        except RuntimeError:
            return self._fail

        def solve(residual: np.ndarray) -> np.ndarray:
            right_side = np.zeros(row_scales.size, values.dtype)
            right_side[: residual.size] = residual
            return factors.solve(right_side * row_scales)[self._columns_of_state]

        return solve

    def _fail(self, _: np.ndarray) -> np.ndarray:
        return np.full(self._columns_of_state.size, np.nan)


def _is_small(system: System) -> bool:
    has_tau = system.columns.tau_columns.size > 0
    return system.size <= (_MAX_EXACT_SIZE_WITH_TAU if has_tau else _MAX_EXACT_SIZE)


def may_insist(system: System) -> bool:
    """Tell whether a system has finite differences by default, and can afford exact matrices."""
    return not _is_small(system) and system.size <= _MAX_AFFORDABLE_SIZE


def linearized(
    system: System, t: float, state: np.ndarray, sizes: np.ndarray, insists: bool = False
) -> Jacobian | Preconditioner:
    """Return finite differences, or the exact matrices if the system is small or one insists."""
    kind = Jacobian if insists or _is_small(system) else Preconditioner
    return kind(system, t, state, np.maximum(sizes, MIN_SIZE))
