"""An eigenvalue λ as the last argument of a user's functions, which are polynomials in it."""

from __future__ import annotations

import functools
import numbers
from collections.abc import Callable
from typing import Any, NoReturn

from .._bordered.statement import NOTHING, Reading, read, read_operator
from .._core.grid import Grid
from .._operators.expression import Expression, Unknown, Unsupported
from .._operators.reading import Condition, Operator, called, check_arguments, names_of, takes

#: The most points times unknowns times the degree in λ. That takes about a minute.
MAX_SIZE = 2000
#: No grid has fewer points than these.
_MIN_POINTS = 2
_NOT_POLYNOMIAL = (
    "op and the conditions must be polynomials in the eigenvalue. Multiply through by any "
    "denominator that holds it, or make another function of it the eigenvalue"
)


def check_size(size: int) -> None:
    if size > MAX_SIZE:
        raise ValueError(
            f"points times unknowns times the degree in the eigenvalue must be at most {MAX_SIZE}; "
            f"got {size}. Use fewer points, or chebop's eigs for a few eigenvalues"
        )


class InPowers:
    """Σ terms[p]·λ^p, where a term is a number, an array or an expression in the unknowns."""

    __array_ufunc__ = None  # so that arrays and expressions leave their arithmetic with it to us

    def __init__(self, terms: dict[int, Any]) -> None:
        self.terms = terms

    def __add__(self, other: object) -> InPowers:
        terms = dict(self.terms)
        for power, term in _terms_of(other).items():
            terms[power] = terms[power] + term if power in terms else term
        return InPowers(terms)

    def __mul__(self, other: object) -> InPowers:
        products = (
            InPowers({p + q: a * b for q, b in _terms_of(other).items()})
            for p, a in self.terms.items()
        )
        return functools.reduce(InPowers.__add__, products)

    def __neg__(self) -> InPowers:
        return self * -1

    def __pos__(self) -> InPowers:
        return self

    def __sub__(self, other: object) -> InPowers:
        return self + -InPowers(_terms_of(other))

    def __rsub__(self, other: object) -> InPowers:
        return -self + other

    def __truediv__(self, other: object) -> InPowers:
        if isinstance(other, InPowers):
            self._refuse()
        return InPowers({power: term / other for power, term in self.terms.items()})

    def __pow__(self, exponent: object) -> InPowers:
        if not (isinstance(exponent, numbers.Real) and exponent == abs(int(float(exponent)))):
            self._refuse()
        check_size(_MIN_POINTS * max(self.terms) * int(float(exponent)))
        return functools.reduce(InPowers.__mul__, [self] * int(float(exponent)), InPowers({0: 1}))

    def diff(self, order: int = 1, axis: int = -1) -> InPowers:
        """Return a derivative."""
        if not all(isinstance(term, Expression) for term in self.terms.values()):
            raise Unsupported("diff() is for what involves u; write out that of a coefficient")
        return InPowers({power: term.diff(order, axis) for power, term in self.terms.items()})

    def _refuse(self, *_: object) -> NoReturn:
        raise Unsupported(_NOT_POLYNOMIAL)

    __radd__ = __add__
    __rmul__ = __mul__
    __rtruediv__ = __rpow__ = __abs__ = __float__ = __complex__ = __bool__ = _refuse


def _terms_of(value: object) -> dict[int, Any]:
    return value.terms if isinstance(value, InPowers) else {0: value}


def _results(function: Callable[..., Any], arguments: tuple[Any, ...]) -> list[dict[int, Any]]:
    """Return the terms of each result, when a function is given λ after these arguments."""
    try:
        return list(map(_terms_of, called(function, *arguments, InPowers({1: 1}))))
    except TypeError as error:
        if InPowers.__name__ in str(error):  # as NumPy refuses np.exp(λ)
            raise Unsupported(_NOT_POLYNOMIAL) from None
        raise


def _coefficient(function: Callable[..., Any], power: int) -> Callable[..., Any]:
    """Return the function, without λ, that gives the coefficient of one power of λ."""

    def coefficient(*arguments: Any) -> list[Any]:
        return [terms.get(power, 0 * arguments[-1]) for terms in _results(function, arguments)]

    return coefficient


def read_powers(
    basis: Grid, op: Operator, lbc: Condition, rbc: Condition, count: int, points: int
) -> list[Reading]:
    """Return the operator, with its conditions, that multiplies each power of λ.

    `points` is the size of the user's own grid, to which the limit applies.
    """
    check_arguments("op", op, ["x", *names_of(count), "lam"])
    unknowns = tuple(map(Unknown, range(count)))
    left, right = (
        given if callable(given) and takes(given, count + 1) else None for given in (lbc, rbc)
    )
    results = _results(op, (basis.x, *unknowns))
    for function in filter(None, (left, right)):
        results += _results(function, unknowns)
    degree = max((power for terms in results for power in terms), default=0)
    if degree == 0:
        raise ValueError(
            "op or a condition must involve the eigenvalue, which is its last argument"
        )
    check_size(points * count * degree)

    readings = []
    for power in range(degree + 1):
        sides = read_operator("op", basis, _coefficient(op, power), count)
        at_left = _coefficient(left, power) if left else lbc
        at_right = _coefficient(right, power) if right else rbc
        reading = read(basis, sides, at_left, at_right)
        if power and not left:
            reading = reading._replace(left=[NOTHING] * len(reading.left))
        if power and not right:
            reading = reading._replace(right=[NOTHING] * len(reading.right))
        readings.append(reading)
    return readings
