"""The functions that a user gives to `evolve`, checked, and read as real expressions."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .._core.grid import Grid
from .._operators import reading
from .._operators.expression import Coefficient, Expression, Unknown, as_expression, is_truth, nodes

#: The names by which a first argument is known to be the time, or a coordinate.
_TIME_NAMES = ("t", "time")
_SPACE_NAMES = ("x", "r", "y", "z")


def _argument_names(function: Callable[..., Any]) -> list[str]:
    try:
        return list(inspect.signature(function).parameters) or [""]
    except (TypeError, ValueError):  # not written in Python
        return [""]


def _takes_time(name: str, function: Callable[..., Any], names: list[str]) -> bool:
    """Tell whether a function of x and the unknowns takes t first, and check its arguments."""
    plain = ["x", *names]
    if not callable(function):
        reading.check_arguments(name, function, plain)
    given = _argument_names(function)
    is_named = given[0] in _TIME_NAMES
    if reading.takes(function, len(plain)) and not is_named:
        return False
    if reading.takes(function, len(plain) + 1) and given[0] not in _SPACE_NAMES:
        return True
    raise ValueError(
        f"{name} must be written as lambda {', '.join(plain)}: ... or as lambda t, "
        f"{', '.join(plain)}: ..., since initial has {len(names)} "
        f"{'entry' if len(names) == 1 else 'entries'}; got one of ({', '.join(given)}). "
        "Give initial one entry for each unknown, in a list"
    )


def arrays_in(trees: Sequence[Expression]) -> list[np.ndarray]:
    """Return the coefficients that vary with x, in an order that depends only on the trees."""
    arrays = (node.array for node in nodes(trees) if isinstance(node, Coefficient))
    return list({id(array): array for array in arrays if array.size > 1}.values())


def _real_parts(trees: Sequence[Expression], are_complex: Sequence[bool]) -> list[Expression]:
    pairs = zip(trees, are_complex, strict=True)
    return [part for e, is_complex in pairs for part in ((e.real, e.imag) if is_complex else (e,))]


class Model:
    """∂B(u)/∂t = op(u), with its conditions.

    A complex unknown is two real ones, its *parts*, and so is its equation. The parts of the fields
    come first, and those of the scalars last.
    """

    def __init__(self, given: dict[str, Any], count: int, scalars: int) -> None:
        #: `op`, `B`, `lbc`, `rbc`, `bc` and `until`, as they were given.
        self._given = given
        self.names = reading.names_of(count)
        self.functions = count - scalars
        bc = given["bc"]
        self.is_periodic = isinstance(bc, str) and bc == "periodic"
        if not (bc is None or callable(bc) or self.is_periodic):
            raise ValueError(
                f'bc must be "periodic", or a function as in lambda x, u: u.sum() - 1; got {bc!r}. '
                "Give values at the ends as lbc and rbc"
            )
        self.takes_time = {"op": _takes_time("op", given["op"], self.names), "B": False}
        self.takes_time["bc"] = callable(bc) and _takes_time("bc", bc, self.names)
        own_names = _argument_names(given["op"])[1 + self.takes_time["op"] :]
        self.labels = own_names[:count] if len(own_names) >= count else self.names
        self._counts: dict[str, int] = {}
        for name in ("lbc", "rbc"):
            self.takes_time[name], self._counts[name] = self._form_of_condition(name)
        if given["B"] is not None:
            reading.check_arguments("B", given["B"], ["x", *self.names])
        if given["until"] is not None:
            reading.check_arguments("until", given["until"], ["t", *self.names])
        #: The grid for which the user has tabulated a coefficient, if there is one.
        self.table: Grid | None = None
        self.split([False] * count)

    @property
    def varies_in_time(self) -> bool:
        return any(self.takes_time.values())

    @property
    def has_until(self) -> bool:
        return self._given["until"] is not None

    def _form_of_condition(self, name: str) -> tuple[bool, int]:
        """Return whether a condition takes t first, and how many unknowns it takes."""
        function = self._given[name]
        if not callable(function):
            return False, self.functions
        first = _argument_names(function)[0]
        is_unknown = first == self.labels[0]
        is_time = first in _TIME_NAMES and not is_unknown
        is_coordinate = first in _SPACE_NAMES and first not in self.labels
        counts = len(self.names), self.functions
        forms = [(False, count) for count in counts if not (is_time or is_coordinate)]
        forms += [(True, count) for count in counts if not (is_unknown or is_coordinate)]
        for takes_time, count in forms:
            if reading.takes(function, takes_time + count):
                return takes_time, count
        unknowns = ", ".join(self.names)
        raise ValueError(
            f"{name} must be a function of the unknowns, with or without t first, that returns "
            f"what is to be zero; got one of ({', '.join(_argument_names(function))}). For a value "
            f"g(t) at that end, write {name}=lambda t, {unknowns}: u - g(t)"
        )

    def split(self, are_complex: Sequence[bool]) -> None:
        """Say which unknowns are complex."""
        self.are_complex = list(are_complex)
        #: The unknown to which each part belongs.
        self.owners = np.repeat(np.arange(len(self.names)), np.add(are_complex, 1))
        self.fields = int(np.sum(self.owners < self.functions))
        self._fixed_trees: dict[str, list[Expression]] = {}
        self._vary_with_x: set[str] = set()
        self._unknowns: list[Expression] = []
        for number, is_complex in enumerate(are_complex):
            first = int(self.owners.searchsorted(number))
            whole = Unknown(first) + 1j * Unknown(first + 1) if is_complex else Unknown(first)
            self._unknowns.append(whole)

    def find_complex_unknowns(self, t: float, x: np.ndarray) -> None:
        """Split each unknown that its equation, or a condition on it, makes complex."""
        while True:
            pairs = zip(self.whole("op", t, x), self.whole("B", t, x), strict=True)
            found = np.array([rate.is_complex or mass.is_complex for rate, mass in pairs])
            found |= self.are_complex
            for name in ("lbc", "rbc", "bc"):
                for tree in self.whole(name, t, x):
                    parts = [node.index for node in nodes([tree]) if isinstance(node, Unknown)]
                    if tree.is_complex and not found[self.owners[parts]].any():
                        found[self.owners[parts]] = True
            if found.tolist() == self.are_complex:
                return
            self.split(found.tolist())

    def read(self, name: str, t: float, x: np.ndarray) -> list[Expression]:
        """Return the real trees of `op`, `B`, `lbc`, `rbc` or `bc`, at a time and some points."""
        if name in self._fixed_trees:
            return self._fixed_trees[name]
        trees = self.whole(name, t, x)
        if name not in ("op", "B"):
            return self._kept(name, _real_parts(trees, [tree.is_complex for tree in trees]))
        for tree, is_complex, label in zip(trees, self.are_complex, self.labels, strict=True):
            if tree.is_complex and not is_complex:
                raise ValueError(
                    f"{name} turns complex at t = {t:.6g}; give {label} a complex initial value"
                )
        return self._kept(name, _real_parts(trees, self.are_complex))

    def _kept(self, name: str, trees: list[Expression]) -> list[Expression]:
        """Keep trees that depend on neither t nor x, so that they are read only once."""
        if not self.takes_time[name] and name not in self._vary_with_x:
            if arrays_in(trees):
                self._vary_with_x.add(name)
            else:
                self._fixed_trees[name] = trees
        return trees

    def whole(self, name: str, t: float, x: np.ndarray) -> list[Expression]:
        """Return the trees as they were written, which may be complex."""
        function = self._given[name]
        time = [float(t)] if self.takes_time[name] else []
        if name in ("lbc", "rbc"):
            unknowns = self._unknowns[: self._counts[name]]
            if not callable(function):
                return reading.conditions(name, function, unknowns)
            return reading.involving_u(name, reading.called(function, *time, *unknowns))
        if not callable(function):
            return self._unknowns if name == "B" else []
        points = x if self.table is None else self.table.x
        results = reading.called(function, *time, points.copy(), *self._unknowns)
        if name == "bc":
            trees = reading.involving_u(name, results)
        elif len(results) == len(self.names):
            trees = list(map(as_expression, results))
        else:
            raise ValueError(
                f"{name} must return one expression for each unknown, {len(self.names)} in all; "
                f"got {len(results)}. A scalar has an equation too"
            )
        if self.table is not None:
            for node in nodes(trees):
                if isinstance(node, Coefficient) and node.array.shape == points.shape:
                    node.array = np.asarray(self.table.interpolate(node.array, x))
        return trees

    def until(self, t: float) -> Expression:
        """Return the number at whose change of sign the run ends."""
        results = reading.called(self._given["until"], float(t), *self._unknowns)
        if len(results) != 1:
            raise ValueError(f"until must return one number; got {len(results)}")
        if is_truth(results[0]):
            raise ValueError(
                "until must return a number that changes sign, and not a comparison: write "
                "u(0.5) - 1 for u(0.5) < 1"
            )
        return as_expression(results[0])
