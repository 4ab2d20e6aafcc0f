"""The functions of an unknown that are not smooth or not analytic, each in terms of simpler nodes.

A switch is a `Branch`, which says on which side of a threshold something is, and a choice by it.
"""

from __future__ import annotations

import functools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np

from . import laws
from .expression import COMPOSITES, Applied, Branch, Expression, Unknown, Unsupported, as_expression
from .slopes import chosen

_ZERO = np.zeros(1)


def _composite(
    *functions: Callable[..., Any],
) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    def register(rule: Callable[..., Any]) -> Callable[..., Any]:
        COMPOSITES.update(dict.fromkeys(functions, rule))
        return rule

    return register


def _applied(function: Callable[..., Any], *operands: object) -> Expression:
    axes = next(item.axes for item in operands if isinstance(item, Expression))
    return Applied(function, tuple(as_expression(item, axes) for item in operands))


for _function in (np.real, np.imag, np.conjugate):
    COMPOSITES[_function] = functools.partial(_applied, _function)


@_composite(np.absolute, np.fabs)
def _absolute(z: Expression) -> Expression:
    return _applied(np.hypot, z.real, z.imag) if z.is_complex else _applied(np.absolute, z)


@_composite(np.angle)
def _angle(z: Expression) -> Expression:
    return _applied(np.arctan2, z.imag, z.real)


@_composite(np.power)
def _power(base: Any, exponent: Any) -> Expression:
    """Write |z|² without the root, whose derivatives are not finite at zero."""
    is_modulus = isinstance(base, Applied) and base.function is np.hypot
    if is_modulus and isinstance(exponent, int | float) and exponent > 0 and exponent % 2 == 0:
        real, imag = base.arguments
        return _applied(np.power, real * real + imag * imag, exponent // 2)
    return _applied(np.power, base, exponent)


@_composite(np.greater_equal)
def _at_least(a: Any, b: Any) -> Expression:
    """Return 1 where a ≥ b, and otherwise 0."""
    return Branch(a - b, _ZERO)


COMPOSITES[np.less_equal] = lambda a, b: _at_least(b, a)
COMPOSITES[np.less] = lambda a, b: 1 - _at_least(a, b)
COMPOSITES[np.greater] = lambda a, b: 1 - _at_least(b, a)
COMPOSITES[np.sign] = lambda a: _at_least(a, 0) - _at_least(0, a)
COMPOSITES[np.heaviside] = lambda a, at_zero: at_zero * (a >= 0) + (1 - at_zero) * (a > 0)
_composite(np.bitwise_and, np.logical_and)(lambda a, b: a * b)
_composite(np.bitwise_or, np.logical_or)(lambda a, b: a + b - a * b)
_composite(np.invert, np.logical_not)(lambda a: 1 - a)


def _outside_branches(node: Expression) -> Iterator[Expression]:
    yield node
    for argument in () if isinstance(node, Branch) else node.arguments:
        yield from _outside_branches(argument)


@_composite(np.where)
def _where(condition: Any, if_true: Any, if_false: Any) -> Expression:
    if not isinstance(condition, Expression):
        condition = np.asarray(condition, bool)
    elif any(isinstance(node, Unknown) for node in _outside_branches(condition)):
        raise Unsupported("np.where needs a comparison, as in np.where(u > 0, u, 0)")
    return _applied(chosen, condition, if_true, if_false)


def _continuous(lead: Expression, a: Any, b: Any) -> Expression:
    branch = Branch(lead, _ZERO)
    branch.may_jump = False
    return _applied(chosen, branch, a, b)


@_composite(np.maximum, np.fmax)
def _maximum(a: Any, b: Any) -> Expression:
    """At a tie, this and `_minimum` keep the unknown, so that Newton's method can start there."""
    return _continuous(a - b, a, b) if isinstance(a, Expression) else _maximum(b, a)


@_composite(np.minimum, np.fmin)
def _minimum(a: Any, b: Any) -> Expression:
    return _continuous(b - a, a, b) if isinstance(a, Expression) else _minimum(b, a)


@_composite(np.clip)
def _clip(a: Any, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None) -> Any:
    for bound, limit in (
        (a_min, np.maximum),
        (min, np.maximum),
        (a_max, np.minimum),
        (max, np.minimum),
    ):
        is_infinite = isinstance(bound, float) and np.isinf(bound)
        a = a if bound is None or is_infinite else limit(a, bound)
    return a


@_composite(np.interp)
def _interp(x: Any, xp: Any, fp: Any, left: Any = None, right: Any = None) -> Expression:
    if not isinstance(x, Expression) or isinstance(xp, Expression) or isinstance(fp, Expression):
        raise Unsupported("np.interp takes the unknown only as its first argument")
    return laws.Table(xp, fp, left, right).of(x)
