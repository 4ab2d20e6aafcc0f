"""Arithmetic on vectors that are padded to whole lanes."""

from __future__ import annotations

import numpy as np

from ..._codegen.jit import helper
from ..._codegen.span import Span, on_stack, word
from ..._codegen.vectors import Index, Memory, Register, Vector, codelet, loop

#: A correction leaves about the square of its relative size, so one this small is the last.
_LAST_CORRECTION = 1e-7


@codelet
def _sum_products(a: Memory, b: Memory, size: Index, out: Memory) -> None:
    total = Register()
    for j in loop(0, size):
        total.value += a[j] * b[j]
    out.set_scalar(0, total.value.total())


@helper
def dot(a: Span, b: Span, size: int) -> float:
    result = on_stack(1)
    _sum_products(a, b, size, result)
    return result[0]


@codelet
def add_multiple(y: Memory, factor: Vector, x: Memory, size: Index) -> None:
    for j in loop(0, size):
        y[j] = y[j] + factor * x[j]


@codelet
def add_product(y: Memory, a: Memory, x: Memory, size: Index) -> None:
    for j in loop(0, size):
        y[j] = y[j] + a[j] * x[j]


@helper
def scale(x: Span, factor: float, size: int) -> None:
    for j in range(size):
        x[j] *= factor


@helper
def clear(x: Span, size: int) -> None:
    for j in range(size):
        x[j] = 0.0


@helper
def largest(x: Span, size: int) -> float:
    """Return the maximum norm, or infinity if anything is not finite."""
    bits = 0
    for j in range(size):  # sizes are ordered as their bits are, with NaN last
        bits = max(bits, word(x, j) & 0x7FFF_FFFF_FFFF_FFFF)
    return np.int64(min(bits, 0x7FF << 52)).view(np.float64)


@helper
def correct(x: Span, error: Span, size: int, last: float) -> float:
    """Take an error from x. Return its relative size, or zero if another pass would not pay."""
    add_multiple(x, -1.0, error, size)
    change = largest(error, size) / largest(x, size)
    return change if _LAST_CORRECTION < change < last / 2 else 0.0


@helper
def entry(vector: Span, width: int, parts: int, j: int) -> complex:
    """Return one number of a vector whose imaginary parts, if any, are `width` further on."""
    return complex(vector[j], vector[width + j] if parts == 2 else 0.0)


@helper
def put(vector: Span, width: int, parts: int, j: int, value: complex) -> None:
    vector[j] = value.real
    if parts == 2:
        vector[width + j] = value.imag
