"""(a + b·op)·u = f on a box, where op is a constant plus an operator along each axis.

Each axis has a basis of modes in which its operator is diagonal, or else triangular. A matrix
product along each axis goes to the modes, and takes in the values on the faces too. Then comes a
division or a back substitution, and the products back. If an axis is its own mirror image, its
even and odd modes separate, and its products take half the work.

A field is held as one plane of real parts and, if need be, one of imaginary parts.
"""

from __future__ import annotations

import numpy as np
from numba import types

from ..._codegen.blas import block_product
from ..._codegen.jit import helper, kernel
from ..._codegen.records import ask_owner
from ..._codegen.span import COMPLEX_BYTES, Span, on_heap, on_stack, release, span_at, span_type
from ..._codegen.vectors import WIDTH, Index, Memory, loop, native_codelet, round_down
from ..plan import LINES, LINES_OUT
from ..tiles import exchange, lines_of, one_part
from .arithmetic import clear, entry, put
from .box_record import axis_of, box_at
from .division import divide, divide_complex
from .faces import impose, put_faces, read_faces

_STACK_SIZE = 9000  # doubles, enough for 65 × 65 points
_INT = types.int64
_COMPLEX = types.complex128


@helper
def _exchange(field: np.ndarray, part: int, plane: Span, back: bool) -> None:
    """Copy one part of a field to a plane, or back."""
    planes, lines, n = field.shape
    for i in range(planes):
        place = one_part(lines_of(field, i, 0), part)
        exchange(place, lines, n, plane + i * lines * n, n, back)


@native_codelet
def _fold_ends(line: Memory, n: Index, count: Index) -> None:
    for k in loop(0, count):
        own = line[k]
        mirror = line[n - k - WIDTH].reversed()
        line[k] = own + mirror
        line[n - k - WIDTH] = (own - mirror).reversed()


@kernel(types.none(_INT, _INT, _INT, span_type))
def _fold(n: int, stride: int, size: int, x: Span) -> None:
    """Replace each node and its mirror image by their sum and their difference."""
    half = n // 2
    for start in range(0, size, n * stride):
        if stride == 1:
            line = x + start
            _fold_ends(line, n, round_down(half, WIDTH))
            for k in range(round_down(half, WIDTH), half):
                line[k], line[n - 1 - k] = line[k] + line[n - 1 - k], line[k] - line[n - 1 - k]
            continue
        for i in range(half):
            near = x + (start + i * stride)
            far = x + (start + (n - 1 - i) * stride)
            for k in range(stride):
                near[k], far[k] = near[k] + far[k], near[k] - far[k]


@kernel(types.none(_INT, _INT, _INT, span_type, span_type, _INT))
def _multiply_along(address: int, number: int, table: int, x: Span, y: Span, parts: int) -> None:
    """Store in y the product of a matrix and x along one axis."""
    box = box_at(address)
    axis = axis_of(address, number)
    n = axis.n
    stride = axis.stride
    size = box.size
    for term in range(parts * axis.parts):
        x_part = term % parts
        matrix_part = term // parts
        source = x + x_part * size
        target = y + (x_part + matrix_part) % 2 * size
        sign = -1.0 if x_part and matrix_part else 1.0  # i·i
        factors = sign, float(matrix_part)  # the matrix's second part adds to what the first gave
        for half in range(1 if axis.split == n else 2):
            at, count = (axis.split, n - axis.split) if half else (0, axis.split)
            matrix = span_at(table, axis.parts * n * n) + (matrix_part * n * n + at * (n + 1))
            if stride == 1:
                shape = size // n, count, count
                block_product(box.blas, shape, factors, source + at, matrix, target + at, (n, n, n))
                continue
            for start in range(at * stride, size, n * stride):
                shape = (count, stride, count)
                pitches = (n, stride, stride)
                block_product(
                    box.blas, shape, factors, matrix, source + start, target + start, pitches
                )


@kernel(types.none(_INT, span_type))
def _take_mean(address: int, x: Span) -> None:
    planes = axis_of(address, 0)
    lines = axis_of(address, 1)
    last = axis_of(address, 2)
    size = box_at(address).size
    weights = span_at(last.weights, last.n)
    mean = 0.0
    for row in range(size // last.n):
        total = 0.0
        for k in range(last.n):
            total += weights[k] * x[row * last.n + k]
        share = span_at(planes.weights, planes.n)[row // lines.n]
        mean += total * share * span_at(lines.weights, lines.n)[row % lines.n]
    for at in range(size):
        x[at] -= mean


@helper
def _load(address: int, b: complex, f: np.ndarray, f_parts: int, x: Span, parts: int) -> None:
    """Store f, less b times op's own term."""
    box = box_at(address)
    for part in range(parts):
        if part < f_parts:
            _exchange(f, part, x + part * box.size, False)
        else:
            clear(x + part * box.size, box.size)
    for at in range(box.size if box.offset else 0):
        term = b * entry(span_at(box.offset + COMPLEX_BYTES * at, 2), 1, 2, 0)
        put(x, box.size, parts, at, entry(x, box.size, parts, at) - term)


@kernel(types.boolean(_INT, _COMPLEX, _COMPLEX, span_type, span_type, _INT))
def _through_modes(address: int, a: complex, b: complex, x: Span, y: Span, parts: int) -> bool:
    """Replace the right side x by the solution at the inner nodes, with y as work space."""
    box = box_at(address)
    for number in range(box.first, 3):
        axis = axis_of(address, number)
        if axis.split < axis.n:
            _fold(axis.n, axis.stride, parts * box.size, x)
        _multiply_along(address, number, axis.forward, x, y, parts)
        x, y = y, x
    if parts < box.mode_parts:
        clear(x + box.size, box.size)
    if parts == box.mode_parts == 1:
        is_regular = divide(address, a.real, b.real, x)
    else:
        is_regular = divide_complex(address, a, b, x)
    if box.zero_mean:  # the first mode is the constant
        put(x, box.size, parts, 0, 0j)
    for number in range(box.first, 3):
        axis = axis_of(address, number)
        _multiply_along(address, number, axis.backward, x, y, parts)
        x, y = y, x
        if axis.split < axis.n:
            _fold(axis.n, axis.stride, parts * box.size, x)
    return is_regular


@kernel(types.boolean(_INT, _COMPLEX, _COMPLEX, LINES, _INT, LINES, _INT, LINES_OUT, _INT))
def solve_box(
    address: int,
    a: complex,
    b: complex,
    f: np.ndarray,
    f_parts: int,
    bc: np.ndarray,
    bc_parts: int,
    out: np.ndarray,
    out_parts: int,
) -> bool:
    """Solve, unless the problem is singular. All is read before `out` is written.

    The arrays are real parts, and where there are two parts the imaginary one follows each. With
    no parts of `bc`, the box's own boundary values hold.
    """
    box = box_at(address)
    if box.refusal and b.real < 0:  # b is −dt
        ask_owner(box.refusal, b)
    parts = max(box.parts, out_parts)
    field = max(box.mode_parts, out_parts) * box.size
    size = 2 * (field + box.faces_size)
    faces = span_at(box.faces, 2 * box.faces_size)
    owner = None
    x = on_stack(_STACK_SIZE)
    if size > _STACK_SIZE:
        owner, x = on_heap(size)
    _load(address, b, f, f_parts, x, parts)
    if bc_parts:
        faces = x + 2 * field
        read_faces(address, bc, bc_parts, faces)
    put_faces(address, b, faces, x, parts)
    is_regular = _through_modes(address, a, b, x, x + field, parts)
    impose(address, faces, x, parts)
    for part in range(out_parts if is_regular else 0):
        if box.zero_mean:
            _take_mean(address, x + part * box.size)
        _exchange(out, part, x + part * box.size, True)
    release(owner)
    return is_regular
