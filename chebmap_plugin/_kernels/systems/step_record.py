"""The record from which a kernel finds a stepper."""

from __future__ import annotations

import numpy as np

from ..._codegen.records import record_reader, slot_reader

#: A stepper has a Schur form for each magnitude of dt. Magnitudes are this many powers of two
#: apart, so that dt is within a factor of 32 of the dt₀ of its form.
OCTAVES = 10
#: The powers of two that a double can hold are within this of zero.
EXPONENT_RANGE = 1024
MAGNITUDES = 2 * EXPONENT_RANGE // OCTAVES + 1

STEPPER = np.dtype(
    [
        ("forms", np.int64, MAGNITUDES),  # addresses, zero until built
        ("owner", np.int64),
        ("system", np.int64),  # op itself, with its offsets and boundary values
        ("mass", np.int64),  # the system of B, or zero for the identity
        ("members", np.int64),  # for each, the number of its L and the two parts of its c
        ("constants", np.int64),  # those of `helmholtz_factors`, or zero if op is not of its kind
        ("has_forms", np.int64),  # or else the owner has a solver for each dt
        ("tau_terms", np.int64),  # the order under the tau method, and otherwise zero
        ("least", np.float64),  # any smaller dt gives the same answer
    ],
    align=True,
)
stepper_at = record_reader(STEPPER)
form_address = slot_reader(STEPPER)

# The entries for each member.
OPERATOR = 0
SHIFT = 1
MEMBER_SIZE = 3
