"""Comparisons of an unknown, and the logic of their results.

A truth is an expression that is 0 or 1, and follows NumPy's rules for the dtype bool: a sum of
truths is their "or", and any number but zero is true.
"""

from __future__ import annotations

import functools
import itertools
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np

from . import laws
from .expression import (
    COMPOSITES,
    ON_TRUTHS,
    Applied,
    Branch,
    Coefficient,
    Expression,
    Unsupported,
    applied,
    composite,
    is_truth,
)
from .slopes import chosen

#: The thresholds of a `Branch` that tells the sign of its argument.
AT_ZERO = np.zeros(1)
#: The values of a step function are followed while they are at most this many.
_MAX_STEP_VALUES = 8
_BITWISE = (
    "&, |, ^ and ~ need comparisons, each in brackets, as in (u > 0) & (u < 1). For numbers, "
    "use np.logical_and, np.logical_or and np.logical_not"
)


def lead_of(a: Any, b: Any) -> Expression:
    """Return what has the sign of a − b, and is finite even if one is an infinite number."""
    for own, other, sign in ((a, b, 1), (b, a, -1)):
        if not isinstance(own, Expression) and np.ndim(own) == 0 and own in (np.inf, -np.inf):
            return 0 * other + sign * np.sign(own)
    return a - b


@composite(np.greater_equal)
def _at_least(a: Any, b: Any) -> Expression:
    return Branch(lead_of(a, b), AT_ZERO)


@composite(np.less)
def is_below(a: Any, b: Any) -> Expression:
    return _not(_at_least(a, b))


COMPOSITES[np.less_equal] = lambda a, b: _at_least(b, a)
COMPOSITES[np.greater] = lambda a, b: is_below(b, a)
COMPOSITES[np.sign] = lambda a: _at_least(a, 0) - _at_least(0, a)
COMPOSITES[np.heaviside] = lambda a, at_zero: at_zero * (1.0 * (a >= 0)) + (1 - at_zero) * (a > 0)


def _as_truth(e: Expression) -> Expression:
    """Mark a new expression, which is 0 or 1, as a truth."""
    e.is_truth = True
    return e


def _values_of(e: Expression) -> set[complex] | None:
    """Return all the values that an expression can take, if it is made of truths and numbers."""
    if e.is_truth:
        return {0, 1}
    if isinstance(e, Coefficient):
        return {e.array.item()} if e.array.ndim == 0 else None
    if not isinstance(e, Applied) or isinstance(e.function, laws.Law):
        return None
    operands = []
    for argument in e.arguments:
        values = _values_of(argument)
        if values is None or len(values) > _MAX_STEP_VALUES:
            return None
        operands.append(values)
    return {e.function(*map(np.asarray, each)).item() for each in itertools.product(*operands)}


def _is_zero_or_one(a: Any) -> bool:
    values = _values_of(a) if isinstance(a, Expression) else set(np.unique(a))
    return values is not None and values <= {0, 1}


def _truth_of(a: Any) -> Any:
    """Return 1 where `a` is not zero, and otherwise 0."""
    if not isinstance(a, Expression):
        return np.asarray(a, bool)
    if _is_zero_or_one(a):
        return a
    if a.is_complex:
        return _or(a.real, a.imag)
    return _not(_and(_at_least(a, 0), _at_least(0, a)))


@composite(np.logical_not)
def _not(a: Expression) -> Expression:
    return _as_truth(1 - _truth_of(a))


@composite(np.logical_and)
def _and(a: Any, b: Any) -> Expression:
    return _as_truth(applied(np.multiply, _truth_of(a), _truth_of(b)))


@composite(np.logical_or)
def _or(a: Any, b: Any) -> Expression:
    return _as_truth(applied(chosen, _truth_of(a), 1, _truth_of(b)))


@composite(np.logical_xor)
def _xor(a: Any, b: Any) -> Expression:
    second = _truth_of(b)
    return _as_truth(applied(chosen, _truth_of(a), 1 - second, second))


def _bitwise(rule: Callable[..., Expression], a: Any, b: Any) -> Expression:
    """Apply &, | or ^ to what are not both truths. The result is then a number."""
    if not (_is_zero_or_one(a) and _is_zero_or_one(b)):
        raise Unsupported(_BITWISE)
    return 1.0 * rule(a, b)


@composite(np.invert)
def _invert(a: Expression) -> NoReturn:
    raise Unsupported(_BITWISE)


for _ufunc, _rule in ((np.bitwise_and, _and), (np.bitwise_or, _or), (np.bitwise_xor, _xor)):
    COMPOSITES[_ufunc] = functools.partial(_bitwise, _rule)
    ON_TRUTHS[_ufunc] = _rule
ON_TRUTHS |= dict.fromkeys((np.multiply, np.minimum, np.fmin), _and)
ON_TRUTHS |= dict.fromkeys((np.add, np.maximum, np.fmax), _or)
ON_TRUTHS |= {np.invert: _not, np.absolute: lambda a: a}


@composite(np.where)
def _where(condition: Any, if_true: Any, if_false: Any) -> Expression:
    choice = applied(chosen, _truth_of(condition), if_true, if_false)
    return _as_truth(choice) if is_truth(if_true) and is_truth(if_false) else choice
