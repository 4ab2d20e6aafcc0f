"""Conversion of arguments as Python users bring them, with errors that name the cause."""

from __future__ import annotations

import numbers
import operator
import reprlib
from typing import Any

import numpy as np
from numpy.typing import DTypeLike

from .._codegen.jit import helper, jitable
from .._codegen.span import DOUBLE_BYTES
from .limits import check_order, check_out_shape, check_out_strides, check_points

REAL = np.dtype(np.float64)
COMPLEX = np.dtype(np.complex128)
#: From here on, a double cannot hold every integer.
LONG_INTEGER = 2.0**53
#: The bits of a 64-bit integer that a double may lose.
_LOW_BITS = 2047
#: A number for one line or point, and otherwise an array. As with `numpy.sum`, only the shapes at
#: run time tell which, and a union would make every caller test for it.
NumberOrArray = Any


def as_integer(name: str, value: Any) -> int:
    if not isinstance(value, bool):
        try:
            return operator.index(value)
        except TypeError:
            pass
    raise TypeError(f"{name} must be an integer; got {reprlib.repr(value)}")


def as_points(value: object) -> int:
    n = as_integer("n", value)
    check_points(n)
    return n


def as_order(value: object, least: int = 0) -> int:
    order = as_integer("order", value)
    check_order(order, least)
    return order


def as_real(name: str, value: object) -> float:
    if isinstance(value, np.ndarray) and value.ndim == 0:
        value = value[()]
    if not isinstance(value, numbers.Real):
        raise TypeError(f"{name} must be a real number; got {reprlib.repr(value)}")
    try:
        return float(value)
    except OverflowError:
        raise ValueError(f"{name} must fit in a double; got {reprlib.repr(value)}") from None


def mask_of(value: Any) -> np.ndarray | None:
    """Return the mask of a masked array, or of what wraps one, as a pint quantity does."""
    if type(value) is np.ndarray or type(value) is float:
        return None
    mask = getattr(value, "mask", None)
    if isinstance(mask, np.ndarray | np.bool_) and mask.dtype == bool:
        return np.broadcast_to(mask, np.shape(value))
    return None


def _masked_count(value: object) -> int:
    """Count masked entries, which `np.asarray` would expose, in lists of arrays too."""
    mask = mask_of(value)
    if mask is not None:
        return int(mask.sum())
    if isinstance(value, list | tuple) and not set(map(type, value)) <= {float, int, complex}:
        return sum(map(_masked_count, value))
    return 0


def as_numbers(name: str, value: object) -> np.ndarray:
    """Return an aligned float64 or complex128 array, a view where that is possible."""
    masked = _masked_count(value)
    if masked:
        raise ValueError(f"{name} must have no masked entries; got {masked}. Fill them first")
    try:
        array = np.asarray(value)
    except TypeError:  # the unknown of an equation explains itself, by an error of both kinds
        raise
    except ValueError:
        raise ValueError(f"{name} must be a rectangular array; got {reprlib.repr(value)}") from None
    kind = array.dtype.kind
    if kind == "O" and all(isinstance(item, numbers.Complex) for item in array.flat):
        kind = "f" if all(isinstance(item, numbers.Real) for item in array.flat) else "c"
    if kind not in "biufc":
        raise TypeError(f"{name} must hold numbers; got {reprlib.repr(value)} ({array.dtype})")
    array = array.astype(COMPLEX if kind == "c" else REAL, copy=False)
    return array if array.flags.aligned else array.copy()


@helper
def parts_of(array: np.ndarray) -> int:
    """Return 1 for an array of doubles, and 2 for one of complex doubles."""
    return array.itemsize // DOUBLE_BYTES


def as_reals(name: str, value: object) -> np.ndarray:
    array = as_numbers(name, value)
    if array.dtype == COMPLEX:
        raise TypeError(f"{name} must be real; got {reprlib.repr(value)}")
    return array


def as_offsets(name: str, value: object, origin: float) -> np.ndarray:
    """Return real numbers less `origin`. Integers too long for a double keep all their digits."""
    rounded = as_reals(name, value)
    offsets = np.asarray(rounded - origin)
    if not has_long_integers(value, rounded):
        return offsets
    array = np.asarray(value)
    if array.dtype.kind in "iu":
        return np.asarray(integer_offsets(array, origin))
    for at, item in np.ndenumerate(np.array(value, object)):
        if isinstance(item, numbers.Integral):
            offsets[at] += int(item) - int(rounded[at])
    return offsets


def has_long_integers(value: object, rounded: np.ndarray) -> bool:
    """Tell whether the conversion of `value` to doubles may have lost digits of an integer."""
    floats = isinstance(value, float) or getattr(getattr(value, "dtype", 0), "kind", "") == "f"
    return not floats and bool((abs(rounded) >= LONG_INTEGER).any())


@jitable
def integer_offsets(integers: np.ndarray, origin: float) -> np.ndarray:
    """Return integers less `origin`, in two parts that a double holds exactly."""
    low = integers & np.uint16(_LOW_BITS)
    return ((integers - low) - origin) + low


def as_domain(value: object, may_be_infinite: bool = False) -> tuple[float, float]:
    ends = as_reals("domain", value)
    if ends.shape != (2,):
        raise ValueError(f"domain must be a pair (left, right); got {reprlib.repr(value)}")
    left, right = ends.tolist()
    if not (np.isfinite(ends) | (may_be_infinite & np.isinf(ends))).all():
        raise ValueError(f"domain must be finite; got {(left, right)}")
    if not left < right:
        raise ValueError(f"domain must have left < right; got {(left, right)}")
    return left, right


def as_out(
    out: object, values: np.ndarray, dtype: DTypeLike | None = None, name: str = "values"
) -> np.ndarray:
    """Return `out` as a plain array, once it can take a result that is shaped like `values`."""
    dtype = values.dtype if dtype is None else dtype
    if not isinstance(out, np.ndarray) or isinstance(out, np.ma.MaskedArray):
        raise TypeError(f"out must be an unmasked NumPy array; got {type(out).__name__}")
    if out.dtype != dtype:
        raise TypeError(f"out must have dtype {dtype} for these values; got {out.dtype}")
    check_out_shape(out.shape, values.shape, name)
    if not out.flags.writeable:
        raise ValueError("out must be writable; got a read-only array")
    check_out_strides(out.shape, out.strides)
    return np.asarray(out)
