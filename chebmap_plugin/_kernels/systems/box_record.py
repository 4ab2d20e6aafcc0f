"""The records from which a kernel finds a box, and each of its three axes.

A rectangle is a box whose first axis has one point.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from ..._codegen.jit import helper
from ..._codegen.records import record_reader

AXES = 3
_AXIS_FIELDS = [
    "n",
    "stride",  # in the field, in numbers
    "split",  # where the odd half starts in a folded line, or n
    "parts",  # of the two matrices
    "start",  # the nodes at which the equation holds
    "stop",
    "faces_at",  # where its two faces are among all the faces
    # The addresses of tables, each with its real plane first. Zero is no table.
    "forward",  # n × n, transposed on the last axis
    "backward",
    "eigenvalues",  # real parts, imaginary parts, and the size that each one's error is a share of
    "triangle",  # n × n, complex, and transposed on the last axis too
    "pairs",  # their number, and the first of each two modes that are conjugate
    "from_inside",  # 2 × n, complex: what an end's value takes from the other nodes
    "from_faces",  # 2 × 2, complex: what it takes from the two boundary values
    "signs",  # the factor for each boundary value in a folded line
    "weights",  # those of the mean
]
AXIS = np.dtype([(name, np.int64) for name in _AXIS_FIELDS], align=True)
_BOX_FIELDS = [
    "axes",  # the address of three records
    "first",  # the first axis that is not padding
    "size",
    "faces_size",
    "parts",  # the planes that the products need even for real values
    "mode_parts",  # and those that the modes need
    "zero_mean",
    "blas",
    "faces",  # the boundary values, complex
    "offset",  # op's own term, complex
    "refusal",  # the object that raises an error for dt > 0, or zero if such steps are well posed
]
BOX = np.dtype(
    [*((name, np.int64) for name in _BOX_FIELDS), ("constant", np.complex128)], align=True
)
box_at = record_reader(BOX)
_axis_reader = record_reader(AXIS)
_AXIS_BYTES = AXIS.itemsize


@helper
def axis_of(address: int, number: int) -> Any:
    return _axis_reader(box_at(address).axes + _AXIS_BYTES * number)
