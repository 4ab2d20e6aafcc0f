"""The record from which a kernel finds a factored equation, as a plan does for a basis.

A vector is `parts` rows of `width` numbers, the real and the imaginary. Each row has the values of
the unknowns in turn, then the extra rows of the bordered system, and then zeros.
"""

from __future__ import annotations

import numpy as np

from ..._codegen.jit import helper
from ..._codegen.records import record_reader
from ..._codegen.span import DOUBLE_BYTES, Span, span_at
from ..._codegen.vectors import round_up

# How the system is solved.
DENSE, HELMHOLTZ, KRYLOV = range(3)

_FIELDS = [
    "plan",
    "in_s",  # the plan in s, if a condition at an infinite end has a derivative
    "n",
    "unknowns",
    "fluxes",  # the variables after the unknowns, each made of those before it
    "size",  # the values of all the unknowns
    "extra",  # the conditions that take no free row
    "width",
    "order",  # the number of conditions
    "given",  # how many of them take a value. The others are of regularity
    "left",  # how many conditions hold at the left end
    "derivatives",  # one more than the highest order that occurs
    "has_odd_orders",
    "parts",
    "members",
    "planes",  # the last two axes of the family
    "lines",
    "method",
    "refined",  # whether a product with the inverse is corrected by the residual
    "scratch",  # doubles of work space for one solve
    "reach",  # the diagonals on each side, in a banded matrix
    "blocks",  # in which a dense matrix is stored: two for its even and odd half, or one
    "rows",  # of one block
    "columns",
    "pitch",  # from the real to the imaginary part of a block's vector
    # The addresses of tables. Zero is no table.
    "places",  # of the conditions
    "regularity",  # for each condition of that kind, its weights at the nodes
    "highest",  # the highest derivative that is needed of each variable
    "phases",  # of a right side, and then of a solution, if they have made the system real
    "operators",  # for each member, the number of its operator
    "offsets",  # these three have a block for each member
    "values",
    "means",
    "collocation",  # and these two for each operator
    "factors",
    "factors_size",
]
SYSTEM = np.dtype([(name, np.int64) for name in _FIELDS], align=True)
system_at = record_reader(SYSTEM)

# The place of a condition: its row, the node at which it holds, the sign of its value, whether it
# is on derivatives in s, and the number of its value, which is negative for one of regularity.
ROW, NODE, SIGN, IS_IN_S, VALUE, _PLACE_SIZE = range(6)


@helper
def block(address: int, size: int, member: int) -> Span:
    """Return one member's part of a table."""
    return span_at(address + DOUBLE_BYTES * size * member, size)


@helper
def place_of(address: int, condition: int) -> Span:
    return block(system_at(address).places, _PLACE_SIZE, condition)


@helper
def flux_room(address: int) -> int:
    """Return the doubles of work space that the fluxes of a complex vector take."""
    system = system_at(address)
    return 2 * system.fluxes * round_up(system.n)


@helper
def operator_of(address: int, member: int) -> int:
    return int(block(system_at(address).operators, 1, member)[0])
