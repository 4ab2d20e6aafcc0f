"""A user's equation on a box, separated into one along each axis."""

from __future__ import annotations

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._bordered.border import bordered
from .._bordered.equation import Statement
from .._bordered.fluxes import AsWritten, Flux, highest_order
from .._bordered.statement import read, require_linear, stated
from .._core.grid import Grid
from .._operators.expression import Unknown
from .._operators.linearization import Linearized, Linearizer
from .._operators.reading import Operator, Unsolvable, conditions, operator

#: Coefficients that differ by this share of their size differ only by rounding.
_COEFFICIENT_TOLERANCE = 1e-13


class Separated(NamedTuple):
    """constant·u + Σ axes[i](u) + offset = f, with boundary values that vary along the faces."""

    #: Their own offsets and boundary values are zero.
    axes: list[Statement]
    constant: complex
    offset: np.ndarray
    #: For each axis, the values on its two faces: the other axes, and then the side.
    faces: list[np.ndarray]


def _not_separable(cause: str) -> ValueError:
    return ValueError(
        f"op must be separable, a sum of operators that each act along one axis; got {cause}. If a "
        "factor separates it, as r² does the polar Laplacian, multiply op and f by that. Or else "
        "move the term into f, and iterate"
    )


def _inside(array: np.ndarray) -> np.ndarray:
    return array[tuple(slice(1, -1) if length > 2 else slice(None) for length in array.shape)]


def _line(array: np.ndarray, axis: int) -> np.ndarray:
    """Return the values along one axis, through the middle of the box."""
    middle = [
        slice(None) if i == axis else slice(n // 2, n // 2 + 1) for i, n in enumerate(array.shape)
    ]
    return array[tuple(middle)]


def _matches(array: np.ndarray, other: np.ndarray | complex) -> bool:
    misfit = _inside(array - other)
    if not np.isfinite(misfit).all():
        raise Unsolvable("the coefficients of op must be finite inside the box")
    return bool(abs(misfit).max() <= _COEFFICIENT_TOLERANCE * abs(_inside(array)).max())


class _OnBox(AsWritten):
    """Gives each flux one axis, by taking out of it any factor that varies along the others."""

    def __init__(self, bases: Sequence[Grid]) -> None:
        super().__init__(bases)
        self._count = len(bases)
        #: The axis of each flux. Its own terms are those of a line.
        self._axes: dict[Flux, int] = {}

    def _as_fluxes(self, terms: dict[Any, np.ndarray], axis: int) -> dict[Any, np.ndarray]:
        axis += self._count
        factors = {}
        for (variable, *orders), given in terms.items():
            if sum(orders) > orders[axis] or self._axes.get(variable, axis) != axis:
                raise _not_separable("a mixed derivative")
            coefficient = np.array(given, ndmin=self._count)
            if coefficient.ndim > self._count:
                raise ValueError("a box takes no family: coefficients must broadcast to its shape")
            inside = abs(_inside(coefficient))
            in_inside = np.unravel_index(inside.argmax(), inside.shape)
            peak = tuple(
                int(i) + (n > 2) for i, n in zip(in_inside, coefficient.shape, strict=True)
            )
            line = np.moveaxis(coefficient, axis, -1)[peak[:axis] + peak[axis + 1 :]]
            across = coefficient.take([peak[axis]], axis) / coefficient[peak]
            if not _matches(
                coefficient, across * line.reshape(-1, *[1] * (self._count - 1 - axis))
            ):
                raise _not_separable(
                    f"a coefficient inside diff along axis {axis} that is no product"
                )
            flux = Flux({(variable, orders[axis]): line})
            self._axes[flux] = axis
            factors[flux, *[0] * self._count] = across
        return factors


def _terms_by_axis(op: Linearized, count: int) -> tuple[list[dict[Any, np.ndarray]], complex]:
    """Return the terms along each axis, and the constant multiple of u that is left."""
    terms: list[dict[Any, np.ndarray]] = [{} for _ in range(count)]
    constant = 0.0
    for (variable, *orders), given in op.terms.items():
        coefficient = np.array(given, ndmin=count)
        along = np.flatnonzero(orders)
        if not coefficient.any():
            continue
        if along.size > 1:
            raise _not_separable(f"a mixed derivative, along axes {along.tolist()}")
        if along.size == 1:
            axis = int(along[0])
            line = _line(coefficient, axis)
            if not _matches(coefficient, line):
                term = f"u.diff({orders[axis]}, {axis})"
                raise _not_separable(f"a coefficient of {term} that varies along another axis")
            terms[axis][variable, orders[axis]] = line.ravel()
            continue
        constant = coefficient[tuple(n // 2 for n in coefficient.shape)].item()
        lines = [_line(coefficient, axis) - constant for axis in range(count)]
        if not _matches(coefficient, sum(lines) + constant):
            raise _not_separable("a coefficient of u that is no sum of functions of one coordinate")
        for own, line in zip(terms, lines, strict=True):
            own[0, 0] = line.ravel()
    return terms, constant


def _for_each_axis(name: str, given: Any, count: int) -> Sequence[Any]:
    if not isinstance(given, list | tuple):
        return [given] * count
    if len(given) != count:
        raise ValueError(
            f"{name} must have one entry for each of {count} axes, or be one for all; "
            f"got {len(given)}"
        )
    return given


def _face(name: str, given: Any, axis: int, shape: tuple[int, ...]) -> tuple[Any, np.ndarray]:
    """Return the homogeneous condition on one face as a user would write it, and its values."""
    u = Unknown(0, dict.fromkeys([-1, axis, axis - len(shape)], 0))
    face = shape[:axis] + shape[axis + 1 :]
    found = [u - given] if isinstance(given, np.ndarray) else conditions(name, given, [u])
    if not found:
        return None, np.zeros(face)
    if len(found) > 1:
        raise ValueError(
            f"{name} must give one condition on a face; got {len(found)} on axis {axis}"
        )

    def leaf(node: Any) -> Linearized:
        if isinstance(node, Unknown):
            return Linearized(np.array(0.0), {node.orders: np.array(1.0)})
        return Linearized(0 * node.array if any(node.orders) else node.array, {})

    value, terms = Linearizer(leaf)(require_linear(name, found)[0])
    if any(np.ptp(np.real(c)) or np.ptp(np.imag(c)) for c in terms.values()):
        raise _not_separable(f"a condition in {name} whose coefficients vary along its face")
    if value.ndim == len(shape) and value.shape[axis] == 1:
        value = value.squeeze(axis)
    if value.ndim not in (0, len(face)) or any(
        a not in (1, b) for a, b in zip(value.shape, face, strict=False)
    ):
        raise ValueError(
            f"{name} must have values of shape {face} on axis {axis}; got {value.shape}"
        )
    if not np.isfinite(value).all():
        raise ValueError(f"{name} must be finite; got {value}")
    weights = {k: np.ravel(c)[0] for (k,), c in terms.items()}
    return lambda v: sum(c * v.diff(k) for k, c in weights.items()), np.broadcast_to(-value, face)


def separated(bases: Sequence[Grid], op: Operator, lbc: Any, rbc: Any) -> Separated:
    """Read an equation on a box, or say why it does not separate."""
    count = len(bases)
    shape = tuple(basis.n for basis in bases)
    u = Unknown(0, {axis: axis % count for axis in range(-count, count)})
    left_side = require_linear("op", [operator(op, np.ix_(*(basis.x for basis in bases)), u)])[0]
    with np.errstate(all="ignore"):
        whole = _OnBox(bases)(left_side)
        if any(np.ndim(array) > count for array in (whole.value, *whole.terms.values())):
            raise ValueError(f"a box takes no family: coefficients must broadcast to {shape}")
        terms, constant = _terms_by_axis(whole, count)
    offset = np.array(whole.value, ndmin=count)
    _matches(offset, 0)  # for its check that all is finite
    ends = zip(_for_each_axis("lbc", lbc, count), _for_each_axis("rbc", rbc, count), strict=True)
    axes = []
    faces = []
    for axis, (basis, own, (left, right)) in enumerate(zip(bases, terms, ends, strict=True)):
        order = highest_order(Linearized(np.array(0.0), own))
        if order not in (1, 2):
            raise ValueError(
                f"op must be of order 1 or 2 along each axis of a box; got {order} along axis "
                f"{axis}. diff takes the last axis unless one is named, as in u.diff(2, 0). Split "
                "a higher order into two solves, and use a family on one basis for order 0"
            )
        left, low = _face("lbc", left, axis, shape)
        right, high = _face("rbc", right, axis, shape)
        try:
            axes += stated(basis, [read(basis, [Linearized(np.array(0.0), own)], left, right)])
            bordered(axes[-1:], outermost=True)  # for its checks
        except ValueError as error:
            raise type(error)(f"along axis {axis}, {error}") from None
        faces.append(np.stack([low, high], axis=-1))
    return Separated(axes, constant, np.nan_to_num(offset, posinf=0, neginf=0), faces)
