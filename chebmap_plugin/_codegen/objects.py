"""NumPy arrays read in place, from the address of the Python object.

Python takes a microsecond to look at two arrays' types, shapes and strides, and Numba as long to
convert them. The fields that are read here are those of NumPy's public ``PyArrayObject``.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numba import types
from numba.extending import intrinsic

from .callbacks import WORD
from .jit import helper
from .records import record_reader
from .span import span_at, word

_WORDS = ["data", "ndim", "shape", "strides", "base", "dtype", "flags"]
_FIELDS = np.dtype({
    "names": ["kind", *_WORDS],
    "formats": [np.int32 if name in ("ndim", "flags") else np.int64 for name in ["kind", *_WORDS]],
    "offsets": [object.__basicsize__ + 8 * i for i in range(-1, len(_WORDS))],
})  # fmt: skip
array_at = record_reader(_FIELDS)
ALIGNED = 0x100
WRITEABLE = 0x400
#: The type of an argument that reaches a kernel as it is, through `unchecked`.
OBJECT = types.Object(object)

#: The objects that those fields are compared with: the class, float64 and complex128.
_KNOWN = np.array([id(np.ndarray), id(np.dtype(np.float64)), id(np.dtype(np.complex128))])
_CLASS, _REAL, _COMPLEX = range(3)
KNOWN: int = _KNOWN.ctypes.data


@intrinsic
def identity(typing: Any, thing: Any) -> Any:
    """Return the address of an `OBJECT`."""
    return types.int64(thing), lambda context, builder, _, args: builder.ptrtoint(args[0], WORD)


@helper
def item(address: int, i: int) -> int:
    """Return one entry of a shape, or of strides."""
    return word(span_at(address, i + 1), i)


@helper
def count_parts(address: int, known: int, flags: int) -> int:
    """Return 1 or 2 for a plain array of doubles or complex doubles with these flags, or else 0."""
    array = array_at(address)
    if array.kind != item(known, _CLASS) or array.flags & flags != flags:
        return 0
    if array.dtype == item(known, _REAL):
        return 1
    return 2 if array.dtype == item(known, _COMPLEX) else 0
