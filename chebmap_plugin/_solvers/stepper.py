"""`LineStepper`: B(u) − dt·op(u) = f on a grid, for a dt that is given at each call.

`_kernels/systems/steps.py` chooses among the methods.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .._bordered.equation import Statement
from .._bordered.pencil import Pencil
from .._bordered.posedness import IllPosed, why_ill_posed
from .._bordered.statement import restored, state_length, stored, with_unknown_axes
from .._codegen.records import as_record
from .._core.arguments import COMPLEX
from .._core.formats import check_format
from .._kernels.systems.step_record import STEPPER
from .._kernels.systems.steps import step_lines
from . import interface, inverse, transforms
from .lines import OnLines, Task
from .schur_forms import SchurForms
from .short_steps import least_step, why_too_short
from .system import TOLERANCE, System, collocation_table

#: On more points than these, factoring for cosine transforms beats a Schur form that is ready.
_MAX_POINTS_WITHOUT_TRANSFORMS = 96


class LineStepper(OnLines, interface.Stepper):
    """A linear operator on one basis, or a family of them, ready for implicit steps."""

    __slots__ = ("_mass", "_pencil", "_refusal")

    _mass: np.ndarray | None
    _pencil: Pencil
    _refusal: IllPosed | None

    def __init__(self, statement: Statement, mass: np.ndarray | None = None) -> None:
        self._begin_with(statement)
        pencil = Pencil.of(statement, mass)
        op = pencil.op
        unshifted, shifts = pencil.without_shifts()
        firsts, numbers = unshifted.distinct()
        operators = unshifted.select(firsts)
        forms = SchurForms(pencil, operators)
        mass_operator = operators.mass.trimmed()
        # A rounded matrix of B with derivatives is wrong by n² units of roundoff, and so is K·B.
        # Schur vectors mix the unknowns, and so give a small one the rounding of a large one.
        refined = forms.exist and (
            inverse.needs_refinement(op) or mass_operator.highest_derivative > 0 or op.unknowns > 1
        )
        system = System(
            op,
            operators=numbers.astype(float),
            refined=refined,
            collocation=collocation_table(operators.op) if refined else None,
        )
        mass_system = None
        if refined and not pencil.has_identity:
            mass_system = System(mass_operator, collocation=collocation_table(mass_operator))
        constants = None
        method = "Schur forms" if forms.exist else "a solver for each dt"
        is_long = op.basis.n > _MAX_POINTS_WITHOUT_TRANSFORMS
        if pencil.has_identity and is_long and transforms.applies(op):
            constants = transforms.constants(op)
            method = "transforms"
        shifts = shifts.astype(COMPLEX)
        refusal = why_ill_posed(pencil)
        too_short = why_too_short(operators)
        record = as_record(
            STEPPER,
            owner=id(forms),
            system=system.record,
            mass=mass_system.record if mass_system else None,
            shifts=shifts,
            constants=constants,
            has_forms=forms.exist,
            repeats=forms.repeats if forms.exist and op.unknowns > 1 else None,
            refusal=id(refusal) if refusal else None,
            too_short=id(too_short) if too_short else None,
            shortest=too_short.shortest if too_short else 0.0,
            least=0.0 if too_short else least_step(operators),
        )
        self._set(_mass=mass, _method=method, _pencil=pencil, _refusal=refusal)
        self._own(record, forms, system, mass_system, shifts, constants, too_short)
        self._finish()

    def _task(self, dt: complex | None) -> Task:
        return lambda *batch: step_lines.unchecked(self._address, *batch, dt, TOLERANCE)

    def __getstate__(self) -> tuple[Any, ...]:
        version, (state,) = stored([self._statement])
        return version, *state, self._mass

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        items = check_format(state)
        length = state_length(state[0])
        statement = restored(state[0], items[:length])
        (mass,) = items[length:] or (None,)
        if state[0] == 1 and mass is not None:
            mass = with_unknown_axes(mass, statement)
        LineStepper.__init__(self, statement, mass)

    def __repr__(self) -> str:
        return self._describe("stepper")
