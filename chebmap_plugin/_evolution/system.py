"""The model on one chain of grids: differential and algebraic equations in time alone.

    d/dt masses(u) = rates(t, u) + tau_columns·τ

The rows are each equation at every node, what is continuous at each joint, the conditions, and
those of regularity. A condition has no mass. The rows that the border has freed are left out.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

import numpy as np

from .._bordered.chain import Chain
from .._bordered.evaluation import Evaluation, at_nodes
from .._operators.expression import Applied, Expression
from .._operators.linearization import Linearized, weighted_sum
from .._panels.interfaces import Interface
from .model import Model

#: What gives the rates, in the order of the rows. B gives the masses of the rows of op.
ARGUMENTS = ("op", "lbc", "rbc", "bc")
_EVERY_NODE = slice(None)
_FIRST_NODE = slice(0, 1)
_LAST_NODE = slice(-1, None)
#: The size of an unknown that is zero.
MIN_SIZE = 1e-100
#: So many readings at different times are kept: those of one step.
_MAX_KEPT_READINGS = 64


@dataclass(frozen=True)
class Structure:
    """What the equations ask of any grid."""

    #: The field that each field's equation determines, and the equation's order in that field.
    partners: list[int]
    orders: list[int]
    #: Whether a derivative acts on a coefficient, so that fluxes are continuous and not slopes.
    is_layered: bool
    #: How many conditions `lbc`, `rbc` and `bc` have.
    counts: dict[str, int]
    #: How many columns of the border belong to the left end, and to the right.
    at_ends: tuple[int, int]
    #: Whether each unknown is constrained: it does not occur in B.
    are_constrained: np.ndarray
    #: The time in which the longest waves change.
    time_scale: float


class Pinned(NamedTuple):
    """An expression that is to be zero at one node."""

    expression: Expression
    node: slice


class Columns(NamedTuple):
    """The border on a chain, among the rows of the fields' equations."""

    free_rows: np.ndarray
    #: Of shape (fields·n, count).
    tau_columns: np.ndarray
    #: The conditions of regularity that pay for some of those.
    regularity: list[Pinned]
    #: What stands for a condition on a derivative at infinity, by its argument and number.
    at_infinity: dict[tuple[str, int], Pinned]


class Share(NamedTuple):
    """A multiple of an expression, at some nodes."""

    factor: Any
    expression: Expression
    nodes: np.ndarray | slice


class _Block(NamedTuple):
    """Consecutive rows that hold one expression at some nodes."""

    rows: slice
    expression: Expression
    nodes: slice


class _Side:
    """One side of the joints, as `Interface` reads it. The key of a term is its place in a list."""

    def __init__(self, evaluation: Evaluation, nodes: np.ndarray, shares: list[Share]) -> None:
        self._evaluation = evaluation
        self._nodes = nodes
        self._shares = shares

    def __call__(self, node: Expression) -> Linearized:
        if node.is_complex:
            return weighted_sum([(1.0, self(node.real)), (1j, self(node.imag))])
        self._shares.append(Share(1.0, node, self._nodes))
        values = at_nodes(self._evaluation(node), self._nodes)
        return Linearized(values, {len(self._shares) - 1: np.array(1.0)})

    def slope(self, node: Applied, argument: int) -> Any:
        values = [at_nodes(self._evaluation(item), self._nodes) for item in (*node.arguments, node)]
        return node.slopes[argument](*values)


class System:
    """The rows of a model on a chain, at any time and state."""

    def __init__(self, model: Model, structure: Structure, chain: Chain, columns: Columns) -> None:
        self.model = model
        self.structure = structure
        self.chain = chain
        self.columns = columns
        self._x = chain.sample_points()
        self._readings: dict[tuple[str, float | None], list[_Block]] = {}
        scalars = model.owners.size - model.fields
        #: For each entry of a state, the unknown to which it belongs.
        self.owners = np.repeat(model.owners, [chain.n] * model.fields + [1] * scalars)
        self._firsts = self.owners.searchsorted(np.arange(len(model.names)))
        self.size = self.owners.size
        self.rows = self.size + columns.free_rows.size + columns.tau_columns.shape[1]
        self.kept_rows = np.delete(np.arange(self.rows), columns.free_rows)
        self._after = np.r_[chain.joints, [0] * model.is_periodic].astype(int)
        self._before = (self._after - 1) % chain.n
        #: The first row of each argument, and the row after its last.
        self._spans = {"B": (0, self.size), "op": (0, self.size)}
        row = self.size + self._after.size * sum(structure.orders)
        for name, count in structure.counts.items():
            self._spans[name] = row, row + count
            row += count
        names = [name for name in ARGUMENTS if self._spans[name][0] < self._spans[name][1]]
        self._steady = [name for name in names if not model.takes_time[name]]
        self._unsteady = [name for name in names if model.takes_time[name]]
        self._regularity = [
            _Block(slice(own, own + 1), *pinned)
            for own, pinned in enumerate(columns.regularity, row)
        ]

    def sizes(self, states: np.ndarray) -> np.ndarray:
        """Return the largest modulus of each unknown, over a state or a batch."""
        moduli = abs(states) if states.ndim == 1 else abs(states).max(axis=0)
        return np.maximum.reduceat(moduli, self._firsts)

    def fields_of(self, state: np.ndarray) -> np.ndarray:
        """Return a view of the fields, of shape (fields, n)."""
        return state[: self.model.fields * self.chain.n].reshape(-1, self.chain.n)

    def evaluation(self, states: np.ndarray) -> Evaluation:
        return Evaluation(self.chain, self.model.fields, states)

    def _blocks(self, name: str, t: float) -> list[_Block]:
        """Return the rows of one argument at a time, but for those of the joints."""
        key = name, t if self.model.takes_time[name] else None
        if key in self._readings:
            return self._readings[key]
        if len(self._readings) > _MAX_KEPT_READINGS:
            self._readings.clear()
        trees = self.model.read(name, t, self._x)
        row, end = self._spans[name]
        blocks = self._readings[key] = []
        for number, tree in enumerate(trees):
            is_field = name in ("op", "B") and number < self.model.fields
            length = self.chain.n if is_field else 1
            nodes = _EVERY_NODE if is_field else _LAST_NODE if name == "rbc" else _FIRST_NODE
            pinned = self.columns.at_infinity.get((name, number), (tree, nodes))
            blocks.append(_Block(slice(row, row + length), *pinned))
            row += length
        if row != end:
            raise ValueError(
                f"{name} must keep its number of conditions; it changes at t = {t:.6g}"
            )
        blocks += self._regularity * (name == "op")
        return blocks

    def _joints(
        self, name: str, t: float, evaluation: Evaluation
    ) -> Iterator[tuple[slice, np.ndarray, list[Share]]]:
        """Yield the rows of what is continuous at the joints, their values, and their shares."""
        structure = self.structure
        if not (self._after.size and (name == "op" or (name == "B" and structure.is_layered))):
            return
        shares: list[Share] = []
        sides: Any = [_Side(evaluation, nodes, shares) for nodes in (self._before, self._after)]
        interface = Interface(*sides)
        row = self.size
        equations = zip(self._blocks(name, t), structure.partners, structure.orders, strict=False)
        for block, field, order in equations:
            if structure.is_layered:
                jumps = interface.impulses(block.expression)
            else:
                jumps = interface.slopes(field, order)
            jumps += [Linearized(np.array(0.0), {})] * order
            for values, terms in jumps[:order]:
                own = [shares[key]._replace(factor=factor) for key, factor in terms.items()]
                yield slice(row, row + self._after.size), values, own
                row += self._after.size

    def _fill(self, out: np.ndarray, name: str, t: float, evaluation: Evaluation) -> None:
        for rows, expression, nodes in self._blocks(name, t):
            out[..., rows] = at_nodes(evaluation(expression), nodes)
        if self._after.size:
            for rows, values, _ in self._joints(name, t, evaluation):
                out[..., rows] = values

    def masses_and_rates(
        self, times: Sequence[float], states: np.ndarray
    ) -> tuple[np.ndarray, np.ndarray]:
        """Return both sides for a state at each time. Each has shape (times, kept rows)."""
        both = np.zeros((2, len(states), self.rows))
        masses, rates = both
        together = self.evaluation(states)
        self._fill(masses, "B", times[0], together)
        for name in self._steady:
            self._fill(rates, name, times[0], together)
        if self._unsteady:
            for t, state, out in zip(times, states, rates, strict=True):
                evaluation = self.evaluation(state)
                for name in self._unsteady:
                    self._fill(out, name, t, evaluation)
        masses, rates = both.take(self.kept_rows, axis=2)
        return masses, rates

    def shares(
        self, names: Sequence[str], t: float, evaluation: Evaluation
    ) -> Iterator[tuple[slice, Share]]:
        """Yield each share in the rows of some arguments, after those rows."""
        for name in names:
            for rows, expression, nodes in self._blocks(name, t):
                yield rows, Share(1.0, expression, nodes)
            for rows, _, shares in self._joints(name, t, evaluation):
                yield from ((rows, share) for share in shares)

    def carried_to(self, other: Chain, states: np.ndarray) -> np.ndarray:
        """Return a batch of states on another chain."""
        fields, scalars = np.split(states, [self.model.fields * self.chain.n], axis=1)
        carried = self.chain.carried_to(other, fields.reshape(-1, self.chain.n))
        return np.hstack([carried.reshape(len(states), -1), scalars])
