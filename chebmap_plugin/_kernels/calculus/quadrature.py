"""Definite and indefinite integrals: ∫ f dx = ∫ F(ξ)·(dx/dξ) dξ, by Clenshaw and Curtis."""

from __future__ import annotations

import numpy as np
from numba import types

from ..._codegen.jit import kernel
from ..._codegen.records import as_table
from ..._codegen.span import on_heap, on_stack, release, span_of
from ..._codegen.vectors import Index, Memory, Register, codelet, loop, round_up
from ..plan import (
    ANTIDERIVATIVE,
    INTEGRAND,
    LINES,
    LINES_OUT,
    WEIGHTS,
    WEIGHTS_ARRAY,
    plan_at,
    table,
    table_address,
)
from ..rounding import two_sum
from ..tiles import exchange, line_of, lines_of
from ..transforms.fourier import convolve, work_size
from .node_factors import to_integrand

_TERMS_PER_RUN = 16  # terms added plainly between two compensated additions


@kernel(types.int64(types.int64))
def weights_address(address: int) -> int:
    """Return the address of the quadrature weights."""
    return table_address(address, WEIGHTS)


@kernel(types.int64(types.int64))
def weights_array(address: int) -> int:
    """Return the address of the NumPy array of the quadrature weights."""
    return table_address(address, WEIGHTS_ARRAY)


@kernel(types.none(types.int64, LINES, LINES_OUT))
def integrate_lines(address: int, values: np.ndarray, out: np.ndarray) -> None:
    """Store each line's integral in a line of length one."""
    if plan_at(address).in_s:
        _in_s(address, values, out, False)
        return
    planes, lines, n = values.shape
    weights = table(address, WEIGHTS)
    for i in range(planes):
        for j in range(lines):
            total = lost = 0.0
            for start in range(0, n, _TERMS_PER_RUN):
                run = 0.0
                for k in range(start, min(start + _TERMS_PER_RUN, n)):
                    run += weights[k] * values[i, j, k]
                total, error = two_sum(total, run)  # so that the error does not grow with n
                lost += error
            out[i, j, 0] = total + lost if np.isfinite(total) else total


def build_table(stretch: np.ndarray, sines: np.ndarray, cosines: np.ndarray) -> np.ndarray:
    """Lay out the five padded rows of `cumsum_lines`, from dx/dξ, sin θ and cos θ at the nodes.

    The first takes f to w = v·sin θ, with v = f·dx/dξ. The convolution integrates the sine series
    of w that the grid can see. But the last two terms of v put sin Nθ into w, which is zero on
    the grid, and sin (N + 1)θ, which looks like −sin (N − 1)θ. Two rows find those terms, and
    two hold what their integrals then lack.
    """
    last = stretch.size - 1
    rows = np.zeros((5, round_up(stretch.size)))
    waves = np.stack([cosines, np.ones(last + 1)])  # cos (N − 1)θ and cos Nθ
    waves[:, 1::2] *= -1
    terms = waves * stretch * (2 / last)
    terms[:, [0, -1]] /= 2
    terms[1] /= 2
    aliased = 1 / (last + 1) + (1 / (last - 1) if last > 1 else 0)
    lacking = (1 - waves[::-1]) / 2 * [[1 / last], [aliased]]
    rows[:, : last + 1] = stretch * sines, *terms, *lacking
    return as_table(rows)


@codelet
def _weigh(f: Memory, n: Index, rows: Memory, width: Index, w: Memory, terms: Memory) -> None:
    totals = Register(), Register()
    for k in loop(0, n):
        values = f.partial(k, n - k)
        w[k] = values * rows[k]
        for i, total in enumerate(totals, 1):
            total.value += values * rows[width * i + k]
    for i, total in enumerate(totals):
        terms.set_scalar(i, total.value.total())


@kernel(types.none(types.int64, LINES, LINES_OUT))
def cumsum_lines(address: int, values: np.ndarray, out: np.ndarray) -> None:
    """Store each line's antiderivative, zero at the left end."""
    if plan_at(address).in_s:
        _in_s(address, values, out, True)
        return
    planes, lines, n = values.shape
    rows = table(address, INTEGRAND)
    integrator = table(address, ANTIDERIVATIVE)
    width = round_up(n)
    terms = on_stack(2)
    owner, w = on_heap(width + work_size(integrator))
    first = rows + 3 * width
    second = rows + 4 * width
    for i in range(planes):
        for j in range(lines):
            _weigh(line_of(values, i, j, w), n, rows, width, w, terms)
            convolve(integrator, n, w, w, w + width)
            start = w[0]
            a = terms[0]
            b = terms[1]
            w[n - 1] = -w[n - 1]  # this kernel is odd
            for k in range(n):
                w[k] = (w[k] - start) + (a * first[k] + b * second[k])
            exchange(lines_of(out, i, j), 1, n, w, width, True)
    release(owner)


@kernel(types.none(types.int64, LINES, LINES_OUT, types.boolean))
def _in_s(address: int, values: np.ndarray, out: np.ndarray, is_cumulative: bool) -> None:
    """Do either integral on a stretched grid, as one of u·dx/ds over s."""
    planes, lines, n = values.shape
    plain = plan_at(address).in_s
    integrands = np.empty(values.shape)
    for i in range(planes):
        for j in range(lines):
            integrand = span_of(integrands) + (i * lines + j) * n
            exchange(lines_of(values, i, j), 1, n, integrand, n, False)
            to_integrand(address, table(plain, WEIGHTS), integrand)
    if is_cumulative:
        cumsum_lines(plain, integrands, out)
    else:
        integrate_lines(plain, integrands, out)
