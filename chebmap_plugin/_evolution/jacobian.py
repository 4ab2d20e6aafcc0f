"""The matrices shift·M − J of Newton's method, exact, bordered and factored, for few points.

M and J are the Jacobians of a system's masses and of its rates.
"""

from __future__ import annotations

from collections.abc import Callable
from typing import Any

import numpy as np

from .._bordered.evaluation import Link, Terms, at_nodes, weights_of
from .._core.caches import recent
from .._core.grid import Grid
from .system import ARGUMENTS, System

#: Takes the residuals of the kept rows, and returns the correction to a state.
Solve = Callable[[np.ndarray], np.ndarray]


@recent(lambda matrix: matrix.nbytes)
def _derivative_matrix(grid: Grid, order: int) -> np.ndarray:
    if order < 2:
        return grid.matrix(order)
    return _derivative_matrix(grid, 1) @ _derivative_matrix(grid, order - 1)


def as_column(coefficient: Any, nodes: np.ndarray | slice, factor: Any = 1.0) -> np.ndarray:
    """Return a coefficient at some nodes, as a column. What is not finite there counts as zero."""
    column = np.asarray(factor * at_nodes(coefficient, nodes)).reshape(-1, 1)
    return np.where(np.isfinite(column), column, 0.0)


class Jacobian:
    """The exact matrices at one time and state, for unknowns of some sizes."""

    def __init__(self, system: System, t: float, state: np.ndarray, sizes: np.ndarray) -> None:
        self._system = system
        self._links: dict[tuple[Link, int], np.ndarray] = {}
        evaluation = system.evaluation(state)
        tau_columns = system.columns.tau_columns
        matrices = []
        for names in (["B"], ARGUMENTS):
            matrix = np.zeros((system.rows, system.kept_rows.size))
            for rows, (factor, expression, nodes) in system.shares(names, t, evaluation):
                self._add(matrix[rows], evaluation.terms(expression), nodes, factor)
            matrices.append(matrix)
        matrices[1][: len(tau_columns), system.size :] = tau_columns
        self._mass, self._rate = (matrix[system.kept_rows] for matrix in matrices)
        scales = sizes[system.owners]
        #: The size of each row of M and of J.
        self.mass_sizes = abs(self._mass[:, : system.size]) @ scales
        self._rate_sizes = abs(self._rate[:, : system.size]) @ scales

    def _add(self, out: np.ndarray, terms: Terms, nodes: np.ndarray | slice, factor: Any) -> None:
        system = self._system
        n = system.chain.n
        fields = system.model.fields
        for (source, order), coefficient in terms.items():
            column = as_column(coefficient, nodes, factor)
            if isinstance(source, Link):
                out[:, : system.size] += column * self._of_link(source, order)[nodes]
            elif source < fields:
                out[:, source * n : (source + 1) * n] += column * self._derivative(order)[nodes]
            else:
                out[:, fields * (n - 1) + source, None] += column

    def _derivative(self, order: int) -> np.ndarray:
        chain = self._system.chain
        if len(chain.grids) == 1:
            return _derivative_matrix(chain.grids[0], order)
        matrix = np.zeros((chain.n, chain.n))
        for grid, piece in zip(chain.grids, chain.pieces, strict=True):
            matrix[piece, piece] = _derivative_matrix(grid, order)
        return matrix

    def _of_link(self, link: Link, order: int) -> np.ndarray:
        """Return the Jacobian of a derivative of a link, of shape (n, size)."""
        if (link, order) not in self._links:
            chain = self._system.chain
            matrix = np.zeros((chain.n, self._system.size))
            if order:
                matrix = self._derivative(1) @ self._of_link(link, order - 1)
            else:
                self._add(matrix, link.terms, slice(None), 1.0)
                for end, weights in link.limits.items():
                    matrix[end] = weights @ matrix[1:-1]
                if link.is_number:
                    matrix[:] = weights_of(link.node, chain) @ matrix
                elif not link.is_flux:
                    matrix = chain.cumsum(matrix.T).T
            self._links[link, order] = matrix
        return self._links[link, order]

    def factor(self, shift: complex) -> Solve:
        """Return what solves with shift·M − J. If that is singular, it gives no finite result."""
        from scipy.linalg import get_lapack_funcs  # a tenth of the time to import us

        row_scales = 1 / (abs(shift) * self.mass_sizes + self._rate_sizes)
        matrix = shift * self._mass
        matrix -= self._rate
        matrix *= row_scales[:, None]
        factor, substitute = get_lapack_funcs(("getrf", "getrs"), (matrix,))
        factors, pivots, _ = factor(matrix)
        size = self._system.size
        return lambda residual: substitute(factors, pivots, row_scales * residual)[0][:size]
