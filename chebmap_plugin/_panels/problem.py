"""A problem in the form that the panels take: one equation and one order for each unknown.

Three things become further unknowns, so that every row stays local. A constant p has p′ = 0. The
running integral of e is a w with w′ = e that starts at zero, and the whole integral is that w at
the right end. A number in an equation or inside another, as in ``(u - u(0)).sum()``, is a constant
with a condition of its own.
"""

from __future__ import annotations

import copy
from functools import cached_property, partial
from typing import Any, NamedTuple

import numpy as np

from .._core.grid import Grid
from .._operators.expression import (
    Branch,
    Coefficient,
    Derivative,
    Expression,
    Integral,
    Nonlocal,
    Number,
    RunningIntegral,
    Unknown,
    Value,
    as_expression,
    nodes,
)
from .._operators.linearization import FallingBack, Linearized, Linearizer
from .._operators.reading import Singular, check_conditions
from .._operators.structure import ABSENT, matching
from .coefficients import Coefficients, CoefficientValues
from .memory import MAX_BYTES, bytes_per_panel
from .mesh import GAUSS, MAX_PANELS, NODES, Functions, Mesh, Points, Refused
from .source import Source

#: A coefficient has a zero or a pole at an end if it changes this much from the middle of a thin
#: panel there to its outermost node. That is so for any power of the distance from 1/2 up.
SINGULAR_RATIO = 10
#: Some of the panels of a mesh, by their numbers.
Panels = slice | list[int]


class Sides(NamedTuple):
    """For one branch: the points at which it switches, and its value before, between and after."""

    points: np.ndarray
    values: np.ndarray

    def at(self, x: np.ndarray | float) -> np.ndarray:
        return self.values[np.searchsorted(self.points, x)]


def _coefficient(
    node: Coefficient, samples: CoefficientValues, points: Points, panels: Panels
) -> Linearized:
    row = samples.rows.get(id(node.array))
    if row is None:
        return Linearized(node.array, {})
    (order,) = node.orders
    half = samples.mesh.half[panels]
    if order == 0 and points is samples.points:
        return Linearized(samples.values[row, panels], {})
    rows = points.rows(samples.points.t.size, order)
    return Linearized(samples.coeffs[row, panels] @ rows.T / half**order, {})


class Place:
    """Some points on some panels. The key of a term is its place, its unknown and its order."""

    def __init__(
        self, samples: CoefficientValues, u: Functions, points: Points, panels: Panels = slice(None)
    ) -> None:
        self.samples = samples
        self.u = u
        self.points = points
        self.panels = panels
        self.half = u.mesh.half[panels]

    def leaf(self, node: Unknown | Coefficient, with_terms: bool) -> Linearized:
        if isinstance(node, Coefficient):
            return _coefficient(node, self.samples, self.points, self.panels)
        (order,) = node.orders
        coeffs = self.u.coeffs[node.index][self.panels]
        value = coeffs @ self.points.rows(coeffs.shape[1], order).T / self.half**order
        return Linearized(value, {(self, node.index, order): 1.0} if with_terms else {})


class Problem:
    """Equations, their conditions, and the mesh that their coefficients need."""

    def __init__(self, source: Source, breaks: np.ndarray, grid: Grid | None = None) -> None:
        source.check()
        self.coefficients = Coefficients(source, breaks, grid)
        self.statement = statement = self.coefficients.statement
        #: How many real unknowns stand for each of the user's, if not one.
        self.parts = self.coefficients.parts
        self.functions = source.functions * self.parts
        self.parameters = source.parameters * self.parts
        self.domain = left, right = float(breaks[0]), float(breaks[-1])
        self.periodic = isinstance(source.bc, str)
        self.linear = all(e.linear for e in statement.roots)

        self.equations = list(statement.op)
        #: Trees that are to be zero, whose leaves are `Number`s and constants.
        self.conditions = (
            [e(left) for e in statement.lbc] + [e(right) for e in statement.rbc] + statement.bc
        )
        self._stand_ins: dict[int, Unknown] = {}
        #: Each unknown that the user has not written, and the integral or the number that it is.
        #: One comes after those that it involves.
        self.auxiliaries: list[tuple[int, Nonlocal]] = []
        for _ in range(self.parameters):
            self._new_unknown(None)
        self._check_numbers()
        self._name_nonlocal_terms()
        extra = len(self.equations) - self.functions
        #: B's part of each equation and each condition, in a problem for eigenvalues.
        self.weights = statement.weights + [as_expression(0.0)] * extra if statement.weights else []
        self.condition_weights = [as_expression(0.0)] * len(self.conditions)

        #: The highest derivative in a condition.
        self.asked = max(
            (node.orders[0] for node in nodes(self.conditions) if isinstance(node, Unknown)),
            default=0,
        )

        #: The switches in the equations, and the sides at which they are held, if they are.
        self.branches = [
            node for node in nodes(self.equations, into_numbers=False) if isinstance(node, Branch)
        ]
        self.sides: list[Sides] = []
        #: Whether a law is linearized as a known coefficient, as in Picard's method.
        self.lags = False

        self.mesh = self.coefficients.survey()
        #: For each equation, the unknown whose highest derivative it determines.
        self.partners: list[int] = []
        self.orders: list[int] = []
        self._find_orders()
        #: The end, the unknown and the degree of each coefficient that is to be zero there.
        self.regular = self._count_conditions()
        if self.mesh.size == 1 and len({end for end, _, _ in self.regular}) > 1:
            self.mesh = self.mesh.halved(np.array([True]))  # each end needs a series of its own
        #: Whether what may jump is differentiated, so that a flux is continuous and not a slope.
        self.layered = any(
            isinstance(leaf, Branch)
            or (isinstance(leaf, Coefficient) and id(leaf.array) in self.coefficients.rows)
            for node in nodes(self.equations + self.weights)
            if isinstance(node, Derivative)
            for leaf in nodes([node.inner])
        )

    @cached_property
    def direction(self) -> int:
        """1 for an initial value problem, −1 for a final one, and otherwise 0."""
        statement = self.statement
        if statement.bc or self.periodic or self.regular or (statement.lbc and statement.rbc):
            return 0
        if not (statement.lbc or statement.rbc or self.auxiliaries):
            return 0
        start = self.domain[1 if statement.rbc else 0]
        for _, node in self.auxiliaries:
            given_at = node.point if isinstance(node, Value) else self.domain[0]
            if isinstance(node, Integral) or given_at != start:
                return 0
        return -1 if statement.rbc else 1

    def check_size(self, panels: float, cause: str) -> None:
        """Refuse a mesh of so many panels, if it would take too much time or memory."""
        limit = MAX_PANELS // len(self.orders)
        if not self.direction or self.weights:  # or else only one panel's matrix exists at a time
            limit = min(limit, MAX_BYTES // self._bytes_per_panel)
        if panels > limit:
            memory = ""
            if limit < MAX_PANELS // len(self.orders):
                memory = (
                    f". With {len(self.orders)} coupled unknowns, it would take about "
                    f"{panels * self._bytes_per_panel / 1e9:.1f} GB"
                )
            raise Refused(
                f"the solution needs more than the limit of {limit} panels: {cause}{memory}"
            )

    def linearizer(self, place: Place, with_terms: bool = True) -> Linearizer:
        """Return what evaluates the equations, and what they are made of, at a place.

        A side that is held goes on past its switch, where it may not exist, as u^1.5 does not for
        u < 0. There the side that u is really on counts.
        """
        free = Linearizer(partial(self._free_leaf, place, with_terms), self.lags)
        if not self.sides:
            return free

        def held_leaf(node: Any) -> Linearized:
            mesh = place.u.mesh
            for branch, sides in zip(self.branches, self.sides, strict=True):
                if branch is node:
                    return Linearized(sides.at(mesh.edges[:-1, None] + mesh.half)[place.panels], {})
            return self._free_leaf(place, with_terms, node)

        return FallingBack(held_leaf, free, self.lags)

    def _free_leaf(self, place: Place, with_terms: bool, node: Any) -> Linearized:
        """Return a leaf of a tree. A branch takes the side that its argument is on."""
        if isinstance(node, Branch):
            evaluate = Linearizer(partial(self._free_leaf, place, False))
            return Linearized(node.sides_of(evaluate(*node.arguments).value), {})
        return place.leaf(self._stand_ins.get(id(node), node), with_terms)

    def holding(self, sides: list[Sides]) -> Problem:
        """Return the problem with its branches held, and with a break wherever one switches."""
        held = copy.copy(self)
        held.sides = sides
        for point in np.concatenate([own.points for own in sides]):
            nearest = held.mesh.edges[abs(held.mesh.edges - point).argmin()]
            is_apart = abs(nearest - point) > self.mesh.thinnest(point)
            held.mesh = held.mesh.with_edges(np.empty(0), [point if is_apart else nearest])
        return held

    def arguments_of_branches(self, u: Functions, points: Points = GAUSS) -> list[np.ndarray]:
        """Return the argument of each branch, at some points of every panel."""
        evaluate = self.linearizer(Place(self.coefficients.on(u.mesh), u, points), False)
        shape = u.mesh.size, points.t.size
        return [np.broadcast_to(evaluate(*node.arguments).value, shape) for node in self.branches]

    def condition(
        self, e: Expression, samples: CoefficientValues, u: Functions, with_terms: bool
    ) -> Linearized:
        """Return one of the conditions, whose numbers each have a place of their own."""

        def leaf(node: Expression) -> Linearized:
            if isinstance(node, Branch):
                return Linearized(node.sides_of(Linearizer(leaf)(*node.arguments).value), {})
            if isinstance(node, Integral):
                node = self._integrals[id(node)]
            x = self.domain[0]  # a constant is the same everywhere
            inner = node
            if isinstance(node, Value):
                x = node.point
                inner = node.arguments[0]
            panel = int(u.mesh.panel_of(x))
            t = (x - u.mesh.edges[panel]) / u.mesh.half[panel] - 1
            return self.linearizer(Place(samples, u, Points(t), [panel]), with_terms)(inner)

        return Linearizer(leaf)(e)

    def _new_unknown(self, slope: Expression | None) -> Unknown:
        """Add an unknown with this derivative, or a constant for None."""
        new = Unknown(len(self.equations))
        self.equations.append(new.diff() if slope is None else new.diff() - slope)
        return new

    def _check_numbers(self) -> None:
        """Check that each condition is a number, and that each point lies in the domain."""
        left, right = self.domain
        for node in nodes(self.statement.bc, into_numbers=False):
            is_function = isinstance(node, Unknown) and node.index < self.functions
            is_array = isinstance(node, Coefficient) and node.array.size > 1
            if is_function or is_array or isinstance(node, RunningIntegral):
                raise ValueError(
                    "each condition in bc must be a number, as u(0.5) - 1 or (x * u).sum() is; "
                    "got a function"
                )
        for name, trees in self.statement.by_argument.items():
            for node in nodes(trees):
                if isinstance(node, Value) and not left <= node.point <= right:
                    raise ValueError(
                        f"a point in {name} must lie in the domain [{left}, {right}]; "
                        f"got {node.point}"
                    )

    def _name_nonlocal_terms(self) -> None:
        """Make unknowns of integrals, and of numbers that stand where a function could."""
        left, right = self.domain
        functions = self.statement.op + self.statement.weights
        terms = [node for node in nodes(functions + self.conditions) if isinstance(node, Nonlocal)]
        in_functions = set(map(id, nodes(functions + [term.arguments[0] for term in terms])))
        self._integrals: dict[int, Expression] = {}
        for term in sorted(terms, key=lambda term: sum(1 for _ in nodes([term]))):  # inner first
            if not isinstance(term, Value):
                running = self._new_unknown(term.arguments[0])
                self.conditions.append(running(left))
                self.auxiliaries.append((running.index, RunningIntegral(term.arguments[0])))
                if isinstance(term, Integral):
                    self._integrals[id(term)] = running(right)
                else:
                    self._stand_ins[id(term)] = running
            if isinstance(term, Number) and id(term) in in_functions:
                self._stand_ins[id(term)] = constant = self._new_unknown(None)
                self.conditions.append(constant - term)
                self.auxiliaries.append((constant.index, term))

    def _generic_terms(self, mesh: Mesh) -> list[dict[tuple[int, int], np.ndarray]]:
        """Return the sizes of each equation's terms, for unknowns that make none zero by luck."""
        generator = np.random.default_rng(0)
        samples = self.coefficients.on(mesh)
        place = Place(samples, Functions.zero(mesh, [0] * len(self.equations)), samples.points)

        def leaf(node: Any) -> Linearized:
            if isinstance(node, Branch):  # a piece from the middle of a table, or both of two sides
                return Linearized(np.array(node.thresholds.size / 2), {})
            found = place.leaf(self._stand_ins.get(id(node), node), True)
            return (
                Linearized(np.array(generator.uniform(0.3, 0.7)), found.terms)
                if found.terms
                else found
            )

        linearize = Linearizer(leaf)
        sizes: list[dict[tuple[int, int], np.ndarray]] = []
        for i in range(len(self.equations)):
            sizes.append({})
            for e in [self.equations[i], *self.weights[i : i + 1]]:
                for (_, j, k), c in linearize(e).terms.items():
                    if np.any(c):
                        size = np.broadcast_to(np.nan_to_num(abs(c), nan=1.0), (mesh.size, NODES))
                        sizes[i][j, k] = sizes[i].get((j, k), 0) + size
        return sizes

    def _find_orders(self) -> None:
        """Pair equations with unknowns, and differentiate any constraint (Pryce, 2001).

        In u″ = p′ + f with u′ = g, the second must be differentiated to give u″. It then holds as
        it was written at one end, which is a condition that the user does not give.
        """
        count = len(self.equations)
        highest = np.full((count, count), -np.inf)
        for i, terms in enumerate(self._generic_terms(self.mesh)):
            for j, k in terms:
                highest[i, j] = max(highest[i, j], k)
        is_own = np.isfinite(highest[: self.functions, : self.functions + self.parameters])
        if self.auxiliaries and np.isfinite(highest[: self.functions][~is_own.any(axis=1)]).any():
            raise Singular(
                "an equation must involve an unknown outside its integrals and point values. "
                "Differentiate one of the first kind: u.cumsum() = f becomes u = f′"
            )
        partners = _best_pairing(highest)
        self._bytes_per_panel = bytes_per_panel(np.isfinite(highest)[partners.argsort()])
        extra = np.zeros(count)
        while True:
            orders = (highest + extra[:, None]).max(axis=0)
            needed = orders[partners] - highest[np.arange(count), partners]
            if (needed == extra).all():
                break
            extra = needed
        self.partners = partners.tolist()
        self.orders = orders.astype(int).tolist()
        #: Whether it is a differential-algebraic system.
        self.has_constraints = count > 1 and bool(extra.any() or not orders.all())
        end = self.domain[1 if self.statement.rbc and not self.statement.lbc else 0]
        for i in np.repeat(np.arange(count), extra.astype(int)).tolist():
            self.conditions.append(self.equations[i](end))
            self.equations[i] = self.equations[i].diff()
            if self.weights:
                self.condition_weights.append(self.weights[i](end))
                self.weights[i] = self.weights[i].diff()

    @cached_property
    def singular(self) -> list[list[int]]:
        """For each end, the unknowns whose highest derivative drops out of its equation there."""
        return [self._singular_at(end) for end in (0, -1)]

    def _singular_at(self, end: int) -> list[int]:
        outer, inner = self.mesh.edges[[0, 1] if end == 0 else [-1, -2]]
        thin = Mesh(np.sort([outer, outer + (inner - outer) / 1024]), self.mesh.breaks)
        singular = []
        for j, terms in zip(self.partners, self._generic_terms(thin), strict=True):
            lead = terms.get((j, self.orders[j]), np.ones((1, NODES)))[0]
            ratios = [1 / lead, *(size[0] / lead for size in terms.values())]
            if any(ratio[end] > SINGULAR_RATIO * ratio[NODES // 2] for ratio in ratios):
                singular.append(j)
        return singular

    def _count_conditions(self) -> list[tuple[int, int, int]]:
        """Check their number. One that is missing at a singular end is that u be smooth there."""
        statement = self.statement
        given = len(statement.lbc + statement.rbc + statement.bc)
        missing = sum(self.orders) - len(self.conditions)
        if self.periodic:
            missing -= sum(self.orders[: self.functions])
        regular = []
        if missing > 0 and not self.periodic:
            ends = [-1, 0] if statement.lbc and not statement.rbc else [0, -1]
            singular = [(end, j) for end in ends for j in self.singular[end]]
            regular = [
                (end, j, NODES + self.orders[j] - 1 - k)
                for k in range(max(self.orders))
                for end, j in singular
                if 2 * k < self.orders[j]
            ][:missing]
        if missing == len(regular):
            return regular
        if len(self.orders) == 1 and not (statement.bc or self.periodic):
            check_conditions(given + missing, given)
        besides = " besides being periodic" if self.periodic else ""
        raise Singular(
            f"the problem needs {given + missing} boundary conditions{besides}; got {given}. Give "
            "one for each order of each unknown and one for each parameter, in lbc, rbc and bc"
        )


def _best_pairing(highest: np.ndarray) -> np.ndarray:
    """Return an unknown for each equation, such that their orders have the largest sum."""
    partners = matching(np.where(np.isfinite(highest), highest, ABSENT))
    if partners is not None:
        return partners
    raise Singular(
        "op must involve u, and each unknown in an equation of its own; here all the "
        "coefficients of one are zero, or two equations involve only the same one"
    )
