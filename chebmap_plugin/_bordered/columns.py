"""How many columns of the bordered system each equation takes, and which rows they free.

Each equation is matched to an unknown, and takes as many columns as its order r in that unknown.
From r = 2 on, two of them free its rows at the ends, and the others are tau columns. Order 1 takes
a tau column, unless it is one equation with a value for its condition, which frees that end's row.

These things change that count:

- A singular end may do without its conditions, and so without their columns.
- In u_t = v, v_t = L·u, conditions on u take the same columns in the first equation too. Or else
  they could be met only through v, which would then be a rounding error divided by dt. As many
  conditions of regularity on v pay for those columns.
- A system's equations of order 1 keep no row at an infinite end, or where they are singular.
- A row that says nothing, as that of r²·u″ + r·u′ at r = 0, is freed too. Its place goes to a
  condition of regularity: that the unknown is its own limit from the inner nodes.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._core.grid import Grid
from .._operators.reading import Singular, check_conditions
from .._operators.structure import highest_orders, matching
from .ends import End, has_plain_ends
from .equation import Statement, first_of_each

#: The choices for so many patterns of terms are kept.
_MAX_PATTERNS = 128


class Regularity(NamedTuple):
    """The condition that T_degree(ξ) times an unknown is, at an end, its own limit from inside.

    With degree 0 at both ends, the last two terms of the unknown's series vanish. Each further
    degree takes away one more.
    """

    unknown: int
    degree: int = 0


@dataclass
class Columns:
    """The columns of one equation. An end is 0 for the left, and 1 for the right."""

    unknown: int
    order: int
    #: The ends at which it loses its leading term, and those of them at which it is singular.
    degenerate_ends: list[int]
    singular_ends: list[int]
    #: The ends whose rows are free, and the number of tau columns.
    free_ends: list[int] = field(default_factory=list)
    tau_count: int = 0
    #: The ends at which it has given up its free row.
    kept_ends: list[int] = field(default_factory=list)


class Choice:
    """The columns of all the equations, and the conditions of regularity that they call for.

    With `outermost`, the conditions take the outermost rows whatever they are, as a box needs.
    """

    def __init__(self, operators: Sequence[Statement], outermost: bool) -> None:
        self._first = first = operators[0]
        self._outermost = outermost
        expanded = [each.expanded for each in operators]
        occurs: list[np.ndarray] = [
            np.asarray((abs(each.coefficients) > 0).any(axis=-1)) for each in expanded
        ]
        orders = highest_orders(np.any(occurs, axis=0))
        self._orders = orders.max(axis=0)
        #: For each equation, the unknowns that B involves. With no B, there are none.
        self._masses = np.asarray(occurs[-1].any(axis=(0, 3))) & (len(operators) == 2)
        self._has_slope = any(each.conditions[..., 1:].any() for each in expanded)
        self._ends = End(expanded, 0), End(expanded, 1)
        self._given = first.left, first.order - first.left

        #: For each end, the conditions of regularity there.
        self.regular: tuple[list[Regularity], list[Regularity]] = ([], [])
        self.columns = [self._usual(*pair) for pair in enumerate(_matched_unknowns(first, orders))]
        self._drop_spare_columns()
        if first.unknowns > 1:
            self._heed_mass()
            self._pair_at_singular_end()
            self._free_degenerate_ends()
        self._free_void_rows()

    def _usual(self, equation: int, unknown: int) -> Columns:
        """Return the columns that one equation takes if it has all its conditions."""
        first = self._first
        order = int(self._orders[equation, unknown])
        ends = self._ends
        degenerate = [i for i in (0, 1) if ends[i].is_degenerate(equation, unknown, order)]
        singular = [i for i in degenerate if ends[i].is_singular(equation, unknown, order)]
        free_ends = [0, 1][:order]
        if order == 1:
            free_ends = sorted(degenerate, key=lambda i: ends[i].is_finite[equation])[:1]
        if order == 1 and first.unknowns == first.order == 1:
            end = 1 - first.left
            is_free = self._outermost or not self._has_slope or end in degenerate
            free_ends = [end] if is_free else []
        return Columns(unknown, order, degenerate, singular, free_ends, order - len(free_ends))

    def _drop_spare_columns(self) -> None:
        """Drop a column for each condition that a singular end does without; check the count."""
        given = self._first.order
        needed = sum(own.order for own in self.columns)
        kept = needed
        for end in sorted((0, 1), key=self._given.__getitem__):
            spare = min(kept - given, (needed + 1) // 2 - self._given[end])
            singular = [own for own in self.columns if end in own.singular_ends]
            singular.sort(key=lambda own: -own.order)
            freed = [own for own in singular if end in own.free_ends][: max(spare, 0)]
            for own in freed:
                own.free_ends.remove(end)
                own.kept_ends.append(end)
            spare -= len(freed)
            kept -= len(freed)
            for own in singular:
                dropped = max(min(spare, own.tau_count, (own.order - 1) // 2), 0)
                own.tau_count -= dropped
                spare -= dropped
                kept -= dropped
            kept -= self._drop_columns_of_others(end, spare)
        if kept != given:
            check_conditions(needed, given)

    def _drop_columns_of_others(self, end: int, spare: int) -> int:
        """Drop up to `spare` tau columns, for equations of order 1 that have none at this end.

        Such an equation is singular at both ends, and has only one column to give.
        """
        first_order = [own for own in self.columns if own.order == 1]
        singular = [
            own for own in first_order if end in own.singular_ends and end not in own.kept_ends
        ]
        others = [own for own in first_order if own.tau_count]
        pairs = list(zip(singular, others, strict=False))[: max(spare, 0)]
        for own, other in pairs:
            own.kept_ends.append(end)
            other.tau_count = 0
        return len(pairs)

    def _only_mass(self, equation: int) -> int | None:
        """Return the unknown under an equation's time derivative, if there is exactly one."""
        unknowns = np.flatnonzero(self._masses[equation])
        return int(unknowns[0]) if unknowns.size == 1 else None

    def _displacement_of(self, equation: int) -> Columns | None:
        """Return the columns of u_t = v, if this equation is v_t = L·u + …."""
        v = self._only_mass(equation)
        for other, own in enumerate(self.columns):
            is_paired = (
                own.unknown == v and self._only_mass(other) == self.columns[equation].unknown
            )
            if is_paired and other != equation and self._orders[other].max() == 0:
                return own
        return None

    def _heed_mass(self) -> None:
        """Give u_t = v the columns of v_t = L·u too, where the conditions do not involve v."""
        for equation, own in enumerate(self.columns):
            other = self._displacement_of(equation)
            if other is None or own.order < 2 or self._orders[equation, other.unknown] > 0:
                continue
            v = other.unknown
            ends = [end for end in own.free_ends if not self._ends[end].involves[:, v].any()]
            if own.order > 2 and len(ends) < 2:
                continue  # tau columns belong to both ends
            other.order = own.order
            other.free_ends = ends
            other.tau_count = own.tau_count
            for end in ends:
                self.regular[end].append(Regularity(v))
            for degree in range(1, own.tau_count + 1):
                self.regular[degree % 2].append(Regularity(v, degree))

    def _pair_at_singular_end(self) -> None:
        """Choose the columns of p_t = (r²·v)′/r² and of the equation for v, on a finite domain.

        If that is a constraint, as in diffusion, the first takes both rows, as one equation of
        order 2 would. For waves, the two take the same columns, and p is regular at both ends.
        Of all the choices with up to two columns each, only this lets no wave grow, whatever the
        condition at the other end.
        """
        if any(end.is_infinite for end in self._ends):
            return
        equation_of = {own.unknown: i for i, own in enumerate(self.columns)}
        for equation, own in enumerate(self.columns):
            p = self._only_mass(equation)
            if own.order != 1 or len(own.singular_ends) != 1 or p is None or p == own.unknown:
                continue
            partner = equation_of[p]
            other = self.columns[partner]
            (end,) = own.singular_ends
            is_untouched = other.tau_count + len(other.free_ends) == other.order == 1
            if (
                not is_untouched
                or own.tau_count
                or 1 - end in own.degenerate_ends + other.degenerate_ends
            ):
                continue
            if self._masses[partner].any():
                if end in own.kept_ends:
                    self.regular[end].append(Regularity(own.unknown))
                for side in (0, 1):
                    self.regular[side].append(Regularity(p))
                for each in (own, other):
                    each.free_ends = [end]
                    each.tau_count = 1
            elif other.tau_count:
                other.tau_count = 0
                own.free_ends.append(1 - end)

    def _free_degenerate_ends(self) -> None:
        """Let a system's equations of order 1 keep no row where they are degenerate.

        Such a row has no derivative left, and may only repeat a condition.
        """
        first_order = [own for own in self.columns if own.order == 1]
        surplus_ends = self._add_columns_at_finite_end()
        for own in first_order:
            for end in set(own.degenerate_ends) - {*own.free_ends, *own.kept_ends}:
                own.free_ends.append(end)
                surplus_ends.append(own.degenerate_ends)
        for ends in surplus_ends:
            end = max(ends, key=self._spare_rows)
            unknowns = [own.unknown for own in first_order]
            taken = [each.unknown for each in self.regular[end]]
            self.regular[end].append(Regularity(self._ends[end].least_fixed(unknowns, taken)))

    def _spare_rows(self, end: int) -> int:
        """Return by how many an end's free rows outnumber its conditions."""
        free_rows = sum(end in own.free_ends for own in self.columns)
        return free_rows - self._given[end] - len(self.regular[end])

    def _add_columns_at_finite_end(self) -> list[list[int]]:
        """On a half line, give a tau column to each condition that has only a row at infinity.

        Return the infinite end for each, since that now has a free row too many.
        """
        if self._ends[0].is_infinite == self._ends[1].is_infinite:
            return []
        end = int(self._ends[0].is_infinite)
        lacking = -self._spare_rows(end) - sum((own.tau_count + 1) // 2 for own in self.columns)
        constrained = self._masses @ self._ends[end].involves.sum(axis=0)
        takers = [
            self.columns[i]
            for i in np.argsort(-constrained, kind="stable")
            if self.columns[i].order == 1 and end not in self.columns[i].degenerate_ends
        ][: max(lacking, 0)]
        for own in takers:
            own.tau_count += 1
        return [[1 - end] for _ in takers]

    def _free_void_rows(self) -> None:
        """Put a condition of regularity in the place of each end row that says nothing."""
        for side, end in enumerate(self._ends):
            equations = [i for i in range(len(self.columns)) if self._may_be_void(i, side)]
            void = end.void_rows(equations)
            for i in equations:
                is_kept = side in self.columns[i].kept_ends
                is_unfit = self._outermost or (self._is_blind(i) and not end.is_infinite)
                displacement = self._displacement_of(i)
                if i in void or (is_kept and is_unfit):
                    self._make_regular(i, side)
                elif is_kept and displacement and end.has_no_mass(i):
                    # The row is a condition on u, and so takes its column in u_t = v.
                    displacement.free_ends.append(side)
                    self.regular[side].append(Regularity(displacement.unknown))

    def _may_be_void(self, equation: int, end: int) -> bool:
        """Tell whether an equation keeps its row at a degenerate end, and may give that row up.

        One equation that is singular there, and has its condition elsewhere, has a solution that is
        not smooth. It keeps the row, and so is refused.
        """
        own = self.columns[equation]
        if end not in own.degenerate_ends or end in own.free_ends:
            return False
        is_smooth = (
            self._ends[end].is_infinite or end in own.kept_ends or end not in own.singular_ends
        )
        return self._first.unknowns > 1 or bool(own.order and is_smooth)

    def _is_blind(self, equation: int) -> bool:
        """Tell whether an equation's fluxes miss a part of u, unless regularity forbids that part.

        A flux that vanishes at both ends misses the sawtooth. In (r·u)″, it misses u(0).
        """
        own = self.columns[equation]
        in_fluxes = self._first.coefficients[:, equation, self._first.unknowns :]
        has_two_poles = sorted(own.kept_ends) == own.singular_ends == [0, 1]
        return bool(
            (has_two_poles and in_fluxes.any()) or (own.order == 2 and in_fluxes[:, :, 2:].any())
        )

    def _make_regular(self, equation: int, end: int) -> None:
        """Free a row, for a condition of regularity on the unknown that the equation advances."""
        own = self.columns[equation]
        mass = self._only_mass(equation)
        own.free_ends.append(end)
        self.regular[end].append(Regularity(own.unknown if mass is None else mass))
        other = self._displacement_of(equation)
        if other is not None and end not in other.free_ends + other.degenerate_ends:
            other.free_ends.append(end)
            self.regular[end].append(Regularity(own.unknown))


class _Pattern(NamedTuple):
    """Which terms some operators have, as the bytes of two arrays of booleans and their shapes."""

    in_equations: bytes
    in_conditions: bytes
    equations_shape: tuple[int, ...]
    conditions_shape: tuple[int, ...]
    left: int


@functools.lru_cache(_MAX_PATTERNS)
def _choice_for_pattern(pattern: _Pattern, outermost: bool) -> Choice:
    """Return the choice for a stand-in, which has a coefficient of one for each term."""
    in_equations = np.frombuffer(pattern.in_equations, bool).reshape(pattern.equations_shape)
    in_conditions = np.frombuffer(pattern.in_conditions, bool).reshape(pattern.conditions_shape)
    offset = np.zeros((*in_equations.shape[1:3], 1))
    values = np.zeros(in_conditions.shape[1:3])
    basis = Grid(3)
    operators = [
        Statement(basis, (), 1.0 * terms[..., None], offset, 1.0 * weights, values, pattern.left)
        for terms, weights in zip(in_equations, in_conditions, strict=True)
    ]
    return Choice(operators, outermost)


def choice_for(operators: Sequence[Statement], outermost: bool) -> Choice:
    """Return the choice of columns. With plain ends it depends only on which terms occur."""
    expanded = [each.expanded for each in operators]
    first = expanded[0]
    if first.family or not all(map(has_plain_ends, expanded)):
        return Choice(operators, outermost)
    in_equations = np.array([each.coefficients.any(axis=-1) for each in expanded])
    in_conditions = np.array([each.conditions for each in expanded], bool)
    shapes = in_equations.shape, in_conditions.shape
    pattern = _Pattern(in_equations.tobytes(), in_conditions.tobytes(), *shapes, first.left)
    return _choice_for_pattern(pattern, outermost)


def _matched_unknowns(statement: Statement, orders: np.ndarray) -> list[int]:
    """Return the matching for a family, once all its members are seen to have one total order."""
    equations = np.arange(statement.unknowns)
    totals = set()
    for member in first_of_each(orders)[0]:
        pattern = orders[member]
        unknowns = matching(pattern)
        if unknowns is None:
            cause = "all the coefficients of u are zero"
            if statement.unknowns > 1:
                cause = "some unknowns occur in too few equations. Give each one an equation"
            raise Singular(f"op must involve u{statement.name_member(member)}; {cause}")
        totals.add(int(pattern[equations, unknowns].sum()))
    if len(totals) > 1:
        for total in sorted(totals):
            check_conditions(total, statement.order)
    unknowns = matching(orders.max(axis=0))
    assert unknowns is not None
    return unknowns.tolist()
