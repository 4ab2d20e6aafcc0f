"""`LineStepper`: B(u) − dt·op(u) = f on a grid, for a dt that is given at each call.

`_kernels/systems/steps.py` chooses among the methods.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .._codegen.records import as_record
from .._core.formats import FORMAT, check_format
from .._kernels.rounding import UNIT_ROUNDOFF
from .._kernels.systems.step_record import STEPPER
from .._kernels.systems.steps import step_lines
from . import interface, inverse, transforms
from .equation import Equation
from .factors import collocation_table
from .lines import EQUATION_FIELDS, TOLERANCE, OnLines, Task, offsets_table, system_record
from .pencil import Pencil
from .schur_forms import SchurForms

#: On more points than these, factoring for cosine transforms beats a Schur form that is ready.
_MAX_POINTS_WITHOUT_TRANSFORMS = 96


def _least_step(pencil: Pencil) -> float:
    """Return a dt so short that dt·op is lost in the rounding of B, at every wavenumber."""
    equation = pencil.equation
    wavenumbers = np.array([1, equation.basis.n**2]) / equation.half_length
    with np.errstate(all="ignore"):
        least = UNIT_ROUNDOFF / max(pencil.rates(wavenumber).max() for wavenumber in wavenumbers)
    return float(least) if np.isfinite(least) else 1.0


class LineStepper(OnLines, interface.Stepper):
    """A linear operator on one basis, or a family of them, ready for implicit steps."""

    __slots__ = ("_mass",)

    _mass: np.ndarray | None

    def __init__(self, equation: Equation, mass: np.ndarray | None = None) -> None:
        self._begin_with(equation)
        pencil = Pencil(equation, mass)
        forms = SchurForms(pencil)
        # A rounded matrix of B with derivatives is wrong by n² units of roundoff, and so is K·B.
        mass_has_derivatives = mass is not None and bool(mass[:, 1:].any())
        refined = forms.exist and (inverse.needs_refinement(equation) or mass_has_derivatives)
        system = system_record(
            equation,
            offsets=offsets_table(equation) if equation.offset.any() else None,
            refined=refined,
            collocation=collocation_table(equation) if refined else None,
        )
        mass_system = None
        if refined and mass is not None:
            operator = pencil.mass_operator()
            mass_system = system_record(operator, collocation=collocation_table(operator))
        constants = None
        method = "Schur forms" if forms.exist else "a solver for each dt"
        is_long = equation.basis.n > _MAX_POINTS_WITHOUT_TRANSFORMS
        if mass is None and is_long and transforms.applies(equation):
            constants = transforms.constants(equation)
            method = "transforms"
        record = as_record(
            STEPPER,
            owner=id(forms),
            system=system[0],
            mass=mass_system[0] if mass_system else None,
            members=forms.members,
            constants=constants,
            has_forms=forms.exist,
            tau_terms=forms.tau_terms,
            least=_least_step(pencil),
        )
        self._set(_mass=mass, _method=method)
        self._own(record, forms, system, mass_system, constants)
        self._finish()

    def _task(self, dt: complex | None) -> Task:
        return lambda *batch: step_lines.unchecked(self._address, *batch, dt, TOLERANCE)

    def __getstate__(self) -> tuple[Any, ...]:
        state = FORMAT, *self._equation.state()
        return state if self._mass is None else (*state, self._mass)

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        items = check_format(state)
        LineStepper.__init__(self, Equation(*items[:EQUATION_FIELDS]), *items[EQUATION_FIELDS:])

    def __repr__(self) -> str:
        return self._describe("stepper")
