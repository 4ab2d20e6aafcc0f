"""Codelets: Python functions that run at compile time and emit vector code.

LLVM does not find the shuffles of a transform or keep a panel of sums in registers unaided.
A `codelet` is called like any function from jitted code, but its body runs once, on symbols:
a span arrives as `Memory`, an integer as `Index` and a float as `Vector`. Lists, recursion
and ``range`` unroll. Only `loop` and `cases` remain at run time. The one liberty taken is to
fuse multiply and add.

A `codelet` has `LANES` lanes everywhere, and LLVM splits its vectors where the processor's are
narrower. A `native_codelet`, for work that fills the registers, has `WIDTH` lanes.
"""

from __future__ import annotations

import functools
import itertools
import operator
from collections.abc import Callable, Iterable, Iterator, Sequence
from contextvars import ContextVar
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from .callbacks import WORD, call_c
from .jit import helper
from .options import has_wide_vectors
from .span import DOUBLE, element, make_span, span_type, stack_span

LANES = 8
#: Eight lanes fill one of AVX-512's 32 registers. Four fill one of AVX2's 16, or two of NEON's 32.
WIDTH = 8 if has_wide_vectors() else 4
_INT32 = ir.IntType(32)

_lanes: ContextVar[int] = ContextVar("lanes")
_context: ContextVar[Any] = ContextVar("context")
_builder: ContextVar[Any] = ContextVar("builder")


@helper
def round_up(count: int) -> int:
    """Return the least length of whole vectors that holds `count` numbers."""
    return round_down(count + LANES - 1, LANES)


@helper
def round_down(count: int, multiple: int) -> int:
    """Return the greatest multiple of a power of two that is at most `count`."""
    return count & -multiple


@helper
def odd_pitch(count: int) -> int:
    """Return a row length of an odd number of cache lines, so that rows spread over a cache."""
    return round_up(count) | LANES


def _vector_type() -> Any:
    return ir.VectorType(DOUBLE, _lanes.get())


def _lanes_where(test: str, bound: Any) -> Any:
    """Return the mask of the lanes whose numbers pass a comparison."""
    numbers = ir.VectorType(WORD, _lanes.get())(list(range(_lanes.get())))
    return _builder.get().icmp_signed(test, numbers, _broadcast(bound))


def _shuffle(first: Any, second: Any, lanes: Iterable[int]) -> Any:
    picks = list(lanes)
    return _builder.get().shuffle_vector(first, second, ir.VectorType(_INT32, len(picks))(picks))


def _broadcast(scalar: Any) -> Any:
    blank = ir.VectorType(scalar.type, _lanes.get())(ir.Undefined)
    return _shuffle(
        _builder.get().insert_element(blank, scalar, _INT32(0)), blank, [0] * _lanes.get()
    )


def _word(value: Index | int) -> Any:
    return value.ir if isinstance(value, Index) else WORD(value)


def _vector(value: Vector | float) -> Any:
    return value.ir if isinstance(value, Vector) else _vector_type()([float(value)] * _lanes.get())


class Index:
    """An integer known at run time."""

    def __init__(self, value: Any) -> None:
        self.ir = value

    def __add__(self, other: Index | int) -> Index:
        return Index(_builder.get().add(self.ir, _word(other)))

    def __sub__(self, other: Index | int) -> Index:
        return Index(_builder.get().sub(self.ir, _word(other)))

    def __mul__(self, other: Index | int) -> Index:
        return Index(_builder.get().mul(self.ir, _word(other)))

    def halved(self) -> Index:
        return Index(_builder.get().ashr(self.ir, WORD(1)))

    def at_most(self, other: Index) -> Index:
        builder = _builder.get()
        return Index(builder.select(builder.icmp_signed("<", self.ir, other.ir), self.ir, other.ir))

    __radd__ = __add__
    __rmul__ = __mul__


class Vector:
    """A double in each lane."""

    def __init__(self, value: Any) -> None:
        self.ir = value

    @staticmethod
    def of(constants: Iterable[float]) -> Vector:
        return Vector(_vector_type()([float(number) for number in constants]))

    @staticmethod
    def sum(terms: Sequence[Vector]) -> Vector:
        """Return the sum of one or more vectors, from the first to the last."""
        return functools.reduce(operator.add, terms)

    @staticmethod
    def unit(lane: Index | int) -> Vector:
        """Return one in the given lane, and zero in the others."""
        builder = _builder.get()
        chosen = _lanes_where("==", _word(lane))
        return Vector(builder.select(chosen, _vector(1), _vector(0)))

    def _apply(self, operation: str, other: Vector | float) -> Vector:
        emit = getattr(_builder.get(), operation)
        return Vector(emit(self.ir, _vector(other), flags=("contract",)))

    def __add__(self, other: Vector | float) -> Vector:
        return self._apply("fadd", other)

    def __sub__(self, other: Vector | float) -> Vector:
        return self._apply("fsub", other)

    def __mul__(self, other: Vector | float) -> Vector:
        return self._apply("fmul", other)

    def __rtruediv__(self, other: float) -> Vector:
        return Vector(_builder.get().fdiv(_vector(other), self.ir))

    def __neg__(self) -> Vector:
        return Vector(_builder.get().fneg(self.ir))

    def __abs__(self) -> Vector:
        return Vector(_call(f"llvm.fabs.v{_lanes.get()}f64", _vector_type(), [self.ir]))

    def __gt__(self, other: Vector | float) -> Mask:
        return Mask(_builder.get().fcmp_ordered(">", self.ir, _vector(other)))

    def reversed(self) -> Vector:
        return Vector(_shuffle(self.ir, self.ir, range(_lanes.get() - 1, -1, -1)))

    def picked(self, lanes: Iterable[int], other: Vector | None = None) -> Vector:
        """Return some lanes of this vector, and of another whose lanes are numbered after them."""
        return Vector(_shuffle(self.ir, (other or self).ir, lanes))

    def shifted(self, by: int) -> Vector:
        """Move each lane up by `by`, and fill with zeros."""
        picks = (
            i - by if 0 <= i - by < _lanes.get() else _lanes.get() for i in range(_lanes.get())
        )
        return Vector(_shuffle(self.ir, _vector(0), picks))

    def total(self) -> Vector:
        """Return the sum of the lanes, in every lane."""
        total = self
        distance = _lanes.get() // 2
        while distance:
            partners = [i ^ distance for i in range(_lanes.get())]
            total = total + Vector(_shuffle(total.ir, total.ir, partners))
            distance //= 2
        return total

    def zero_to_one(self) -> Vector:
        """Replace each zero lane by one."""
        builder = _builder.get()
        is_zero = builder.fcmp_ordered("==", self.ir, _vector(0))
        return Vector(builder.select(is_zero, _vector(1), self.ir))


class Mask:
    """A truth value in each lane."""

    def __init__(self, value: Any) -> None:
        self.ir = value

    def choose(self, if_true: Vector | float, if_false: Vector | float) -> Vector:
        return Vector(_builder.get().select(self.ir, _vector(if_true), _vector(if_false)))


class Register:
    """A vector that carries its `value` from one pass of a `loop` to the next."""

    def __init__(self, start: Vector | float = 0.0) -> None:
        self._slot = cgutils.alloca_once_value(_builder.get(), _vector(start))

    @property
    def value(self) -> Vector:
        return Vector(_builder.get().load(self._slot))

    @value.setter
    def value(self, vector: Vector) -> None:
        _builder.get().store(vector.ir, self._slot)


class Memory:
    """A span. ``memory[i]`` is the vector of its elements from i on."""

    def __init__(self, span: Any) -> None:
        self._span = span

    @staticmethod
    def on_stack(size: int) -> Memory:
        """Return scratch that lasts as long as the codelet."""
        return Memory(stack_span(_builder.get(), size))

    def after(self, count: Index | int) -> Memory:
        """Return the span that starts so many elements further on."""
        builder = _builder.get()
        size = builder.sub(builder.extract_value(self._span, 1), _word(count))
        return Memory(make_span(builder, self._pointer(count, 0), size))

    def _pointer(self, at: Index | int, count: Index | int) -> Any:
        return element(_context.get(), _builder.get(), self._span, _word(at), _word(count))

    def __getitem__(self, at: Index | int) -> Vector:
        builder = _builder.get()
        pointer = builder.bitcast(self._pointer(at, _lanes.get()), _vector_type().as_pointer())
        return Vector(builder.load(pointer, align=1))

    def __setitem__(self, at: Index | int, vector: Vector) -> None:
        builder = _builder.get()
        pointer = builder.bitcast(self._pointer(at, _lanes.get()), _vector_type().as_pointer())
        builder.store(vector.ir, pointer, align=1)

    def scalar(self, at: Index | int) -> Vector:
        """Return one element, in every lane."""
        return Vector(_broadcast(_builder.get().load(self._pointer(at, 1), align=1)))

    def set_scalar(self, at: Index | int, vector: Vector, lane: int = 0) -> None:
        """Store one lane."""
        builder = _builder.get()
        element = builder.extract_element(vector.ir, _INT32(lane))
        builder.store(element, self._pointer(at, 1), align=1)

    def index(self, at: Index | int) -> Index:
        """Return the integer that is stored in place of one element."""
        builder = _builder.get()
        return Index(builder.bitcast(builder.load(self._pointer(at, 1), align=1), WORD))

    def partial(self, at: Index | int, count: Index) -> Vector:
        """Return up to `count` elements, and zeros in the other lanes."""
        result = Register()
        for whole in _whole_or_not(count):
            if whole:
                result.value = self[at]
            else:
                arguments = [*self._masked(at, count), _vector(0)]
                result.value = Vector(_call(_masked_name("load"), _vector_type(), arguments))
        return result.value

    def set_partial(self, at: Index | int, count: Index, vector: Vector) -> None:
        """Store up to `count` lanes."""
        for whole in _whole_or_not(count):
            if whole:
                self[at] = vector
            else:
                arguments = [vector.ir, *self._masked(at, count)]
                _call(_masked_name("store"), ir.VoidType(), arguments)

    def _masked(self, at: Index | int, count: Index) -> list[Any]:
        builder = _builder.get()
        mask = _lanes_where("<", count.ir)
        return [
            builder.bitcast(self._pointer(at, count), _vector_type().as_pointer()),
            _INT32(1),
            mask,
        ]


def _masked_name(action: str) -> str:
    return f"llvm.masked.{action}.v{_lanes.get()}f64.p0"


def _call(name: str, result: Any, arguments: list[Any]) -> Any:
    return call_c(_builder.get(), name, result, *arguments)


def _whole_or_not(count: Index) -> Iterator[bool]:
    """Branch on whether `count` fills a vector: few processors have cheap masks."""
    builder = _builder.get()
    with builder.if_else(
        builder.icmp_signed(">=", count.ir, WORD(_lanes.get())), likely=True
    ) as arms:
        for whole, arm in zip((True, False), arms, strict=True):
            with arm:
                yield whole


def loop(start: Index | int, stop: Index | int, step: int = 0) -> Iterator[Index]:
    """Emit a run-time loop around the body of the ``for`` statement, by default a vector a pass."""
    limits = _word(start), _word(stop), WORD(step or _lanes.get())
    with cgutils.for_range_slice(_builder.get(), *limits) as (at, _):
        yield Index(at)


def cases(index: Index, options: Iterable[int]) -> Iterator[int]:
    """Emit the body of the ``for`` statement once an option, and run the one equal to `index`."""
    builder = _builder.get()
    for option in options:
        with builder.if_then(builder.icmp_signed("==", index.ir, WORD(option))):
            yield option


def transposed(rows: list[Vector]) -> list[Vector]:
    """Transpose a square block, in shuffles none of which needs a table of lanes."""
    block = [row.ir for row in rows]
    size = len(rows)
    singles = [i + half for i in range(0, size, 2) for half in (0, size)]
    pairs = [i + lane for i in range(0, 2 * size, 4) for lane in (0, 1)]
    for bit in (1, 2, 4)[: size.bit_length() - 1]:
        low, shift = (singles, 1) if bit == 1 else (pairs, 2)
        picks = low, [lane + shift for lane in low]
        block = [_shuffle(block[i & ~bit], block[i | bit], picks[i & bit > 0]) for i in range(size)]
    return [Vector(column) for column in block]


def totals(vectors: list[Vector]) -> Vector:
    """Return in lane i the sum of all the lanes of vector i. Lanes to spare repeat the others."""
    lanes = _lanes.get()
    sums = vectors * (lanes // len(vectors))
    run = 1  # neighbouring lanes that hold the sums of different vectors
    while len(sums) > 1:
        firsts = [i + (lanes - run) * (i // run % 2) for i in range(lanes)]
        seconds = [i + run for i in firsts]
        sums = [
            Vector(_shuffle(a.ir, b.ir, firsts)) + Vector(_shuffle(a.ir, b.ir, seconds))
            for a, b in zip(sums[::2], sums[1::2], strict=True)
        ]
        run *= 2
    return sums[0]


def interleaved(parts: list[Vector]) -> list[Vector]:
    """Return the vectors in which one or two parts alternate, as complex numbers do in memory."""
    size = _lanes.get()
    picks = [lane // 2 + size * (lane % 2) for lane in range(2 * size)]
    halves = (picks[:size], picks[size:]) if len(parts) == 2 else ()
    return [Vector(_shuffle(parts[0].ir, parts[1].ir, half)) for half in halves] or parts


def separated(vectors: list[Vector]) -> list[Vector]:
    """Invert `interleaved`."""
    halves = [range(part, 2 * _lanes.get(), 2) for part in range(2) if len(vectors) == 2]
    return [Vector(_shuffle(vectors[0].ir, vectors[1].ir, half)) for half in halves] or vectors


def product_block(
    a: Memory,
    steps: tuple[Index | int, Index | int],
    b: Memory,
    pitch: Index | int,
    depth: Index,
    rows: int,
    vectors: int,
) -> list[list[Vector]]:
    """Return a block of a·b. `steps` lead down and along a, and b has rows of `pitch` numbers."""
    sums = [[Register() for _ in range(vectors)] for _ in range(rows)]
    for j in loop(0, depth, 1):
        factors = [b[j * pitch + k * _lanes.get()] for k in range(vectors)]
        for i, row in enumerate(sums):
            entry = a.scalar(j * steps[1] + steps[0] * i)
            for total, factor in zip(row, factors, strict=True):
                total.value += entry * factor
    return [[total.value for total in row] for row in sums]


def set_aside(block: list[list[Vector]]) -> Callable[[int, int], Vector]:
    """Move a block out of the registers, and return its reader.

    Left to itself, LLVM may keep part of it, and spill a sum of the next loop instead.
    """
    builder = _builder.get()
    width = len(block[0])
    slots = cgutils.alloca_once(builder, _vector_type(), size=len(block) * width)
    for i, vector in enumerate(itertools.chain(*block)):
        builder.store(vector.ir, builder.gep(slots, [WORD(i)]))
    builder.asm(ir.FunctionType(ir.VoidType(), [slots.type]), "", "r,~{memory}", [slots], True)
    return lambda i, k: Vector(builder.load(builder.gep(slots, [WORD(i * width + k)])))


def codelet(function: Callable[..., None], lanes: int = LANES) -> Any:
    """Make `function` callable from jitted code, on spans, integers and floats."""

    def symbol(kind: Any, value: Any) -> Memory | Index | Vector:
        if kind == span_type:
            return Memory(value)
        cast = functools.partial(_context.get().cast, _builder.get(), value, kind)
        if isinstance(kind, types.Float):
            return Vector(_broadcast(cast(types.float64)))
        return Index(cast(types.int64))

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        _context.set(context)
        _builder.set(builder)
        _lanes.set(lanes)
        values = cgutils.unpack_tuple(builder, args[0])
        function(*map(symbol, signature.args[0], values))
        return context.get_dummy_value()

    def typer(typing: Any, *kinds: Any) -> Any:
        return types.none(types.StarArgTuple.from_types(kinds)), emit

    typer.__name__ = function.__name__
    typer.__doc__ = function.__doc__
    return intrinsic(typer)


native_codelet = functools.partial(codelet, lanes=WIDTH)
