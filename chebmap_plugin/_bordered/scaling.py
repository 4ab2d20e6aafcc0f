"""The units of an equation: how large its unknowns are beside each other, and its rate of change.

Rows and unknowns are scaled to bring all terms nearest to size one, in the least squares of their
logarithms (Curtis and Reid, 1972). The scaled equation is then the same in any units.
"""

from __future__ import annotations

import functools
from collections.abc import Sequence

import numpy as np

from .equation import Statement

#: No scale is beyond 2 to this power, or its inverse, so that none overflows.
_MAX_EXPONENT = 1000
#: An eigenvalue of the normal equations under this share of the largest is a free choice of units.
_NULL_TOLERANCE = 1e-10
#: The least-squares solutions for so many patterns of terms are kept.
_MAX_PATTERNS = 32


def row_scales(rows: np.ndarray) -> np.ndarray:
    """Return the powers of two that bring rows to size one."""
    sizes = abs(rows).max(axis=-1)
    if not np.isfinite(sizes).all():
        raise ValueError("the equation overflows on this grid; rescale its coefficients or domain")
    _, exponents = np.frexp(sizes)
    return np.ldexp(1.0, np.minimum(-exponents, _MAX_EXPONENT))


def _term_sizes(operator: Statement) -> np.ndarray:
    """Return the usual size of each term, by member, equation or condition, unknown and order."""
    operator = operator.expanded
    moduli = np.sort(abs(operator.coefficients), axis=-1)
    usual = moduli[..., moduli.shape[-1] // 2]
    usual = np.where(usual > 0, usual, moduli[..., -1])
    return np.concatenate([usual, abs(operator.conditions)], axis=1)


@functools.lru_cache(_MAX_PATTERNS)
def _least_squares(pattern: bytes, shape: tuple[int, ...]) -> np.ndarray:
    """Return what takes the logarithms of the terms that occur to the exponents, as rows."""
    _, rows, unknowns = shape
    power, row, unknown = np.frombuffer(pattern, bool).reshape(shape).nonzero()
    design = np.column_stack([np.eye(rows)[row], np.eye(unknowns)[unknown], power])
    return -np.linalg.pinv(design, _NULL_TOLERANCE)[rows:].T


def _exponents(sizes: np.ndarray, wavenumber: float) -> np.ndarray:
    """Return for each member the binary logarithms of its unknowns' sizes, and then that of λ.

    `sizes` has those of `_term_sizes` for each power of λ, along its second axis.
    """
    with np.errstate(all="ignore"):
        logarithms = np.log2(sizes @ np.float64(wavenumber) ** np.arange(sizes.shape[-1]))
    exponents = [
        own[occurs] @ _least_squares(occurs.tobytes(), occurs.shape)
        for own, occurs in zip(logarithms, np.isfinite(logarithms), strict=True)
    ]
    return np.minimum(np.maximum(exponents, -_MAX_EXPONENT), _MAX_EXPONENT)


def term_sizes(operators: Sequence[Statement]) -> np.ndarray:
    """Return the sizes that `rates` takes, for the operator of each power of λ."""
    return np.array([_term_sizes(each) for each in operators]).swapaxes(0, 1)


def rates(sizes: np.ndarray, wavenumber: float) -> np.ndarray:
    """Return for each member the λ at which terms of these sizes balance on a wave."""
    return 2 ** _exponents(sizes, wavenumber)[:, -1]


def middle_wavenumber(equation: Statement) -> float:
    """Return a wavenumber between the lowest and the highest that the grid resolves."""
    return float(np.sqrt(equation.basis.n) / equation.half_length)


def unknown_scales(equation: Statement) -> np.ndarray:
    """Return for each member a power of two for the size of each unknown value."""
    if equation.unknowns == 1:
        return np.ones((equation.members, equation.size))
    exponents = _exponents(term_sizes([equation]), middle_wavenumber(equation))[:, :-1]
    exponents -= exponents.mean(axis=1, keepdims=True)
    return np.repeat(2 ** exponents.round(), equation.basis.n, axis=1)
