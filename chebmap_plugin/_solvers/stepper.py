"""`Stepper`: u − dt·op(u) = f on a grid, for a dt that is given at each call.

`schur` has the method. On a grid too large for its dense tables, a solver is built for each dt.
"""

from __future__ import annotations

import dataclasses
import threading
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._codegen.errors import never_lost
from .._codegen.vectors import round_up
from .._core.formats import FORMAT, check_format
from .._core.mapping import Geometry
from .._kernels.rounding import UNIT_ROUNDOFF
from .._kernels.systems import schur
from . import inverse
from .base import as_record, as_step
from .equation import Equation
from .factors import as_real, collocation_table, new_rows
from .lines import OnLines, offsets_of, system_record
from .solver import GOAL, Solver

#: The most points, and the most numbers in one rung of a family, for which there is a ladder. A
#: rung then takes a few seconds for each different operator, and half a gigabyte at most.
_MOST_POINTS, _MOST_NUMBERS = 1100, 2**26
#: Beyond those, the solvers for so many of the last dt are kept: enough for a scheme's stages.
_KEPT = 4

SINGULAR_STEP = (
    "u − dt·op(u) is singular to working precision at this dt: 1/dt is an eigenvalue of op. "
    "Change dt, or check the sign of op"
)


def without_constant(e: Equation) -> tuple[Equation, np.ndarray]:
    """Return the equations less their constant multiples of u, and those."""
    c = e.coefficients.copy()
    shifts = np.where((c[:, 0] == c[:, 0, :1]).all(axis=1) & (e.order > 0), c[:, 0, 0], 0)
    c[:, 0] -= shifts[:, None]
    return dataclasses.replace(e, coefficients=c), shifts


def _rung(e: Equation, step: float, table: np.ndarray) -> None:
    """Fill the tables of `schur` for one operator."""
    from scipy.linalg import schur as schur_form  # slow to import

    n, width = e.basis.n, round_up(e.basis.n)
    table[0], k = inverse.resolvent(e, step)
    cleared = k.copy()
    cleared[:, e.rows] = 0
    t, q = schur_form(cleared, "complex" if e.is_complex else "real")
    forward, _, diagonals, columns, end, _ = schur.layout(n, e.parts)
    table[forward:diagonals] = inverse.packed_parts(np.array([q.conj().T @ k, q])).ravel()
    planes = as_real(t)[:, 0]
    middle, below, above = table[diagonals:columns].reshape(3, e.parts, width)
    middle[:, :n] = planes.diagonal(0, 1, 2)
    below[:, 1:n], above[:, 1:n] = planes.diagonal(-1, 1, 2), planes.diagonal(1, 1, 2)
    table[columns:end].reshape(e.parts, n, width)[..., :n] = np.triu(planes, 1).swapaxes(1, 2)


class _Ladder:
    """What a stepper builds as it is used. Threads may race to build, and the first wins."""

    def __init__(self, equation: Equation) -> None:
        self._equation = equation
        rest, shifts = without_constant(equation)
        keys = np.hstack(
            [a.reshape(rest.members, -1) for a in (rest.coefficients, rest.conditions)]
        )
        _, firsts, kinds = np.unique(keys, axis=0, return_index=True, return_inverse=True)
        self._operators = rest.part(firsts)
        self._size = schur.layout(equation.basis.n, equation.parts)[4]
        small = equation.basis.n <= _MOST_POINTS and firsts.size * self._size <= _MOST_NUMBERS
        self.fits = small and inverse.applies(equation)
        self.members = np.zeros((rest.members, schur.MEMBER_SIZE))
        self.members[:, schur.KIND] = kinds.ravel()
        self.members[:, schur.SHIFT :] = np.transpose([shifts.real, shifts.imag])
        self._rungs: dict[int, np.ndarray] = {}
        self._solvers: dict[complex, Solver] = {}
        self._in_use: dict[int, Solver] = {}

    @never_lost()
    def address(self, slot: int) -> int:
        """Answer a kernel that found a rung missing."""
        if slot not in self._rungs:
            table = new_rows(self._operators.members, self._size)
            step = np.ldexp(1.0, min(slot * schur.OCTAVES - 1024, 1020))
            for kind, row in enumerate(table):
                _rung(self._operators.part([kind]), step, row)
            self._rungs.setdefault(slot, table)
        return self._rungs[slot].ctypes.data

    @never_lost()
    def answer(self, dt: complex) -> int:
        """Answer a kernel that needs a solver. It lasts until the same thread asks again."""
        solver = self._solvers.get(dt) or Solver(self._equation.stepped(dt if dt.imag else dt.real))
        self._solvers = dict(
            [*self._solvers.items(), (dt, solver)][-_KEPT - (dt in self._solvers) :]
        )
        self._in_use[threading.get_ident()] = solver
        return solver._address


class Stepper(OnLines):
    """A linear operator with its conditions, ready for implicit steps. Make one with `stepper`.

    It is immutable, picklable and safe to share between threads, and works in jitted code.
    """

    __slots__ = ()

    def __init__(self, equation: Equation) -> None:
        super().__init__(equation)
        e, n = equation, equation.basis.n
        ladder, refined = _Ladder(e), inverse.needs_refinement(e)
        matrix = collocation_table(e, np.ones((e.members, n))) if refined and ladder.fits else None
        system = system_record(e, offsets=offsets_of(e), collocation=matrix)
        rate = np.float64(n * n / Geometry(0.0, e.basis.domain).half)
        largest = abs(e.coefficients).max(axis=(0, 2)) @ rate ** np.arange(e.coefficients.shape[1])
        record = as_record(
            schur.STEPPER, owner=id(ladder), system=system[0], members=ladder.members,
            by_ladder=ladder.fits, refined=refined, least=UNIT_ROUNDOFF / largest,
        )  # fmt: skip
        address = record.ctypes.data
        self._set(_tables=(ladder, record, *system), _address=address, _native=(address, n))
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
            return schur.step_lines.unchecked(self._address, *batch, step, GOAL)

        is_complex = self._is_complex or isinstance(step, complex)
        return self._checked_run(task, SINGULAR_STEP, is_complex, f, bc, axis, out)

    def __getstate__(self) -> tuple[Any, ...]:
        return FORMAT, *self._fields

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        Stepper.__init__(self, Equation(*check_format(state)))

    def __repr__(self) -> str:
        return self._describe(
            "stepper", "Schur forms" if self._tables[0].fits else "a solver for each dt"
        )
