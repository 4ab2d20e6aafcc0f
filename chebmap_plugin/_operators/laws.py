"""A law: a function in smooth pieces, such as a measured conductivity, applied to an unknown.

It is given the number of a piece beside its argument, and continues that piece past its knots. So a
solver can hold each piece on its own stretch of x. Piece 0 and the last lie beyond the table, where
the law keeps its value at the nearer end.
"""

from __future__ import annotations

import copy
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.arguments import as_numbers, as_reals
from .expression import Applied, Branch, Expression
from .slopes import lagged


class Law:
    """A law, or one of its derivatives."""

    __name__ = "a law"

    def __init__(self, knots: np.ndarray, is_complex: bool) -> None:
        self.knots = knots
        self.is_complex = is_complex
        self.order = 0

    def of(self, argument: Expression) -> Expression:
        return Applied(self, (Branch(argument, self.knots, is_table=True), lagged(argument)))

    def __call__(self, pieces: Any, argument: Any) -> Any:
        if isinstance(argument, Expression):
            return Applied(self, (pieces, argument))
        return self._values(*np.broadcast_arrays(np.asarray(pieces, int), argument))

    @property
    def slopes(self) -> tuple[Callable[..., Any], ...]:
        derivative = copy.copy(self)
        derivative.order += 1
        return lambda *_: 0.0, lambda pieces, argument, _: derivative(pieces, argument)

    def _values(self, pieces: np.ndarray, argument: np.ndarray) -> np.ndarray:
        raise NotImplementedError


class Table(Law):
    """Straight lines between points, as `np.interp` draws them."""

    def __init__(self, xp: ArrayLike, fp: ArrayLike, left: Any = None, right: Any = None) -> None:
        knots = as_reals("xp", xp)
        values = as_numbers("fp", fp)
        if knots.ndim != 1 or knots.shape != values.shape or not knots.size:
            raise ValueError(
                f"np.interp needs xp and fp of one length; got shapes {knots.shape}, {values.shape}"
            )
        if not (np.isfinite(knots + values).all() and (np.diff(knots) > 0).all()):
            raise ValueError("np.interp needs a finite table, whose xp increase; sort it by xp")
        super().__init__(knots, values.dtype.kind == "c")
        below = values[0] if left is None else left
        above = values[-1] if right is None else right
        self._starts = np.r_[below, values[:-1], above]
        self._slopes = np.r_[0, np.diff(values) / np.diff(knots), 0]

    def _values(self, pieces: np.ndarray, argument: np.ndarray) -> np.ndarray:
        if self.order:
            return self._slopes[pieces] * (self.order == 1)
        distances = argument - self.knots[np.maximum(pieces - 1, 0)]
        return self._starts[pieces] + self._slopes[pieces] * distances


class Pieces(Law):
    """Functions that each have `diff`, and hold between two knots. They continue as tangents."""

    def __init__(self, knots: np.ndarray, functions: Sequence[Any], is_complex: bool) -> None:
        super().__init__(knots, is_complex)
        #: For each function, the derivatives that have been taken so far.
        self._derivatives = [[function] for function in functions]

    def _derivative(self, number: int, order: int) -> Callable[[np.ndarray], np.ndarray]:
        known = self._derivatives[number]
        while len(known) <= order:
            known.append(known[-1].diff())
        return known[order]

    def _values(self, pieces: np.ndarray, argument: np.ndarray) -> np.ndarray:
        values = np.zeros(argument.shape, complex if self.is_complex else float)
        for piece in np.unique(pieces):
            own = pieces == piece
            number = min(max(piece - 1, 0), len(self._derivatives) - 1)
            if number == piece - 1:
                inside = argument[own].clip(*self.knots[number : number + 2])
                values[own] = self._derivative(number, min(self.order, 1))(inside)
                if self.order == 0:
                    values[own] += (argument[own] - inside) * self._derivative(number, 1)(inside)
                elif self.order > 1:
                    is_inside = inside == argument[own]
                    values[own] = is_inside * self._derivative(number, self.order)(inside)
            elif self.order == 0:
                values[own] = self._derivative(number, 0)(self.knots[[-1 if piece else 0]])
        return values
