"""Derivatives by a complex transform of length M = N/2, there and back, at the sizes that allow it.

1. The differences d_j = f_{j+1} − f_j lie at the midpoints in θ, where a term a_k·cos kθ gives
   −2·a_k·sin(kπ/2N)·sin kθ. Their sine transform is that of a complex sequence of length M, made
   of d_{4m} + i·d_{4m+2} and then, backward, −d_{4m+3} − i·d_{4m+1} (Makhoul, 1980). A real 4 × 4
   matrix takes each pair Z_k, Z_{M−k} to a_k, a_{N−k}, a_{M−k} and a_{M+k}.
2. With A = arcsin α and h half the domain, u_xx = (A/h)²·[F_θθ + (1/α² − 1)·F_ξξ]. The first term
   is −k², and the second is the usual recurrence, twice. That serves for any even order.
3. The way back to the nodes has no accurate form at half the length. So divide by 2·cos(kπ/2N), go
   to the midpoints by the transpose of step 1, and add neighbours. The term k = N goes by itself.

At order 1, the two matrices and the factor k between them are one symmetric matrix. The term for
N − k is kept out of it where k is small, since the rounding of its large factor would swamp a_k.

A field has a line in each lane. One line has neighbouring terms of the complex sequence in its
lanes instead, and so needs one more level, across the lanes, before and after each matrix.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from typing import Any

from numba import types

from ..._codegen.jit import helper, kernel
from ..._codegen.span import Span, span_type, word
from ..._codegen.vectors import (
    WIDTH,
    Index,
    Memory,
    Register,
    Vector,
    cases,
    interleaved,
    loop,
    native_codelet,
    separated,
)
from .butterflies import Complex, dft, in_blocks, join, split, transposed_block
from .fourier import JOIN, SPLIT

# A table starts with the complex vectors in a transform, its levels, how many of those are done
# before it is cut into chunks, the chunks, and the groups of pairs. Then come the offsets of two
# sections, and the weights of F_θθ and F_ξξ. Order 1 has its pairs, and then its scales and end
# rows. An even order has its pairs forward, and then backward.
ROWS, LEVELS, UPPER_LEVELS, CHUNKS, GROUPS, FIRST_AT, SECOND_AT, IN_THETA, IN_XI, LEVELS_AT = range(
    10
)
# A level has its radix, the stride of its butterflies, its blocks in a chunk, and its twiddles.
RADIX, STRIDE, BLOCKS, TWIDDLES_AT, LEVEL_SIZE = range(5)
#: What stands for a radix of 8 at the first level, whose twiddles are all one.
FIRST_EIGHT = -8
#: The entries of a matrix that are stored, in this order.
ALL_ENTRIES = [(i, j) for i in range(4) for j in range(4)]
UPPER_ENTRIES = [(i, j) for i, j in ALL_ENTRIES if i <= j]

_INT = types.int64
_LEVEL = types.none(span_type, _INT, _INT, span_type, _INT, _INT, _INT)
#: Four vectors: the parts of Z_k and of Z_{M−k}, or the four coefficients that they give.
Four = list[Vector]
Entries = list[tuple[int, int]]


def _untwiddled(direction: int) -> Callable[[list[Complex], list[Complex]], list[Complex]]:
    if direction == SPLIT:
        return lambda z, _: dft(z)
    return lambda z, _: [number.swapped() for number in dft([number.swapped() for number in z])]


def _level_codelet(radices: tuple[int, ...]) -> Any:
    @native_codelet
    def level(
        z: Memory, stride: Index, radix: Index, w: Memory, first: Index, stop: Index, way: Index
    ) -> None:
        for direction in cases(way, (SPLIT, JOIN)):
            for count in cases(radix, radices):
                butterfly = (
                    _untwiddled(direction) if count == FIRST_EIGHT else (split, join)[direction]
                )
                in_blocks(butterfly, z, stride, abs(count), w, first, stop)

    return level


_by_powers_of_two = _level_codelet((2, 4, 8, FIRST_EIGHT))
_by_odd_primes = _level_codelet((3, 5))


@kernel(_LEVEL, allocates=False)
def _odd_level(z: Span, stride: int, radix: int, w: Span, first: int, stop: int, way: int) -> None:
    _by_odd_primes(z, stride, radix, w, first, stop, way)


@kernel(types.none(span_type, span_type, _INT), allocates=False)
def _transform(table: Span, z: Span, way: int) -> None:
    """Split z down to the roots of x^L − 1, or join it again. Lower levels go a chunk at a time."""
    upper = word(table, UPPER_LEVELS)
    chunks = word(table, CHUNKS)
    for turn in range(chunks + 1):
        chunk = turn - 1 if way == SPLIT else chunks - turn - 1
        first, stop = (0, upper) if chunk < 0 else (upper, word(table, LEVELS))
        for i in range(first, stop):
            level = table + (LEVELS_AT + LEVEL_SIZE * (i if way == SPLIT else first + stop - 1 - i))
            radix = word(level, RADIX)
            w = table + word(level, TWIDDLES_AT)
            start = max(chunk, 0) * word(level, BLOCKS)
            end = start + word(level, BLOCKS)
            if radix % 2:
                _odd_level(z, word(level, STRIDE), radix, w, start, end, way)
            else:
                _by_powers_of_two(z, word(level, STRIDE), radix, w, start, end, way)


class _InLanes:
    """The layout of a line in each lane. A group is one pair: its two places, and its matrix."""

    #: The numbers in memory from one point to the next, and the points or pairs in a vector.
    pitch = WIDTH
    run = 1

    def read(self, table: Memory, at: Index | int) -> Vector:
        return table.scalar(at)

    def flipped(self, vector: Vector) -> Vector:
        return vector

    def by_remainder(self, vectors: Four) -> Four:
        """Sort four vectors of consecutive points by their remainders modulo four."""
        return vectors

    def in_order(self, vectors: Four) -> Four:
        return vectors

    def before(self, vector: Vector, earlier: Vector) -> Vector:
        """Return the numbers one place before those of a vector, given the vector before it."""
        return earlier

    def total(self, vector: Vector) -> Vector:
        return vector

    def set_point(self, f: Memory, point: Index | int, value: Vector) -> None:
        f[point * WIDTH] = value

    def group_size(self, entries: int) -> int:
        return 2 + entries

    def gather(self, z: Memory, group: Memory) -> list[Four]:
        near, far = (Complex.load(z, group.index(side)) for side in range(2))
        return [[near.re, near.im, far.re, far.im]]

    def scatter(self, z: Memory, group: Memory, pairs: list[Four]) -> None:
        for side in range(2):
            Complex(*pairs[0][2 * side :][:2]).store(z, group.index(side))

    def recur(
        self, a: Memory, intervals: Index, last: Vector, in_theta: Vector, in_xi: Vector
    ) -> None:
        """Step 2. With B_k = Σ p·a_p over p = k, k + 2, …, G_{k−2} is G_k + 4(k − 1)·B_k."""
        # Each parity counts its own degree down, since one count would be the longest chain.
        parities = [(Register(last - parity), Register(), Register()) for parity in range(2)]
        for step in loop(0, intervals, 2):
            for parity, (degree, b, g) in enumerate(parities):
                at = (intervals - step - parity) * WIDTH
                k = degree.value
                term = k * a[at]
                a[at] = g.value - k * in_theta * term
                degree.value = k - 2
                b.value += term
                g.value += (k - 1) * in_xi * b.value
        a[0] = parities[0][2].value


class _InLine(_InLanes):
    """The layout of one line, whose transform has L = M/WIDTH rows.

    A group has the places of WIDTH rows k and of the rows L − k, its twiddles, and then for each
    s < WIDTH the matrices of k + L·s. Only s = 0 has small k.
    """

    pitch = 1
    run = WIDTH

    def read(self, table: Memory, at: Index | int) -> Vector:
        return table[at]

    def flipped(self, vector: Vector) -> Vector:
        return vector.reversed()

    def by_remainder(self, vectors: Four) -> Four:
        even, odd = zip(separated(vectors[:2]), separated(vectors[2:]), strict=True)
        (first, third), (second, fourth) = separated(list(even)), separated(list(odd))
        return [first, second, third, fourth]

    def in_order(self, vectors: Four) -> Four:
        halves = zip(interleaved(vectors[::2]), interleaved(vectors[1::2]), strict=True)
        return [vector for half in halves for vector in interleaved(list(half))]

    def before(self, vector: Vector, earlier: Vector) -> Vector:
        return earlier.picked(range(WIDTH - 1, 2 * WIDTH - 1), vector)

    def total(self, vector: Vector) -> Vector:
        return vector.total()

    def set_point(self, f: Memory, point: Index | int, value: Vector) -> None:
        f.set_scalar(point, value, WIDTH - 1)

    def group_size(self, entries: int) -> int:
        return (2 * WIDTH + entries) * WIDTH

    def _twiddles(self, group: Memory) -> list[Complex]:
        return [Complex.load(group, a * WIDTH) for a in range(1, WIDTH)]

    def gather(self, z: Memory, group: Memory) -> list[Four]:
        rows = [Complex.load(z, group.index(i)) for i in range(2 * WIDTH)]
        near = split(transposed_block(rows[:WIDTH]), self._twiddles(group))
        far = split(
            transposed_block([row.swapped() for row in rows[WIDTH:]]), self._twiddles(group)
        )
        return [[a.re, a.im, b.im, b.re] for a, b in zip(near, far, strict=True)]

    def scatter(self, z: Memory, group: Memory, pairs: list[Four]) -> None:
        near = join([Complex(pair[0], pair[1]) for pair in pairs], self._twiddles(group))
        for i, row in enumerate(transposed_block(near)):
            row.store(z, group.index(i))
        far = join([Complex(pair[3], pair[2]) for pair in pairs], self._twiddles(group))
        for i, row in enumerate(transposed_block(far), WIDTH):
            row.swapped().store(z, group.index(i))

    def recur(
        self, a: Memory, intervals: Index, last: Vector, in_theta: Vector, in_xi: Vector
    ) -> None:
        """The same by sums within each vector, and a carry for each parity."""
        degrees = Register(last + Vector.of(range(WIDTH)))
        b = Register()
        g = Register()
        for step in loop(0, intervals + 1):
            k = degrees.value
            term = k * a[intervals - step]
            own_b = _sums_upward(term)
            own_g = _sums_upward((k - 1) * in_xi * (own_b + b.value))
            a[intervals - step] = (own_g.shifted(-2) + g.value) - k * in_theta * term
            b.value += own_b.picked(lane % 2 for lane in range(WIDTH))
            g.value += own_g.picked(lane % 2 for lane in range(WIDTH))
            degrees.value = k - WIDTH


def _sums_upward(vector: Vector) -> Vector:
    """Return in each lane the sum of itself and of the higher lanes of its parity."""
    for distance in (2, 4)[: WIDTH // 4]:
        vector = vector + vector.shifted(-distance)
    return vector


def _pack(
    form: _InLanes, f: Memory, intervals: Index, rows: Index, z: Memory, end_rows: Memory | None
) -> list[Vector]:
    """Store the complex sequence of step 1. Return the differences times each of the end rows."""
    ends = [Register() for _ in range(2 if end_rows else 0)]
    for row in loop(0, rows.halved(), 1):
        points = [row * (4 * form.run) + i * form.run for i in range(4)]
        differences = [f[(j + 1) * form.pitch] - f[j * form.pitch] for j in points]
        for side, total in enumerate(ends):
            weights = [form.read(end_rows, intervals * side + j) for j in points]  # type: ignore[arg-type]
            total.value += Vector.sum([w * d for w, d in zip(weights, differences, strict=True)])
        d = form.by_remainder(differences)
        Complex(d[0], d[2]).store(z, row * WIDTH)
        Complex(form.flipped(-d[3]), form.flipped(-d[1])).store(z, (rows - row - 1) * WIDTH)
    return [form.total(total.value) for total in ends]


def _unpack(
    form: _InLanes,
    z: Memory,
    rows: Index,
    out: Memory,
    combine: Callable[[int, Vector, Vector], Vector],
    scales: Memory | None,
) -> Vector:
    """Store at each node j < N what `combine` makes of j mod 4 and the midpoints beside it.

    Return the vector that holds the last midpoint. Node 0 is its own mirror image.
    """
    earlier = Register(form.flipped(Complex.load(z, 0).re))
    for row in loop(0, rows.halved(), 1):
        near = Complex.load(z, row * WIDTH)
        far = Complex.load(z, (rows - row - 1) * WIDTH)
        after = [near.re, form.flipped(far.im), near.im, form.flipped(far.re)]
        before = [form.before(after[3], earlier.value), *after[:3]]
        earlier.value = after[3]
        for i, value in enumerate(form.in_order(list(map(combine, range(4), before, after)))):
            j = row * (4 * form.run) + i * form.run
            out[j * form.pitch] = value * form.read(scales, j) if scales else value
    return earlier.value


def _coefficient_places(form: _InLanes, k: Index, intervals: Index) -> list[tuple[Index, bool]]:
    """Return where the vectors of a_k, a_{N−k}, a_{M−k} and a_{M+k} start, and if they descend."""
    half = intervals.halved()
    back = k + (form.run - 1)
    starts = k, intervals - back, half - back, half + k
    return [(start * form.pitch, i in (1, 2)) for i, start in enumerate(starts)]


def _groups(
    form: _InLanes, table: Memory, section: int, entries: int
) -> Iterator[tuple[Index, Memory]]:
    """Emit a loop over a section's groups of pairs. Yield the first k, and the group's table."""
    for number in loop(0, table.index(GROUPS), 1):
        yield (
            number * form.run,
            table.after(table.index(section) + number * form.group_size(entries)),
        )


def _times_matrix(form: _InLanes, group: Memory, s: int, x: Four, stored: Entries) -> Four:
    start = form.group_size(s * len(stored))
    matrix = {place: form.read(group, start + i * form.run) for i, place in enumerate(stored)}
    rows = [[matrix[(i, j) if (i, j) in matrix else (j, i)] for j in range(4)] for i in range(4)]
    return [
        Vector.sum([entry * value for entry, value in zip(row, x, strict=True)]) for row in rows
    ]


def _first_order(form: _InLanes, table: Memory, z: Memory) -> None:
    """Apply the symmetric matrices. After them stands v, where the first lacks a term v·vᵀ."""
    in_matrices = form.run * len(UPPER_ENTRIES)
    for _, group in _groups(form, table, FIRST_AT, in_matrices + 4):
        pairs = form.gather(z, group)
        results = [_times_matrix(form, group, s, x, UPPER_ENTRIES) for s, x in enumerate(pairs)]
        v = [form.read(group, form.group_size(in_matrices + i)) for i in range(4)]
        amount = Vector.sum([entry * value for entry, value in zip(v, pairs[0], strict=True)])
        results[0] = [value + entry * amount for entry, value in zip(v, results[0], strict=True)]
        form.scatter(z, group, results)


def _to_coefficients(form: _InLanes, table: Memory, intervals: Index, z: Memory, a: Memory) -> None:
    for k, group in _groups(form, table, FIRST_AT, form.run * len(ALL_ENTRIES)):
        for s, pair in enumerate(form.gather(z, group)):
            places = _coefficient_places(form, k + table.index(ROWS) * s, intervals)
            values = _times_matrix(form, group, s, pair, ALL_ENTRIES)
            for (at, descends), value in zip(places, values, strict=True):
                a[at] = form.flipped(value) if descends else value


def _from_coefficients(
    form: _InLanes, table: Memory, intervals: Index, a: Memory, z: Memory
) -> None:
    for k, group in _groups(form, table, SECOND_AT, form.run * len(ALL_ENTRIES)):
        pairs = []
        for s in range(form.run):
            places = _coefficient_places(form, k + table.index(ROWS) * s, intervals)
            values = [form.flipped(a[at]) if descends else a[at] for at, descends in places]
            pairs.append(_times_matrix(form, group, s, values, ALL_ENTRIES))
        form.scatter(z, group, pairs)


def _begin_odd(form: _InLanes, table: Memory, intervals: Index, f: Memory, z: Memory) -> None:
    """Pack the differences, and keep the slopes at the two ends after z."""
    rows = table.index(ROWS)
    end_rows = table.after(table.index(SECOND_AT) + intervals)
    Complex(*_pack(form, f, intervals, rows, z, end_rows)).store(z, rows * WIDTH)


def _end_odd(form: _InLanes, table: Memory, intervals: Index, z: Memory, out: Memory) -> None:
    rows = table.index(ROWS)
    scales = table.after(table.index(SECOND_AT))  # dθ/dx, with the signs of the sine transform
    _unpack(form, z, rows, out, lambda _, before, after: after - before, scales)
    ends = Complex.load(z, rows * WIDTH)
    form.set_point(out, 0, ends.re)
    form.set_point(out, intervals, ends.im)


def _end_even(
    form: _InLanes, table: Memory, intervals: Index, z: Memory, a: Memory, out: Memory
) -> None:
    last_term = a[intervals * WIDTH] if form.run == 1 else a.scalar(intervals)

    def combine(remainder: int, before: Vector, after: Vector) -> Vector:
        return before + after - last_term if remainder % 2 else before + after + last_term

    last_midpoint = _unpack(form, z, table.index(ROWS), out, combine, None)
    form.set_point(out, intervals, combine(0, last_midpoint, last_midpoint))


def _begin_even(form: _InLanes, table: Memory, intervals: Index, f: Memory, z: Memory) -> None:
    _pack(form, f, intervals, table.index(ROWS), z, None)


def _second_order(form: _InLanes, table: Memory, intervals: Index, last: Vector, a: Memory) -> None:
    form.recur(a, intervals, last, table.scalar(IN_THETA), table.scalar(IN_XI))


def _bodies(form: _InLanes) -> tuple[Any, Any]:
    """Return the derivatives of order 1 and of an even order for one layout, to be inlined."""

    def codelet_of(step: Any) -> Any:
        return native_codelet(functools.update_wrapper(functools.partial(step, form), step))

    begin_odd, first_order, end_odd = map(codelet_of, (_begin_odd, _first_order, _end_odd))
    begin_even, second_order, end_even = map(codelet_of, (_begin_even, _second_order, _end_even))
    to_coefficients, from_coefficients = map(codelet_of, (_to_coefficients, _from_coefficients))

    @helper
    def odd(table: Span, intervals: int, f: Span, out: Span, z: Span) -> None:
        begin_odd(table, intervals, f, z)
        _transform(table, z, SPLIT)
        first_order(table, z)
        _transform(table, z, JOIN)
        end_odd(table, intervals, z, out)

    @helper
    def even(table: Span, intervals: int, order: int, f: Span, out: Span, z: Span, a: Span) -> None:
        begin_even(table, intervals, f, z)
        _transform(table, z, SPLIT)
        to_coefficients(table, intervals, z, a)
        for _ in range(order // 2):
            second_order(table, intervals, float(intervals), a)
        from_coefficients(table, intervals, a, z)
        _transform(table, z, JOIN)
        end_even(table, intervals, z, a, out)

    return odd, even


_odd_in_lanes, _even_in_lanes = _bodies(_InLanes())
_odd_in_line, _even_in_line = _bodies(_InLine())


@helper
def line_work_size(n: int) -> int:
    return 2 * (n - 1) + 3 * WIDTH


@helper
def lanes_work_size(n: int) -> int:
    return (n + 1) * WIDTH


@kernel(types.none(span_type, _INT, span_type, span_type, span_type), allocates=False)
def first_of_line(table: Span, n: int, f: Span, out: Span, work: Span) -> None:
    """Differentiate one line once. All of `f` is read before any write."""
    _odd_in_line(table, n - 1, f, out, work)


@kernel(types.none(span_type, _INT, _INT, span_type, span_type, span_type), allocates=False)
def even_of_line(table: Span, n: int, order: int, f: Span, out: Span, work: Span) -> None:
    """The same for an even order."""
    coefficients = work + (n - 1)
    for k in range(WIDTH):
        coefficients[n - 1 + k] = 0.0
    _even_in_line(table, n - 1, order, f, out, work, coefficients)


@kernel(types.none(span_type, _INT, span_type, span_type), allocates=False)
def first_of_lanes(table: Span, n: int, f: Span, work: Span) -> None:
    """Differentiate n vectors once, in place."""
    _odd_in_lanes(table, n - 1, f, f, work)


@kernel(types.none(span_type, _INT, _INT, span_type, span_type), allocates=False)
def even_of_lanes(table: Span, n: int, order: int, f: Span, work: Span) -> None:
    """The same for an even order."""
    _even_in_lanes(table, n - 1, order, f, f, work, f)
