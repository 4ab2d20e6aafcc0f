"""The modes of one axis of a box: L = V·Λ·V⁻¹ on the inner nodes, with Λ diagonal or triangular.

A rounded L is wrong by n² units of roundoff, so the modes are taken from the refined inverse
K = (1 − dt₀·L)⁻¹ = V·M·V⁻¹, and Λ = (1 − M⁻¹)/dt₀. If H holds the solutions of (1 − dt₀·L)·h = 0
for unit boundary values, values g add K⁻¹·H·g/dt₀ to L·u. That is M⁻¹·V⁻¹·H·g/dt₀ in the modes.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._bordered.equation import Equation, Statement
from .._bordered.pencil import Pencil
from .._codegen.records import as_table, as_words

#: Eigenvectors lose as many digits as their condition number has. Past this, Schur's serve.
_MAX_CONDITION = 100.0
#: 1/dt₀ is this many times a low eigenvalue, to share the digits between the low and the high.
_SHIFT_RATIO = 10.0
#: An eigenvalue of K this near to one is that of the constants.
_NULL_TOLERANCE = 1e-8
#: With fewer points, the even or the odd half of a folded line would have no inner node.
_MIN_FOLDED_POINTS = 5


class AxisTables(NamedTuple):
    """Those fields of an axis's record that depend on its equation. `box_record` explains them."""

    n: int
    split: int
    parts: int
    start: int
    stop: int
    forward: np.ndarray
    backward: np.ndarray
    eigenvalues: np.ndarray
    triangle: np.ndarray | None
    pairs: np.ndarray
    from_inside: np.ndarray | None
    from_faces: np.ndarray
    signs: np.ndarray
    weights: np.ndarray


class _Modes(NamedTuple):
    """L = backward·modal·forward, in n × n matrices where the conditions leave spare rows."""

    forward: np.ndarray
    backward: np.ndarray
    modal: np.ndarray
    #: For each row of `modal`, whether it is a mode and not a spare.
    is_mode: np.ndarray


def _decompose(k: np.ndarray, has_null: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return V, M and V⁻¹. If there is a null vector, it comes first."""
    from scipy.linalg import schur  # slow to import

    values, vectors = np.linalg.eig(k)
    if np.linalg.cond(vectors) <= _MAX_CONDITION:
        order = np.argsort(abs(values - 1), kind="stable")  # conjugates stay side by side
        return vectors[:, order], np.diag(values[order]), np.linalg.inv(vectors[:, order])
    is_null = (lambda value: abs(value - 1) < _NULL_TOLERANCE) if has_null else None
    t, q, *_ = schur(k, "complex", sort=is_null)
    return q, t, q.conj().T


def _folded(k: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return F·K·F⁻¹, for the kernel's fold F, and the scaling after which F inverts itself."""
    n = len(k)
    fold = np.eye(n)[::-1] + np.diag(np.sign((n - 1) / 2 - np.arange(n)))
    halving = np.where(abs(fold).sum(axis=1) > 1, 0.5, 1.0)
    return fold @ k @ fold * halving, halving


def _find_modes(equation: Equation, k: np.ndarray, step: float, split: int) -> _Modes:
    """Return the modes of the whole line, or of its even and its odd half if split < n."""
    n = len(k)
    halving = np.ones(n)
    blocks = [np.arange(n)]
    if split < n:
        k, halving = _folded(k)
        blocks = np.split(np.arange(n), [split])
    forward, backward, modal = np.zeros((3, n, n), complex)
    is_mode = np.zeros(n, bool)
    for nodes in blocks:
        inner = np.setdiff1d(nodes, equation.condition_rows)
        ends = np.intersect1d(nodes, equation.condition_rows)
        modes, spare = np.split(nodes, [inner.size])
        has_null = bool(equation.keeps_constants[0]) and nodes[0] == 0
        v, m, v_inverse = _decompose(k[np.ix_(inner, inner)], has_null)
        m_inverse = np.linalg.inv(m)
        forward[np.ix_(modes, inner)] = v_inverse
        forward[np.ix_(modes, ends)] = -m_inverse @ (v_inverse @ k[np.ix_(inner, ends)]) / step
        backward[np.ix_(inner, modes)] = halving[inner, None] * v
        modal[np.ix_(modes, modes)] = (np.eye(inner.size) - m_inverse) / step
        # The spare modes stay zero. They repeat an eigenvalue, so that none of them is singular.
        modal[spare, spare] = modal[modes[-1], modes[-1]]
        is_mode[modes] = True
    return _Modes(forward, backward, modal, is_mode)


def _with_real_vectors(modes: _Modes, pairs: np.ndarray) -> _Modes:
    """Put Re v and Im v in the place of each v and its conjugate, which start at `pairs`."""
    forward = modes.forward.real.copy()
    forward[pairs] = (modes.forward[pairs] + modes.forward[pairs + 1]).real
    forward[pairs + 1] = (modes.forward[pairs + 1] - modes.forward[pairs]).imag
    backward = modes.backward.real.copy()
    backward[:, pairs + 1] = modes.backward[:, pairs].imag
    return modes._replace(forward=forward, backward=backward)


def _eigenvalue_table(equation: Equation, modal: np.ndarray, step: float) -> np.ndarray:
    """Return the eigenvalues, and the size of which each one's error is a share."""
    eigenvalues = modal.diagonal().copy()
    sizes = abs(eigenvalues) + abs(1 / step)
    if equation.keeps_constants[0]:
        eigenvalues[0] = sizes[0] = 0
    return as_table(eigenvalues.real, eigenvalues.imag, sizes)


def _end_values(equation: Equation) -> tuple[np.ndarray, np.ndarray]:
    """Return what the value at each end takes from the inner nodes and from the boundary values."""
    basis = equation.basis
    ends = equation.ends
    sides = (ends > 0).astype(int)
    rows = equation.matrix()[0, equation.condition_rows] * equation.border.signs[:, None]
    inverse = np.linalg.inv(rows[:, ends])
    from_inside = np.zeros((2, basis.n), complex)
    from_inside[sides] = -inverse @ rows
    from_inside[:, ends] = 0
    from_faces = np.zeros((2, 2), complex)
    from_faces[np.ix_(sides, sides)] = inverse * ~equation.is_regularity
    return from_inside, from_faces


def _low_eigenvalue(equation: Equation) -> float:
    """Return the size of the derivative terms on the scale of the domain."""
    orders = np.arange(equation.highest_derivative + 1)
    sizes = (
        np.median(abs(equation.expanded.coefficients[0, 0, 0]), axis=1)
        / equation.half_length**orders
    )
    return sizes[1:].sum()


def _planes(array: np.ndarray, parts: int = 2) -> np.ndarray:
    return as_table(*[array.real, array.imag][:parts])


def axis_tables(statement: Statement, is_last: bool) -> AxisTables:
    """Return the tables of one axis. Those of the last are transposed, since its lines are rows."""
    pencil = Pencil.of(statement, outermost=True)
    equation = pencil.op
    n = equation.basis.n
    folds = equation.border.is_symmetric and not equation.is_complex and n >= _MIN_FOLDED_POINTS
    split = (n + 1) // 2 if folds else n
    resolvent = pencil.resolvent(1 / (_SHIFT_RATIO * _low_eigenvalue(equation)))
    modes = _find_modes(equation, resolvent.inverse, resolvent.step, split)

    triangle = np.triu(modes.modal, 1)
    parts = 2
    pairs = np.zeros(0, int)
    if not (equation.is_complex or triangle.any()):  # real products take a quarter of the work
        parts = 1
        pairs = np.flatnonzero(modes.is_mode & (modes.modal.diagonal().imag != 0))[::2]
        modes = _with_real_vectors(modes, pairs)

    def oriented(matrix: np.ndarray) -> np.ndarray:
        return matrix.T if is_last else matrix

    from_inside, from_faces = _end_values(equation)
    sign_of_side = np.ones(2)
    sign_of_side[(equation.ends > 0).astype(int)] = equation.border.signs * ~equation.is_regularity
    return AxisTables(
        n=n,
        split=split,
        parts=parts,
        start=int(0 in equation.condition_rows),
        stop=n - int(n - 1 in equation.condition_rows),
        forward=_planes(oriented(modes.forward), parts),
        backward=_planes(oriented(modes.backward), parts),
        eigenvalues=_eigenvalue_table(equation, modes.modal, resolvent.step),
        triangle=_planes(oriented(triangle)) if triangle.any() else None,
        pairs=as_table(as_words([pairs.size, *pairs])),
        from_inside=_planes(from_inside) if from_inside.any() else None,
        from_faces=_planes(from_faces),
        signs=sign_of_side,
        weights=equation.basis.weights / equation.basis.weights.sum(),
    )
