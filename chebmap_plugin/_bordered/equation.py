"""Linear differential equations on a grid: as they are stated, and as one bordered system.

The system keeps each equation at every node. It gains a row for each condition, and a column for
each: a known vector, of which an unknown multiple τ is added to the right side.

    ⎡ op          −columns ⎤ ⎡ u ⎤   ⎡ f      ⎤
    ⎣ conditions     0     ⎦ ⎣ τ ⎦ = ⎣ values ⎦

A column that is a unit vector frees one row, so that row and its τ are left out, and a condition
takes the row's place. The others are tau columns (Lanczos, 1938). `border` chooses them all.
"""

from __future__ import annotations

import math
from collections.abc import Iterator
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from .._core.arguments import REAL
from .._core.caches import recent
from .._core.grid import Grid
from .._kernels.calculus.derivative import diff_line

#: So many real lines are differentiated one by one. Then a small solver compiles none of the
#: kernels for fields, which would double the time to its first answer.
_MAX_SINGLE_LINES = 300


@dataclass(frozen=True)
class Statement:
    """Σ coefficients[m, i, j, k]·u_j^(k) + offset[m, i] = f_i, for each member m of a family.

    Its conditions are Σ conditions[m, c, j, k]·u_j^(k) = values[m, c]: the first `left` at the left
    end, and the others at the right. The last axis of `coefficients` and of `offset` runs over the
    nodes, or has length one for a constant. Pickles hold these fields, in this order.
    """

    basis: Grid
    family: tuple[int, ...]
    #: Shape (members, equations, unknowns, derivatives, nodes).
    coefficients: np.ndarray
    #: Shape (members, equations, nodes).
    offset: np.ndarray
    #: Shape (members, conditions, unknowns, derivatives).
    conditions: np.ndarray
    #: Shape (members, conditions).
    values: np.ndarray
    left: int

    @property
    def members(self) -> int:
        """The number of problems in the family."""
        return math.prod(self.family)

    @property
    def unknowns(self) -> int:
        """The number of unknown functions, and of equations."""
        return self.coefficients.shape[1]

    @property
    def size(self) -> int:
        """The number of unknown values. Those of one function stand together."""
        return self.unknowns * self.basis.n

    @property
    def order(self) -> int:
        """The number of conditions, which is the order unless a singular end has none."""
        return self.conditions.shape[1]

    @property
    def highest_derivative(self) -> int:
        """The highest order that occurs, in an equation or in a condition."""
        return self.coefficients.shape[3] - 1

    @property
    def has_odd_orders(self) -> bool:
        return bool(self.coefficients[:, :, :, 1::2].any() or self.conditions[..., 1::2].any())

    @cached_property
    def ends(self) -> np.ndarray:
        """The node at which each condition holds."""
        return np.where(np.arange(self.order) < self.left, 0, self.basis.n - 1)

    @property
    def half_length(self) -> np.float64:
        """Half the length of the domain, or of the part that a stretched grid covers evenly."""
        return np.float64(self.basis._tables.half_length)

    @property
    def at_infinity(self) -> np.ndarray:
        """Whether each condition holds at an infinite end. Its derivatives are then in s."""
        return np.isinf(self.basis.domain)[np.sign(self.ends)]

    @property
    def in_s(self) -> np.ndarray:
        """Whether each condition is on such derivatives."""
        return self.at_infinity & self.conditions[..., 1:].any(axis=(0, 2, 3))

    @property
    def is_complex(self) -> bool:
        """Whether the operator or a condition mixes real and imaginary parts."""
        return self.coefficients.dtype.kind == "c"

    @property
    def parts(self) -> int:
        """How many real numbers stand for one unknown value."""
        return 2 if self.is_complex else 1

    @property
    def keeps_constants(self) -> np.ndarray:
        """For each member, whether constants solve its homogeneous problem."""
        in_equations = np.nan_to_num(self.coefficients[:, :, :, 0]).any(axis=(1, 2, 3))
        return ~(in_equations | self.conditions[..., 0].any(axis=(1, 2)))

    def state(self) -> tuple[Any, ...]:
        """Return the fields of the statement, as a pickle holds them."""
        return tuple(getattr(self, field.name) for field in fields(Statement))

    def with_operator(self, coefficients: np.ndarray) -> Self:
        """Return another operator of the same shape, with no offset, and conditions of zeros."""
        return replace(
            self,
            coefficients=coefficients.astype(self.coefficients.dtype),
            offset=np.zeros_like(self.offset[..., :1]),
            conditions=np.zeros_like(self.conditions),
            values=np.zeros_like(self.values),
        )

    def name_member(self, member: int) -> str:
        """Return the words with which an error points at a member, if there is a family."""
        if not self.family:
            return ""
        index = [int(i) for i in np.unravel_index(member, self.family)]
        return f" for member {index[0] if len(index) == 1 else tuple(index)} of the family"


class Phases(NamedTuple):
    """The factors, each 1 or ±i, that have made a complex system real."""

    #: What each has been multiplied by. A right side must be too.
    of_equations: np.ndarray
    of_conditions: np.ndarray
    #: What the real system's solution must be multiplied by.
    of_unknowns: np.ndarray


class Border(NamedTuple):
    """The columns of a bordered system."""

    #: The rows that unit vectors have freed.
    free_rows: np.ndarray
    #: The other columns, of shape (members, size, extra). One member may stand for all.
    tau_columns: np.ndarray
    #: What each condition has been multiplied by, so that it mirrors one at the other end.
    signs: np.ndarray
    #: Whether the system is then its own mirror image.
    is_symmetric: bool


@dataclass(frozen=True)
class Equation(Statement):
    """A statement with its border. All its coefficients are finite."""

    border: Border
    phases: Phases | None

    @property
    def extra(self) -> int:
        """The number of tau columns, and so of the rows that follow those of the equations."""
        return self.border.tau_columns.shape[2]

    @cached_property
    def slots(self) -> np.ndarray:
        """The row of each condition. The first one at each end is the first to take a free row."""
        numbers = np.arange(self.order)
        is_first = (numbers == 0) | (numbers == self.left)
        in_turn = np.argsort(~is_first, kind="stable")
        in_free_rows, in_extra_rows = np.split(in_turn, [self.border.free_rows.size])
        slots = np.empty_like(numbers)
        slots[in_free_rows] = self.border.free_rows
        slots[np.sort(in_extra_rows)] = self.size + np.arange(self.extra)
        return slots

    def select(self, members: slice | np.ndarray | list[int]) -> Equation:
        """Return the bare operators of some members, as a family with one axis."""
        coefficients = self.coefficients[members]
        tau_columns = self.border.tau_columns
        return replace(
            self,
            family=(len(coefficients),),
            coefficients=coefficients,
            offset=np.zeros((len(coefficients), self.unknowns, 1)),
            conditions=self.conditions[members],
            values=np.zeros((len(coefficients), self.order)),
            border=self.border._replace(
                tau_columns=tau_columns if len(tau_columns) == 1 else tau_columns[members]
            ),
            phases=None,
        )

    def trimmed(self) -> Equation:
        """Return the equation without those higher derivatives that it does not use."""
        occurs = self.coefficients.any(axis=(0, 1, 2, 4)) | self.conditions.any(axis=(0, 1, 2))
        count = 1 + np.flatnonzero(occurs).max(initial=0)
        coefficients = self.coefficients[:, :, :, :count]
        return replace(self, coefficients=coefficients, conditions=self.conditions[..., :count])

    def apply(self, columns: np.ndarray) -> np.ndarray:
        """Return each member's system, without its tau columns, times columns of values.

        `columns` has shape (1 or members, size, count), and the result (members, size + extra,
        count). Derivatives are taken by `diff`.
        """
        count = columns.shape[-1]
        product = self._zeros(count, np.result_type(self.coefficients, columns))
        by_unknown = columns.reshape(-1, self.unknowns, self.basis.n, count)
        for k, inside, at_ends in _derivatives(self.basis, self._needs, by_unknown):
            for j in range(self.unknowns):
                self._add_term(product, j, k, inside[:, j], at_ends[:, j])
        return self._in_slots(product)

    def matrix(self) -> np.ndarray:
        """Return each member's matrix without its tau columns: (members, size + extra, size)."""
        n = self.basis.n
        product = self._zeros(self.size, self.coefficients.dtype)
        for k, inside, at_ends in _derivatives_of_identity(self.basis, self._needs):
            for j in range(self.unknowns):
                self._add_term(product[..., j * n : (j + 1) * n], j, k, inside, at_ends)
        return self._in_slots(product)

    @cached_property
    def _needs(self) -> _Needs:
        in_s = self.basis.scale is not None and bool(self.in_s.any())
        return _Needs(self.highest_derivative, self.has_odd_orders, in_s)

    def _zeros(self, count: int, dtype: np.dtype) -> np.ndarray:
        """Return room for the rows of the system, and after them for each condition."""
        return np.zeros((self.members, self.size + self.extra + self.order, count), dtype)

    def _add_term(
        self, product: np.ndarray, unknown: int, k: int, inside: np.ndarray, at_ends: np.ndarray
    ) -> None:
        """Add what the k-th derivative of one unknown gives to each equation and condition."""
        n = self.basis.n
        for i in range(self.unknowns):
            coefficient = self.coefficients[:, i, unknown, k, :, None]
            if coefficient.any():
                product[:, i * n : (i + 1) * n] += coefficient * inside
        weights = self.conditions[:, :, unknown, k, None]
        if weights.any():
            product[:, self.size + self.extra :] += weights * at_ends[:, np.sign(self.ends)]

    def _in_slots(self, product: np.ndarray) -> np.ndarray:
        rows = self.size + self.extra
        product[:, self.slots] = product[:, rows:]
        return product[:, :rows]


class _Needs(NamedTuple):
    """Which derivatives a system takes."""

    highest: int
    has_odd_orders: bool
    #: Whether those at an infinite end are in s.
    in_s: bool


class _Derivative(NamedTuple):
    order: int
    inside: np.ndarray
    at_ends: np.ndarray


def _derivatives(basis: Grid, needs: _Needs, columns: np.ndarray) -> Iterator[_Derivative]:
    """Yield derivatives along the last axis but one, as the kernel in `collocation` takes them."""
    in_one_pass = basis._tables.in_one_pass
    derivative = even = in_s = columns
    for k in range(0, needs.highest + 1, 2 if in_one_pass and not needs.has_odd_orders else 1):
        if k > 0 and k % 2 == 0 and in_one_pass:
            derivative = even = _differentiated(basis, even, 2)
        elif k > 0:
            derivative = _differentiated(basis, derivative)
        at_ends = derivative[..., :: basis.n - 1, :]
        if k > 0 and needs.in_s and basis._in_s:
            in_s = _differentiated(basis._in_s, in_s)
            is_infinite = np.isinf(basis.domain)[:, None]
            at_ends = np.where(is_infinite, in_s[..., :: basis.n - 1, :], at_ends)
        yield _Derivative(k, derivative, at_ends)


@recent(lambda found: sum(derivative.inside.nbytes for derivative in found))
def _derivatives_of_identity(basis: Grid, needs: _Needs) -> list[_Derivative]:
    return list(_derivatives(basis, needs, np.eye(basis.n)[None]))


def _differentiated(basis: Grid, columns: np.ndarray, order: int = 1) -> np.ndarray:
    if columns.size > _MAX_SINGLE_LINES * basis.n or columns.dtype != REAL:
        planes = columns.reshape(-1, *columns.shape[-2:])
        return basis.diff(planes, order, axis=1).reshape(columns.shape)
    lines = columns.swapaxes(-1, -2).copy()
    start = lines.ctypes.data
    for address in range(start, start + lines.nbytes, basis.n * lines.itemsize):
        diff_line.unchecked(basis._plan, order, address, address)
    return lines.swapaxes(-1, -2)


def first_of_each(items: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return where each different item first occurs, and each item's place in that list."""
    places: dict[bytes, int] = {}
    firsts: list[int] = []
    numbers = []
    for i, item in enumerate(items):
        numbers.append(places.setdefault(item.tobytes(), len(places)))
        if len(places) > len(firsts):
            firsts.append(i)
    return np.array(firsts), np.array(numbers)


def distinct(*operators: Equation) -> tuple[np.ndarray, np.ndarray]:
    """The same for the operators of a family's members. Adding zero makes −0 and 0 alike."""
    arrays = [array for each in operators for array in (each.coefficients, each.conditions)]
    return first_of_each(np.hstack([array.reshape(len(array), -1) for array in arrays]) + 0.0)
