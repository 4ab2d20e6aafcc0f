"""(a + b·op)·u = f on a box, where op is a constant plus an operator along each axis.

Each axis has a basis of modes in which its operator is diagonal, or else triangular. A matrix
product along each axis goes to the modes, and takes in the values on the faces too. Then comes a
division or a back substitution, and the products back. If an axis is its own mirror image, its
even and odd modes separate, and its products take half the work.

A field is held as one plane of real parts and, if need be, one of imaginary parts. A rectangle
is a box whose first axis has one point.
"""

from __future__ import annotations

import numpy as np
from numba import types

from ..._codegen.blas import block_product
from ..._codegen.jit import helper, kernel
from ..._codegen.records import record_reader
from ..._codegen.span import Span, address_of, move, on_heap, on_stack, release, span_at, span_type
from ..plan import LINES, LINES_OUT
from .arithmetic import clear, entry, put

_AXIS_FIELDS = [
    "n",
    "stride",  # in the field, in numbers
    "split",  # where the odd half starts in a folded line, or n
    "parts",  # of the two matrices
    "start",  # the nodes at which the equation holds
    "stop",
    "faces_at",  # where its two faces are among all the faces
    # The addresses of tables, each with its real plane first. Zero is no table.
    "forward",  # n × n, transposed on the last axis
    "backward",
    "eigenvalues",  # real parts, imaginary parts, and the size that each one's error is a share of
    "triangle",  # n × n, complex, and transposed on the last axis too
    "from_inside",  # 2 × n, complex: what an end's value takes from the other nodes
    "from_faces",  # 2 × 2, complex: what it takes from the two boundary values
    "signs",  # the factor for each boundary value in a folded line
    "weights",  # those of the mean
]
AXIS = np.dtype([(name, np.int64) for name in _AXIS_FIELDS], align=True)
_BOX_FIELDS = [
    "axes",  # the address of three records
    "first",  # the first axis that is not padding
    "size",
    "faces_size",
    "parts",  # the planes that the modes need even for real values
    "zero_mean",
    "blas",
    "faces",  # the boundary values, complex
    "offset",  # op's own term, complex
]
BOX = np.dtype(
    [*((name, np.int64) for name in _BOX_FIELDS), ("constant", np.complex128)], align=True
)
box_at, _axis_reader = record_reader(BOX), record_reader(AXIS)
_AXIS_BYTES = AXIS.itemsize

#: A divisor this small beside its terms is the rounding of zero.
_SINGULAR = 1e-12
_STACK = 9000  # doubles, enough for 65 × 65 points
_INT = types.int64


@helper
def axis_of(address: int, number: int) -> np.ndarray:
    return _axis_reader(box_at(address).axes + _AXIS_BYTES * number)


@helper
def _number(field: np.ndarray, parts: int, i: int, j: int, k: int) -> complex:
    at = address_of(field) + i * field.strides[0] + j * field.strides[1] + k * field.strides[2]
    return entry(span_at(at, parts), 1, parts, 0)


@kernel(types.none(LINES, _INT, span_type, types.boolean))
def _exchange(field: np.ndarray, part: int, plane: Span, back: bool) -> None:
    """Copy one part of a field to a plane, or back."""
    planes, lines, n = field.shape
    for at in range(planes * lines):
        row, step = plane + at * n, field.strides[2]
        start = address_of(field) + at // lines * field.strides[0] + at % lines * field.strides[1]
        if step == 8 and part == 0:
            move(span_at(start, n) if back else row, row if back else span_at(start, n), n)
            continue
        for k in range(n):
            number = span_at(start + k * step + 8 * part, 1)
            if back:
                number[0] = row[k]
            else:
                row[k] = number[0]


@helper
def _line_start(axis: np.ndarray, line: int) -> int:
    return line // axis.stride * axis.stride * axis.n + line % axis.stride


@kernel(types.none(_INT, LINES, _INT, span_type))
def _read_faces(address: int, bc: np.ndarray, parts: int, faces: Span) -> None:
    """Copy the faces of a field, as complex numbers [axis][line][side]."""
    box, (_, lines, n) = box_at(address), bc.shape
    for number in range(box.first, 3):
        axis = axis_of(address, number)
        for at in range(2 * (box.size // axis.n)):
            node = _line_start(axis, at >> 1) + (at & 1) * (axis.n - 1) * axis.stride
            value = _number(bc, parts, node // (lines * n), node // n % lines, node % n)
            put(faces + 2 * (axis.faces_at + at), 1, 2, 0, value)


@kernel(types.none(_INT, types.complex128, span_type, span_type, _INT))
def _put_faces(address: int, b: complex, faces: Span, x: Span, parts: int) -> None:
    """Put b times the boundary values on the faces, and zero where faces meet."""
    box = box_at(address)
    for number in range(box.first, 3):
        axis = axis_of(address, number)
        for at in range(2 * (box.size // axis.n)):
            side, node = at & 1, _line_start(axis, at >> 1)
            if (axis.stop == axis.n) if side else (axis.start == 0):
                continue
            value = (
                b * span_at(axis.signs, 2)[side] * entry(faces + 2 * (axis.faces_at + at), 1, 2, 0)
            )
            for other in range(box.first, 3):
                across = axis_of(address, other)
                if (
                    other != number
                    and not across.start <= node // across.stride % across.n < across.stop
                ):
                    value = 0j
            put(x, box.size, parts, node + side * (axis.n - 1) * axis.stride, value)


@kernel(types.none(_INT, span_type, span_type, _INT))
def _impose(address: int, faces: Span, x: Span, parts: int) -> None:
    """Give the faces the values that their conditions ask for. The later axis has the last word."""
    box = box_at(address)
    for number in range(box.first, 3):
        axis = axis_of(address, number)
        for at in range(2 * (box.size // axis.n)):
            side, node, value = at & 1, _line_start(axis, at >> 1), 0j
            if (axis.stop == axis.n) if side else (axis.start == 0):
                continue
            for given in range(1 - axis.start, 1 + axis.n - axis.stop):
                weight = entry(span_at(axis.from_faces, 8), 4, 2, 2 * side + given)
                value += weight * entry(faces + 2 * (axis.faces_at + at - side + given), 1, 2, 0)
            weights = span_at(axis.from_inside, 4 * axis.n)
            for k in range(axis.start, axis.stop if axis.from_inside else 0):
                weight = entry(weights, 2 * axis.n, 2, side * axis.n + k)
                value += weight * entry(x, box.size, parts, node + k * axis.stride)
            put(x, box.size, parts, node + side * (axis.n - 1) * axis.stride, value)


@kernel(types.none(_INT, _INT, _INT, span_type))
def _fold(n: int, stride: int, size: int, x: Span) -> None:
    """Replace each node and its mirror image by their sum and their difference."""
    for start in range(0, size, n * stride):
        if stride == 1:
            near, far, half = x + start, x + (start + n - (n >> 1)), n >> 1
            for k in range(half):
                own, mirror = near[k], far[half - 1 - k]
                near[k], far[half - 1 - k] = own + mirror, own - mirror
            continue
        for i in range(n >> 1):
            near, far = x + (start + i * stride), x + (start + (n - 1 - i) * stride)
            for k in range(stride):
                near[k], far[k] = near[k] + far[k], near[k] - far[k]


@kernel(types.none(_INT, _INT, _INT, span_type, span_type, _INT))
def _along(address: int, number: int, table: int, x: Span, y: Span, parts: int) -> None:
    """Store in y the product of a matrix and x along one axis."""
    box, axis = box_at(address), axis_of(address, number)
    n, stride, size = axis.n, axis.stride, box.size
    for term in range(parts * axis.parts):
        p, q = term % parts, term // parts  # of x and of the matrix
        source, target = x + p * size, y + (p ^ q) * size
        factors = -1.0 if p & q else 1.0, 1.0 if q else 0.0
        for half in range(1 if axis.split == n else 2):
            at, count = (axis.split, n - axis.split) if half else (0, axis.split)
            matrix = span_at(table, axis.parts * n * n) + (q * n * n + at * (n + 1))
            if stride == 1:
                shape = size // n, count, count
                block_product(box.blas, shape, factors, source + at, matrix, target + at, (n, n, n))
                continue
            for start in range(at * stride, size, n * stride):
                shape, pitches = (count, stride, count), (n, stride, stride)
                block_product(
                    box.blas, shape, factors, matrix, source + start, target + start, pitches
                )


@helper
def _row_eigenvalue(address: int, row: int) -> tuple[complex, float]:
    """Return what the constant and the first two axes add to the eigenvalues of a row of modes."""
    total, lines = box_at(address).constant, axis_of(address, 1).n
    size = abs(total)
    for number, at in ((0, row // lines), (1, row % lines)):
        axis = axis_of(address, number)
        eigenvalues = span_at(axis.eigenvalues, 3 * axis.n)
        total += entry(eigenvalues, axis.n, 2, at)
        size += eigenvalues[2 * axis.n + at]
    return total, size


@kernel(types.boolean(_INT, types.float64, types.float64, span_type))
def _divide(address: int, a: float, b: float, x: Span) -> bool:
    """Solve for the modes where all is real and diagonal, and tell whether that is regular."""
    box, n = box_at(address), axis_of(address, 2).n
    eigenvalues, singular = span_at(axis_of(address, 2).eigenvalues, 3 * n), 0
    for row in range(box.size // n):
        total, size = _row_eigenvalue(address, row)
        shift, least, line = a + b * total.real, _SINGULAR * (abs(a) + abs(b) * size), x + row * n
        for k in range(box.zero_mean if row == 0 else 0, n):
            divisor = shift + b * eigenvalues[k]
            singular += abs(divisor) <= least + _SINGULAR * abs(b) * eigenvalues[2 * n + k]
            line[k] /= divisor
    return singular == 0


@kernel(types.none(_INT, _INT, _INT, types.complex128, span_type))
def _take_later(address: int, number: int, at: int, b: complex, x: Span) -> None:
    """Take from the modes with one number along an axis what the later ones give them."""
    size, axis = box_at(address).size, axis_of(address, number)
    n, stride, triangle = axis.n, axis.stride, span_at(axis.triangle, 2 * axis.n * axis.n)
    for later in range(at + 1, n):
        factor, known = b * entry(triangle, n * n, 2, at * n + later), x + (later - at) * stride
        for k in range(stride):
            x[k] -= factor.real * known[k] - factor.imag * known[size + k]
        for k in range(stride):
            x[size + k] -= factor.real * known[size + k] + factor.imag * known[k]


@kernel(types.boolean(_INT, types.complex128, types.complex128, span_type))
def _substitute(address: int, a: complex, b: complex, x: Span) -> bool:
    """Solve for complex modes, from the last to the first, and tell whether that is regular."""
    box, lines, last = box_at(address), axis_of(address, 1).n, axis_of(address, 2)
    n, size, eigenvalues = last.n, box.size, span_at(last.eigenvalues, 3 * last.n)
    for row in range(size // n - 1, -1, -1):
        line = x + row * n
        if axis_of(address, 0).triangle and row % lines == lines - 1:
            _take_later(address, 0, row // lines, b, x + (row + 1 - lines) * n)
        if axis_of(address, 1).triangle:
            _take_later(address, 1, row % lines, b, line)
        total, own_size = _row_eigenvalue(address, row)
        for k in range(n - 1, box.zero_mean - 1 if row == 0 else -1, -1):
            divisor = a + b * (total + entry(eigenvalues, n, 2, k))
            terms = abs(a.real) + (abs(b.real) + abs(b.imag)) * (own_size + eigenvalues[2 * n + k])
            if abs(divisor.real) + abs(divisor.imag) <= _SINGULAR * terms:
                return False
            value = entry(line, size, 2, k) / divisor
            put(line, size, 2, k, value)
            column, value = span_at(last.triangle, 2 * n * n) + k * n, b * value
            for i in range(k if last.triangle else 0):
                line[i] -= value.real * column[i] - value.imag * column[n * n + i]
            for i in range(k if last.triangle else 0):
                line[size + i] -= value.real * column[n * n + i] + value.imag * column[i]
    return True


@kernel(types.none(_INT, span_type))
def _take_mean(address: int, x: Span) -> None:
    size, (planes, lines, last) = (
        box_at(address).size,
        (axis_of(address, 0), axis_of(address, 1), axis_of(address, 2)),
    )
    weights, mean = span_at(last.weights, last.n), 0.0
    for row in range(size // last.n):
        total = 0.0
        for k in range(last.n):
            total += weights[k] * x[row * last.n + k]
        share = span_at(planes.weights, planes.n)[row // lines.n]
        mean += total * share * span_at(lines.weights, lines.n)[row % lines.n]
    for at in range(size):
        x[at] -= mean


@kernel(
    types.boolean(
        _INT,
        types.complex128,
        types.complex128,
        LINES,
        _INT,
        LINES,
        _INT,
        LINES_OUT,
        _INT,
        span_type,
    )
)
def _solve(
    address: int,
    a: complex,
    b: complex,
    f: np.ndarray,
    f_parts: int,
    bc: np.ndarray,
    bc_parts: int,
    out: np.ndarray,
    out_parts: int,
    work: Span,
) -> bool:
    box = box_at(address)
    size, parts = box.size, max(box.parts, out_parts)
    x, y, faces = work, work + parts * size, span_at(box.faces, 2 * box.faces_size)
    for p in range(parts):
        if p < f_parts:
            _exchange(f, p, x + p * size, False)
        else:
            clear(x + p * size, size)
    if box.offset:
        for at in range(size):
            term = b * entry(span_at(box.offset + 16 * at, 2), 1, 2, 0)
            put(x, size, parts, at, entry(x, size, parts, at) - term)
    if bc_parts:
        faces = work + 2 * parts * size
        _read_faces(address, bc, bc_parts, faces)
    _put_faces(address, b, faces, x, parts)

    for number in range(box.first, 3):
        axis = axis_of(address, number)
        if axis.split < axis.n:
            _fold(axis.n, axis.stride, parts * size, x)
        _along(address, number, axis.forward, x, y, parts)
        x, y = y, x
    if not (_divide(address, a.real, b.real, x) if parts == 1 else _substitute(address, a, b, x)):
        return False
    if box.zero_mean:  # the first mode is the constant
        put(x, size, parts, 0, 0j)
    for number in range(box.first, 3):
        axis = axis_of(address, number)
        _along(address, number, axis.backward, x, y, parts)
        x, y = y, x
        if axis.split < axis.n:
            _fold(axis.n, axis.stride, parts * size, x)

    _impose(address, faces, x, parts)
    for p in range(out_parts):
        if box.zero_mean:
            _take_mean(address, x + p * size)
        _exchange(out, p, x + p * size, True)
    return True


@kernel(
    types.boolean(
        _INT, types.complex128, types.complex128, LINES, _INT, LINES, _INT, LINES_OUT, _INT
    )
)
def solve_box(
    address: int,
    a: complex,
    b: complex,
    f: np.ndarray,
    f_parts: int,
    bc: np.ndarray,
    bc_parts: int,
    out: np.ndarray,
    parts: int,
) -> bool:
    """Solve, unless the problem is singular. All is read before `out` is written.

    The arrays are real parts, and where there are two parts the imaginary one follows each. With
    no parts of `bc`, the box's own boundary values hold.
    """
    box = box_at(address)
    size = 2 * max(box.parts, parts) * box.size + 2 * box.faces_size
    if size <= _STACK:
        return _solve(address, a, b, f, f_parts, bc, bc_parts, out, parts, on_stack(_STACK))
    owner, work = on_heap(size)
    solved = _solve(address, a, b, f, f_parts, bc, bc_parts, out, parts, work)
    release(owner)
    return solved
