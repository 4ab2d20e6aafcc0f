"""The functions of an unknown that are not smooth or not analytic, each in terms of simpler nodes.

A switch is a `Branch`, which says on which side of a threshold something is, and a choice by it.
"""

from __future__ import annotations

import functools
from typing import Any

import numpy as np

from . import laws
from .expression import COMPOSITES, Applied, Branch, Expression, Unsupported, applied, composite
from .logic import AT_ZERO, is_below, lead_of
from .slopes import chosen


def _refuse_options(function: str, **options: object) -> None:
    for name, value in options.items():
        if value is not None:
            raise Unsupported(f"np.{function} of the unknown takes no {name}; leave it out")


for _function in (np.real, np.imag, np.conjugate):
    COMPOSITES[_function] = functools.partial(applied, _function)


@composite(np.sum)
def _sum(a: Expression, axis: Any = None, dtype: Any = None, out: Any = None) -> Expression:
    _refuse_options("sum", axis=axis, dtype=dtype, out=out)
    return a.sum()


@composite(np.cumsum)
def _cumsum(a: Expression, axis: Any = None, dtype: Any = None, out: Any = None) -> Expression:
    _refuse_options("cumsum", axis=axis, dtype=dtype, out=out)
    return a.cumsum()


@composite(np.absolute, np.fabs)
def _absolute(z: Expression) -> Expression:
    return applied(np.hypot, z.real, z.imag) if z.is_complex else _continuous(z, z, -z)


@composite(np.angle)
def _angle(z: Expression, deg: bool = False) -> Expression:
    radians = applied(np.arctan2, z.imag, z.real) if z.is_complex else np.pi * is_below(z, 0)
    return radians * (180 / np.pi) if deg else radians


def _squared_modulus(e: Any) -> Expression | None:
    """Return |z|² with no root and no switch, if `e` is what `_absolute` makes of some z."""
    if not isinstance(e, Applied) or e.is_complex:
        return None
    if e.function is np.hypot:
        real, imag = e.arguments
        return real * real + imag * imag
    if e.function is chosen:
        _, z, other = e.arguments
        if isinstance(other, Applied) and other.function is np.negative and other.arguments[0] is z:
            return applied(np.square, z.real)  # which shows that it is not analytic
    return None


@composite(np.power)
def _power(base: Any, exponent: Any) -> Expression:
    """Write an even power of |z| as the smooth function that it is."""
    is_even = isinstance(exponent, int | float) and exponent > 0 and exponent % 2 == 0
    square = _squared_modulus(base) if is_even else None
    if square is None:
        return applied(np.power, base, exponent)
    return applied(np.power, square, exponent // 2)


@composite(np.square)
def _square(a: Expression) -> Expression:
    square = _squared_modulus(a)
    return applied(np.square, a) if square is None else square


def _continuous(lead: Expression, a: Any, b: Any) -> Expression:
    branch = Branch(lead, AT_ZERO)
    branch.may_jump = False
    return applied(chosen, branch, a, b)


@composite(np.maximum, np.fmax)
def _maximum(a: Any, b: Any) -> Expression:
    """At a tie, this and `_minimum` keep the unknown, so that Newton's method can start there."""
    return _continuous(lead_of(a, b), a, b) if isinstance(a, Expression) else _maximum(b, a)


@composite(np.minimum, np.fmin)
def _minimum(a: Any, b: Any) -> Expression:
    return _continuous(lead_of(b, a), a, b) if isinstance(a, Expression) else _minimum(b, a)


@composite(np.clip)
def _clip(
    a: Any,
    a_min: Any = None,
    a_max: Any = None,
    out: Any = None,
    *,
    min: Any = None,
    max: Any = None,
) -> Any:
    _refuse_options("clip", out=out)
    for bound, limit, no_bound in (
        (a_min, np.maximum, -np.inf),
        (min, np.maximum, -np.inf),
        (a_max, np.minimum, np.inf),
        (max, np.minimum, np.inf),
    ):
        is_absent = bound is None or (isinstance(bound, float) and bound == no_bound)
        a = a if is_absent else limit(a, bound)
    return a


@composite(np.interp)
def _interp(
    x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None, period: Any = None
) -> Expression:
    _refuse_options("interp", period=period)
    if not isinstance(x, Expression) or isinstance(xp, Expression) or isinstance(fp, Expression):
        raise Unsupported("np.interp takes the unknown only as its first argument")
    return laws.Table(xp, fp, left, right).of(x)
