"""The plan: one record from which a kernel finds all that it needs to know of a basis.

Kernels take the record's address. A table is built when a kernel first asks for it, by the
``address(slot)`` method of the Python object that owns the plan.
"""

from __future__ import annotations

import numpy as np
from numba import types

from .._codegen.jit import helper
from .._codegen.records import record_reader, slot_reader, table_at
from .._codegen.span import Span

MAX_ORDER = 128

# Which kernel differentiates.
FOURIER, HALF_LENGTH, RADIX_FOLD, ITERATED_MATRIX, DIRECT_MATRIX = range(5)

# The slots of the tables. The matrix of order m is at MATRIX + m − 1, and that for many lines at
# once, of order 1 or 2, at BLOCKS + m − 1. The filter of order m is at FILTER + m − 1.
NODES, WEIGHTS, WEIGHTS_ARRAY, HALF_SINES, BARYCENTRIC, MIDPOINTS = range(6)
CONVOLUTION, ANTIDERIVATIVE, INTEGRAND, STRETCH, COSINE, COSINE_LINE, FOLD, FACTORS = range(6, 14)
# For `half_length`: order 1 and even orders, of one line and of a line in each lane.
FIRST_OF_LINE, EVEN_OF_LINE, FIRST_OF_LANES, EVEN_OF_LANES = range(14, 18)
# These two hold the address of a kernel that is written for the size.
FOLD_LINE_KERNEL, FOLD_LANES_KERNEL, BLOCKS = range(18, 21)
MATRIX = BLOCKS + 2
FILTER = MATRIX + MAX_ORDER

PLAN = np.dtype(
    [
        ("tables", np.int64, FILTER + MAX_ORDER),  # addresses, zero until built
        ("owner", np.int64),
        ("known", np.int64),  # `objects.KNOWN`, which would cost 50 ns as an argument
        ("pool", np.int64),  # the record of the helper threads
        ("n", np.int64),
        ("kernel", np.int64),
        ("in_one_pass", np.int64),  # whether an even order is taken at once, by `half_length`
        ("scratch", np.int64),  # doubles of work space for one derivative
        ("crossover", np.int64),  # the n up to which a matrix product beats one convolution
        ("in_s", np.int64),  # for a stretched grid, the plan of the same grid in s; or zero
        ("center", np.float64),
        ("scale", np.float64),
        ("left", np.float64),  # in s
        ("right", np.float64),
        ("alpha", np.float64),
        ("cosine", np.float64),  # √(1 − α²)
        ("angle", np.float64),  # arcsin α
    ],
    align=True,
)
plan_at = record_reader(PLAN)
table_address = slot_reader(PLAN)

# A batch of lines, with any strides. The last axis runs along a line.
LINES = types.Array(types.float64, 3, "A", readonly=True)
LINES_OUT = types.Array(types.float64, 3, "A")
VECTOR = types.Array(types.float64, 1, "A", readonly=True)
VECTOR_OUT = types.Array(types.float64, 1, "A")


@helper
def table(address: int, slot: int) -> Span:
    """Return one table of the plan at `address`."""
    return table_at(table_address(address, slot))
