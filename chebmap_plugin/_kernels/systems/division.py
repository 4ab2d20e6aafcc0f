"""(a + b·op)·u = f in the modes of a box, where op is diagonal or triangular along each axis."""

from __future__ import annotations

from numba import types

from ..._codegen.jit import helper, kernel
from ..._codegen.records import table_at
from ..._codegen.span import Span, span_at, span_type, word
from .arithmetic import divided, entry, magnitude, put
from .box_record import axis_of, box_at

#: A divisor this small beside its terms is the rounding of zero.
_MIN_DIVISOR_RATIO = 1e-12
_INT = types.int64


@helper
def _row_eigenvalue(address: int, row: int) -> tuple[complex, float]:
    """Return what the constant and the first two axes add to the eigenvalues of a row of modes."""
    total = box_at(address).constant
    lines = axis_of(address, 1).n
    size = magnitude(total)
    for number, at in ((0, row // lines), (1, row % lines)):
        axis = axis_of(address, number)
        eigenvalues = span_at(axis.eigenvalues, 3 * axis.n)
        total += entry(eigenvalues, axis.n, 2, at)
        size += eigenvalues[2 * axis.n + at]
    return total, size


@kernel(types.boolean(_INT, types.float64, types.float64, span_type))
def divide(address: int, a: float, b: float, x: Span) -> bool:
    """Solve for the modes where all is real and diagonal, and tell whether that is regular."""
    box = box_at(address)
    n = axis_of(address, 2).n
    eigenvalues = span_at(axis_of(address, 2).eigenvalues, 3 * n)
    singular = 0
    for row in range(box.size // n):
        total, size = _row_eigenvalue(address, row)
        shift = a + b * total.real
        least = _MIN_DIVISOR_RATIO * (abs(a) + abs(b) * size)
        line = x + row * n
        for k in range(box.zero_mean if row == 0 else 0, n):
            divisor = shift + b * eigenvalues[k]
            singular += abs(divisor) <= least + _MIN_DIVISOR_RATIO * abs(b) * eigenvalues[2 * n + k]
            line[k] /= divisor
    return singular == 0


@kernel(types.none(_INT, _INT, _INT, types.complex128, span_type))
def _eliminate_later_modes(address: int, number: int, at: int, b: complex, x: Span) -> None:
    """Take from the modes with one number along an axis what the later ones give them."""
    size = box_at(address).size
    axis = axis_of(address, number)
    n = axis.n
    stride = axis.stride
    triangle = span_at(axis.triangle, 2 * axis.n * axis.n)
    for later in range(at + 1, n):
        factor = b * entry(triangle, n * n, 2, at * n + later)
        known = x + (later - at) * stride
        for k in range(stride):
            x[k] -= factor.real * known[k] - factor.imag * known[size + k]
        for k in range(stride):
            x[size + k] -= factor.real * known[size + k] + factor.imag * known[k]


@helper
def _substitute(address: int, a: complex, b: complex, x: Span) -> bool:
    """Solve for complex modes, from the last to the first, and tell whether that is regular."""
    box = box_at(address)
    lines = axis_of(address, 1).n
    last = axis_of(address, 2)
    n = last.n
    size = box.size
    eigenvalues = span_at(last.eigenvalues, 3 * last.n)
    for row in range(size // n - 1, -1, -1):
        line = x + row * n
        if axis_of(address, 0).triangle and row % lines == lines - 1:
            _eliminate_later_modes(address, 0, row // lines, b, x + (row + 1 - lines) * n)
        if axis_of(address, 1).triangle:
            _eliminate_later_modes(address, 1, row % lines, b, line)
        total, own_size = _row_eigenvalue(address, row)
        for k in range(n - 1, box.zero_mean - 1 if row == 0 else -1, -1):
            divisor = a + b * (total + entry(eigenvalues, n, 2, k))
            terms = abs(a.real) + magnitude(b) * (own_size + eigenvalues[2 * n + k])
            if magnitude(divisor) <= _MIN_DIVISOR_RATIO * terms:
                return False
            value = divided(entry(line, size, 2, k), divisor)
            put(line, size, 2, k, value)
            column = span_at(last.triangle, 2 * n * n) + k * n
            value = b * value
            for i in range(k if last.triangle else 0):
                line[i] -= value.real * column[i] - value.imag * column[n * n + i]
            for i in range(k if last.triangle else 0):
                line[size + i] -= value.real * column[n * n + i] + value.imag * column[i]
    return True


@helper
def _mix_pairs(address: int, number: int, back: bool, x: Span) -> None:
    """Replace the weights p and q of Re v and Im v by p ∓ iq, which go with v and its conjugate."""
    size = box_at(address).size
    axis = axis_of(address, number)
    pairs = table_at(axis.pairs)
    stride = axis.stride
    for pair in range(word(pairs, 0)):
        for start in range(word(pairs, 1 + pair) * stride, size, axis.n * stride):
            for at in range(start, start + stride):
                p = entry(x, size, 2, at)
                q = entry(x, size, 2, at + stride)
                put(x, size, 2, at, 0.5 * (p + q) if back else p - 1j * q)
                put(x, size, 2, at + stride, 0.5j * (p - q) if back else p + 1j * q)


@kernel(types.boolean(_INT, types.complex128, types.complex128, span_type))
def divide_complex(address: int, a: complex, b: complex, x: Span) -> bool:
    """As `divide`, on two planes and for any box."""
    for number in range(box_at(address).first, 3):
        _mix_pairs(address, number, False, x)
    is_regular = _substitute(address, a, b, x)
    for number in range(box_at(address).first, 3):
        _mix_pairs(address, number, True, x)
    return is_regular
