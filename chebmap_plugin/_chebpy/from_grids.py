"""A function from its values on a chain of grids."""

from __future__ import annotations

import numpy as np

from .._adaptive.interpolants import Samples, shared_basis
from .._bordered.chain import Chain
from .function import MappedChebfun, chebfun
from .piece import Piece


def function_on(chain: Chain, values: np.ndarray) -> MappedChebfun:
    """Return the interpolant, with a piece for each grid."""
    grid = chain.grids[0]
    if grid.scale is not None:
        return chebfun(lambda x: grid.interpolate(values, x), grid.domain)
    return MappedChebfun(
        Piece(Samples(shared_basis(grid.n, grid.domain, grid.alpha), values[piece].copy(), None))
        for grid, piece in zip(chain.grids, chain.pieces, strict=True)
    )
