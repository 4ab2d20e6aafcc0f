"""The modes of one axis of a box: L = V·Λ·V⁻¹ on the inner nodes, with Λ diagonal or triangular.

A rounded L is wrong by n² units of roundoff, so the modes are taken from the refined inverse
K = (1 − dt₀·L)⁻¹ = V·M·V⁻¹, and Λ = (1 − M⁻¹)/dt₀. If H holds the solutions of (1 − dt₀·L)·h = 0
for unit boundary values, values g add K⁻¹·H·g/dt₀ to L·u. That is M⁻¹·V⁻¹·H·g/dt₀ in the modes.
"""

from __future__ import annotations

import dataclasses
from typing import Any

import numpy as np

from .._codegen.records import as_table, as_words
from .._core.mapping import Geometry
from .equation import Equation
from .inverse import mirror
from .pencil import Pencil

#: Eigenvectors lose as many digits as their condition number has. Past this, Schur's serve.
_WELL_CONDITIONED = 100.0
#: 1/dt₀ is this many times a low eigenvalue, to share the digits between the low and the high.
_MIDDLE = 10.0
#: An eigenvalue of K this near to one is that of the constants.
_NULL = 1e-8


def _decomposed(k: np.ndarray, has_null: bool) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
    """Return V, M and V⁻¹. If there is a null vector, it comes first."""
    from scipy.linalg import schur  # slow to import

    values, vectors = np.linalg.eig(k)
    if np.linalg.cond(vectors) <= _WELL_CONDITIONED:
        order = np.argsort(abs(values - 1), kind="stable")  # conjugates stay side by side
        return vectors[:, order], np.diag(values[order]), np.linalg.inv(vectors[:, order])
    t, q, *_ = schur(k, "complex", sort=(lambda z: abs(z - 1) < _NULL) if has_null else None)
    return q, t, q.conj().T


def _by_real_parts(
    forward: np.ndarray, backward: np.ndarray, pairs: np.ndarray
) -> tuple[np.ndarray, np.ndarray]:
    """Return V⁻¹ and V with Re v and Im v in the place of each v and its conjugate."""
    real_forward, real_backward = forward.real.copy(), backward.real.copy()
    real_forward[pairs] = (forward[pairs] + forward[pairs + 1]).real
    real_forward[pairs + 1] = (forward[pairs + 1] - forward[pairs]).imag
    real_backward[:, pairs + 1] = backward[:, pairs].imag
    return real_forward, real_backward


def _planes(array: np.ndarray, parts: int = 2) -> np.ndarray:
    return as_table(*[array.real, array.imag][:parts])


def _ends(e: Equation) -> dict[str, Any]:
    """Return the tables that give the end values, from the conditions there."""
    n, sides = e.basis.n, (e.ends > 0).astype(int)
    rows = np.zeros((e.order, n), e.conditions.dtype)
    for k, weights in enumerate(e.conditions[0].T):
        if weights.any():
            rows += weights[:, None] * e.basis.matrix(k, at=e.basis.x[e.ends])
    inverse = np.linalg.inv(rows[:, e.ends])
    from_faces, from_inside = np.zeros((2, 2), complex), np.zeros((2, n), complex)
    from_faces[np.ix_(sides, sides)], from_inside[sides] = inverse, -inverse @ rows
    from_inside[:, e.ends] = 0
    return {
        "from_faces": _planes(from_faces),
        "from_inside": _planes(from_inside) if from_inside.any() else None,
    }


def axis_tables(e: Equation, is_last: bool) -> dict[str, Any]:
    """Return those fields of an axis's record that depend on its equation."""
    n, half, (signs, folds) = e.basis.n, Geometry(0.0, e.basis.domain).half, mirror(e)
    folds, has_null = folds and n > 4, bool(e.keeps_constants[0])
    signs = signs if folds else np.ones(e.order)
    sizes = np.median(abs(e.coefficients[0]), axis=1) / half ** np.arange(e.coefficients.shape[1])
    signed = dataclasses.replace(e, conditions=e.conditions * signs[:, None])
    step, k, _, _ = Pencil(signed).resolvent(1 / (_MIDDLE * sizes[1:].sum()), by_tau=False)

    split, halving = n, np.ones(n)
    if folds:  # F·K·F⁻¹, where F is the kernel's fold, and F⁻¹ is F after `halving`
        split, fold = (n + 1) // 2, np.eye(n)[::-1] + np.diag(np.sign((n - 1) / 2 - np.arange(n)))
        halving[abs(fold).sum(axis=1) > 1] = 0.5
        k = fold @ k @ fold * halving
    (forward, backward, modal), is_mode = np.zeros((3, n, n), complex), np.zeros(n, bool)
    for nodes in np.split(np.arange(n), [split])[: 2 if folds else 1]:
        inner, ends = np.setdiff1d(nodes, e.rows), np.intersect1d(nodes, e.rows)
        modes = nodes[: inner.size]
        v, m, v_inverse = _decomposed(k[np.ix_(inner, inner)], has_null and nodes[0] == 0)
        m_inverse = np.linalg.inv(m)
        forward[np.ix_(modes, inner)] = v_inverse
        forward[np.ix_(modes, ends)] = -m_inverse @ (v_inverse @ k[np.ix_(inner, ends)]) / step
        backward[np.ix_(inner, modes)] = halving[inner, None] * v
        modal[np.ix_(modes, modes)] = (np.eye(inner.size) - m_inverse) / step
        # The modes to spare stay zero. They repeat an eigenvalue, so that none of them is singular.
        spare = nodes[inner.size :]
        modal[spare, spare] = modal[modes[-1], modes[-1]]
        is_mode[modes] = True

    eigenvalues, triangle = modal.diagonal().copy(), np.triu(modal, 1)
    errors = abs(eigenvalues) + abs(1 / step)
    if has_null:
        eigenvalues[0] = errors[0] = 0
    parts, pairs = 2, np.zeros(0, int)
    if not (e.is_complex or triangle.any()):  # real products take a quarter of the work
        parts, pairs = 1, np.flatnonzero(is_mode & (eigenvalues.imag != 0))[::2]
        forward, backward = _by_real_parts(forward, backward, pairs)
    if is_last:
        forward, backward, triangle = forward.T, backward.T, triangle.T
    both_signs = np.ones(2)
    both_signs[(e.ends > 0).astype(int)] = signs
    return _ends(e) | {
        "n": n,
        "split": split,
        "parts": parts,
        "start": e.left_rows,
        "stop": n - (e.order - e.left_rows),
        "forward": _planes(forward, parts),
        "backward": _planes(backward, parts),
        "eigenvalues": as_table(eigenvalues.real, eigenvalues.imag, errors),
        "triangle": _planes(triangle) if triangle.any() else None,
        "pairs": as_table(as_words([pairs.size, *pairs])),
        "signs": both_signs,
        "weights": e.basis.weights / (2 * half),
    }
