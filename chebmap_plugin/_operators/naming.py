"""A condition that is written as a function of a coordinate, and would be read as one of u."""

from __future__ import annotations

import inspect
import warnings
from collections.abc import Callable
from typing import Any

from .._core.limits import user_stack_level

#: These name coordinates, unless op gives one of them to an unknown.
_COORDINATES = ("t", "time", "x", "y", "z", "r")


def _argument_names(function: Callable[..., Any]) -> tuple[str, ...]:
    """Return the names of a plain function's required positional arguments, or none."""
    function = inspect.unwrap(function)
    code = getattr(function, "__code__", None)
    if code is None:
        return ()
    optional = len(getattr(function, "__defaults__", None) or ())
    first = int(hasattr(function, "__self__"))
    return code.co_varnames[first : code.co_argcount - optional]


def warn_of_coordinates(op: Callable[..., Any], axes: int, **conditions: Any) -> None:
    """Warn of a condition such as ``lambda t: 2 * t``, given op and its number of coordinates."""
    for argument, given in conditions.items():
        for condition in given if isinstance(given, list | tuple) else [given]:
            names = _argument_names(condition) if callable(condition) else ()
            if not names or "diff" in inspect.unwrap(condition).__code__.co_names:
                continue
            of_op = _argument_names(op)
            if names[0] in _COORDINATES + of_op[:axes] and names[0] not in of_op[axes:]:
                warnings.warn(
                    f"{argument} is a function of {names[0]}, which names a coordinate. But it is "
                    "called with the unknown, and what it returns is set to zero. Give a fixed "
                    "value as a number. On a grid, pass values that change in time, or along a "
                    "face, as solve's bc. If the unknown is meant, give it its name from op",
                    UserWarning,
                    stacklevel=user_stack_level(),
                )
