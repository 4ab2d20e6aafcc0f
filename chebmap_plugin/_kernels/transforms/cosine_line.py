"""The cosine transform of one contiguous line, by the formula of `cosine_lanes`.

Lane r takes z_r, z_{r+W}, …, where W is the number of lanes. If Y_r is its transform, of length
L = N/W, then Z_{k+Ls} = Σ_r exp(2πi·rk/N)·exp(2πi·rs/W)·Y_r(k): one more split, across the lanes.
"""

from __future__ import annotations

import numpy as np
import rocket_fft
from numba import types

from ..._codegen.jit import kernel
from ..._codegen.records import as_table, as_words
from ..._codegen.span import Span, as_array, on_heap, release, span_type, word
from ..._codegen.vectors import WIDTH, Index, Memory, Vector, loop, native_codelet, separated
from ..plan import COSINE_LINE, plan_at, table
from . import mixed_radix
from .butterflies import Complex, roots_of_unity, split, transposed_block

# A table starts with the size of the lanes' work space, and with where its parts are.
_WORK, _PLACES_AT, _TWIDDLES_AT, _ANGLES_AT, _LEVELS_AT, _HEADER = range(6)


def _by_vectors(w: np.ndarray) -> np.ndarray:
    """Lay out complex numbers, with lanes along the last axis, for `Complex.load`."""
    return np.stack([w.real, w.imag], axis=-2).ravel()


def build_table(n: int) -> np.ndarray:
    """Return the table, which has no work space if the method does not suit n."""
    last, (length, rest) = n - 1, divmod(n - 1, WIDTH)
    if rest or length < WIDTH or not (work := mixed_radix.work_size(length)):
        return as_table(as_words([0]))
    levels, places = mixed_radix.build_table(length)
    k = np.minimum(np.arange(0, length, WIDTH), length - WIDTH)[:, None, None] + np.arange(WIDTH)
    twiddles = roots_of_unity(k * np.arange(1, WIDTH)[:, None], last)
    angles = roots_of_unity(
        np.arange(0, last // 2 + 1, WIDTH)[:, None] + np.arange(WIDTH), 2 * last
    )
    parts = [as_words(places), _by_vectors(twiddles), _by_vectors(angles), levels]
    starts = np.cumsum([_HEADER, *(part.size for part in parts[:-1])])
    return as_table(as_words([work, *starts]), *parts)


@native_codelet
def _reflect(f: Memory, last: Index, z: Memory) -> None:
    for m in loop(0, last):
        z[m], z[2 * last - m - WIDTH] = f[m], f[m + 1].reversed()
    for j in loop(0, last):
        Complex(*separated([z[2 * j], z[2 * j + WIDTH]])).store(z, j)


@native_codelet
def _across(
    y: Memory, length: Index, places: Memory, twiddles: Memory, re: Memory, im: Memory
) -> None:
    """Store Z in its natural order. The last two squares may overlap."""
    for start in loop(0, length):
        k = start.at_most(length - WIDTH)
        square = transposed_block([Complex.load(y, places.index(k + i)) for i in range(WIDTH)])
        w = [Complex.load(twiddles, start * (WIDTH - 1) + p * WIDTH) for p in range(WIDTH - 1)]
        for s, part in enumerate(split(square, w)):
            re[k + length * s], im[k + length * s] = part.re, part.im


@native_codelet
def _separate(
    re: Memory, im: Memory, angles: Memory, count: Index, last: Index, scale: Vector, f: Memory
) -> None:
    for k in loop(0, count):
        mirror, w = last - k - (WIDTH - 1), Complex.load(angles, k)
        a, b, c, d = re[k], im[k], re[mirror].reversed(), im[mirror].reversed()
        mean, turn = (a + c) * scale, w.re * (b + d) + w.im * (a - c)
        f[k], f[mirror] = mean + turn * scale, (mean - turn * scale).reversed()


@kernel(types.none(span_type, types.int64, types.float64))
def _by_library(f: Span, n: int, scale: float) -> None:
    line = as_array(f, n)
    rocket_fft.dct(line, line, np.zeros(1, np.int64), 1, scale, False, 1)


@kernel(types.none(types.int64, span_type, types.float64))
def transform(address: int, f: Span, scale: float) -> None:
    """Replace a line by `scale` times Σ g_m·cos(πmk/N), over the 2N values of its reflection."""
    own, n = table(address, COSINE_LINE), plan_at(address).n
    last, size = n - 1, word(own, _WORK)
    if size == 0:
        _by_library(f, n, scale)
        return
    owner, z = on_heap(size + 2 * (last + WIDTH))
    re, im = z + size, z + (size + last + WIDTH)
    _reflect(f, last, z)
    mixed_radix.transform(own + word(own, _LEVELS_AT), last // WIDTH, z)
    _across(z, last // WIDTH, own + word(own, _PLACES_AT), own + word(own, _TWIDDLES_AT), re, im)
    re[last], im[last] = re[0], im[0]
    _separate(re, im, own + word(own, _ANGLES_AT), last // 2 + 1, last, 0.5 * scale, f)
    release(owner)
