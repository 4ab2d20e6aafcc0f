"""`Stepper`: B(u) − dt·op(u) = f on a grid, for a dt that is given at each call.

`_kernels/systems/steps.py` chooses among the methods.
"""

from __future__ import annotations

from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.formats import FORMAT, check_format
from .._kernels.rounding import UNIT_ROUNDOFF
from .._kernels.systems.step_record import STEPPER
from .._kernels.systems.steps import step_lines
from . import inverse, transforms
from .base import SINGULAR_STEP, as_record, as_step
from .equation import Equation
from .factors import collocation_table
from .lines import EQUATION_FIELDS, OnLines, offsets_of, system_record
from .pencil import Pencil
from .schur_forms import SchurForms
from .solver import TOLERANCE

#: On more points than these, factoring for cosine transforms beats a Schur form that is ready.
_MAX_POINTS_WITHOUT_TRANSFORMS = 96


def _least_step(pencil: Pencil) -> float:
    """Return a dt so short that dt·op is lost in the rounding of B, at every wavenumber."""
    equation = pencil.equation
    wavenumbers = np.array([1, equation.basis.n**2]) / equation.half_length
    with np.errstate(all="ignore"):
        least = UNIT_ROUNDOFF / max(pencil.rates(wavenumber).max() for wavenumber in wavenumbers)
    return float(least) if np.isfinite(least) else 1.0


class Stepper(OnLines):
    """A linear operator with its conditions, ready for implicit steps. Make one with `stepper`.

    It is immutable, picklable and safe to share between threads, and works in jitted code.
    """

    __slots__ = ("_mass", "_method")

    _mass: np.ndarray | None
    _method: str

    def __init__(self, equation: Equation, mass: np.ndarray | None = None) -> None:
        super().__init__(equation)
        n = equation.basis.n
        pencil = Pencil(equation, mass)
        forms = SchurForms(pencil)
        # A rounded matrix of B with derivatives is wrong by n² units of roundoff, and so is K·B.
        mass_has_derivatives = mass is not None and bool(mass[:, 1:].any())
        refined = forms.exist and (inverse.needs_refinement(equation) or mass_has_derivatives)
        system = system_record(
            equation,
            offsets=offsets_of(equation),
            refined=refined,
            collocation=collocation_table(equation) if refined else None,
        )
        mass_system = None
        if refined and mass is not None:
            operator = pencil.mass_operator()
            mass_system = system_record(operator, collocation=collocation_table(operator))
        constants = None
        self._set(_method="Schur forms" if forms.exist else "a solver for each dt")
        if mass is None and n > _MAX_POINTS_WITHOUT_TRANSFORMS and transforms.applies(equation):
            constants = transforms.constants(equation)
            self._set(_method="transforms")
        record = as_record(
            STEPPER,
            owner=id(forms),
            system=system[0],
            mass=mass_system and mass_system[0],
            members=forms.members,
            constants=constants,
            has_forms=forms.exist,
            tau_terms=forms.tau_terms,
            least=_least_step(pencil),
        )
        self._set(_mass=mass, _tables=(forms, record, system, mass_system, constants))
        self._set(_address=record.ctypes.data, _native=(record.ctypes.data, n))
        self._publish()

    def solve(
        self,
        f: ArrayLike,
        dt: complex,
        bc: ArrayLike | None = None,
        axis: int = -1,
        out: np.ndarray | None = None,
    ) -> np.ndarray:
        """Return the solution of u − dt·op(x, u) = f at the nodes, for a real or complex dt.

        The other arguments are as for a solver. The first call with a dt of a new magnitude,
        to within a factor of a thousand, builds the tables for it.
        """
        step = as_step(dt)

        def task(*batch: Any) -> bool:
            return step_lines.unchecked(self._address, *batch, step, TOLERANCE)

        is_complex = self._is_complex or isinstance(step, complex)
        return self._checked_run(task, SINGULAR_STEP, is_complex, f, bc, axis, out)

    def __getstate__(self) -> tuple[Any, ...]:
        state = FORMAT, *self._equation.state()
        return state if self._mass is None else (*state, self._mass)

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        items = check_format(state)
        Stepper.__init__(self, Equation(*items[:EQUATION_FIELDS]), *items[EQUATION_FIELDS:])

    def __repr__(self) -> str:
        return self._describe("stepper", self._method)
