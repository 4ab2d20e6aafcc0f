"""What a stepper builds as it is used: Schur forms for magnitudes of dt, and systems for single dt.

Threads may race to build, and the first to finish wins.
"""

from __future__ import annotations

import itertools
import threading

import numpy as np

from .._bordered.pencil import Pencil
from .._bordered.refinement import blocks_of
from .._bordered.scaling import unknown_scales
from .._codegen.callbacks import on_large_stack
from .._kernels.systems import schur, step_record, triangular
from .._operators.reading import Singular
from . import inverse
from .choice import factored_family
from .system import System, block_shape, new_rows, padded

#: The most points, and the most numbers for one magnitude of dt, at which one equation has Schur
#: forms. A form then takes a few seconds for each different operator, and half a gigabyte at most.
#: Several equations, whose other method is far slower, may have twice the values, and any family.
_MAX_POINTS = 1100
_MAX_NUMBERS = 2**26
#: Beyond those, the systems for so many of the last dt are kept: enough for a scheme's stages.
_MAX_SYSTEMS = 4
#: dt₀ is at most 2 to this power, so that its multiples stay finite.
_MAX_STEP_EXPONENT = 1020
#: Eigenvectors serve for Schur's if their condition number is at most this, which costs a digit.
_MAX_CONDITION = 20.0
#: With more rows than these, a back substitution takes a small share of a step.
_MAX_DIAGONAL_ROWS = 300
#: What a kernel is told in place of the address of a system, when the step is singular.
_NO_SYSTEM = -1


def _decomposed(matrix: np.ndarray) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return Q, T and Q⁻¹, where the matrix is Q·T·Q⁻¹. T is diagonal if that is safe."""
    from scipy.linalg import schur as schur_form  # slow to import

    if matrix.dtype.kind != "c" and len(matrix) <= _MAX_DIAGONAL_ROWS:
        values, vectors = np.linalg.eig(matrix)
        if not values.imag.any() and np.linalg.cond(vectors.real) <= _MAX_CONDITION:
            return vectors.real, np.diag(values.real), np.linalg.inv(vectors.real)
    t, q = schur_form(matrix, "complex" if matrix.dtype.kind == "c" else "real")
    # LAPACK's rotations leave the eigenvalues some hundreds of units of roundoff from those that Q
    # gives, and a wave would gain or lose as much at every step. So T is taken afresh.
    q += q @ (np.eye(len(q)) - q.conj().T @ q) / 2  # Newton's step toward an orthogonal matrix
    q_inverse = q.conj().T
    (pairs,) = t.diagonal(-1).nonzero()
    t = np.where(t != 0, q_inverse @ matrix @ q, 0)
    t[pairs, pairs] = t[pairs + 1, pairs + 1] = (t[pairs, pairs] + t[pairs + 1, pairs + 1]) / 2
    return q, t, q_inverse


def _fill_form(pencil: Pencil, step: float, layout: schur.Layout, table: np.ndarray) -> None:
    """Fill the table of `schur` for one operator."""
    op = pencil.op
    resolvent = pencil.resolvent(step)
    (scales,) = unknown_scales(pencil.at(resolvent.step))[..., None]
    inverses = blocks_of(op, resolvent.inverse / scales)
    propagators = blocks_of(op, resolvent.propagator / scales * scales.T)
    for block, form in enumerate(table.reshape(len(inverses), layout.size)):
        # A half takes sums or differences of mirrored values, which are twice what it returns.
        q, t, q_inverse = _decomposed(len(inverses) * propagators[block])
        diagonals = np.zeros((triangular.DIAGONALS, len(t)), t.dtype)
        diagonals[0] = t.diagonal()
        diagonals[1, 1:] = t.diagonal(-1)
        diagonals[2, 1:] = t.diagonal(1)
        columns = np.triu(t, 1).T
        form[schur.STEP] = resolvent.step
        form[schur.IS_DIAGONAL] = not (columns.any() or diagonals[1].any() or op.is_complex)
        forward = q_inverse @ inverses[block]
        backward = scales[: len(q)] * q
        form[layout.forward : layout.backward] = inverse.packed(forward[None])
        form[layout.backward : layout.triangle] = inverse.packed_for_join(op, backward[None], block)
        triangle = np.vstack([diagonals, columns])
        form[layout.triangle :] = padded(triangle, block_shape(op)["pitch"]).ravel()


class SchurForms:
    """The owner of a stepper's record, which kernels ask for what they find missing."""

    def __init__(self, pencil: Pencil, operators: Pencil) -> None:
        """Take the whole family, and its different operators without their shifts."""
        op = operators.op
        shape = block_shape(op)
        self._pencil = pencil
        self._operators = operators
        self._layout = schur.layout(shape["rows"], shape["columns"], shape["pitch"], op.parts)
        self._size = shape["blocks"] * self._layout.size
        #: Whether the forms are small enough to build, and accurate enough to correct.
        self.exist = (
            op.size <= _MAX_POINTS * min(op.unknowns, 2)
            and (op.members * self._size <= _MAX_NUMBERS or op.unknowns > 1)
            and inverse.is_accurate(op)
        )
        #: The table of `step_record` for the dt that come again and again.
        self.repeats = np.zeros(step_record.REPEATS_SIZE)
        self._places = itertools.count()
        self._forms: dict[int, np.ndarray] = {}
        self._kept: dict[complex, System] = {}
        self._recent: dict[complex, System] = {}
        self._system_of_thread: dict[int, System] = {}

    @on_large_stack
    def address(self, slot: int) -> int:
        """Build the Schur forms for this magnitude of dt, and return their address."""
        if slot not in self._forms:
            exponent = slot * step_record.OCTAVES - step_record.EXPONENT_RANGE
            step = 2.0 ** min(exponent, _MAX_STEP_EXPONENT)
            table = new_rows(self._operators.op.members, self._size)
            for number, row in enumerate(table):
                operator = self._operators.select([number])
                try:
                    _fill_form(operator, step, self._layout, row)
                except Singular:  # the form stays empty, if an iteration does without it
                    if factored_family(operator.at(step)) is None:
                        raise
            self._forms.setdefault(slot, table)
        return self._forms[slot].ctypes.data

    def answer(self, dt: complex) -> int:
        """Return the address of a system for this dt. It lasts until the same thread asks again."""
        system = self._kept.get(dt) or self._recent.get(dt) or self._new_system(dt)
        if system is None:
            return _NO_SYSTEM
        if self.exist and self._pencil.op.unknowns > 1:
            self._keep(dt, system)
        others = [item for item in self._recent.items() if item[0] != dt]
        self._recent = dict([*others, (dt, system)][-_MAX_SYSTEMS:])
        self._system_of_thread[threading.get_ident()] = system
        return system.address

    def _keep(self, dt: complex, system: System) -> None:
        """Keep a system for good, where kernels find it without asking, if there is room."""
        if dt in self._kept:
            return
        self._kept[dt] = system
        place = next(self._places)
        if place < step_record.MAX_KEPT:
            entry = self.repeats[step_record.ENTRY_SIZE * place :]
            entry[:2] = dt.real, dt.imag
            entry[2] = system.address  # last, since a kernel may be reading

    @on_large_stack
    def _new_system(self, dt: complex) -> System | None:
        return factored_family(self._pencil.at(dt if dt.imag else dt.real))
