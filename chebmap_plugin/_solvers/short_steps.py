"""What becomes of a step as dt goes to zero.

It tends to the solution of B(u) = f with the conditions, if that has one. It has none if B is
singular. Nor has it if a condition can be met only through op, as v = 0 at both ends is for sound:
then a step divides the rounding of the conditions by dt.
"""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import numpy as np

from .._bordered.equation import Equation, first_of_each
from .._bordered.pencil import Pencil
from .._core.limits import user_stack_level
from .._kernels.rounding import UNIT_ROUNDOFF
from .._operators.structure import ABSENT, matching

#: A step that divides rounding by dt warns under this share of the equation's slowest time. Its
#: error is then about a millionth.
_MIN_STEP_SHARE = 1e-10
#: B mixes its unknowns singularly if, scaled, it has a condition number over this.
_MAX_CONDITION = 1e13


@dataclass(frozen=True)
class TooShort:
    """Why dt = 0 is refused, and up to what length a step warns."""

    cause: str
    shortest: float

    def answer(self, dt: complex) -> int:
        """Raise the error or give the warning, for a kernel that has been given such a dt."""
        if dt == 0:
            raise ValueError(
                f"a step with dt = 0 is singular, because {self.cause}. Skip that step"
            )
        warnings.warn(
            f"a step shorter than {self.shortest:.0e} divides rounding errors by dt, because "
            f"{self.cause}. Take longer steps",
            RuntimeWarning,
            stacklevel=user_stack_level(),
        )
        return 1


def least_step(pencil: Pencil) -> float:
    """Return a dt so short that dt·op is far below the rounding of B."""
    wavenumbers = np.array([1, pencil.op.basis.n**2]) / pencil.op.half_length
    return UNIT_ROUNDOFF**2 / max(pencil.rates(wavenumber).max() for wavenumber in wavenumbers)


def _is_singular(mass: Equation) -> bool:
    """Tell whether B fails to determine the unknowns, in some member and at some inner node."""
    inside = mass.coefficients[..., 1:-1] if mass.coefficients.shape[-1] > 2 else mass.coefficients
    involves = np.moveaxis(inside, -1, 1).any(axis=-1).reshape(-1, mass.unknowns, mass.unknowns)
    if mass.unknowns == 1:
        return not involves.all()
    if any(matching(np.where(involves[i], 0, ABSENT)) is None for i in first_of_each(involves)[0]):
        return True
    if inside[:, :, :, 1:].any():
        return False
    matrices = np.moveaxis(inside[:, :, :, 0], -1, 1)
    for axis in (-1, -2):
        matrices = matrices / abs(matrices).max(axis=axis, keepdims=True)
    return bool((np.linalg.cond(matrices) > _MAX_CONDITION).any())


def _reaches_conditions(op: Equation, mass: Equation) -> bool:
    """Tell whether each given condition has a column of its own that changes it through B alone."""
    given = op.conditions[:, ~op.is_regularity]
    if op.unknowns == 1 or not given.size:
        return True
    n = op.basis.n
    rows = np.r_[op.border.free_rows, op.border.tau_columns.any(axis=0).argmax(axis=0)]
    involves = np.asarray(mass.coefficients.any(axis=(0, 3, 4)))
    changes = np.linalg.matrix_power(involves.T @ involves, op.unknowns) @ involves.T
    reaches = np.asarray(given.any(axis=(0, 3))) @ changes[:, rows // n]
    return matching(np.where(reaches, 0, ABSENT)) is not None


def why_too_short(pencil: Pencil) -> TooShort | None:
    """Return the objection to short steps, or None if they are right down to dt = 0."""
    mass = pencil.mass.expanded
    if _is_singular(mass):
        return TooShort("B alone does not determine every unknown", 0.0)
    if _reaches_conditions(pencil.op.expanded, mass):
        return None
    slowest = pencil.rates(1 / pencil.op.half_length).max()
    return TooShort("a condition can be met only through op", float(_MIN_STEP_SHARE / slowest))
