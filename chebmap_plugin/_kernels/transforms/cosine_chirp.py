"""The cosine transform of one line of any length, as a convolution (Bluestein, 1970).

With the chirp c_j = exp(πi·j²/2N), and since 2mk = m² + k² − (k − m)²,

    Σ f_m·cos(πmk/N) = Re c_k·Σ (c_m·f_m)·conj(c_{k−m}).

`fourier` takes that product modulo x^M − i, for an M > 2N. So the line is in the first half
of the blocks of the first split.
"""

from __future__ import annotations

import numpy as np
from numba import types

from ..._codegen.jit import kernel
from ..._codegen.span import Span, on_heap, release, span_type, word
from ..._codegen.vectors import WIDTH, Index, Memory, Vector, cases, loop, native_codelet
from . import fourier, symbols
from .butterflies import Complex, by_vectors, first_split, last_join, roots_of_unity


def build_table(n: int) -> np.ndarray:
    """Return the table of the product, with the chirp in the place of its scale."""
    last = n - 1
    top, block = symbols.factors(2 * n - 1)
    chirp = roots_of_unity(np.arange((top + 1) // 2 * block) ** 2, 4 * last)
    polynomial = np.zeros(top * block, complex)
    polynomial[:n] = 2 * chirp[:n].conj()
    polynomial[-last:] = -1j * polynomial[last:0:-1]  # x⁻ʲ is −i·x^(M−j)
    twiddles = symbols.twiddles_for(top, block)
    chirp_size = 2 * chirp.size
    table = symbols.product_table(twiddles, np.array([polynomial, 1j * polynomial]), chirp_size)
    table[-chirp_size:] = by_vectors(chirp.reshape(-1, WIDTH))
    return table


@native_codelet
def _enter(f: Memory, n: Index, chirp: Memory, top: Index, block: Index, z: Memory) -> None:
    """Multiply by the chirp, and make the first split of the real and imaginary parts."""
    for radix in cases(top, fourier.TOP_RADICES):
        for j in loop(0, block):
            at = [j + block * p for p in range(radix)]
            re, im = ([Vector.of([-0.0] * WIDTH)] * radix for _ in range(2))
            for p, m in enumerate(at[: (radix + 1) // 2]):
                c = Complex.load(chirp, m)
                value = f.partial(m, n - m)
                re[p] = c.re * value
                im[p] = c.im * value
            for m, a, b in zip(at, first_split(re), first_split(im), strict=True):
                Complex(a.re - b.im, a.im + b.re).store(z, m)


@native_codelet
def _leave(z: Memory, n: Index, chirp: Memory, top: Index, block: Index, f: Memory) -> None:
    """Undo the first split, multiply by the chirp, and keep the real part."""
    for radix in cases(top, fourier.TOP_RADICES):
        for j in loop(0, block):
            at = [j + block * p for p in range(radix)]
            numbers = [Complex.load(z, k) for k in at]
            re, im = last_join(numbers), last_join([Complex(w.im, -w.re) for w in numbers])
            for p, k in enumerate(at[: (radix + 1) // 2]):
                f.set_partial(k, n - k, (Complex(re[p], im[p]) * Complex.load(chirp, k)).re)


@kernel(types.none(span_type, types.int64, span_type))
def transform(table: Span, n: int, f: Span) -> None:
    """Replace a line by its transform, as `cosine_line` defines it."""
    top = word(table, fourier.TOP)
    block = 1 << fourier.level_of(table, 0, fourier.SHIFT)
    chirp = table + word(table, fourier.SCALE_AT)
    owner, z = on_heap(2 * top * block)
    f[0] *= 0.5  # the ends occur once in the reflection, and the rest twice
    f[n - 1] *= 0.5
    _enter(f, n, chirp, top, block, z)
    fourier.multiply(table, z)
    _leave(z, n, chirp, top, block, f)
    release(owner)
