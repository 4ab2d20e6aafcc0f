"""The record from which a kernel finds a factored equation, as a plan does for a basis.

A vector is `parts` rows, the real and the imaginary, each padded with zeros to whole vectors.
A complex equation is solved as a real one of twice the size, so every table is real.
"""

from __future__ import annotations

import numpy as np

from .._codegen.jit import helper
from .._codegen.records import record_reader
from .._codegen.span import Span, span_at

# How the system is solved.
DENSE, FOLDED, HELMHOLTZ, KRYLOV = range(4)

_FIELDS = """
    plan n method scratch
    order left lead derivatives reach
    parts members planes lines
    factors factors_size offsets values signs
"""
#: `left` of the `order` conditions hold at the left end, and `lead` take rows there. The last two
#: axes of the family are `planes` by `lines`. The last row has the addresses of tables, with
#: one block for each member of the family.
SYSTEM = np.dtype([(name, np.int64) for name in _FIELDS.split()], align=True)
system_at = record_reader(SYSTEM)


@helper
def block(address: int, size: int, member: int) -> Span:
    """Return one member's part of a table."""
    return span_at(address + 8 * size * member, size)


@helper
def row_of(condition: int, lead: int, n: int) -> int:
    """Return the row of the system that a condition takes."""
    return condition if condition < lead else n - 1 - (condition - lead)
