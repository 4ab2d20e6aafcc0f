"""The lines of a batch of right-hand sides, with their members and their boundary values.

Lines are numbered through all the planes of a batch.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np
from numba import types

from ..._codegen.jit import helper, kernel
from ..._codegen.span import COMPLEX_BYTES, DOUBLE_BYTES, Span, address_of, span_at, span_type
from ..._codegen.vectors import Index, Memory, codelet, loop
from ..calculus.node_factors import extrapolated
from ..tiles import Lines, exchange, is_contiguous
from .arithmetic import add_complex_multiple, clear
from .record import ROW, SIGN, VALUE, block, place_of, system_at

#: The address of complex boundary values, and their shape: conditions, planes, lines. It is a
#: plain tuple because users' cached code passes one.
BoundaryValues = tuple[int, int, int, int]
BOUNDARY_VALUES = types.UniTuple(types.int64, 4)
_RIGHT_SIDE, _SOLUTION = range(2)


class Fields(NamedTuple):
    """Where the real or complex values of all the unknowns are. The strides are in bytes."""

    address: int
    planes: int
    lines: int
    parts: int
    unknown_stride: int
    plane_stride: int
    line_stride: int
    point_stride: int


FIELDS_TYPE = types.NamedUniTuple(types.int64, len(Fields._fields), Fields)


@helper
def fields_of(first: np.ndarray, parts: int, gap: int) -> Fields:
    """Describe a batch by the real part of its first unknown, and the bytes to the next one."""
    planes, lines, _ = first.shape
    plane_stride, line_stride, point_stride = first.strides
    address = address_of(first)
    return Fields(address, planes, lines, parts, gap, plane_stride, line_stride, point_stride)


@helper
def entry_for(plane: int, line: int, planes: int, lines: int) -> int:
    """Return which entry of a table of planes by lines serves a line, once it is broadcast."""
    return (plane if planes > 1 else 0) * lines + (line if lines > 1 else 0)


@helper
def _position(batch: Fields, line: int) -> tuple[int, int]:
    """Return the plane of a line, and its number there. Most batches need no slow division."""
    return (0, line) if line < batch.lines else (line // batch.lines, line % batch.lines)


@helper
def member_for(address: int, f: Fields, line: int) -> int:
    """Return the member of the family that a line of f belongs to."""
    system = system_at(address)
    plane, in_plane = _position(f, line)
    return entry_for(plane, in_plane, system.planes, system.lines)


@kernel(types.none(types.int64, types.int64, types.complex128, span_type, types.int64))
def _add_offset(address: int, member: int, factor: complex, b: Span, parts: int) -> None:
    system = system_at(address)
    offset = block(system.offsets, 2 * system.width, member)
    add_complex_multiple(b, parts, factor, offset, 2, system.width, system.size)


@kernel(types.none(types.int64, span_type))
def _fill_ends(address: int, row: Span) -> None:
    """Replace an f that is not finite, at an end that has a condition, by its limit from inside."""
    system = system_at(address)
    for unknown in range(system.unknowns):
        f = row + unknown * system.n
        if system.left > 0 and not abs(f[0]) < np.inf:
            f[0] = extrapolated(system.plan, f, 0)
        if system.left < system.order and not abs(f[system.n - 1]) < np.inf:
            f[system.n - 1] = extrapolated(system.plan, f, system.n - 1)


@helper
def complete(
    address: int, member: int, factor: complex, given: int, stride: int, b: Span, parts: int
) -> None:
    """Turn f into a right side: add a multiple of the offset, and put in the boundary values.

    Those start at the address `given`, or are the equation's own if that is zero.
    """
    system = system_at(address)
    if system.offsets:
        _add_offset(address, member, factor, b, parts)
    if not given:
        given = system.values + COMPLEX_BYTES * system.given * member
        stride = 1
    for part in range(parts):
        row = b + part * system.width
        for condition in range(system.order):
            place = place_of(address, condition)
            value = 0.0
            if place[VALUE] >= 0:
                value = block(given, 2, int(place[VALUE]) * stride)[part]
            row[int(place[ROW])] = place[SIGN] * value
        if system.unknowns > 1 or system.extra == system.order > 0:  # an end's row may be in use
            _fill_ends(address, row)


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
def _exchange(address: int, batch: Fields, line: int, b: Span, back: bool) -> None:
    """Copy one line of each unknown to a vector, or back. Its parts are lines side by side."""
    system = system_at(address)
    plane, in_plane = _position(batch, line)
    first = batch.address + plane * batch.plane_stride + in_plane * batch.line_stride
    for unknown in range(system.unknowns):
        place = Lines(first + unknown * batch.unknown_stride, DOUBLE_BYTES, batch.point_stride)
        values = b + unknown * system.n
        if not (batch.parts == 1 and is_contiguous(place, 1)):
            exchange(place, batch.parts, system.n, values, system.width, back)
        elif back:  # inlined, this saves a tenth of the time on 64 points
            unpad(span_at(place.address, system.n), values, system.n)
        else:
            pad(values, span_at(place.address, system.n), system.n)


@codelet
def _times_phases(b: Memory, phases: Memory, width: Index) -> None:
    """Multiply a complex vector by i·phases, where those are not zero."""
    for j in loop(0, width):
        is_turned = abs(phases[j]) > 0
        real = b[j]
        imag = b[width + j]
        b[j] = is_turned.choose(-phases[j] * imag, real)
        b[width + j] = is_turned.choose(phases[j] * real, imag)


@kernel(types.none(types.int64, types.int64, span_type))
def _turn(address: int, side: int, b: Span) -> None:
    """Take a right side to the real form of its system, or a solution back from that."""
    system = system_at(address)
    _times_phases(b, block(system.phases, system.width, side), system.width)


@helper
def load(
    address: int,
    member: int,
    f: Fields,
    bc: BoundaryValues,
    line: int,
    factor: complex,
    b: Span,
    parts: int,
) -> None:
    """Store the right side for one line of f, as `complete` makes it."""
    system = system_at(address)
    for part in range(parts):
        filled = system.size if part < f.parts else 0
        clear(b + (part * system.width + filled), system.width - filled)
    _exchange(address, f, line, b, False)
    values, _, planes, lines = bc
    plane, in_plane = _position(f, line)
    given = values + COMPLEX_BYTES * entry_for(plane, in_plane, planes, lines)
    complete(address, member, factor, given, planes * lines, b, parts)
    if system.phases:
        _turn(address, _RIGHT_SIDE, b)


@helper
def store(address: int, vectors: Span, out: Fields, start: int, stop: int) -> None:
    """Copy vectors to the lines of `out` from `start` to `stop`."""
    system = system_at(address)
    for line in range(start, stop):
        vector = vectors + (line - start) * out.parts * system.width
        if system.phases:
            _turn(address, _SOLUTION, vector)
        _exchange(address, out, line, vector, True)
