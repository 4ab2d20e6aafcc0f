"""The functions that an unknown takes, and their partial derivatives.

A slope is written with the same functions, so it serves arrays and expressions alike.
"""

from __future__ import annotations

import functools
import math
from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import special

#: An array, a number or an `Expression`.
Operand = Any
_ROOT_PI = math.sqrt(math.pi)
#: A condition under this is false. It is far above rounding, and below a product of 20 halves.
_MAX_FALSE_CONDITION = 1e-7


class Through:
    """A slope that is no mere factor. To multiply a change by it applies a real-linear function."""

    def __init__(self, function: Callable[[Operand], Operand]) -> None:
        self._function = function

    def __mul__(self, change: Operand) -> Operand:
        return self._function(change)


def chosen(condition: Operand, if_true: Operand, if_false: Operand) -> Operand:
    """As `np.where`, for a condition that is 0 or 1 but for its rounding."""
    return np.where(condition > 1 / 2, if_true, if_false)


def lagged(a: Operand) -> Operand:
    """Return the argument of a law as it is. Picard's method takes it from the last iterate."""
    return a.passed_to(lagged, a) if hasattr(a, "passed_to") else a


def chained(slope: Operand, change: Operand) -> Operand:
    """Return slope·change, which is zero where nothing changes, even if the slope is infinite.

    So the derivative of √max(u, 0) is zero where u < 0.
    """
    if hasattr(change, "passed_to"):
        return change.passed_to(chained, slope, change)
    if hasattr(slope, "passed_to"):
        return slope.passed_to(chained, slope, change)
    return np.where(change == 0, 0, slope * change)


def _where_chosen(condition: Operand) -> Through:
    """Return the slope of a choice, which ignores what is not chosen even if that is not finite.

    A condition of one half keeps both choices, to show all that an equation can involve.
    """
    if isinstance(condition, np.ndarray | np.number):
        return Through(lambda change: np.where(condition > _MAX_FALSE_CONDITION, change, 0))
    return Through(lambda change: change.passed_to(chosen, condition, change, 0))


def _share_of(a: Operand, modulus: Operand) -> Operand:
    return a / (np.where(modulus == 0, 1, modulus) if isinstance(modulus, np.ndarray) else modulus)


def _one_less(power: Operand) -> Operand:
    """Return the power in the slope of a^power. That of a⁰ is zero, at a = 0 too."""
    return np.where(power == 0, 0, power - 1) if isinstance(power, np.ndarray) else power - 1


def _zeta(s: Operand, a: Operand) -> Operand:
    return special.zeta(s, a) if isinstance(a, np.ndarray) else a.passed_to(special.zeta, s, a)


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
    np.hypot: (lambda a, b, y: _share_of(a, y), lambda a, b, y: _share_of(b, y)),
    np.arctan2: (lambda a, b, y: b / (a * a + b * b), lambda a, b, y: -a / (a * a + b * b)),
    np.positive: (lambda a, y: 1.0,),
    np.negative: (lambda a, y: -1.0,),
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
SLOPES |= {np.float_power: SLOPES[np.power]}

#: The functions that are not analytic. Their slopes hold where the unknowns are real.
NOT_ANALYTIC = (np.real, np.imag, np.conjugate)
#: The functions whose slopes, or the slopes of those, may be infinite where they are finite.
STEEP = (np.power, np.float_power, np.sqrt, np.cbrt, np.divide)

#: Those, and the functions that occur only in their slopes or in `composites`.
ALL_SLOPES: dict[Any, tuple[Any, ...]] = {
    **SLOPES,
    np.real: (lambda a, y: Through(np.real),),
    np.imag: (lambda a, y: Through(np.imag),),
    np.conjugate: (lambda a, y: Through(np.conjugate),),
    lagged: (lambda a, y: Through(lagged),),
    chained: (lambda a, b, y: b, lambda a, b, y: Through(functools.partial(chained, a))),
    chosen: (
        lambda c, a, b, y: 0.0,
        lambda c, a, b, y: _where_chosen(c),
        lambda c, a, b, y: _where_chosen(1 - c),
    ),
    special.zeta: (None, lambda s, a, y: -s * _zeta(s + 1, a)),
}
