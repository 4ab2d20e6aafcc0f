"""Arithmetic on padded vectors, and on the complex numbers that two such vectors hold."""

from __future__ import annotations

import numpy as np

from ..._codegen.jit import helper
from ..._codegen.span import Span, on_stack, word
from ..._codegen.vectors import Index, Memory, Register, Vector, codelet, loop

#: A correction leaves about the square of its relative size, so one this small is the last.
_LAST_CORRECTION = 1e-7
_ALL_BITS_BUT_SIGN = 0x7FFF_FFFF_FFFF_FFFF
_BITS_OF_INFINITY = 0x7FF0_0000_0000_0000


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


@helper
def add_complex_multiple(
    y: Span, y_parts: int, factor: complex, x: Span, x_parts: int, width: int, size: int
) -> None:
    """Add factor·x to the first `size` entries of y. Imaginary parts are `width` further on."""
    for part in range(x_parts):
        turned = complex(-factor.imag, factor.real) if part else factor
        add_multiple(y, turned.real, x + part * width, size)
        if y_parts == 2:
            add_multiple(y + width, turned.imag, x + part * width, size)


@codelet
def add_product(y: Memory, a: Memory, x: Memory, size: Index) -> None:
    for j in loop(0, size):
        y[j] = y[j] + a[j] * x[j]


@codelet
def scale(x: Memory, factor: Vector, size: Index) -> None:
    for j in loop(0, size):
        x[j] = x[j] * factor


@helper
def clear(x: Span, size: int) -> None:
    for j in range(size):
        x[j] = 0.0


@helper
def largest(x: Span, size: int) -> float:
    """Return the maximum norm, or infinity if anything is not finite.

    Sizes are ordered as their bits are, with NaN last, and a maximum of integers is vectorized.
    """
    bits = 0
    for j in range(size):
        bits = max(bits, word(x, j) & _ALL_BITS_BUT_SIGN)
    return np.int64(min(bits, _BITS_OF_INFINITY)).view(np.float64)


@helper
def correct(x: Span, error: Span, size: int, last_change: float) -> float:
    """Take an error from x. Return its relative size, or zero if another pass would not pay."""
    add_multiple(x, -1.0, error, size)
    change = largest(error, size) / largest(x, size)
    return change if _LAST_CORRECTION < change < last_change / 2 else 0.0


@helper
def entry(vector: Span, width: int, parts: int, j: int) -> complex:
    """Return one number of a vector whose imaginary parts, if any, are `width` further on."""
    return complex(vector[j], vector[width + j] if parts == 2 else 0.0)


@helper
def put(vector: Span, width: int, parts: int, j: int, value: complex) -> None:
    """Store the number that `entry` returns."""
    vector[j] = value.real
    if parts == 2:
        vector[width + j] = value.imag


@helper
def magnitude(z: complex) -> float:
    """Return |Re z| + |Im z|, which is cheaper than the modulus."""
    return abs(z.real) + abs(z.imag)


@helper
def divided(numerator: complex, z: complex) -> complex:
    """Return numerator/z, with no branch and no overflow on the way."""
    unit = 1 / magnitude(z)
    real = z.real * unit
    imag = z.imag * unit
    factor = unit / (real * real + imag * imag)
    return numerator * complex(real * factor, -imag * factor)
