"""The units of an equation: how large its unknowns are beside each other, and its rate of change.

Rows and unknowns are scaled to bring all terms nearest to size one, in the least squares of their
logarithms (Curtis and Reid, 1972). The scaled equation is then the same in any units.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from .equation import Statement, first_of_each

#: No scale is beyond 2 to this power, or its inverse, so that none overflows.
_MAX_EXPONENT = 1000
#: An eigenvalue of the normal equations under this share of the largest is a free choice of units.
_NULL_TOLERANCE = 1e-10


def row_scales(rows: np.ndarray) -> np.ndarray:
    """Return the powers of two that bring rows to size one."""
    sizes = abs(rows).max(axis=-1)
    if not np.isfinite(sizes).all():
        raise ValueError("the equation overflows on this grid; rescale its coefficients or domain")
    _, exponents = np.frexp(sizes)
    return np.ldexp(1.0, np.minimum(-exponents, _MAX_EXPONENT))


def _term_sizes(operator: Statement, wavenumber: float) -> np.ndarray:
    """Return the usual size of each unknown's terms, in each equation and then each condition."""
    operator = operator.expanded
    moduli = abs(operator.coefficients)
    usual = np.sort(moduli, axis=-1)[..., moduli.shape[-1] // 2]
    usual = np.where(usual > 0, usual, moduli.max(axis=-1))
    powers = np.float64(wavenumber) ** np.arange(operator.highest_derivative + 1)
    return np.concatenate([usual, abs(operator.conditions)], axis=1) @ powers


def _exponents(operators: Sequence[Statement], wavenumber: float) -> np.ndarray:
    """Return for each member the binary logarithms of its unknowns' sizes, and then that of λ."""
    with np.errstate(all="ignore"):
        logarithms = np.log2(np.stack([_term_sizes(each, wavenumber) for each in operators], 1))
    members, _, rows, unknowns = logarithms.shape
    power, row, unknown = np.nonzero(np.isfinite(logarithms).any(axis=0))
    logarithms = logarithms[:, power, row, unknown]
    occurs = np.isfinite(logarithms)
    design = np.column_stack([np.eye(rows)[row], np.eye(unknowns)[unknown], power])
    exponents = np.empty((members, unknowns + 1))
    firsts, numbers = first_of_each(occurs)
    for number, pattern in enumerate(occurs[firsts]):
        alike = numbers == number
        fit = np.linalg.pinv(design[pattern], _NULL_TOLERANCE)[rows:]
        exponents[alike] = -logarithms[np.ix_(alike, pattern)] @ fit.T
    return exponents.clip(-_MAX_EXPONENT, _MAX_EXPONENT)


def rates(operators: Sequence[Statement], wavenumber: float) -> np.ndarray:
    """Return for each member the λ at which the terms of Σ λ^p·operators[p] balance on a wave."""
    return 2 ** _exponents(operators, wavenumber)[:, -1]


def middle_wavenumber(equation: Statement) -> float:
    """Return a wavenumber between the lowest and the highest that the grid resolves."""
    return float(np.sqrt(equation.basis.n) / equation.half_length)


def unknown_scales(equation: Statement) -> np.ndarray:
    """Return for each member a power of two for the size of each unknown value."""
    if equation.unknowns == 1:
        return np.ones((equation.members, equation.size))
    exponents = _exponents([equation], middle_wavenumber(equation))[:, :-1]
    exponents -= exponents.mean(axis=1, keepdims=True)
    return np.repeat(2 ** exponents.round(), equation.basis.n, axis=1)
