"""The unknown of an equation: values on a grid that carry their own linearization.

An expression in u is held as its value at a trial u, and as the coefficients c_k of its change
Σ c_k·δu^(k). Arithmetic updates both by the chain rule, and `diff` by Leibniz's.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from .._core.arguments import as_numbers, as_order
from .._core.grid import Grid

Terms = dict[int, np.ndarray]

#: For each argument of a function, its partial derivative from the arguments and the result.
_SLOPES: dict[np.ufunc, tuple[Callable[..., Any], ...]] = {
    np.add: (lambda a, b, y: 1.0, lambda a, b, y: 1.0),
    np.subtract: (lambda a, b, y: 1.0, lambda a, b, y: -1.0),
    np.multiply: (lambda a, b, y: b, lambda a, b, y: a),
    np.divide: (lambda a, b, y: 1 / b, lambda a, b, y: -y / b),
    np.power: (lambda a, b, y: b * a ** (b - (b != 0)), lambda a, b, y: y * np.log(a)),
    np.hypot: (lambda a, b, y: a / y, lambda a, b, y: b / y),
    np.arctan2: (lambda a, b, y: b / (a * a + b * b), lambda a, b, y: -a / (a * a + b * b)),
    np.positive: (lambda a, y: 1.0,),
    np.negative: (lambda a, y: -1.0,),
    np.absolute: (lambda a, y: np.sign(a),),
    np.square: (lambda a, y: 2 * a,),
    np.reciprocal: (lambda a, y: -y * y,),
    np.sqrt: (lambda a, y: 0.5 / y,),
    np.cbrt: (lambda a, y: 1 / (3 * y * y),),
    np.exp: (lambda a, y: y,),
    np.exp2: (lambda a, y: math.log(2) * y,),
    np.expm1: (lambda a, y: np.exp(a),),
    np.log: (lambda a, y: 1 / a,),
    np.log2: (lambda a, y: 1 / (math.log(2) * a),),
    np.log10: (lambda a, y: 1 / (math.log(10) * a),),
    np.log1p: (lambda a, y: 1 / (1 + a),),
    np.sin: (lambda a, y: np.cos(a),),
    np.cos: (lambda a, y: -np.sin(a),),
    np.tan: (lambda a, y: 1 + y * y,),
    np.arcsin: (lambda a, y: 1 / np.cos(y),),
    np.arccos: (lambda a, y: -1 / np.sin(y),),
    np.arctan: (lambda a, y: 1 / (1 + a * a),),
    np.sinh: (lambda a, y: np.cosh(a),),
    np.cosh: (lambda a, y: np.sinh(a),),
    np.tanh: (lambda a, y: np.cosh(a) ** -2,),
    np.arcsinh: (lambda a, y: 1 / np.cosh(y),),
    np.arccosh: (lambda a, y: 1 / np.sinh(y),),
    np.arctanh: (lambda a, y: 1 / ((1 - a) * (1 + a)),),
}
_SLOPES |= {np.float_power: _SLOPES[np.power], np.fabs: _SLOPES[np.absolute]}

_ALLOWED = "u takes arithmetic, NumPy's elementary functions and diff()"


class Unsupported(TypeError, ValueError):
    """Something that cannot be done to the unknown. It is both a wrong type and a bad `op`."""


class _NoSuchMethod(AttributeError, ValueError):
    """The same, where Python expects an AttributeError."""


def as_coefficient(value: Any, n: int) -> np.ndarray:
    """Return a number, or an array whose last axis has one entry or n."""
    if callable(value):
        raise Unsupported(
            f"a coefficient must be a number or an array; got a {type(value).__name__}. "
            "Write a(x) for a function a"
        )
    array = as_numbers("a coefficient", value)
    if array.shape[-1:] not in ((), (1,), (n,)):
        raise ValueError(
            f"a coefficient must have one value for each of the {n} nodes; got shape "
            f"{array.shape}. Compute it from x, or use shape (m, 1) for m equations"
        )
    return array


class Expression(NDArrayOperatorsMixin):
    """The unknown u, or something computed from it."""

    def __init__(self, basis: Grid, value: np.ndarray, terms: Terms, linear: bool) -> None:
        self.basis, self.value, self.terms = basis, value, terms
        #: Whether it is linear in u, but for a part that does not involve u.
        self.linear = linear

    @classmethod
    def unknown(cls, basis: Grid, trial: Any = 0.0) -> Expression:
        return cls(basis, np.asarray(trial), {0: np.array(1.0)}, True)

    def _varies(self, array: np.ndarray) -> bool:
        return array.shape[-1:] == (self.basis.n,)

    def diff(self, order: int = 1) -> Expression:
        """Return a derivative with respect to x."""
        value, terms, d = self.value, self.terms, self.basis.diff
        for _ in range(as_order(order)):
            value = d(value) if self._varies(value) else np.zeros_like(value)
            shifted = {k + 1: c for k, c in terms.items()}
            for k, c in terms.items():
                if self._varies(c):
                    shifted[k] = shifted.get(k, 0.0) + d(c)
            terms = shifted
        return Expression(self.basis, value, terms, self.linear)

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        if ufunc not in _SLOPES or method != "__call__" or options:
            raise Unsupported(f"{_ALLOWED}; got {ufunc.__name__}, which is not linear or smooth")
        unknown = [isinstance(item, Expression) for item in inputs]
        values = [
            item.value if isinstance(item, Expression) else as_coefficient(item, self.basis.n)
            for item in inputs
        ]
        if ufunc in (np.absolute, np.fabs) and np.iscomplexobj(values[0]):
            raise Unsupported("abs(u) has no derivative where u is complex, and is not linear")
        result = np.asarray(ufunc(*values))
        terms: Terms = {}
        linear = _keeps_linear(ufunc, unknown, values)
        for item, slope in zip(inputs, _SLOPES[ufunc], strict=True):
            if isinstance(item, Expression):
                factor, linear = slope(*values, result), linear and item.linear
                for k, c in item.terms.items():
                    terms[k] = np.asarray(terms.get(k, 0.0) + factor * c)
        return Expression(self.basis, result, terms, linear)

    def _rebind(self, other: Any) -> Any:
        return NotImplemented  # so that ``e += v`` makes a new expression

    __iadd__ = __isub__ = __imul__ = __itruediv__ = __ipow__ = _rebind

    def _refuse(self, *_: Any, **__: Any) -> NoReturn:
        raise Unsupported(
            f"{_ALLOWED}. It is one unknown function, and not a number, an array or a system. "
            "Write np.exp(u) for math.exp(u), u.diff() for basis.diff(u), a(x) for a Chebfun a, "
            "and conditions as lbc and rbc"
        )

    __array__ = __bool__ = __float__ = __complex__ = __getitem__ = __iter__ = __call__ = _refuse

    def __getattr__(self, name: str) -> NoReturn:
        raise _NoSuchMethod(f"{_ALLOWED}; got u.{name}. Write a(x) for a Chebfun a")


def _keeps_linear(ufunc: np.ufunc, unknown: list[bool], values: list[np.ndarray]) -> bool:
    if ufunc is np.multiply:
        return not all(unknown)
    if ufunc is np.divide:
        return not unknown[1]
    if ufunc in (np.power, np.float_power):
        return not unknown[1] and bool(np.isin(values[1], (0, 1)).all())
    return ufunc in (np.add, np.subtract, np.positive, np.negative)
