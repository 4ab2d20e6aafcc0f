"""Exact steps in floating point: the fused multiply-add, and powers of two without libm."""

from __future__ import annotations

import math
from typing import Any

from numba.core import types
from numba.extending import intrinsic

from .callbacks import WORD
from .jit import helper
from .span import DOUBLE


@intrinsic
def exponent_of(typing: Any, x: Any) -> Any:
    """Return ⌊log₂|x|⌋, held to ±1022."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        biased = builder.and_(builder.lshr(builder.bitcast(args[0], WORD), WORD(52)), WORD(2047))
        for test, bound in (("<", WORD(1)), (">", WORD(2045))):
            biased = builder.select(builder.icmp_signed(test, biased, bound), bound, biased)
        return builder.sub(biased, WORD(1023))

    return types.int64(types.float64), emit


@intrinsic
def two_to(typing: Any, exponent: Any) -> Any:
    """Return 2^exponent, for an exponent within ±1022."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.bitcast(builder.shl(builder.add(args[0], WORD(1023)), WORD(52)), DOUBLE)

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
    if abs(exponent) <= 1022:
        return x * two_to(exponent)
    return math.ldexp(x, min(max(exponent, -4000), 4000))
