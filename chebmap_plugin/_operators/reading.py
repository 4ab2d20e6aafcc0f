"""A user's operator and conditions, called on the unknowns and checked."""

from __future__ import annotations

import inspect
from collections.abc import Callable, Iterable, Sequence
from types import FunctionType
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.arguments import as_integer, as_numbers
from . import composites  # noqa: F401  (it teaches expressions the rest of NumPy)
from .expression import Coefficient, Expression, Nonlocal, Unsupported, as_expression, nodes

#: A user's operator: a function of the coordinates and of the unknowns.
Operator = Callable[..., Any]
#: The conditions at one end: a value, the values of u, u′, …, or a function that is to be zero.
Condition = ArrayLike | Callable[..., Any] | Sequence[Any] | None

#: A coefficient depends on other points if leaving those out moves it by this share of its size.
_MIN_NONLOCAL_SHARE = 1e-5
#: It is read again at about so many points.
_POINTS_READ_AGAIN = 8


class Unsolvable(ValueError):
    """A linear problem has failed on this grid, or about this trial solution."""


class Singular(Unsolvable):
    """The equation does not determine a solution."""


def check_conditions(order: int, given: int) -> None:
    if given != order:
        raise Singular(
            f"an equation of order {order} needs {order} boundary conditions; got {given}. "
            "Give that many in lbc and rbc together"
        )


def _signature(function: Callable[..., object]) -> inspect.Signature | None:
    try:
        return inspect.signature(function)
    except (TypeError, ValueError):  # not written in Python
        return None


def _plain_arguments(function: Callable[..., object]) -> int | None:
    """Return how many arguments an undecorated function needs. Its signature takes far longer."""
    if type(function) is not FunctionType or vars(function) or function.__code__.co_kwonlyargcount:
        return None
    return function.__code__.co_argcount - len(function.__defaults__ or ())


def takes(function: Callable[..., object], count: int) -> bool:
    """Tell whether a function can be called with so many arguments, as far as that is known."""
    if _plain_arguments(function) == count:
        return True
    signature = _signature(function)
    if signature is not None:
        try:
            signature.bind(*range(count))
        except TypeError:
            return False
    return True


def count_unknowns(op: Operator, unknowns: int | None = None, parameters: int = 0) -> int:
    """Return the number of unknown functions: as given, or by op's required arguments after x."""
    if unknowns is not None:
        if as_integer("unknowns", unknowns) < 1:
            raise ValueError(f"unknowns must be at least 1; got {unknowns}")
        return int(unknowns)
    if (plain := _plain_arguments(op)) is not None:
        return max(plain - 1 - parameters, 1)
    signature = _signature(op)
    required = [
        parameter
        for parameter in (signature.parameters.values() if signature else ())
        if parameter.default is parameter.empty
        and parameter.kind in (parameter.POSITIONAL_ONLY, parameter.POSITIONAL_OR_KEYWORD)
    ]
    return max(len(required) - 1 - parameters, 1)


def _hides_count(function: Callable[..., object]) -> bool:
    """Tell whether a function takes any number of arguments."""
    signature = _signature(function)
    parameters = signature.parameters.values() if signature else ()
    return any(parameter.kind is parameter.VAR_POSITIONAL for parameter in parameters)


def left_sides(
    name: str,
    function: Operator,
    x: object,
    unknowns: Sequence[Expression],
    count: int,
    local: bool = True,
) -> list[Expression]:
    """Return the equations for so many functions. Any further unknowns are constants."""
    uncounted = (
        f"{name} takes any number of arguments, and so was given one unknown, but {{}}. If it has "
        "more, pass their number as unknowns=, or use functools.wraps in its decorator"
    )
    try:
        results = called(function, x, *unknowns)
    except (IndexError, TypeError, ValueError) as error:
        if count == 1 and _hides_count(function) and not isinstance(error, Unsupported):
            raise ValueError(uncounted.format(f"raised {error!r}")) from error
        raise
    if count == 1 != len(results) and _hides_count(function):
        raise ValueError(uncounted.format(f"returned {len(results)} equations"))
    return equations(name, results, count, local)


def check_arguments(name: str, function: Callable[..., object], names: Sequence[str]) -> None:
    form = f"lambda {', '.join(names)}: ..."
    if not callable(function):
        raise TypeError(f"{name} must be a function, as in {form}; got {type(function).__name__}")
    if not takes(function, len(names)):
        raise ValueError(f"{name} must be written as {form}; got one of {_signature(function)}")


def names_of(count: int) -> list[str]:
    """Return names for so many unknowns, to be shown in an error."""
    return list("uvw"[:count]) if count <= len("uvw") else [f"u{i + 1}" for i in range(count)]


def called(function: Callable[..., Any], *arguments: Any) -> list[Any]:
    """Return what a function returns, as a list."""
    with np.errstate(all="ignore"):  # what is not finite is named later
        result = function(*arguments)
    return list(result) if isinstance(result, list | tuple) else [result]


def refuse_nonlocal(name: str, expressions: Iterable[Expression], remedy: str) -> None:
    """Refuse integrals and point values, by name."""
    for node in nodes(expressions):
        if isinstance(node, Nonlocal):
            raise Unsupported(f"{name} must act point by point; got {node.spelling}. {remedy}")


def _coefficients(expressions: Iterable[Expression]) -> list[np.ndarray]:
    return [node.array for node in nodes(expressions) if isinstance(node, Coefficient)]


def check_pointwise(
    expressions: Iterable[Expression],
    x: np.ndarray,
    read: Callable[[np.ndarray], Iterable[Expression]],
) -> None:
    """Refuse what was read at x, if it changes when only some of the points are given.

    So it does with ``x.sum()``, which adds up points that the user has never seen.
    """
    some = slice(x.size // 3, 2 * x.size // 3, x.size // (3 * _POINTS_READ_AGAIN) + 1)
    for first, second in zip(
        _coefficients(expressions), _coefficients(read(x[some])), strict=False
    ):
        kept = first[some] if first.shape == x.shape else first
        if kept.shape != second.shape or (kept == second).all():
            continue
        is_finite = np.isfinite(kept) & np.isfinite(second)
        size = abs(first[np.isfinite(first)]).max(initial=0)
        if (abs(kept[is_finite] - second[is_finite]) > _MIN_NONLOCAL_SHARE * size).any():
            raise Unsupported(
                "a coefficient depends on which points x holds, as x.sum(), np.cumsum(x), x.max() "
                "and np.gradient(x) do, but x is only an array of samples. For an integral of a "
                "function w of x alone, write (w + 0 * u).sum() or (w + 0 * u).cumsum()"
            )


def equations(name: str, results: list[Any], count: int, local: bool = True) -> list[Expression]:
    """Return what an operator has returned, once that is one expression for each function.

    If `local`, it may hold no integral and no point value.
    """
    if not any(isinstance(result, Expression) for result in results):
        raise ValueError(
            f"{name} must involve u, as in lambda x, u: u.diff(2) + x * u; "
            f"it returned {type(results[0] if len(results) == 1 else results).__name__}"
        )
    if len(results) != count:
        raise ValueError(
            f"{name} must return one expression for each unknown function, {count} in all; got "
            f"{len(results)}. Write a system as lambda x, u, v: [...], and declare unknown "
            "constants by parameters. Every argument after x is an unknown; only evolve takes t"
        )
    expressions = list(map(as_expression, results))
    if local:
        refuse_nonlocal(name, expressions, "Use chebop for such an equation")
    return expressions


def operator(
    op: Operator, points: Sequence[np.ndarray], u: Expression, name: str = "op"
) -> Expression:
    """Return the left side of one equation, given the coordinates along each axis."""
    check_arguments(name, op, [*"xyz"[: len(points)], "u"])
    return equations(name, called(op, *points, u), 1)[0]


def involving_u(name: str, results: list[Any]) -> list[Expression]:
    if not all(isinstance(result, Expression) for result in results):
        raise ValueError(f"each condition in {name} must involve u, as in lambda u: u - 1")
    return results


def conditions(
    name: str, given: Any, unknowns: Sequence[Expression], parameters: int = 0, local: bool = True
) -> list[Expression]:
    """Return the expressions that are to be zero at one end. `local` is as in `equations`."""
    functions = unknowns[: len(unknowns) - parameters]
    if given is None:
        return []
    if callable(given):
        arguments = unknowns if takes(given, len(unknowns)) or not parameters else functions
        check_arguments(name, given, names_of(len(arguments)))
        expressions = involving_u(name, called(given, *arguments))
        if local:
            refuse_nonlocal(name, expressions, "Such a condition is for chebop's bc")
        return expressions
    if isinstance(given, str):
        raise ValueError(
            f"{name} must be a number, a list or a function of u; got {given!r}. chebop and evolve "
            'take bc="periodic"'
        )
    listed = isinstance(given, list | tuple) or np.ndim(given) == 1
    values = [as_numbers(name, value) for value in (given if listed else [given] * len(functions))]
    if any(value.shape[-1:] not in ((), (1,)) for value in values):
        raise ValueError(f"{name} must hold numbers, or arrays of shape (m, 1) for m equations")
    if len(unknowns) == 1:
        return [unknowns[0].diff(k) - value for k, value in enumerate(values)]
    if len(values) not in (len(functions), len(unknowns)):
        raise ValueError(
            f"{name} must have one value for each of the {len(functions)} unknown functions; got "
            f"{len(values)}. Write others as a function, as in lambda u, v: [u - 1, u.diff()]"
        )
    return [u - value for u, value in zip(unknowns, values, strict=False)]
