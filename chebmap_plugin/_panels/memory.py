"""How much memory the collocation system of a problem takes, before any of it is built."""

from __future__ import annotations

import numpy as np

from .mesh import NODES

#: The most memory for one matrix with its factors.
MAX_BYTES = 2_500_000_000
#: The bytes for each entry of the matrix, of which several copies exist as it is assembled and
#: scaled, and for each entry of its factors.
_MATRIX_BYTES = 60
_FACTOR_BYTES = 20


def bytes_per_panel(couples: np.ndarray) -> int:
    """Return the memory for one panel, given which equations involve which unknowns.

    Each such pair is a dense block. Elimination fills in the blocks that link through an earlier
    unknown, and makes the rows that join two panels dense.
    """
    filled = couples.copy()
    for k in range(len(filled)):
        filled[k:, k:] |= np.outer(filled[k:, k], filled[k, k:])
    block = NODES * (NODES + 2)
    joining = 4 * NODES * len(couples) ** 2 if couples.sum() > len(couples) else 0
    return int(
        _MATRIX_BYTES * block * couples.sum() + _FACTOR_BYTES * (block * filled.sum() + joining)
    )
