"""Exact steps in floating point: the fused multiply-add, and powers of two without libm."""

from __future__ import annotations

import math
from typing import Any

from numba.core import types
from numba.extending import intrinsic

from .callbacks import WORD
from .jit import helper
from .span import DOUBLE

_FRACTION_BITS = 52
_EXPONENT_MASK = 2047
_BIAS = 1023
_MAX_EXPONENT = 1022
#: A shift by this much takes any double to zero or to infinity, and still fits C's int.
_MAX_SHIFT = 4000


@intrinsic
def exponent_of(typing: Any, x: Any) -> Any:
    """Return ⌊log₂|x|⌋, held to ±1022."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        biased = builder.and_(
            builder.lshr(builder.bitcast(args[0], WORD), WORD(_FRACTION_BITS)), WORD(_EXPONENT_MASK)
        )
        for test, bound in (("<", WORD(1)), (">", WORD(_BIAS + _MAX_EXPONENT))):
            biased = builder.select(builder.icmp_signed(test, biased, bound), bound, biased)
        return builder.sub(biased, WORD(_BIAS))

    return types.int64(types.float64), emit


@intrinsic
def two_to(typing: Any, exponent: Any) -> Any:
    """Return 2^exponent, for an exponent within ±1022."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(
            builder.shl(builder.add(args[0], WORD(_BIAS)), WORD(_FRACTION_BITS)), DOUBLE
        )

    return types.float64(types.int64), emit


@intrinsic
def fused(typing: Any, a: Any, b: Any, c: Any) -> Any:
    """Return a·b + c, rounded once."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.fma(*args)

    return types.float64(*[types.float64] * 3), emit


@helper
def ldexp(x: float, exponent: int) -> float:
    """Return x·2^exponent, for any exponent."""
    if abs(exponent) <= _MAX_EXPONENT:
        return x * two_to(exponent)
    return math.ldexp(x, min(max(exponent, -_MAX_SHIFT), _MAX_SHIFT))
