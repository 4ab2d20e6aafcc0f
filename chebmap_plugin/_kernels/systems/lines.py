"""The lines of a batch of right-hand sides, with their members and their boundary values.

Lines are numbered through all the planes of a batch.
"""

from __future__ import annotations

import numpy as np
from numba import types

from ..._codegen.jit import helper
from ..._codegen.span import COMPLEX_BYTES, Span, span_at
from ..._codegen.vectors import Index, Memory, codelet, loop, round_up
from ..tiles import exchange, is_contiguous, lines_of, parts_as_lines
from .arithmetic import clear
from .record import block, row_of, system_at

#: The address of complex boundary values, and their shape: conditions, planes, lines. It is a
#: plain tuple because users' cached code passes one.
BoundaryValues = tuple[int, int, int, int]
BOUNDARY_VALUES = types.UniTuple(types.int64, 4)


@helper
def entry_for(plane: int, line: int, planes: int, lines: int) -> int:
    """Return which entry of a table of planes by lines serves a line, once it is broadcast."""
    return (plane if planes > 1 else 0) * lines + (line if lines > 1 else 0)


@helper
def _position(batch: np.ndarray, line: int) -> tuple[int, int]:
    """Return the plane of a line, and its number there. Most batches need no slow division."""
    lines = batch.shape[1]
    return (0, line) if line < lines else (line // lines, line % lines)


@helper
def member_for(address: int, f: np.ndarray, line: int) -> int:
    """Return the member of the family that a line of f belongs to."""
    system = system_at(address)
    plane, in_plane = _position(f, line)
    return entry_for(plane, in_plane, system.planes, system.lines)


@helper
def values_for(bc: BoundaryValues, f: np.ndarray, line: int) -> tuple[int, int]:
    """Return the address of a line's first boundary value, and the numbers to its next."""
    values, _, planes, lines = bc
    plane, in_plane = _position(f, line)
    first = entry_for(plane, in_plane, planes, lines)
    return values + COMPLEX_BYTES * first, planes * lines


@helper
def insert_conditions(
    address: int, member: int, part: int, given: int, stride: int, row: Span, displaced: Span
) -> None:
    """Put one part of the boundary values in their rows, and keep the f that was there.

    Where the address `given` is zero, the values are the equation's own.
    """
    system = system_at(address)
    if not given:
        given = system.values + COMPLEX_BYTES * system.order * member
        stride = 1
    signs = span_at(system.signs, system.order)
    for condition in range(system.order):
        node = row_of(address, condition)
        displaced[condition] = row[node]
        row[node] = signs[condition] * block(given, 2, condition * stride)[part]


@codelet
def pad(target: Memory, source: Memory, n: Index) -> None:
    """Copy n numbers, and fill the last vector with zeros."""
    for k in loop(0, n):
        target[k] = source.partial(k, n - k)


@codelet
def unpad(target: Memory, source: Memory, n: Index) -> None:
    """Copy exactly n numbers from a padded vector."""
    for k in loop(0, n):
        target.set_partial(k, n - k, source[k])


@helper
def _exchange_parts(batch: np.ndarray, line: int, rows: Span, parts: int, back: bool) -> None:
    """Copy the parts of one line to padded rows, or back. The parts are lines side by side."""
    n = batch.shape[2]
    plane, in_plane = _position(batch, line)
    place = lines_of(batch, plane, in_plane)
    if not (parts == 1 and is_contiguous(place, 1)):
        exchange(parts_as_lines(place), parts, n, rows, round_up(n), back)
    elif back:  # inlined, this saves a tenth of the time on 64 points
        unpad(span_at(place.address, n), rows, n)
    else:
        pad(rows, span_at(place.address, n), n)


@helper
def load(f: np.ndarray, f_parts: int, line: int, rows: Span, parts: int) -> None:
    """Copy one line of f to padded rows. If f is real, a row for the imaginary part is cleared."""
    n = f.shape[2]
    width = round_up(n)
    for part in range(parts):
        filled = n if part < f_parts else 0
        clear(rows + (part * width + filled), width - filled)
    _exchange_parts(f, line, rows, f_parts, False)


@helper
def store(rows: Span, parts: int, out: np.ndarray, start: int, stop: int) -> None:
    """Copy padded rows to the lines of `out` from `start` to `stop`."""
    line_size = parts * round_up(out.shape[2])
    for line in range(start, stop):
        _exchange_parts(out, line, rows + (line - start) * line_size, parts, True)
