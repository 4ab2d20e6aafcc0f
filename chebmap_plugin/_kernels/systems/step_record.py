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
        ("system", np.int64),  # op = L + c·u: the numbers and tables of L, and op's own values
        ("mass", np.int64),  # the system of B, or zero for the identity
        ("shifts", np.int64),  # the complex c of each member
        ("constants", np.int64),  # those of `helmholtz_factors`, or zero if op is not of its kind
        ("has_forms", np.int64),  # or else the owner has a system for each dt
        ("repeats", np.int64),  # the table below, or zero if no dt is to get its own inverse
        ("refusal", np.int64),  # the object that raises an error for dt > 0, or zero
        ("too_short", np.int64),  # the object that objects to a dt of at most `shortest`, or zero
        ("shortest", np.float64),
        ("least", np.float64),  # any smaller dt gives the same answer
    ],
    align=True,
)
stepper_at = record_reader(STEPPER)
form_address = slot_reader(STEPPER)

# An entry of `repeats` is a complex dt and a number. First come the dt that have a system for good,
# with its address. Then come the last few others, the latest first, with how often each has come.
ENTRY_SIZE = 3
MAX_KEPT = 8
MAX_COUNTED = 8
REPEATS_SIZE = ENTRY_SIZE * (MAX_KEPT + MAX_COUNTED)
