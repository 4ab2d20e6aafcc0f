"""What a stepper builds as it is used: a Schur form for each magnitude of dt, or a solver for each.

Threads may race to build, and the first to finish wins.
"""

from __future__ import annotations

import threading
from dataclasses import replace

import numpy as np

from .._codegen.callbacks import on_large_stack
from .._codegen.vectors import round_up
from .._kernels.systems import schur, step_record, triangular
from .._operators.reading import Singular
from . import inverse, tau
from .factors import as_real, new_rows
from .pencil import Pencil
from .solver import LineSolver

#: The most points, and the most numbers for one magnitude of dt, at which there are Schur forms.
#: A form then takes a few seconds for each different operator, and half a gigabyte at most.
_MAX_POINTS = 1100
_MAX_NUMBERS = 2**26
#: Beyond those, the solvers for so many of the last dt are kept: enough for a scheme's stages.
_MAX_SOLVERS = 4
#: dt₀ is at most 2 to this power, so that its multiples stay finite.
_MAX_STEP_EXPONENT = 1020
#: What a kernel is told in place of the address of a solver, when the step is singular.
_NO_SOLVER = -1


def without_shifts(pencil: Pencil) -> tuple[Pencil, np.ndarray]:
    """Split each op into L + c·u for a constant c, so that members may share the forms of L."""
    equation = pencil.equation
    multiples = equation.coefficients[:, 0]
    if pencil.mass is not None or equation.order == 0:
        return pencil, np.zeros(equation.members)
    shifts = np.where((multiples == multiples[:, :1]).all(axis=1), multiples[:, 0], 0)
    coefficients = equation.coefficients.copy()
    coefficients[:, 0] -= shifts[:, None]
    return Pencil(replace(equation, coefficients=coefficients)), shifts


def distinct(pencil: Pencil) -> tuple[Pencil, np.ndarray]:
    """Return the different operators in a family, and which of them each member has."""
    equation = pencil.equation
    arrays = equation.coefficients, equation.conditions, pencil.mass_coefficients()
    keys = np.hstack([array.reshape(equation.members, -1) for array in arrays])
    _, firsts, numbers = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    return pencil.select(firsts), numbers.ravel()


def _padded(columns: np.ndarray) -> np.ndarray:
    """Return the rows of a real or complex array, each as its parts padded to whole vectors."""
    count, n = columns.shape
    planes = as_real(columns)[:, 0]
    padded = np.zeros((count, len(planes), round_up(n)))
    padded[..., :n] = planes.swapaxes(0, 1)
    return padded.ravel()


def _fill_form(pencil: Pencil, step: float, by_tau: bool, table: np.ndarray) -> None:
    """Fill the table of `schur` for one operator."""
    from scipy.linalg import schur as schur_form  # slow to import

    equation = pencil.equation
    resolvent = pencil.resolvent(step, by_tau)
    t, q = schur_form(resolvent.propagator, "complex" if equation.is_complex else "real")
    adjoint = q.conj().T
    diagonals = np.zeros((triangular.DIAGONALS, equation.basis.n), t.dtype)
    diagonals[0] = t.diagonal()
    diagonals[1, 1:] = t.diagonal(-1)
    diagonals[2, 1:] = t.diagonal(1)

    layout = schur.layout(equation.basis.n, equation.parts, resolvent.outer_columns.shape[1])
    matrices = np.array([adjoint @ resolvent.inverse, q])
    table[0] = resolvent.step
    table[layout.forward : layout.outer] = inverse.packed_parts(matrices).ravel()
    table[layout.outer : layout.triangle] = _padded((adjoint @ resolvent.outer_columns).T)
    table[layout.triangle :] = _padded(np.vstack([diagonals, np.triu(t, 1).T]))


class SchurForms:
    """The owner of a stepper's record, which kernels ask for what they find missing."""

    def __init__(self, pencil: Pencil) -> None:
        equation = pencil.equation
        unshifted, shifts = without_shifts(pencil)
        self._pencil = pencil
        self._operators, numbers = distinct(unshifted)
        self.tau_terms = equation.order if tau.applies(equation) else 0
        self._size = schur.layout(equation.basis.n, equation.parts, self.tau_terms).size
        #: Whether the forms are small enough to build, and accurate enough to correct.
        self.exist = (
            equation.basis.n <= _MAX_POINTS
            and self._operators.equation.members * self._size <= _MAX_NUMBERS
            and inverse.applies(equation)
        )
        self.members = np.empty((equation.members, step_record.MEMBER_SIZE))
        self.members[:, step_record.OPERATOR] = numbers
        self.members[:, step_record.SHIFT] = shifts.real
        self.members[:, step_record.SHIFT + 1] = shifts.imag
        self._forms: dict[int, np.ndarray] = {}
        self._solvers: dict[complex, LineSolver] = {}
        self._solver_of_thread: dict[int, LineSolver] = {}

    @on_large_stack
    def address(self, slot: int) -> int:
        """Build the Schur forms for this magnitude of dt, and return their address."""
        if slot not in self._forms:
            exponent = slot * step_record.OCTAVES - step_record.EXPONENT_RANGE
            step = 2.0 ** min(exponent, _MAX_STEP_EXPONENT)
            table = new_rows(self._operators.equation.members, self._size)
            for number, row in enumerate(table):
                _fill_form(self._operators.select([number]), step, self.tau_terms > 0, row)
            self._forms.setdefault(slot, table)
        return self._forms[slot].ctypes.data

    def answer(self, dt: complex) -> int:
        """Return the address of a solver for this dt. It lasts until the same thread asks again."""
        solver = self._solvers.get(dt) or self._new_solver(dt)
        if solver is None:
            return _NO_SOLVER
        others = [item for item in self._solvers.items() if item[0] != dt]
        self._solvers = dict([*others, (dt, solver)][-_MAX_SOLVERS:])
        self._solver_of_thread[threading.get_ident()] = solver
        return solver._address

    @on_large_stack
    def _new_solver(self, dt: complex) -> LineSolver | None:
        try:
            return LineSolver(self._pencil.at(dt if dt.imag else dt.real))
        except Singular:
            return None
