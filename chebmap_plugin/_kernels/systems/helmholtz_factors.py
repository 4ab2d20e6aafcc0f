"""The table of `helmholtz`, built in O(n) steps, so that a stepper can afford one for each dt."""

from __future__ import annotations

import numpy as np
from numba import types

from ..._codegen.jit import helper, kernel
from ..._codegen.span import Span, on_stack, span_at
from ..._codegen.vectors import LANES, Index, Memory, Register, Vector, codelet, loop, round_up
from .arithmetic import clear, largest
from .helmholtz import (
    ABOVE,
    BELOW,
    BOUNDARIES,
    CONDITIONS,
    FIRST_EQUATIONS,
    FREE,
    FREE_ENDS,
    FREE_F,
    FREE_G,
    LAST_EQUATIONS,
    PIVOT,
    RESIDUALS,
    TERMS,
    layout,
    particular_solution,
)
from .small import eliminate

# What describes one equation: a and c; A/h; dξ/dx at the ends; and the weights of u and u′ in the
# left condition, and then in the right one.
SECOND, ZEROTH, WAVENUMBER, END_SLOPE, WEIGHTS = range(5)
CONSTANTS = WEIGHTS + 4

#: Past this condition number of the capacitance matrix, the problem may be singular.
_MAX_CONDITION = 1e6
#: Steps of the power method, each of which lowers the bound on that number.
_POWER_STEPS = 30
_ENTRIES = RESIDUALS * RESIDUALS
_AUGMENTED_WIDTH = 2 * RESIDUALS
_AUGMENTED_ENTRIES = 2 * _ENTRIES
_FREE_SUMS = 4 * LANES


@helper
def _diagonal(constants: Span, a: float, c: float, k: int) -> float:
    """Return d_k."""
    wavenumber = constants[WAVENUMBER] * k
    return c - a * (wavenumber * wavenumber)


@codelet
def _fill_rows(
    table: Memory, width: Index, constants: Memory, a: Vector, c: Vector, epsilon: Vector
) -> None:
    """Store the rows before `FREE`, by formulas that hold away from both ends of the series."""
    numbers = Register(Vector.of(range(LANES)))
    alternating = Vector.of((-1) ** lane for lane in range(LANES))
    for at in loop(0, width):
        k = numbers.value
        numbers.value = k + LANES
        wavenumber = constants.scalar(WAVENUMBER) * k
        d = c - a * (wavenumber * wavenumber)
        low = 0.25 / (k * (k - 1))
        middle = -0.5 / (k * k - 1)
        high = 0.25 / (k * (k + 1))
        table[PIVOT * width + at] = epsilon
        table[BELOW * width + at] = d * low
        table[ABOVE * width + at] = d * high
        # Of the two formulas for F_k, take the one with the smaller terms.
        is_direct = abs(d * middle) > abs(epsilon) * 0.5
        reciprocal = 1.0 / d
        by_equation: tuple[Vector | float, ...] = reciprocal, 0.0, -epsilon * reciprocal, 0.0
        by_integration: tuple[Vector | float, ...] = 0.0, low, middle, high
        for i, (direct, integrated) in enumerate(zip(by_equation, by_integration, strict=True)):
            table[(TERMS + i) * width + at] = is_direct.choose(direct, integrated)
        # At an end T_k is ±1, and its slope is ±k².
        slope = constants.scalar(END_SLOPE) * (k * k)
        left_u, left_slope, right_u, right_slope = (constants.scalar(WEIGHTS + i) for i in range(4))
        table[CONDITIONS * width + at] = (left_u - left_slope * slope) * 2
        table[(CONDITIONS + 1) * width + at] = (right_u + right_slope * slope) * alternating * 2


@helper
def _fix_ends_of_rows(table: Span, n: int) -> None:
    """Put right the first two and the last two entries of each row, and clear its padding.

    The transform halves all coefficients but the first and the last.
    """
    width = round_up(n)
    for row in range(CONDITIONS):
        entries = table + row * width
        entries[0] = entries[1] = 0.0
        clear(entries + (n - 2), width - n + 2)
    for k in range(n - 2, n):
        table[(TERMS + 1) * width + k] = (0.5 if k == n - 1 else 0.25) / (k * (k - 1))
        table[(TERMS + 2) * width + k] = -0.5 / (k * k - 1)
        table[(TERMS + 3) * width + k] = 0.25 / (k * (k + 1))
    for row in range(CONDITIONS, FREE):
        entries = table + row * width
        entries[0] *= 0.5
        entries[n - 1] *= 0.5
        clear(entries + n, width - n)


@helper
def _eliminate_tridiagonal(table: Span, n: int) -> None:
    """Eliminate from the last row up, in rows that start as ε, d·l and d·h.

    Since l + m + h = 0, the system is dominant by ε alone, which is about (30/n)². So pivots are
    built from their excess, with no subtraction (Grassmann, Taksar and Heyman, 1985).
    """
    width = round_up(n)
    pivot = table + PIVOT * width
    below = table + BELOW * width
    above = table + ABOVE * width
    two_back = one_back = 1.0  # 1 − below[k + 2] and 1 − below[k + 1]
    for k in range(n - 3, 1, -1):
        excess = pivot[k] - above[k] * two_back
        reciprocal = 1 / (excess - below[k])
        two_back = one_back
        one_back = excess * reciprocal
        pivot[k] = reciprocal
        below[k] *= -reciprocal
        above[k] *= -reciprocal


@codelet
def _sum_by_lane(table: Memory, width: Index, sums: Memory) -> None:
    """Store each condition of each stored free solution, as a vector of partial sums."""
    pairs = [(condition, free) for condition in range(2) for free in range(2)]
    totals = [Register() for _ in pairs]
    for k in loop(0, width):
        for total, (condition, free) in zip(totals, pairs, strict=True):
            weights = table[(CONDITIONS + condition) * width + k]
            total.value += weights * table[(FREE + free) * width + k]
    for i, total in enumerate(totals):
        sums[i * LANES] = total.value


@helper
def _residuals_of_free_solutions(
    table: Span, n: int, constants: Span, a: float, c: float, epsilon: float, matrix: Span
) -> None:
    """Store by how much each free solution, a column, misses each equation that is left over."""
    width = round_up(n)
    sums = on_stack(_FREE_SUMS)
    _sum_by_lane(table, width, sums)
    clear(matrix, _ENTRIES)
    for parity in range(2):
        first = matrix + ((FIRST_EQUATIONS + parity) * RESIDUALS + parity)
        first[FREE_F] = _diagonal(constants, a, c, parity)
        first[FREE_G] = epsilon
        first[FREE_ENDS] = -1.0
        k = n - 1 - (n - 1 - parity) % 2
        last = matrix + ((LAST_EQUATIONS + k - (n - 2)) * RESIDUALS + parity)
        last[FREE_G] = _diagonal(constants, a, c, k) * table[FREE * width + k]
        last[FREE_ENDS] = _diagonal(constants, a, c, k) * table[(FREE + 1) * width + k] - 1
        for condition in range(2):
            boundary = matrix + ((BOUNDARIES + condition) * RESIDUALS + parity)
            boundary[FREE_F] = table[(CONDITIONS + condition) * width + parity]
            for lane in range(parity, LANES, 2):
                boundary[FREE_G] += sums[2 * condition * LANES + lane]
                boundary[FREE_ENDS] += sums[(2 * condition + 1) * LANES + lane]


@helper
def _invert(matrix: Span, size_of_f: float, inverse: Span) -> None:
    """Store the inverse. Dividing out the size of f makes the pivots the same in any units."""
    augmented = on_stack(_AUGMENTED_ENTRIES)
    clear(augmented, _AUGMENTED_ENTRIES)
    for i in range(RESIDUALS):
        row = augmented + i * _AUGMENTED_WIDTH
        for j in range(RESIDUALS):
            row[j] = matrix[i * RESIDUALS + j] * (size_of_f if j >= FREE_ENDS else 1.0)
        row_scale = 1 / largest(row, RESIDUALS)
        row[RESIDUALS + i] = 1.0
        for j in range(_AUGMENTED_WIDTH):
            row[j] *= row_scale
    eliminate(augmented, RESIDUALS, _AUGMENTED_WIDTH)
    for i in range(RESIDUALS):
        for j in range(RESIDUALS):
            value = augmented[i * _AUGMENTED_WIDTH + RESIDUALS + j]
            inverse[i * RESIDUALS + j] = value * (size_of_f if i >= FREE_ENDS else 1.0)


@helper
def _multiply_sizes(matrix: Span, x: Span, y: Span) -> None:
    """Store y = |matrix|·x."""
    for i in range(RESIDUALS):
        total = 0.0
        for j in range(RESIDUALS):
            total += abs(matrix[i * RESIDUALS + j]) * x[j]
        y[i] = total


@helper
def _is_well_conditioned(matrix: Span, inverse: Span, size_of_f: float) -> bool:
    """Bound the condition number under the best scaling of the rows and columns.

    That is the spectral radius of |M⁻¹|·|M| (Bauer, 1963), which is at most the largest factor by
    which that matrix multiplies an entry of any positive vector.
    """
    x = on_stack(RESIDUALS)
    halfway = on_stack(RESIDUALS)
    y = on_stack(RESIDUALS)
    for i in range(RESIDUALS):
        x[i] = size_of_f if i >= FREE_ENDS else 1.0
    for _ in range(_POWER_STEPS):
        _multiply_sizes(matrix, x, halfway)
        _multiply_sizes(inverse, halfway, y)
        bounded = 0
        for i in range(RESIDUALS):
            bounded += y[i] < _MAX_CONDITION * x[i]
            x[i] = y[i] / _MAX_CONDITION
        if bounded == RESIDUALS:
            return True
    return False


@kernel(types.boolean(*[types.int64] * 4, types.float64, types.float64))
def factor(table_address: int, described: int, scratch: int, n: int, a: float, c: float) -> bool:
    """Fill the table for a·u″ + c·u, and tell whether the method suits it and it is well posed.

    `described` is the address of the equation's constants, and `scratch` that of work space.
    """
    if not ((a > 0 and c <= 0) or (a < 0 and c >= 0)):
        return False
    width = round_up(n)
    sections = layout(n)
    table = span_at(table_address, sections.size)
    constants = span_at(described, CONSTANTS)
    epsilon = a * (constants[END_SLOPE] * constants[END_SLOPE])
    size_of_f = abs(_diagonal(constants, a, c, 1)) + abs(epsilon)

    _fill_rows(table, width, constants, a, c, epsilon)
    _fix_ends_of_rows(table, n)
    _eliminate_tridiagonal(table, n)
    for i in range(2):
        free = table + (FREE + i) * width
        for k in range(width):
            free[k] = i if k < n else 0.0
        particular_solution(table, n, 1.0 - i, free, span_at(scratch, width + LANES), on_stack(2))
        table[sections.last_diagonals + i] = _diagonal(constants, a, c, n - 2 + i)

    matrix = on_stack(_ENTRIES)
    capacitance = table + sections.capacitance
    _residuals_of_free_solutions(table, n, constants, a, c, epsilon, matrix)
    _invert(matrix, size_of_f, capacitance)
    is_finite = largest(capacitance, _ENTRIES) < np.inf
    return is_finite and _is_well_conditioned(matrix, capacitance, size_of_f)
