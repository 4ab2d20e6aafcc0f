"""`LineStepper`: B(u) − dt·op(u) = f on a grid, for a dt that is given at each call.

`_kernels/systems/steps.py` chooses among the methods.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .._bordered.equation import Statement
from .._bordered.pencil import Pencil
from .._bordered.posedness import IllPosed, why_ill_posed
from .._bordered.statement import restored, with_unknown_axes
from .._codegen.records import as_record
from .._core.arguments import COMPLEX
from .._core.formats import FORMAT, check_format
from .._kernels.rounding import UNIT_ROUNDOFF
from .._kernels.systems.step_record import STEPPER
from .._kernels.systems.steps import step_lines
from .._operators.structure import matching
from . import interface, inverse, transforms
from .lines import STATEMENT_FIELDS, OnLines, Task
from .schur_forms import SchurForms
from .system import TOLERANCE, System, collocation_table

#: On more points than these, factoring for cosine transforms beats a Schur form that is ready.
_MAX_POINTS_WITHOUT_TRANSFORMS = 96


def _least_step(pencil: Pencil) -> float:
    """Return a dt so short that dt·op is far below the rounding of B, or zero if B is singular."""
    op = pencil.op
    involves = pencil.mass.coefficients.any(axis=(0, 3, 4))
    if matching(np.where(involves, 0, -1)) is None:
        return 0.0
    wavenumbers = np.array([1, op.basis.n**2]) / op.half_length
    return UNIT_ROUNDOFF**2 / max(pencil.rates(wavenumber).max() for wavenumber in wavenumbers)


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
            least=_least_step(operators),
        )
        self._set(_mass=mass, _method=method, _pencil=pencil, _refusal=refusal)
        self._own(record, forms, system, mass_system, shifts, constants)
        self._finish()

    def _task(self, dt: complex | None) -> Task:
        return lambda *batch: step_lines.unchecked(self._address, *batch, dt, TOLERANCE)

    def __getstate__(self) -> tuple[Any, ...]:
        return FORMAT, *self._statement.state(), self._mass

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        items = check_format(state)
        statement = restored(state[0], items[:STATEMENT_FIELDS])
        (mass,) = items[STATEMENT_FIELDS:] or (None,)
        if state[0] == 1 and mass is not None:
            mass = with_unknown_axes(mass, statement)
        LineStepper.__init__(self, statement, mass)

    def __repr__(self) -> str:
        return self._describe("stepper")
