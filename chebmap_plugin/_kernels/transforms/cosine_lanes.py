"""Values to Chebyshev coefficients and back, with a line in each lane.

Reflect a line to g, of period 2N, and let Z be the transform of z_j = g_{2j} + i·g_{2j+1}. With
Z_k = a + ib, Z_{N−k} = c + id and φ = kπ/N, the cosine transform at k and at N − k is

    ((a + c) ± (cos φ·(b + d) + sin φ·(a − c)))/2.

For odd N the imaginary parts are g_{2j+N} instead. Then z is even, which halves the work for a
prime N, and the same formula holds with φ = kπ.
"""

from __future__ import annotations

import numpy as np
from numba import types

from ..._codegen.jit import helper, kernel
from ..._codegen.records import as_table, as_words
from ..._codegen.span import Span, span_type, word
from ..._codegen.vectors import WIDTH, Index, Memory, Vector, loop, native_codelet
from . import mixed_radix
from .butterflies import Complex, roots_of_unity

# The tasks. They are negative, so that an order of derivative can stand in the same argument.
TO_COEFFS = -1
TO_VALUES = -2
BARE = -3  # the transform alone, as `cosine_line.transform` defines it

# A table has the size of the work space, then the two places in z of each value, then an entry for
# each k ≤ N/2, and then the levels.
_WORK = 0
_PLACES = 1
_NEAR, _FAR, _COSINE, _SINE, _ENTRY_SIZE = range(5)
#: Longer lines leave the caches, four or eight at a time.
_MAX_POINTS = 2**15 + 1
#: A prime factor is a matrix product. Past this one, a chirp for each line is faster.
_MAX_PRIME = 200


def build_table(n: int) -> np.ndarray:
    """Return the table, which has no work space if the method does not suit n."""
    last = n - 1
    k = np.arange((n + 1) // 2)
    is_odd = n % 2 == 0
    if n > _MAX_POINTS or mixed_radix.largest_radix(last) > _MAX_PRIME:
        return as_table(as_words([0]))
    m = np.outer(np.arange(n), [1, -1])
    slots = (m + is_odd * (m % 2) * (1 - last)) % (2 * last)
    levels, places = mixed_radix.build_table(last, is_odd)
    w = roots_of_unity(k, 2 if is_odd else 2 * last)
    entries = np.transpose([as_words(places[k]), as_words(places[-k]), w.real, w.imag])
    work = mixed_radix.work_size(last)
    return as_table(as_words([work]), as_words(slots * WIDTH), entries, levels)


@helper
def work_size(table: Span) -> int:
    return word(table, _WORK)


@native_codelet
def _reflect(f: Memory, start: Index, stride: Index, n: Index, places: Memory, z: Memory) -> None:
    """Store each value at its two places in z."""
    for m in loop(0, n, 1):
        z[places.index(2 * m)] = z[places.index(2 * m + 1)] = f[start + m * stride]


@native_codelet
def _separate(
    z: Memory,
    entries: Memory,
    count: Index,
    scale: Vector,
    f: Memory,
    first: Index,
    final: Index,
    stride: Index,
) -> None:
    """Store the cosine transform at k and N − k, by the formula above."""
    for k in loop(0, count, 1):
        at = k * _ENTRY_SIZE
        near, far = (Complex.load(z, entries.index(at + side)) for side in (_NEAR, _FAR))
        mean = (near.re + far.re) * scale
        cosine, sine = entries.scalar(at + _COSINE), entries.scalar(at + _SINE)
        rotated = cosine * (near.im + far.im) + sine * (near.re - far.re)
        f[first + k * stride] = mean + rotated * scale
        f[final - k * stride] = mean - rotated * scale


@native_codelet
def _scale_ends(f: Memory, end: Index, factor: Vector) -> None:
    f[0], f[end] = f[0] * factor, f[end] * factor


@kernel(types.none(span_type, types.int64, types.int64, span_type, span_type), allocates=False)
def transform(table: Span, n: int, task: int, f: Span, work: Span) -> None:
    """Transform n vectors in place. The nodes ascend, so values are in reverse order of θ."""
    last = n - 1
    count = (n + 1) // 2
    end = (n - 1) * WIDTH
    places = table + _PLACES
    entries = table + (_PLACES + 2 * n)
    if task == TO_VALUES:
        _scale_ends(f, end, 2.0)
    start, stride = (end, -WIDTH) if task == TO_COEFFS else (0, WIDTH)
    _reflect(f, start, stride, n, places, work)
    mixed_radix.transform(entries + count * _ENTRY_SIZE, last, work, work + 2 * end)
    scale = 0.25 if task == TO_VALUES else 0.5
    if task == TO_COEFFS:
        scale /= last
    start, stride = (end, -WIDTH) if task == TO_VALUES else (0, WIDTH)
    _separate(work, entries, count, scale, f, start, end - start, stride)
    if task == TO_COEFFS:
        _scale_ends(f, end, 0.5)
