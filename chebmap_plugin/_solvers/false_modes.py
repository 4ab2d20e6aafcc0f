"""Refusing a grid so coarse that a decaying equation has a growing mode on it.

The tau method has no false growth on a grid that resolves the equation's own length scale. On
−u‴ − 30u′ over a length of 20 it has some at 40 points. With constant coefficients that can be
told from true growth, since a finer grid does not have it.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .._core.grid import Grid
from .._operators.reading import Singular
from . import tau
from .pencil import Pencil
from .schur_forms import distinct, without_shifts

#: Grids of up to so many points are checked, against the finer ones in turn.
_MAX_CHECKED_POINTS = 96
_FINER_POINTS = (128, 256, 512)
#: A real part under this share of its eigenvalue, or of a low one, may be rounding.
_ROUNDING_SHARE = 1e-7
#: So many of a family's different operators are checked, which bounds the time.
_MAX_OPERATORS = 64


def _growth(pencil: Pencil) -> float:
    """Return the largest real part of an eigenvalue of one operator, less what may be rounding."""
    equation = pencil.equation
    (low,) = pencil.rates(1 / equation.half_length)
    (middle,) = pencil.rates(np.sqrt(equation.basis.n) / equation.half_length)
    resolvent = pencil.resolvent(1 / middle, by_tau=True)
    factors = np.linalg.eigvals(resolvent.propagator)
    # The conditions leave eigenvalues at infinity, whose factors are the rounding of zero.
    factors = factors[abs(factors) > _ROUNDING_SHARE]
    eigenvalues = (1 - 1 / factors) / resolvent.step
    rounding = _ROUNDING_SHARE * (abs(eigenvalues) + low + middle)
    return float((eigenvalues.real - rounding).max(initial=-np.inf))


def _on_points(pencil: Pencil, n: int) -> Pencil:
    """Return an operator with constant coefficients on a default grid of this size."""
    return replace(
        pencil, equation=replace(pencil.equation, basis=Grid(n, pencil.equation.basis.domain))
    )


def refuse_false_growth(pencil: Pencil) -> None:
    """Raise an error if steps would grow on this grid, and would not on a finer one."""
    equation = pencil.equation
    is_constant = equation.coefficients.shape[2] == pencil.mass_coefficients().shape[2] == 1
    if not (is_constant and tau.applies(equation) and equation.basis.n <= _MAX_CHECKED_POINTS):
        return
    unshifted, shifts = without_shifts(pencil)
    operators, numbers = distinct(unshifted)
    count = operators.equation.members
    for number in np.unique(np.linspace(0, count - 1, _MAX_OPERATORS).astype(int)):
        operator = operators.select([number])
        shift = shifts[numbers == number].real.max()
        try:
            growth = _growth(operator) + shift
            if growth <= 0:
                continue
            stable = next(
                (n for n in _FINER_POINTS if _growth(_on_points(operator, n)) + shift <= 0), 0
            )
        except Singular:  # a step will say so itself
            continue
        if stable:
            raise ValueError(
                f"n = {equation.basis.n} is too few points for stable steps of this equation: a "
                f"false mode would grow at the rate {growth:.1e}. It has none on {stable} points"
            )
