"""A small system, solved by a product with its inverse.

If the equation is its own mirror image, the even and odd parts separate, in half the work.
"""

from __future__ import annotations

import numpy as np
from numba import types

from ..._codegen.jit import helper, kernel
from ..._codegen.span import Span, move, span_type
from ..._codegen.vectors import (
    LANES,
    WIDTH,
    Index,
    Memory,
    Register,
    Vector,
    cases,
    codelet,
    loop,
    round_up,
)
from .arithmetic import add_multiple, clear, correct
from .collocation import apply
from .record import block, system_at

#: The rows that are summed together. Their sums fit in registers, for two parts at once.
_BLOCK_ROWS = (8 if WIDTH == LANES else 3) * LANES
#: A real vector has registers for two of AVX2's blocks, which hide each other's latency.
_REAL_ROWS = _BLOCK_ROWS if WIDTH == LANES else 2 * _BLOCK_ROWS
#: The work space of a solve, in multiples of the width.
WORK_VECTORS = 12
_INT = types.int64
_SOLVE = types.none(_INT, _INT, span_type, _INT, span_type)


def packed(matrices: np.ndarray) -> np.ndarray:
    """Lay out each of some real matrices in the order in which `product` reads it."""
    count, rows, size = matrices.shape
    columns = np.zeros((count, size, round_up(rows)))
    columns[:, :, :rows] = matrices.swapaxes(1, 2)
    starts = range(0, rows, _BLOCK_ROWS)
    return np.hstack([columns[:, :, at : at + _BLOCK_ROWS].reshape(count, -1) for at in starts])


def _sums(
    table: Memory, columns: Index, count: int, x: Memory, starts: list[Index | int]
) -> list[list[Vector]]:
    """Emit `count` vectors of rows from a block on, times the vector of x at each start."""
    sums = [[Register() for _ in range(count)] for _ in starts]
    for j in loop(0, columns, 1):
        numbers = [x.scalar(j + start) for start in starts]
        for i in range(count):
            row = i * LANES % _BLOCK_ROWS
            first = i * LANES - row
            height = min(count * LANES - first, _BLOCK_ROWS)
            entries = table[columns * first + j * height + row]
            for number, totals in zip(numbers, sums, strict=True):
                totals[i].value += entries * number
    return [[total.value for total in totals] for totals in sums]


@codelet
def _multiply_block(table: Memory, columns: Index, vectors: Index, x: Memory, out: Memory) -> None:
    for count in cases(vectors, range(1, _REAL_ROWS // LANES + 1)):
        (sums,) = _sums(table, columns, count, x, [0])
        for i, total in enumerate(sums):
            out[i * LANES] = total


@codelet
def _add_block_times_pair(
    table: Memory, columns: Index, vectors: Index, part: Index, x: Memory, pitch: Index, out: Memory
) -> None:
    """Store a real block times a complex x if `part` is 0, and otherwise add i times that."""
    for count in cases(vectors, range(1, _BLOCK_ROWS // LANES + 1)):
        real, imag = _sums(table, columns, count, x, [0, pitch])
        for is_imaginary in cases(part, (0, 1)):
            for i in range(count):
                at = i * LANES
                out[at] = out[at] - imag[i] if is_imaginary else real[i]
                out[pitch + at] = out[pitch + at] + real[i] if is_imaginary else imag[i]


@kernel(types.none(_INT, span_type, _INT, span_type, span_type))
def _complex_product(address: int, table: Span, columns: int, x: Span, out: Span) -> None:
    system = system_at(address)
    rows = round_up(system.rows)
    for part in range(system.parts):
        for row in range(0, rows, _BLOCK_ROWS):
            entries = table + (part * rows + row) * columns
            vectors = min(rows - row, _BLOCK_ROWS) // LANES
            _add_block_times_pair(entries, columns, vectors, part, x, system.pitch, out + row)


@helper
def product(address: int, table: Span, columns: int, x: Span, parts: int, out: Span) -> None:
    """Store one block of a matrix times x. The table has each of its parts `packed`, in turn."""
    if parts == 1:
        rows = system_at(address).rows
        for row in range(0, rows, _REAL_ROWS):
            vectors = round_up(min(rows - row, _REAL_ROWS)) // LANES
            _multiply_block(table + row * columns, columns, vectors, x, out + row)
    else:
        _complex_product(address, table, columns, x, out)


@codelet
def _fold(b: Memory, n: Index, half: Index, even: Memory, odd: Memory) -> None:
    for j in loop(0, half):
        near = b[j]
        far = b[n - j - LANES].reversed()
        even[j] = near + far
        odd[j] = near - far


@codelet
def _unfold(even: Memory, odd: Memory, n: Index, half: Index, b: Memory) -> None:
    for j in loop(0, half):  # rows past the middle fill the last vector
        b[j] = even[j] + odd[j]
        b[n - j - LANES] = (even[j] - odd[j]).reversed()


@helper
def split(address: int, b: Span, parts: int, room: Span) -> Span:
    """Return the vector of each block, 2·pitch apart: b itself, or its sums and its differences."""
    system = system_at(address)
    if system.blocks == 1:
        return b
    pairs = system.extra // 2
    for part in range(parts):
        row = b + part * system.width
        even = room + part * system.pitch
        odd = even + 2 * system.pitch
        _fold(row, system.n, system.rows, even, odd)
        for j in range(pairs):
            even[system.rows + j] = row[system.n + j] + row[system.n + pairs + j]
            odd[system.rows + j] = row[system.n + j] - row[system.n + pairs + j]
    return room


@helper
def join(address: int, blocks: Span, parts: int, b: Span) -> None:
    """Store in b the values whose blocks, laid out as by `split`, these are."""
    system = system_at(address)
    for part in range(parts):
        row = b + part * system.width
        even = blocks + part * system.pitch
        if system.blocks == 1:
            move(row, even, system.size)
        else:
            _unfold(even, even + 2 * system.pitch, system.n, system.rows, row)
        if system.extra:
            clear(row + system.size, system.extra)


@kernel(_SOLVE)
def solve_dense(address: int, operator: int, b: Span, parts: int, work: Span) -> None:
    """Replace b by the solution."""
    system = system_at(address)
    table = block(system.factors, system.factors_size, operator)
    block_size = system.parts * round_up(system.rows) * system.columns
    sources = split(address, b, parts, work)
    results = work + 4 * system.width
    for i in range(system.blocks):
        at = 2 * i * system.pitch
        product(address, table + i * block_size, system.columns, sources + at, parts, results + at)
    join(address, results, parts, b)


@kernel(_SOLVE)
def solve_refined(address: int, operator: int, b: Span, parts: int, work: Span) -> None:
    """Replace b by the solution, from corrections x ← x + K·(b − A·x) that start at x = K·b."""
    width = system_at(address).width
    size = parts * width
    x = work
    residual = work + 2 * width
    rest = work + 4 * width
    change = np.inf
    move(x, b, size)
    solve_dense(address, operator, x, parts, rest)
    while change > 0:
        apply(address, operator, x, parts, residual, rest)
        add_multiple(residual, -1.0, b, size)
        solve_dense(address, operator, residual, parts, rest)
        change = correct(x, residual, size, change)
    move(b, x, size)
