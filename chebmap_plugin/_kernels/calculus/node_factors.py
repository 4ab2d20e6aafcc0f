"""The factor ds/dx at the nodes of a stretched grid, in derivatives and in integrands.

The radix fold has it in its own table, where it costs nothing.
"""

from __future__ import annotations

from numba import types

from ..._codegen.jit import helper, kernel
from ..._codegen.records import ask_owner
from ..._codegen.span import DOUBLE_BYTES, Span, span_at, span_type
from ..._codegen.vectors import WIDTH, Index, Memory, Vector, loop, native_codelet, round_down
from ..plan import FACTORS, HALF_SINES, plan_at, table
from ..tiles import LINES_TYPE, Lines, from_line, is_contiguous, number_at, one_part

#: An integrand in s is unbounded at an infinite end if, at the two nodes before it, it is this many
#: times what it is at the next four. In x, that is a tail that decays more slowly than x^−1.7.
_MIN_GROWTH = 2.0
_NEAR_NODES = 2
_FURTHER_NODES = 4
#: Such a tail may be rounding if one node has less than this share of the integral of the modulus.
_MIN_TAIL_SHARE = 1e-6
#: What the owner of the plan is asked, to warn of such a tail.
SLOW_TAIL = 0j
_INT = types.int64


@native_codelet
def _times_each(values: Memory, factors: Memory, count: Index) -> None:
    for k in loop(0, count):
        values[k] = values[k] * factors[k]


@native_codelet
def _times_one(values: Memory, factor: Vector, count: Index) -> None:
    for k in loop(0, count):
        values[k] = values[k] * factor


@helper
def multiply_line(factors: Span, n: int, values: Span) -> None:
    """Multiply one real, contiguous line."""
    whole = round_down(n, WIDTH)
    _times_each(values, factors, whole)
    for k in range(whole, min(n, whole + WIDTH - 1)):  # a bound that keeps this loop scalar
        values[k] *= factors[k]


@helper
def _multiply_across(factors: Span, n: int, count: int, place: Lines) -> None:
    """Multiply so many real lines, which lie side by side."""
    whole = round_down(count, WIDTH)
    for k in range(n):
        row = span_at(place.address + k * place.point_stride, count)
        _times_one(row, factors[k], whole)
        for j in range(whole, min(count, whole + WIDTH - 1)):
            row[j] *= factors[k]


@helper
def _multiply_along(factors: Span, n: int, parts: int, place: Lines) -> None:
    if is_contiguous(place, 1):
        multiply_line(factors, n, span_at(place.address, n))
    elif parts == 2 and is_contiguous(place, 2):
        line = span_at(place.address, 2 * n)
        for k in range(n):
            line[2 * k] *= factors[k]
            line[2 * k + 1] *= factors[k]
    else:
        for part in range(parts):
            for k in range(n):
                number_at(one_part(place, part), 0, k)[0] *= factors[k]


@kernel(types.none(_INT, _INT, _INT, LINES_TYPE), allocates=False)
def multiply_lines(address: int, lines: int, parts: int, place: Lines) -> None:
    """Multiply real or complex lines."""
    n = plan_at(address).n
    factors = table(address, FACTORS)
    if place.line_stride == parts * DOUBLE_BYTES:
        _multiply_across(factors, n, parts * lines, place)
    else:
        for j in range(lines):
            _multiply_along(factors, n, parts, from_line(place, j))


@kernel(types.none(_INT, span_type), allocates=False)
def multiply_lanes(address: int, vectors: Span) -> None:
    """Multiply n vectors, which have a line in each lane."""
    factors = table(address, FACTORS)
    for k in range(plan_at(address).n):
        _times_one(vectors + k * WIDTH, factors[k], WIDTH)


@helper
def extrapolated(address: int, f: Span, end: int) -> float:
    """Return the value at an end node of the polynomial in ξ through the inner nodes."""
    last = plan_at(address).n - 1
    half_sines = table(address, HALF_SINES)
    total = 0.0
    for j in range(last - 1, 0, -1):  # the barycentric formula, from the far end
        total = 2 * half_sines[last - j] ** 2 * f[abs(end - j)] - total
    return total


@helper
def _has_slow_tail(integrand: Span, weights: Span, n: int, end: int) -> bool:
    near = further = whole = 0.0
    for j in range(1, n - 1):
        size = abs(integrand[abs(end - j)])
        whole += weights[j] * size
        if j <= _NEAR_NODES:
            near = max(near, size)
        elif j <= _NEAR_NODES + _FURTHER_NODES:
            further = max(further, size)
    is_unbounded = n > _NEAR_NODES + 2 and near > _MIN_GROWTH * further
    return is_unbounded and weights[1] * near > _MIN_TAIL_SHARE * whole


@kernel(types.none(_INT, span_type, span_type))
def to_integrand(address: int, weights: Span, f: Span) -> None:
    """Replace u by u·dx/ds, and warn if that is unbounded. `weights` are those in s.

    At an infinite end it is 0·∞, and takes its limit from the inner nodes.
    """
    plan = plan_at(address)
    factors = table(address, FACTORS)
    for k in range(plan.n):
        f[k] /= factors[k]
    for end in (0, plan.n - 1):
        if factors[end] == 0:
            f[end] = extrapolated(address, f, end)
            if _has_slow_tail(f, weights, plan.n, end):
                ask_owner(plan.owner, SLOW_TAIL)
