"""The solution with zero mean, of an equation whose null space is the constants.

One condition has had a multiple of u added to it, which makes the equation regular. If v and w
solve that for f and for 1, then v − c·w meets the true condition once it is zero at that end.
"""

from __future__ import annotations

from numba import types

from ..._codegen.jit import helper, kernel
from ..._codegen.span import Span, span_type
from ..._codegen.vectors import round_up
from ..plan import WEIGHTS, plan_at, table
from .record import block, system_at

#: A member's table has the node of that end, or −1 if it is regular, and then complex w/w(end).
END = 0
RESPONSE = 1


@helper
def size_of(n: int) -> int:
    return RESPONSE + 2 * n


@kernel(types.none(types.int64, types.int64, span_type))
def take_mean(address: int, member: int, v: Span) -> None:
    s = system_at(address)
    own = block(s.means, size_of(s.n), member)
    n = s.n
    width = round_up(s.n)
    if own[END] < 0:
        return
    end = int(own[END])
    weights = table(s.plan, WEIGHTS)
    plan = plan_at(s.plan)
    c = complex(v[end], v[width + end] if s.parts == 2 else 0.0)
    for p in range(s.parts):
        u = v + p * width
        total = 0.0
        for k in range(n):
            term = c * complex(own[RESPONSE + 2 * k], own[RESPONSE + 2 * k + 1])
            u[k] -= term.imag if p else term.real
            total += weights[k] * u[k]
        for k in range(n):
            u[k] -= total / (plan.right - plan.left)
