"""The cosine transform of one contiguous line, by the formula of `cosine_lanes`.

With N = A·B, let Y_a be the transform of z_a, z_{a+A}, …, of length B. Then Z_{k+Bs}, for each k,
is the transform of length A of exp(2πi·ak/N)·Y_a(k). The lanes run over a, and then over k.
"""

from __future__ import annotations

import math

import numpy as np
from numba import types

from ..._codegen.jit import helper, kernel
from ..._codegen.records import as_table, as_words
from ..._codegen.span import Span, on_heap, release, span_type, word
from ..._codegen.vectors import (
    LANES,
    WIDTH,
    Index,
    Memory,
    loop,
    native_codelet,
    round_down,
    separated,
)
from ..plan import COSINE_LINE, plan_at, table
from . import cosine_chirp, mixed_radix
from .butterflies import Complex, by_vectors, roots_of_unity, transposed_block
from .cosine_lanes import TO_COEFFS, TO_VALUES

# A table starts with A, with the work space of a transform, and with where its sections are.
(
    _FIRST_LENGTH,
    _WORK,
    _TWIDDLES_AT,
    _ANGLES_AT,
    _PLACES_A,
    _PLACES_B,
    _LEVELS_A,
    _LEVELS_B,
    _HEADER,
) = range(9)
#: A prime factor is a matrix product. With a larger one for each lane in use, a chirp is faster.
_MAX_PRIME_PER_LANE = 24


def _suits(n: int) -> bool:
    """Tell whether this method beats a chirp at n points."""
    prime = mixed_radix.largest_radix(n - 1)
    return n > 2 * WIDTH and prime <= _MAX_PRIME_PER_LANE * min((n - 1) // prime, LANES)


def build_table(n: int) -> np.ndarray:
    """Return the table. If the method does not suit n, A is zero and that of a chirp follows."""
    if not _suits(n):
        return as_table(np.zeros(LANES), cosine_chirp.build_table(n))
    last = n - 1
    lanes = np.arange(WIDTH)
    first = next(d for d in range(math.isqrt(last), 0, -1) if last % d == 0)
    lengths = first, last // first
    (levels_a, places_a), (levels_b, places_b) = map(mixed_radix.build_table, lengths)
    a, k = (np.arange(0, length, WIDTH)[:, None] + lanes for length in lengths)
    twiddles = roots_of_unity(a[:, None, :, None] * k[:, None], last)
    angles = roots_of_unity(np.arange(0, last // 2 + 1, WIDTH)[:, None] + lanes, 2 * last)
    places = as_words(places_a), as_words(places_b.take(k.ravel(), mode="clip"))
    sections = [by_vectors(twiddles), by_vectors(angles), *places, levels_a, levels_b]
    starts = np.cumsum([_HEADER, *(section.size for section in sections[:-1])])
    return as_table(as_words([first, max(map(mixed_radix.work_size, lengths)), *starts]), *sections)


@native_codelet
def _reflect(f: Memory, last: Index, g: Memory) -> None:
    """Store g, and something finite after it for the lanes to spare."""
    for start in loop(0, last):
        m = start.at_most(last - WIDTH)
        g[m] = f[m]
        g[2 * last - m - WIDTH] = f[m + 1].reversed()
    g[2 * last] = g[2 * last + WIDTH] = f[0]


@native_codelet
def _gather(g: Memory, stride: Index, length: Index, y: Memory) -> None:
    """Load z_a, z_{a+A}, … with neighbouring a in the lanes."""
    for j in loop(0, length, 1):
        Complex(*separated([g[j * stride], g[j * stride + WIDTH]])).store(y, j * WIDTH)


@native_codelet
def _transpose_and_twiddle(
    y: Memory, length: Index, places: Memory, twiddles: Memory, out: Memory, pitch: Index
) -> None:
    """Put k in the lanes in place of a, and multiply by the twiddles."""
    for k in loop(0, length):
        square = transposed_block([Complex.load(y, places.index(k + i)) for i in range(WIDTH)])
        for a, number in enumerate(square):
            (number * Complex.load(twiddles, (k + a) * WIDTH)).store(out, k * pitch + a * WIDTH)


@native_codelet
def _scatter(
    z: Memory, length: Index, places: Memory, stride: Index, re: Memory, im: Memory
) -> None:
    """Store the Z_{k+Bs} in their natural order."""
    for s in loop(0, length, 1):
        number = Complex.load(z, places.index(s))
        re[s * stride] = number.re
        im[s * stride] = number.im


@native_codelet
def _separate(re: Memory, im: Memory, angles: Memory, count: Index, last: Index, f: Memory) -> None:
    """Store the cosine transform at k and N − k, from Z."""
    for k in loop(0, count):
        mirror = last - k - (WIDTH - 1)
        w = Complex.load(angles, k)
        a = re[k]
        b = im[k]
        c = re[mirror].reversed()
        d = im[mirror].reversed()
        mean = (a + c) * 0.5
        rotated = w.re * (b + d) + w.im * (a - c)
        f[k] = mean + rotated * 0.5
        f[mirror] = (mean - rotated * 0.5).reversed()


@kernel(types.none(types.int64, span_type))
def transform(address: int, f: Span) -> None:
    """Replace a line by Σ g_m·cos(πmk/N), over the 2N values of its reflection."""
    layout = table(address, COSINE_LINE)
    n = plan_at(address).n
    last = n - 1
    first = word(layout, _FIRST_LENGTH)
    if first == 0:
        cosine_chirp.transform(layout + LANES, n, f)
        return
    second = last // first
    rows = round_down(first + WIDTH - 1, WIDTH)
    columns = round_down(second + WIDTH - 1, WIDTH)
    owner, y = on_heap(word(layout, _WORK) + 2 * rows * columns + 2 * (last + WIDTH))
    twiddled = y + word(layout, _WORK)
    g = twiddled + 2 * rows * columns
    _reflect(f, last, g)
    for a in range(0, first, WIDTH):
        _gather(g + 2 * a, 2 * first, second, y)
        mixed_radix.transform(layout + word(layout, _LEVELS_B), second, y, y + 2 * WIDTH * second)
        twiddles = layout + (word(layout, _TWIDDLES_AT) + 2 * a * columns)
        _transpose_and_twiddle(
            y, second, layout + word(layout, _PLACES_B), twiddles, twiddled + 2 * a * WIDTH, rows
        )
    re, im = g, g + (last + WIDTH)
    for k in range(columns - WIDTH, -1, -WIDTH):  # backward, to overwrite the lanes to spare
        mixed_radix.transform(layout + word(layout, _LEVELS_A), first, twiddled + 2 * k * rows, y)
        _scatter(
            twiddled + 2 * k * rows, first, layout + word(layout, _PLACES_A), second, re + k, im + k
        )
    re[last] = re[0]
    im[last] = im[0]
    _separate(re, im, layout + word(layout, _ANGLES_AT), last // 2 + 1, last, f)
    release(owner)


@helper
def _alternate(f: Span, n: int, scale: float, at_ends: float) -> None:
    """Multiply by scale·(−1)^k, which reverses the order of the nodes, and the ends by more."""
    for k in range(n):
        f[k] *= -scale if k % 2 else scale
    f[0] *= at_ends
    f[n - 1] *= at_ends


@helper
def do_task(address: int, task: int, f: Span) -> None:
    """Do a task of `cosine_lanes` on one line."""
    n = plan_at(address).n
    if task == TO_VALUES:
        _alternate(f, n, 0.5, 2.0)
    transform(address, f)
    if task == TO_COEFFS:
        _alternate(f, n, 1 / (n - 1), 0.5)
