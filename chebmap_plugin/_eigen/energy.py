"""The energy of states on a grid, as the squared length of a vector."""

from __future__ import annotations

from typing import Any

import numpy as np

from .._bordered.fluxes import Flux, limit_weights
from .._bordered.statement import linearized
from .._core.grid import Grid
from .._operators.expression import Expression, Unknown
from .._operators.linearization import Linearized
from .._operators.reading import Operator, called, check_arguments, names_of, refuse_nonlocal


def _read(energy: Operator | None, grid: Grid, count: int) -> list[Linearized]:
    unknowns = [Unknown(i) for i in range(count)]
    if energy is None:
        return linearized("energy", grid, list(unknowns))
    check_arguments("energy", energy, ["x", *names_of(count)])
    expressions = called(energy, grid.x, *unknowns)
    if not (expressions and all(isinstance(each, Expression) for each in expressions)):
        raise ValueError("energy must return expressions in the unknowns, as in lambda x, u: [u]")
    refuse_nonlocal("energy", expressions, "Its squares are integrated for you")
    if not all(each.linear for each in expressions):
        raise ValueError(
            "energy must be linear in u. Return what is to be squared and integrated, as in "
            "lambda x, u, v: [u.diff(), v]"
        )
    parts = linearized("energy", grid, expressions)
    if any(np.any(abs(part.value) > 0) for part in parts):
        raise ValueError("energy must have no term without u")
    if any(np.ndim(term) > 1 for part in parts for term in part.terms.values()):
        raise ValueError("energy takes no family; its coefficients must be functions of x alone")
    return parts


def _applied(terms: dict[Any, np.ndarray], grid: Grid, states: np.ndarray) -> np.ndarray:
    """Return an expression at the nodes, for states of shape (count, unknowns, n)."""
    total = np.zeros((len(states), grid.n))
    for (variable, order), coefficient in terms.items():
        is_flux = isinstance(variable, Flux)
        values = _applied(variable.terms, grid, states) if is_flux else states[:, variable]
        with np.errstate(invalid="ignore"):
            total = total + coefficient * (grid.diff(values, order) if order else values)
    at_ends = total[:, :: grid.n - 1]
    limits = total[:, 1:-1] @ limit_weights(grid.n)[:, 1:-1].T
    at_ends[...] = np.where(np.isfinite(at_ends), at_ends, limits)
    return total


class Energy:
    """A user's `energy`, with the grid on which it is integrated."""

    def __init__(self, energy: Operator | None, basis: Grid, quadrature: Grid, count: int) -> None:
        self._quadrature = quadrature
        on_basis = _read(energy, basis, count)
        try:
            self._grid = quadrature
            self._parts = _read(energy, quadrature, count)
        except (ValueError, IndexError):  # it holds arrays from the user's grid
            self._grid = basis
            self._parts = on_basis

    def vectors(self, grid: Grid, states: np.ndarray) -> np.ndarray:
        """Return a row for each state, such that products of rows are those of the energy.

        The states have shape (count, unknowns, n), on any grid with the same map.
        """
        states = states @ grid.matrix(0, at=self._grid.x).T
        parts = np.stack([_applied(part.terms, self._grid, states) for part in self._parts], 1)
        if self._grid is not self._quadrature:
            parts = parts @ self._grid.matrix(0, at=self._quadrature.x).T
        if not np.isfinite(parts).all():
            raise ValueError("the coefficients of energy must be finite inside the domain")
        return (parts * np.sqrt(self._quadrature.weights)).reshape(len(states), -1)
