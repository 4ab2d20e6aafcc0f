"""The functions that an unknown takes, and their partial derivatives.

A slope is written with the same functions, so it serves arrays and expressions alike.
"""

from __future__ import annotations

import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

#: An array, a number or an `Expression`.
Operand = Any
_ROOT_PI = math.sqrt(math.pi)


def _one_less(power: Operand) -> Operand:
    """Return the power in the slope of a^power. That of a⁰ is zero, at a = 0 too."""
    return np.where(power == 0, 0, power - 1) if isinstance(power, np.ndarray) else power - 1


def _sign(a: Operand) -> Operand:
    return np.sign(a) if isinstance(a, np.ndarray) else a.passed_to(np.sign)


def _zeta(s: Operand, a: Operand) -> Operand:
    return special.zeta(s, a) if isinstance(a, np.ndarray) else a.passed_to(special.zeta, s)


def _bessel(function: np.ufunc, below: float, above: float) -> tuple[None, Callable[..., Operand]]:
    """Return the slopes of a Bessel function from its neighbours. Its order cannot be unknown."""
    return None, lambda v, a, y: (below * function(v - 1, a) + above * function(v + 1, a)) / 2


#: For each argument of a function, its partial derivative from the arguments and the result.
SLOPES: dict[np.ufunc, tuple[Callable[..., Operand] | None, ...]] = {
    np.add: (lambda a, b, y: 1.0, lambda a, b, y: 1.0),
    np.subtract: (lambda a, b, y: 1.0, lambda a, b, y: -1.0),
    np.multiply: (lambda a, b, y: b, lambda a, b, y: a),
    np.divide: (lambda a, b, y: 1 / b, lambda a, b, y: -y / b),
    np.power: (lambda a, b, y: b * a ** _one_less(b), lambda a, b, y: y * np.log(a)),
    np.hypot: (lambda a, b, y: a / y, lambda a, b, y: b / y),
    np.arctan2: (lambda a, b, y: b / (a * a + b * b), lambda a, b, y: -a / (a * a + b * b)),
    np.positive: (lambda a, y: 1.0,),
    np.negative: (lambda a, y: -1.0,),
    np.absolute: (lambda a, y: _sign(a),),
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
    np.logaddexp: (lambda a, b, y: np.exp(a - y), lambda a, b, y: np.exp(b - y)),
    special.erf: (lambda a, y: 2 / _ROOT_PI * np.exp(-a * a),),
    special.erfc: (lambda a, y: -2 / _ROOT_PI * np.exp(-a * a),),
    special.erfcx: (lambda a, y: 2 * a * y - 2 / _ROOT_PI,),
    special.erfi: (lambda a, y: 2 / _ROOT_PI * np.exp(a * a),),
    special.erfinv: (lambda a, y: _ROOT_PI / 2 * np.exp(y * y),),
    special.erfcinv: (lambda a, y: -_ROOT_PI / 2 * np.exp(y * y),),
    special.dawsn: (lambda a, y: 1 - 2 * a * y,),
    special.ndtr: (lambda a, y: np.exp(-a * a / 2) / math.sqrt(2 * math.pi),),
    special.ndtri: (lambda a, y: np.exp(y * y / 2) * math.sqrt(2 * math.pi),),
    special.expit: (lambda a, y: y * special.expit(-a),),
    special.logit: (lambda a, y: 1 / (a * (1 - a)),),
    special.log_expit: (lambda a, y: special.expit(-a),),
    special.expm1: (lambda a, y: np.exp(a),),
    special.log1p: (lambda a, y: 1 / (1 + a),),
    special.cbrt: (lambda a, y: 1 / (3 * y * y),),
    special.expi: (lambda a, y: np.exp(a) / a,),
    special.exp1: (lambda a, y: -np.exp(-a) / a,),
    special.gamma: (lambda a, y: y * special.psi(a),),
    special.gammaln: (lambda a, y: special.psi(a),),
    special.psi: (lambda a, y: _zeta(2.0, a),),
    special.j0: (lambda a, y: -special.j1(a),),
    special.y0: (lambda a, y: -special.y1(a),),
    special.i0: (lambda a, y: special.i1(a),),
    special.k0: (lambda a, y: -special.k1(a),),
    special.j1: (lambda a, y: (special.j0(a) - special.jv(2, a)) / 2,),
    special.y1: (lambda a, y: special.y0(a) - y / a,),
    special.i1: (lambda a, y: (special.i0(a) + special.iv(2, a)) / 2,),
    special.k1: (lambda a, y: -special.k0(a) - y / a,),
    special.jv: _bessel(special.jv, 1, -1),
    special.yv: _bessel(special.yv, 1, -1),
    special.iv: _bessel(special.iv, 1, 1),
    special.kv: _bessel(special.kv, -1, -1),
}
SLOPES |= {np.float_power: SLOPES[np.power], np.fabs: SLOPES[np.absolute]}

#: Those, and the functions that occur only in their slopes.
ALL_SLOPES: dict[np.ufunc, tuple[Any, ...]] = {
    **SLOPES,
    np.sign: (lambda a, y: 0.0,),
    special.zeta: (None, lambda s, a, y: -s * _zeta(s + 1, a)),
}
