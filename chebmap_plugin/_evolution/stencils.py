"""Finite differences on a chain of grids, which stand for its derivatives in a preconditioner.

They are tuned to the sawtooth, the shortest wave. An even derivative is made about right for it. An
odd one is blind to it, and takes some damping instead. Near an end, the true derivative of that
wave is far larger than any difference, so the rows there come with corrections.
"""

from __future__ import annotations

import numpy as np

from .._bordered.chain import Chain
from .._core.caches import recent
from .._core.grid import Grid
from .._kernels.plan import FACTORS
from .._solvers.iteration import _by_chain_rule, _weights

#: The neighbours on each side of a node. With an odd order, 8 take two thirds the iterations of 4.
_REACH = 4
_REACH_FOR_ODD_ORDERS = 8
#: The share of its shortfall on the sawtooth that an even derivative is given back.
_SAWTOOTH_SHARE = 0.6
#: The rows at each end that have corrections. With one, u‴ still has an error of a hundredfold.
_CORRECTED_ROWS = 3


def _windows(n: int, reach: int) -> np.ndarray:
    width = 2 * reach + 1
    return np.clip(np.arange(n) - reach, 0, n - width)[:, None] + np.arange(width)


@recent(lambda weights: weights.nbytes)
def _sawtooth_filter(grid: Grid, order: int, reach: int) -> np.ndarray:
    """Return weights that give 0 on smooth values, and on the sawtooth its derivative's modulus."""
    if grid._in_s is not None:
        return grid._tables[FACTORS][:, None] ** order * _sawtooth_filter(grid._in_s, order, reach)
    spacing = np.gradient(grid.x)
    nodes = grid.x[_windows(grid.n, reach).T]
    weights = np.ones_like(nodes)  # those of the highest divided difference
    for k, node in enumerate(nodes):
        gaps = (nodes - node) / spacing
        gaps[k] = 1
        weights /= gaps
    weights *= (np.pi / spacing) ** order / ((-1.0) ** np.arange(-reach, reach + 1) @ weights)
    weights[:, :reach] = weights[:, -reach:] = 0
    return weights.T


@recent(lambda weights: weights.nbytes)
def _derivative(grid: Grid, order: int, reach: int) -> np.ndarray:
    windows = _windows(grid.n, reach)
    steps = windows - np.arange(grid.n)[:, None]
    if order == 0:
        return 1.0 * (steps == 0)
    if grid._in_s is not None:
        in_x = np.zeros((1, order + 1, grid.n))
        in_x[0, order] = 1
        (in_s,) = _by_chain_rule(grid, np.arange(grid.n), in_x)
        terms = [c[:, None] * _derivative(grid._in_s, k, reach) for k, c in enumerate(in_s)]
        return np.sum(terms, axis=0)
    weights = _weights((grid.x[windows] - grid.x[:, None]).T, order).T
    if order % 2:
        return weights
    response = (weights * (1 - steps % 2 * 2)).sum(axis=1) * (np.gradient(grid.x) / np.pi) ** order
    shortfall = (-1) ** (order // 2) - response[:, None]
    return weights + _SAWTOOTH_SHARE * shortfall * _sawtooth_filter(grid, order, reach)


def _outer_nodes(n: int) -> np.ndarray:
    return np.unique(np.r_[:_CORRECTED_ROWS, n - _CORRECTED_ROWS : n])


@recent(lambda rows: rows.nbytes)
def _end_corrections(grid: Grid, order: int, reach: int) -> np.ndarray:
    nodes = _outer_nodes(grid.n)
    rows = grid.matrix(order, grid.x[nodes])
    in_stencil = np.arange(nodes.size)[:, None], _windows(grid.n, reach)[nodes]
    rows[in_stencil] -= _derivative(grid, order, reach)[nodes]
    return rows


class Stencils:
    """The stencils for equations of some orders. Their weights have the shape of `neighbours`."""

    def __init__(self, chain: Chain, orders: list[int]) -> None:
        self._chain = chain
        reach = _REACH_FOR_ODD_ORDERS if any(order % 2 for order in orders) else _REACH
        reach = max(reach, max(orders) // 2 + 2)
        self._reach = min(reach, *((grid.n - 1) // 2 for grid in chain.grids))
        pairs = zip(chain.grids, chain.pieces, strict=True)
        #: The nodes of each node's stencil, of shape (n, width).
        self.neighbours = np.vstack([own.start + _windows(g.n, self._reach) for g, own in pairs])

    def derivative(self, order: int) -> np.ndarray:
        return np.vstack([_derivative(grid, order, self._reach) for grid in self._chain.grids])

    def damping(self, order: int) -> np.ndarray:
        """Return what makes up for an odd derivative's blindness, if it is taken from the rate."""
        return np.vstack([_sawtooth_filter(grid, order, self._reach) for grid in self._chain.grids])

    def end_corrections(self, order: int) -> list[tuple[int, slice, np.ndarray]]:
        """Return each outermost node with its piece, and the true row there less the stencil's."""
        return [
            (piece.start + node, piece, row)
            for grid, piece in zip(self._chain.grids, self._chain.pieces, strict=True)
            for node, row in zip(
                _outer_nodes(grid.n), _end_corrections(grid, order, self._reach), strict=True
            )
        ]
