"""Linear differential equations on a grid: as they are stated, and as one bordered system.

The system keeps each equation at every node. It gains a row for each condition, and a column for
each: a known vector, of which an unknown multiple τ is added to the right side.

    ⎡ op          −columns ⎤ ⎡ u ⎤   ⎡ f      ⎤
    ⎣ conditions     0     ⎦ ⎣ τ ⎦ = ⎣ values ⎦

A column that is a unit vector frees one row, so that row and its τ are left out, and a condition
takes the row's place. The others are tau columns (Lanczos, 1938). `border` chooses them all.
"""

from __future__ import annotations

import itertools
import math
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import Any, NamedTuple, Self

import numpy as np

from .._core.arguments import REAL
from .._core.caches import recent
from .._core.grid import Grid
from .._kernels.calculus.derivative import diff_line
from .fluxes import by_product_rule, limit_weights

#: So many real lines are differentiated one by one. Then a small solver compiles none of the
#: kernels for fields, which would double the time to its first answer.
_MAX_SINGLE_LINES = 300


@dataclass(frozen=True)
class Statement:
    """Σ coefficients[m, i, j, k]·u_j^(k) + offset[m, i] = f_i, for each member m of a family.

    Its conditions are Σ conditions[m, c, j, k]·u_j^(k) = values[m, c]: the first `left` at the left
    end, and the others at the right. The last axis of `coefficients` and of `offset` runs over the
    nodes, or has length one for a constant. Pickles hold these fields, in this order.

    The variables u_j are the unknowns, and then any fluxes: u_(unknowns + q) is
    Σ fluxes[m, q, j, k]·u_j^(k). Operators that are stated together have the same fluxes.
    """

    basis: Grid
    family: tuple[int, ...]
    #: Shape (members, equations, variables, derivatives, nodes).
    coefficients: np.ndarray
    #: Shape (members, equations, nodes).
    offset: np.ndarray
    #: Shape (members, conditions, variables, derivatives).
    conditions: np.ndarray
    #: Shape (members, conditions).
    values: np.ndarray
    left: int
    #: Shape (members, fluxes, variables, derivatives, nodes). NaN at an end asks for the limit.
    fluxes: np.ndarray | None = field(default=None, kw_only=True)

    @property
    def members(self) -> int:
        """The number of problems in the family."""
        return math.prod(self.family)

    @property
    def unknowns(self) -> int:
        """The number of unknown functions, and of equations."""
        return self.coefficients.shape[1]

    @property
    def variables(self) -> int:
        """The number of unknowns and fluxes."""
        return self.coefficients.shape[2]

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

    @cached_property
    def has_odd_orders(self) -> bool:
        return bool(self.occurs[:, 1::2].any())

    @cached_property
    def occurs(self) -> np.ndarray:
        """Whether the equations and conditions need each derivative of each variable."""
        occurs = np.asarray(
            self.coefficients.any(axis=(0, 1, 4)) | self.conditions.any(axis=(0, 1))
        )
        if self.fluxes is not None:
            in_fluxes = np.asarray(self.fluxes[..., 1:-1].any(axis=(0, 4)))
            for flux in reversed(range(len(in_fluxes))):
                if occurs[self.unknowns + flux].any():
                    occurs |= in_fluxes[flux]
        return occurs

    @cached_property
    def highest_orders(self) -> list[int]:
        """The highest derivative that is needed of each variable, or −1 if none is."""
        return [
            max(itertools.compress(range(len(row)), row), default=-1)
            for row in self.occurs.tolist()
        ]

    @cached_property
    def expanded(self) -> Self:
        """The statement without fluxes, by the product rule and rough slopes of the coefficients.

        It shows the structure, such as the orders and the sizes of terms, and is never solved.
        """
        if self.fluxes is None:
            return self
        coefficients = self.coefficients[:, :, : self.unknowns]
        conditions = self.conditions[:, :, : self.unknowns]
        used = np.argwhere(self.occurs[self.unknowns :]).tolist()
        expansions = by_product_rule(self.basis, self.fluxes) if used else []
        with np.errstate(all="ignore"):
            for flux, k in used:
                terms = expansions[flux][k][:, None]
                variable = self.unknowns + flux
                coefficients = (
                    coefficients + self.coefficients[:, :, variable, k, None, None] * terms
                )
                at_ends = terms[:, 0][..., self.ends].transpose(0, 3, 1, 2)
                conditions = conditions + self.conditions[:, :, variable, k, None, None] * at_ends
        return replace(self, coefficients=coefficients, conditions=conditions, fluxes=None)

    @cached_property
    def ends(self) -> np.ndarray:
        """The node at which each condition holds."""
        return np.array([0] * self.left + [self.basis.n - 1] * (self.order - self.left), int)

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
        if self.basis.scale is None:
            return np.zeros(self.order, bool)
        return self.at_infinity & self.conditions[..., 1:].any(axis=(0, 2, 3))

    @cached_property
    def is_finite(self) -> bool:
        """Whether all the equations' own coefficients are finite."""
        return bool(np.isfinite(self.coefficients).all() and np.isfinite(self.offset).all())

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
        expanded = self.expanded
        in_equations = np.nan_to_num(expanded.coefficients[:, :, :, 0]).any(axis=(1, 2, 3))
        in_conditions = expanded.conditions[..., 0][:, ~self.is_regularity].any(axis=(1, 2))
        return ~(in_equations | in_conditions)

    @cached_property
    def is_regularity(self) -> np.ndarray:
        """Whether each condition is one that `border` has added. A user's statement has none."""
        return np.zeros(self.order, bool)

    def state(self) -> tuple[Any, ...]:
        """Return the fields of the statement but for its fluxes, as a pickle holds them."""
        arrays = self.coefficients, self.offset, self.conditions, self.values
        return self.basis, self.family, *arrays, self.left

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
    #: Shape (conditions, n). A condition of regularity sums its unknown over the nodes with these
    #: weights, where another takes it at an end. The rows of the others are zero.
    regularity: np.ndarray
    #: Whether some equation is singular at a finite end.
    has_singular_end: bool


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
    def is_regularity(self) -> np.ndarray:
        return np.asarray(self.border.regularity.any(axis=1))

    @cached_property
    def condition_rows(self) -> np.ndarray:
        """The row of each condition. The first one at each end is the first to take a free row."""
        in_turn = sorted(range(self.order), key=lambda number: number not in (0, self.left))
        free_rows = self.border.free_rows.tolist()
        rows_of = dict(zip(in_turn, free_rows, strict=False))
        rows_of |= zip(sorted(in_turn[len(free_rows) :]), itertools.count(self.size))
        return np.array([rows_of[number] for number in range(self.order)], int)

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
            fluxes=None if self.fluxes is None else self.fluxes[members],
        )

    def trimmed(self) -> Equation:
        """Return the equation without those higher derivatives that it does not use."""
        count = 1 + np.flatnonzero(self.expanded.occurs.any(axis=0)).max(initial=0)
        fluxes = self.fluxes if self.occurs[self.unknowns :].any() else None
        variables = self.unknowns if fluxes is None else self.variables
        return replace(
            self,
            coefficients=self.coefficients[:, :, :variables, :count],
            conditions=self.conditions[:, :, :variables, :count],
            fluxes=None if fluxes is None else fluxes[:, :, :, :count],
        )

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
        return self._finished(product)

    def matrix(self) -> np.ndarray:
        """Return each member's matrix without its tau columns: (members, size + extra, size)."""
        n = self.basis.n
        product = self._zeros(self.size, self.coefficients.dtype)
        for k, inside, at_ends in _derivatives_of_identity(self.basis, self._needs):
            for j in range(self.unknowns):
                self._add_term(product[..., j * n : (j + 1) * n], j, k, inside, at_ends)
        return self._finished(product)

    def premultiplied(self, rows: np.ndarray) -> np.ndarray:
        """Return ``rows @ matrix()[0]``, with no matrix if it is diagonal, as B's often is."""
        if self.variables > 1 or self.highest_orders != [0] or self.conditions.any():
            return rows @ self.matrix()[0]
        product = rows[:, : self.size] * self.coefficients[0, 0, 0, 0]
        product[:, self.border.free_rows] = 0
        return product

    @cached_property
    def _needs(self) -> _Needs:
        highest = max(self.highest_orders[: self.unknowns])
        return _Needs(highest, self.has_odd_orders, any(self.in_s))

    def _zeros(self, count: int, dtype: np.dtype) -> np.ndarray:
        """Return room for the rows of the system, then for each condition, and for each flux."""
        in_fluxes = (self.variables - self.unknowns) * self.basis.n
        rows = self.size + self.extra + self.order + in_fluxes
        return np.zeros((self.members, rows, count), dtype)

    def _flux_rows(self, flux: int) -> slice:
        start = self.size + self.extra + self.order + flux * self.basis.n
        return slice(start, start + self.basis.n)

    def _add_term(
        self, product: np.ndarray, variable: int, k: int, inside: np.ndarray, at_ends: np.ndarray
    ) -> None:
        """Add what the k-th derivative of one variable gives to each row."""
        if not self.occurs[variable, k]:
            return
        n = self.basis.n
        coefficients = self.coefficients[:, :, variable, k, :, None]
        for i in np.flatnonzero(coefficients.any(axis=(0, 2, 3))).tolist():
            product[:, i * n : (i + 1) * n] += coefficients[:, i] * inside
        for flux in range(max(variable + 1 - self.unknowns, 0), self.variables - self.unknowns):
            assert self.fluxes is not None
            coefficient = self.fluxes[:, flux, variable, k, :, None]
            if coefficient[:, 1:-1].any():
                product[:, self._flux_rows(flux)] += coefficient * inside
        weights = self.conditions[:, :, variable, k, None]
        if weights.any():
            at_ends = at_ends[:, np.sign(self.ends)]
            if self.is_regularity.any():
                sums = self.border.regularity @ inside
                at_ends = np.where(self.is_regularity[:, None], sums, at_ends)
            first = self.size + self.extra
            product[:, first : first + self.order] += weights * at_ends

    def _finished(self, product: np.ndarray) -> np.ndarray:
        """Add the terms in the fluxes, and put each condition in its row."""
        n = self.basis.n
        for flux, highest in enumerate(self.highest_orders[self.unknowns :]):
            values = product[:, self._flux_rows(flux)]
            takes_limit = self.takes_limit[:, flux, :, None]
            if takes_limit.any():
                limits = limit_weights(n)[:, 1:-1] @ values[:, 1:-1]
                values[:, :: n - 1] = np.where(takes_limit, limits, values[:, :: n - 1])
            needs = _Needs(highest, self.has_odd_orders, in_s=False)
            for k, inside, at_ends in _derivatives(self.basis, needs, values):
                self._add_term(product, self.unknowns + flux, k, inside, at_ends)
        rows = self.size + self.extra
        product[:, self.condition_rows] = product[:, rows : rows + self.order]
        return product[:, :rows]

    @property
    def takes_limit(self) -> np.ndarray:
        """Whether each flux takes its limit at each end: shape (members, fluxes, 2)."""
        if self.fluxes is None:
            return np.zeros((self.members, 0, 2), bool)
        return np.isnan(self.fluxes[:, :, 0, 0, :: self.basis.n - 1])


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
    """Return `first_of_each` for the operators of a family's members. −0 counts as 0."""
    if operators[0].members == 1:
        return np.zeros(1, int), np.zeros(1, int)
    arrays = [array for each in operators for array in (each.coefficients, each.conditions)]
    arrays += [] if operators[0].fluxes is None else [operators[0].fluxes]
    return first_of_each(np.hstack([array.reshape(len(array), -1) for array in arrays]) + 0.0)
