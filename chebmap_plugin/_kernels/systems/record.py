"""The record from which a kernel finds a factored equation, as a plan does for a basis.

A vector is `parts` rows, the real and the imaginary, each padded with zeros to whole vectors.
A complex equation is solved as a real one of twice the size, so every table is real.
"""

from __future__ import annotations

import numpy as np

from ..._codegen.jit import helper
from ..._codegen.records import record_reader
from ..._codegen.span import DOUBLE_BYTES, Span, span_at

# How the system is solved.
DENSE, FOLDED, HELMHOLTZ, KRYLOV = range(4)

_FIELDS = [
    "plan",
    "n",
    "method",
    "refined",  # whether a product with the inverse is corrected by the residual
    "scratch",  # doubles of work space for one solve
    "order",  # the number of conditions
    "left",  # how many of them hold at the left end
    "left_rows",  # how many of them take rows there
    "derivatives",  # one more than the highest order that occurs
    "reach",  # the diagonals on each side, in a banded matrix
    "parts",
    "members",
    "planes",  # the last two axes of the family
    "lines",
    # The addresses of tables, most with a block for each member. Zero is no table.
    "factors",
    "factors_size",
    "collocation",
    "offsets",
    "values",
    "signs",
    "means",
    "tau",
]
SYSTEM = np.dtype([(name, np.int64) for name in _FIELDS], align=True)
system_at = record_reader(SYSTEM)


@helper
def block(address: int, size: int, member: int) -> Span:
    """Return one member's part of a table."""
    return span_at(address + DOUBLE_BYTES * size * member, size)


@helper
def row_of(address: int, condition: int) -> int:
    """Return the row of the system that a condition takes."""
    system = system_at(address)
    if condition < system.left_rows:
        return condition
    return system.n - 1 - (condition - system.left_rows)
