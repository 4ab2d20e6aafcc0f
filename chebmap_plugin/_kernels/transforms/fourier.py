"""The DCT derivative, and its kin, as one fast convolution at any size.

With ξ = −cos θ, the map "cosine transform, times k, sine transform" takes the differences
d_j = f_{j+1} − f_j to

    dF/dθ (θ_i) = Σ_j [s(i − j) − s(i + j + 1)] d_j,        0 ≤ i, j < N,

a Toeplitz plus a Hankel product. As polynomials that is t(x)·d(x) + h(x)·d(1/x), and for any
M ≥ N the terms that we want survive reduction modulo x^M − i, as the real parts. At the roots
of x^M − i, d(1/x) is the conjugate of d(x). So the derivative is a complex transform of length
M, a real 2 × 2 matrix at each root, and the inverse. M is ours to choose, so a prime N costs
no more than a power of two, and the order of the roots is immaterial, so nothing is permuted.

The transform reduces a block modulo x^ℓ − w^r to r blocks modulo x^(ℓ/r) − w·exp(2πi·s/r).
It goes depth first, so that a block is finished while it is in cache.

Any other multiplier in place of k gives another s of period 2N, and so another table: there is
one for the antiderivative, one for the values halfway between the nodes, and one for each filter.
"""

from __future__ import annotations

import functools

from numba import types

from ..._codegen.floats import exponent_of
from ..._codegen.jit import Kernel, caller_of, helper, kernel, kernel_from
from ..._codegen.span import Span, span_type, word
from ..._codegen.vectors import (
    LANES,
    WIDTH,
    Index,
    Memory,
    Register,
    Vector,
    cases,
    loop,
    native_codelet,
    round_up,
)
from .butterflies import (
    Complex,
    first_split,
    in_blocks,
    join,
    last_join,
    scalar_twiddles,
    split,
    transposed_block,
)

#: A leaf is a block that is finished in registers: a square of vectors. No level has a higher radix
#: than the leaf's, whose numbers would not fit the registers.
LEAF = WIDTH * WIDTH
TOP_RADICES = range(1, 8)
_RADICES = (2, 4, 8)[: WIDTH.bit_length() - 1]
#: The complex numbers that go through all the lower levels together, in the first cache.
CHUNK = 512

# A table starts with M, the top radix, the number of levels, the offsets of the leaves, of the
# scale and of the end row, the sign of f_j in d_j, and the address of its `top_kernel`. Then comes,
# for each level, log₂ of its block length, its radix and the offset of its twiddles. The last
# level's blocks are the leaves.
LENGTH, TOP, LEVELS, LEAVES_AT, SCALE_AT, ROW_AT, SIGN, TOP_KERNEL, LEVELS_AT = range(9)
SHIFT, RADIX, TWIDDLES_AT, LEVEL_SIZE = range(4)
HEADER = 48
# The two directions of the transform.
SPLIT, JOIN = range(2)

# A leaf holds the vector twiddles of its second split, and then each entry of the roots' matrices.
MATRICES_AT = 2 * WIDTH * (WIDTH - 1)
LEAF_SIZE = MATRICES_AT + 4 * LEAF
_TOP_ARGUMENTS = span_type, *[types.int64] * 4, span_type, span_type


def _first_split(
    radix: int, table: Memory, intervals: Index, block: Index, padding: Index, f: Memory, z: Memory
) -> None:
    """Take differences, make the first split, and store the two ends' slopes after it."""
    sign = table.scalar(SIGN)
    row = table.after(table.index(ROW_AT))
    left, right = Register(), Register()
    for j in loop(0, block):
        at = [j + block * p for p in range(radix)]
        differences = [f[i + 1] + sign * f[i] for i in at[:-1]]
        count = intervals - at[-1]  # only the last block can run past the data
        differences.append(f.partial(at[-1] + 1, count) + sign * f.partial(at[-1], count))
        forward = [row[padding + i] for i in at]
        backward = [row[padding + intervals - i - WIDTH].reversed() for i in at]
        for total, entries in ((left, forward), (right, backward)):
            terms = [entry * number for entry, number in zip(entries, differences, strict=True)]
            total.value += Vector.sum(terms)
        for i, number in zip(at, first_split(differences), strict=True):
            number.store(z, i)
    z.set_scalar(2 * radix * block, left.value.total())
    z.set_scalar(2 * radix * block + 1, right.value.total())


def _last_join(
    radix: int, table: Memory, intervals: Index, block: Index, z: Memory, out: Memory
) -> None:
    """Undo the first split, keep the real number, and scale it by dθ/dx."""
    scale = table.after(table.index(SCALE_AT))
    for j in loop(0, block):
        at = [j + block * p for p in range(radix)]
        *slopes, final = last_join([Complex.load(z, i) for i in at])
        for i, slope in zip(at, slopes, strict=False):
            out[i] = slope * scale[i]
        out.set_partial(at[-1], intervals - at[-1], final * scale[at[-1]])


@functools.cache
def top_kernel(radix: int) -> Kernel:
    """Return the kernel that takes a line to the first split, or back from it.

    Each radix has its own, because all seven take as long to compile as the rest of the method.
    """

    @native_codelet
    def top(
        table: Memory,
        way: Index,
        intervals: Index,
        block: Index,
        padding: Index,
        line: Memory,
        z: Memory,
    ) -> None:
        for direction in cases(way, (SPLIT, JOIN)):
            if direction == SPLIT:
                _first_split(radix, table, intervals, block, padding, line, z)
            else:
                _last_join(radix, table, intervals, block, z, line)

    return kernel_from(top, _TOP_ARGUMENTS, f"fourier_top_{radix}")


_call_top = caller_of(_TOP_ARGUMENTS)


@native_codelet
def _level(
    z: Memory,
    stride: Index,
    radix: Index,
    twiddles: Memory,
    first: Index,
    stop: Index,
    inverse: Index,
) -> None:
    """Split or join some blocks of one level."""
    for direction in cases(inverse, (SPLIT, JOIN)):
        for count in cases(radix, _RADICES):
            in_blocks((split, join)[direction], z, stride, count, twiddles, first, stop)


@native_codelet
def _leaves(z: Memory, twiddles: Memory, table: Memory, first: Index, stop: Index) -> None:
    """Take leaves through the last two splits, the product, and the first two joins."""
    for leaf in loop(first, stop, 1):
        at = [leaf * LEAF + p * WIDTH for p in range(WIDTH)]
        leaf_at = leaf * (LEAF_SIZE // 2)
        outer = functools.partial(scalar_twiddles, twiddles, WIDTH, leaf * (2 * WIDTH - 2))
        inner = [Complex.load(table, leaf_at + p * WIDTH) for p in range(WIDTH - 1)]
        numbers = split(transposed_block(split([Complex.load(z, i) for i in at], outer())), inner)
        for p, number in enumerate(numbers):
            numbers[p] = number.mapped(
                *(table[2 * leaf_at + MATRICES_AT + i * LEAF + p * WIDTH] for i in range(4))
            )
        inner = [Complex.load(table, leaf_at + p * WIDTH) for p in range(WIDTH - 1)]
        for i, number in zip(
            at, join(transposed_block(join(numbers, inner)), outer()), strict=True
        ):
            number.store(z, i)


@helper
def work_size(table: Span) -> int:
    """Return the doubles of work space that `convolve` needs."""
    return 2 * word(table, LENGTH) + LANES


@helper
def level_of(table: Span, level: int, field: int) -> int:
    """Return one field of a level's entry in the header."""
    return word(table, LEVELS_AT + LEVEL_SIZE * level + field)


@helper
def visit(
    table: Span, level: int, z: Span, start: int, stop: int, inverse: int, lanes: int
) -> None:
    """Split the blocks of a level that start in a range, or join those that end in it."""
    shift = level_of(table, level, SHIFT)
    radix = level_of(table, level, RADIX)
    rounding = 0 if inverse else (1 << shift) - 1  # down to a block for a join, and up for a split
    stride = lanes << (shift - exponent_of(float(radix)))
    twiddles = table + level_of(table, level, TWIDDLES_AT)
    first_block = (start + rounding) >> shift
    stop_block = (stop + rounding) >> shift
    _level(z, stride, radix, twiddles, first_block, stop_block, inverse)


@helper
def multiply(table: Span, z: Span) -> None:
    """Take the blocks of the first split down to the roots, through their matrices, and back."""
    length = word(table, LENGTH)
    last = word(table, LEVELS) - 1
    leaves = table + word(table, LEAVES_AT)
    twiddles = table + level_of(table, last, TWIDDLES_AT)
    for start in range(0, length, CHUNK):
        stop = min(start + CHUNK, length)
        for level in range(last):
            visit(table, level, z, start, stop, SPLIT, 1)
        _leaves(z, twiddles, leaves, start // LEAF, stop // LEAF)
        for level in range(last - 1, -1, -1):
            visit(table, level, z, start, stop, JOIN, 1)


@kernel(types.none(span_type, types.int64, span_type, span_type, span_type), allocates=False)
def convolve(table: Span, n: int, f: Span, out: Span, work: Span) -> None:
    """Apply a table once. All of `f` is read before any write."""
    length = word(table, LENGTH)
    top = word(table, TOP_KERNEL)
    block = 1 << level_of(table, 0, SHIFT)
    padding = round_up(length - (n - 1))
    ends = work + 2 * length
    _call_top(top, table, SPLIT, n - 1, block, padding, f, work)
    multiply(table, work)
    _call_top(top, table, JOIN, n - 1, block, padding, out, work)
    out[0] = ends[0]  # the two ends, where dθ/dx is infinite
    out[n - 1] = ends[1]
