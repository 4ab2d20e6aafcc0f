"""The boundary values of a box, which are complex numbers in the order [axis][line][side]."""

from __future__ import annotations

import numpy as np
from numba import types

from ..._codegen.jit import helper, kernel
from ..._codegen.span import Span, address_of, span_at, span_type
from ..plan import LINES
from .arithmetic import entry, put
from .box_record import axis_of, box_at

_INT = types.int64


@helper
def _across(number: int) -> tuple[int, int]:
    """Return the numbers of the other two axes."""
    outer = 1 if number == 0 else 0
    inner = 1 if number == 2 else 2
    return outer, inner


@helper
def _sides(axis: np.record) -> tuple[int, int]:
    """Return the range of the sides that have a condition."""
    return 1 - axis.start, 1 + axis.n - axis.stop


@kernel(types.none(_INT, LINES, _INT, span_type))
def read_faces(address: int, bc: np.ndarray, parts: int, faces: Span) -> None:
    """Copy the faces of a field."""
    for number in range(box_at(address).first, 3):
        outer, inner = _across(number)
        axis = axis_of(address, number)
        at = axis.faces_at
        far = (axis.n - 1) * bc.strides[number]
        for i in range(bc.shape[outer]):
            for j in range(bc.shape[inner]):
                near = address_of(bc) + i * bc.strides[outer] + j * bc.strides[inner]
                put(faces + 2 * at, 1, 2, 0, entry(span_at(near, parts), 1, parts, 0))
                put(faces + 2 * at, 1, 2, 2, entry(span_at(near + far, parts), 1, parts, 0))
                at += 2


@kernel(types.none(_INT, types.complex128, span_type, span_type, _INT))
def put_faces(address: int, b: complex, faces: Span, x: Span, parts: int) -> None:
    """Put b times the boundary values on the faces, and zero where faces meet."""
    box = box_at(address)
    for number in range(box.first, 3):
        first, second = _across(number)
        axis = axis_of(address, number)
        outer = axis_of(address, first)
        inner = axis_of(address, second)
        low, high = _sides(axis)
        for side in range(low, high):
            factor = b * span_at(axis.signs, 2)[side]
            end = side * (axis.n - 1) * axis.stride
            for i in range(outer.n):
                for j in range(inner.n):
                    value = 0j
                    at = axis.faces_at + 2 * (i * inner.n + j) + side
                    if outer.start <= i < outer.stop and inner.start <= j < inner.stop:
                        value = factor * entry(faces, 1, 2, 2 * at)
                    put(x, box.size, parts, end + i * outer.stride + j * inner.stride, value)


@helper
def _end_value(
    axis: np.record, side: int, given: Span, line: Span, size: int, parts: int
) -> complex:
    """Return the value at one end of a line, from its two boundary values and its inner nodes."""
    value = 0j
    low, high = _sides(axis)
    for own in range(low, high):
        weight = entry(span_at(axis.from_faces, 8), 4, 2, 2 * side + own)
        value += weight * entry(given, 1, 2, 2 * own)
    if axis.from_inside:
        weights = span_at(axis.from_inside, 4 * axis.n) + side * axis.n
        for k in range(axis.start, axis.stop):
            value += entry(weights, 2 * axis.n, 2, k) * entry(line, size, parts, k * axis.stride)
    return value


@kernel(types.none(_INT, span_type, span_type, _INT))
def impose(address: int, faces: Span, x: Span, parts: int) -> None:
    """Give the faces the values that their conditions ask for. The later axis has the last word."""
    box = box_at(address)
    for number in range(box.first, 3):
        first, second = _across(number)
        axis = axis_of(address, number)
        outer = axis_of(address, first)
        inner = axis_of(address, second)
        low, high = _sides(axis)
        for i in range(outer.n):
            for j in range(inner.n):
                given = faces + 2 * (axis.faces_at + 2 * (i * inner.n + j))
                line = x + (i * outer.stride + j * inner.stride)
                for side in range(low, high):
                    value = _end_value(axis, side, given, line, box.size, parts)
                    put(line, box.size, parts, side * (axis.n - 1) * axis.stride, value)
