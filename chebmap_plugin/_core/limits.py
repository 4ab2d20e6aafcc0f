"""The limits, and the checks on values that Python and jitted callers share."""

from __future__ import annotations

import inspect
import math
from typing import Any

from .._codegen.callbacks import report_if_lost
from .._codegen.jit import jitable
from .._kernels.plan import MAX_ORDER

MAX_POINTS = 2**26 + 1
MAX_DENSE_POINTS = 2**14 + 1
MAX_DENSE_ENTRIES = MAX_DENSE_POINTS**2

#: This package, and those whose frames may lie between a user's call and our code.
_LIBRARIES = {__name__.partition(".")[0], "chebpy", "contextlib", "functools", "numpy", "scipy"}

_POINTS_MESSAGE = f"n must be between 2 and {MAX_POINTS}; got {{}}"
_ORDER_MESSAGE = f"order must be between {{}} and {MAX_ORDER}; got {{}}"
_ENTRIES_MESSAGE = (
    f"at has {{}} points, and with {{}} nodes the matrix would pass the limit of "
    f"{MAX_DENSE_ENTRIES} entries; take the points in batches"
)


class Refusal(ValueError):
    """``raise Refusal(template, *values)`` raises a plain ValueError with the values filled in.

    Jitted code cannot format a float, but it can hand one to an exception's constructor.
    """

    def __new__(cls, template: str, *values: Any) -> Any:
        error = ValueError(template.format(*values))
        report_if_lost(error)
        return error


def user_stack_level() -> int:
    """Return the `stacklevel` at which a warning from the caller points at the user's line."""
    frame = inspect.currentframe()
    level = 0
    while frame and frame.f_globals.get("__name__", "").partition(".")[0] in _LIBRARIES:
        frame = frame.f_back
        level += 1
    return level


@jitable
def check_points(n: int) -> None:
    if not 2 <= n <= MAX_POINTS:
        raise Refusal(_POINTS_MESSAGE, n)


@jitable
def check_order(order: int, least: int = 0) -> None:
    if not least <= order <= MAX_ORDER:
        raise Refusal(_ORDER_MESSAGE, least, order)


@jitable
def check_workers(workers: int) -> None:
    if workers < 1 and workers != -1:
        raise Refusal("workers must be positive, or -1 for as many as Numba uses; got {}", workers)


@jitable
def check_terms(shape: tuple[int, ...], axis: int, n: int) -> int:
    """Return `axis` counted from the front, once the coefficients have n terms along it."""
    if not -len(shape) <= axis < len(shape) or shape[axis] != n:
        raise Refusal("coeffs must have {} terms along axis {}; got shape {}", n, axis, shape)
    return int(axis) % len(shape)


@jitable
def check_rows(rows: int, n: int) -> None:
    if rows * n > MAX_DENSE_ENTRIES:
        raise Refusal(_ENTRIES_MESSAGE, rows, n)


@jitable
def check_axis(shape: tuple[int, ...], axis: int, n: int, name: str = "values") -> int:
    """Return `axis` counted from the front, once the values have n points along it."""
    ndim = len(shape)
    if not -ndim <= axis < ndim:
        raise Refusal("axis must name one of the {} dimensions of {}; got {}", ndim, name, axis)
    along = int(axis) % ndim
    if shape[along] != n:
        for other in range(ndim):
            if shape[other] == n:
                raise Refusal(
                    "{} has {} points along axis {}, but the basis has {}; "
                    "sample at basis.x, or pass axis={}",
                    name, shape[along], along, n, other,
                )  # fmt: skip
        raise Refusal(
            "{} has {} points along axis {}, but the basis has {}; sample at basis.x",
            name, shape[along], along, n,
        )  # fmt: skip
    return along


@jitable
def check_out_shape(
    shape: tuple[int, ...], expected: tuple[int, ...], name: str = "values"
) -> None:
    if shape != expected:
        raise Refusal("out must have the shape of {}, {}; got {}", name, expected, shape)


@jitable
def check_out_strides(shape: tuple[int, ...], strides: tuple[int, ...]) -> None:
    for axis in range(len(shape)):
        if strides[axis] == 0 and shape[axis] > 1 and min(shape) > 0:
            raise Refusal("out must not be a broadcast view; got stride 0 along axis {}", axis)


@jitable
def check_inside(
    lowest: float, highest: float, left: float, right: float, name: str = "at"
) -> None:
    """Refuse points that are outside the domain by more than the rounding of its ends."""
    size = max(abs(left) if left > -math.inf else 0.0, abs(right) if right < math.inf else 0.0)
    slack = 2.0**-50 * size
    if not (lowest >= left - slack and highest <= right + slack):
        stray = highest if lowest >= left - slack else lowest
        raise Refusal("{} must lie in the domain [{}, {}]; got {}", name, left, right, stray)
