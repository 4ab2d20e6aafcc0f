"""u − dt·op(u) = f for any dt, from the Schur form of the inverse for one dt₀ near it.

Write op = L + c for a constant c, and let K be the inverse of 1 − dt₀·L with its conditions. With
r = dt/dt₀, a = 1 − dt·c, and Z clearing the conditions' rows, the equation is

    (r + (a − r)·K·Z)·u = K·b,

where b is f with r times the boundary values in those rows. If K·Z = Q·T·Q*, with T triangular,
that is two products and a back substitution. Errors grow with r and with 1/r, so there is a
ladder of dt₀, each rung of which is built when it is first needed.
"""

from __future__ import annotations

import numpy as np
from numba import types

from ..._codegen.floats import exponent_of
from ..._codegen.jit import helper, kernel
from ..._codegen.records import ask_owner, record_reader, slot_reader, table_at
from ..._codegen.span import Span, move, on_heap, on_stack, release, span_type
from ..._codegen.vectors import LANES, round_up
from ..plan import LINES, LINES_OUT
from .arithmetic import add_multiple, clear, correct, entry, put
from .batch import STALLED, VALUES, solve_lines
from .collocation import apply, matrix_of
from .dense import multiply
from .lines import entry_for, load, start_of, store
from .record import block, row_of, system_at

#: Rungs are this many powers of two apart, so that r is between 1/32 and 32.
OCTAVES = 10
RUNGS = 2048 // OCTAVES + 1
STEPPER = np.dtype(
    [
        ("rungs", np.int64, RUNGS),  # addresses, zero until built
        ("owner", np.int64),
        ("system", np.int64),  # op itself, with its offsets and boundary values
        ("members", np.int64),  # for each, the number of its L and the two parts of its c
        ("by_ladder", np.int64),  # or else the owner has a solver for each dt
        ("refined", np.int64),
        ("least", np.float64),  # any smaller dt gives the same answer
    ],
    align=True,
)
stepper_at, _rung_address = record_reader(STEPPER), slot_reader(STEPPER)
KIND, SHIFT, MEMBER_SIZE = 0, 1, 3

#: A pivot this small beside its terms is the rounding of zero.
_SINGULAR = 1e-12
#: Where 1 − dt·c is smaller than this, the rung is chosen as if it were not.
_LEAST_FACTOR = 1e-3
#: The complex vectors of work space, and the doubles up to which all of it fits the stack.
_VECTORS, _STACK = 4, 8192
_INT = types.int64


@helper
def layout(n: int, parts: int) -> tuple[int, int, int, int, int, int]:
    """Return where the tables of one L start, and their size. Before them stands dt₀.

    They are Q*·K and Q, packed; then for each part of T its diagonal and the two beside that,
    and its columns above the diagonal.
    """
    size = (parts - 1) * round_up(n) + n
    forward = LANES
    backward = forward + size * round_up(size)
    diagonals = backward + size * round_up(size)
    columns = diagonals + parts * 3 * round_up(n)
    return forward, backward, diagonals, columns, columns + parts * n * round_up(n), size


@helper
def _add_column(table: Span, n: int, own: int, j: int, y: complex, sums: Span, parts: int) -> None:
    """Add y times column j of T, above its diagonal."""
    width = round_up(n)
    for q in range(own):
        column, factor = table + (q * n + j) * width, complex(-y.imag, y.real) if q else y
        add_multiple(sums, factor.real, column, j)
        if parts == 2:
            add_multiple(sums + width, factor.imag, column, j)


@helper
def _inverse(z: complex) -> complex:
    unit = 1 / _size(z)
    re, im = z.real * unit, z.imag * unit
    factor = unit / (re * re + im * im)
    return complex(re * factor, -im * factor)


@kernel(
    types.boolean(
        span_type, _INT, _INT, types.complex128, types.complex128, span_type, _INT, span_type
    )
)
def _shifted(
    table: Span, n: int, own: int, r: complex, a: complex, b: Span, parts: int, work: Span
) -> bool:
    """Replace b by Q·(r + (a − r)·T)⁻¹·Q*·K·b, unless that is singular. T has `own` parts."""
    forward, backward, diagonals, columns, _, size = layout(n, own)
    width, q = round_up(n), a - r
    y, sums, middle = work, work + 2 * width, table + diagonals
    below, above = middle + own * width, middle + 2 * own * width
    for p in range(0, parts, own):
        multiply(table + forward, size, b + p * width, y + p * width)
    clear(sums, parts * width)
    j = n - 1
    while j >= 0:
        t = entry(middle, width, own, j)
        pivot, least = r + q * t, _SINGULAR * (_size(r) + _size(q * t))
        side, count = entry(y, width, parts, j) - q * entry(sums, width, parts, j), 1
        if below[j] != 0:  # a real block for two conjugate eigenvalues, with equal diagonals
            first, count = entry(y, width, parts, j - 1) - q * entry(sums, width, parts, j - 1), 2
            determinant = pivot * pivot - q * q * (below[j] * above[j])
            if _size(determinant) <= least * _size(pivot):
                return False
            put(y, width, parts, j, (pivot * side - q * below[j] * first) * _inverse(determinant))
            put(
                y,
                width,
                parts,
                j - 1,
                (pivot * first - q * above[j] * side) * _inverse(determinant),
            )
        elif _size(pivot) <= least:
            return False
        else:
            put(y, width, parts, j, side * _inverse(pivot))
        for _ in range(count):
            _add_column(table + columns, n, own, j, entry(y, width, parts, j), sums, parts)
            j -= 1
    for p in range(0, parts, own):
        multiply(table + backward, size, y + p * width, b + p * width)
    return True


@helper
def _size(z: complex) -> float:
    return abs(z.real) + abs(z.imag)


@helper
def _solve(address: int, member: int, dt: complex, b: Span, parts: int, work: Span) -> bool:
    """Replace b, which has the boundary values in their rows, by the solution."""
    stepper = stepper_at(address)
    s, own = system_at(stepper.system), block(stepper.members, MEMBER_SIZE, member)
    a = 1 - dt * complex(own[SHIFT], own[SHIFT + 1])
    rung = (exponent_of(_size(dt) / max(_size(a), _LEAST_FACTOR)) + 1024 + OCTAVES // 2) // OCTAVES
    table = table_at(_rung_address(address, rung)) + int(own[KIND]) * layout(s.n, s.parts)[4]
    r, width = dt / table[0], round_up(s.n)
    for c in range(s.order):
        row = row_of(c, s.lead, s.n)
        put(b, width, parts, row, r * entry(b, width, parts, row))
    return _shifted(table, s.n, s.parts, r, a, b, parts, work)


@kernel(types.boolean(_INT, _INT, types.complex128, span_type, _INT, span_type))
def _solve_refined(address: int, member: int, dt: complex, b: Span, parts: int, work: Span) -> bool:
    """As `_solve`, with corrections by the residual."""
    system = stepper_at(address).system
    s = system_at(system)
    width = round_up(s.n)
    x, r, rest, last = work, work + 2 * width, work + 4 * width, np.inf
    move(x, b, parts * width)
    if not _solve(address, member, dt, x, parts, rest):
        return False
    while last > 0:
        for p in range(0, parts, s.parts):
            apply(system, matrix_of(system, member), x + p * width, r + p * width, rest)
        for j in range(s.n):
            own = entry(r, width, parts, j)
            if s.lead <= j < s.n - (s.order - s.lead):
                own = entry(x, width, parts, j) - dt * own
            put(r, width, parts, j, own - entry(b, width, parts, j))
        _solve(address, member, dt, r, parts, rest)
        last = correct(x, r, parts * width, last)
    move(b, x, parts * width)
    return True


@helper
def _complete(
    system: int, member: int, dt: complex, given: int, pitch: int, b: Span, parts: int
) -> None:
    """Turn f into the right side: add dt times op's own term, and put in the conditions."""
    s = system_at(system)
    width = round_up(s.n)
    if s.offsets:
        offset = block(s.offsets, 2 * s.n, member)
        for k in range(s.n):
            term = dt * complex(offset[2 * k], offset[2 * k + 1])
            put(b, width, parts, k, entry(b, width, parts, k) + term)
    if not given:
        given, pitch = s.values + 16 * s.order * member, 1
    for c in range(s.order):
        value = block(given, 2, c * pitch)
        put(b, width, parts, row_of(c, s.lead, s.n), complex(value[0], value[1]))


@kernel(
    types.boolean(_INT, _INT, LINES, _INT, VALUES, LINES_OUT, _INT, types.complex128, span_type)
)
def _step_lines(
    address: int,
    first: int,
    f: np.ndarray,
    f_parts: int,
    bc: tuple[int, int, int, int],
    out: np.ndarray,
    parts: int,
    dt: complex,
    work: Span,
) -> bool:
    stepper = stepper_at(address)
    s, (planes, lines, n), (values, _, rows, columns) = system_at(stepper.system), f.shape, bc
    width = round_up(n)
    held = work + 2 * _VECTORS * width  # solutions wait for the others, in case one is singular
    for at in range(planes * lines):
        i, j, b = at // lines, at % lines, held + at * parts * width
        member = first + entry_for(i, j, s.planes, s.lines)
        given = values + 16 * entry_for(i, j, rows, columns)
        for p in range(parts):
            load(b + p * width, start_of(f, i, j, p) if p < f_parts else 0, f.strides[2], n)
        _complete(stepper.system, member, dt, given, rows * columns, b, parts)
        if stepper.refined:
            solved = _solve_refined(address, member, dt, b, parts, work)
        else:
            solved = _solve(address, member, dt, b, parts, work)
        if not solved:
            return False
    for at in range(planes * lines):
        store(held + at * parts * width, parts, out, at // lines, at % lines)
    return True


@kernel(
    types.boolean(_INT, _INT, LINES, _INT, VALUES, LINES_OUT, _INT, types.complex128, types.float64)
)
def step_lines(
    address: int,
    first: int,
    f: np.ndarray,
    f_parts: int,
    bc: tuple[int, int, int, int],
    out: np.ndarray,
    parts: int,
    dt: complex,
    goal: float,
) -> bool:
    """As `solve_lines`, and tell whether it has succeeded."""
    stepper = stepper_at(address)
    if _size(dt) < stepper.least:
        dt = complex(stepper.least, 0.0)
    if not stepper.by_ladder:
        system = ask_owner(stepper.owner, dt)
        return solve_lines(system, first, f, f_parts, bc, out, parts, goal) <= STALLED
    size = (2 * _VECTORS + f.shape[0] * f.shape[1] * parts) * round_up(f.shape[2])
    if size <= _STACK:
        return _step_lines(address, first, f, f_parts, bc, out, parts, dt, on_stack(_STACK))
    owner, work = on_heap(size)
    solved = _step_lines(address, first, f, f_parts, bc, out, parts, dt, work)
    release(owner)
    return solved
