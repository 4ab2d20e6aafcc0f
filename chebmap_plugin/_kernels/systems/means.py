"""The solution with zero mean, of an equation whose null space is the constants.

One condition has had a multiple of u added to it, which makes the equation regular. If v and w
solve that for f and for 1, then v − c·w meets the true condition once it is zero at that end.
"""

from __future__ import annotations

from numba import types

from ..._codegen.jit import helper, kernel
from ..._codegen.span import Span, span_type
from ..plan import WEIGHTS, table
from .record import block, system_at

# A member's table has the node of that end, or −1 if it is regular, and then complex w/w(end).
END = 0
RESPONSE = 1


@helper
def size_of(n: int) -> int:
    return RESPONSE + 2 * n


@kernel(types.none(types.int64, span_type, types.int64, span_type, types.int64))
def take_mean(address: int, members: Span, lines: int, solutions: Span, parts: int) -> None:
    """Replace the solutions for some members by those whose mean is zero."""
    for line in range(lines):
        v = solutions + line * parts * system_at(address).width
        _take_mean(address, int(members[line]), v, parts)


@helper
def _take_mean(address: int, member: int, v: Span, parts: int) -> None:
    system = system_at(address)
    table_of_member = block(system.means, size_of(system.n), member)
    n = system.n
    width = system.width
    if table_of_member[END] < 0:
        return
    end = int(table_of_member[END])
    weights = table(system.plan, WEIGHTS)
    at_end = complex(v[end], v[width + end] if parts == 2 else 0.0)
    for part in range(parts):
        u = v + part * width
        total = length = 0.0
        for k in range(n):
            term = at_end * complex(
                table_of_member[RESPONSE + 2 * k], table_of_member[RESPONSE + 2 * k + 1]
            )
            u[k] -= term.imag if part else term.real
            total += weights[k] * u[k]
            length += weights[k]
        for k in range(n):
            u[k] -= total / length
