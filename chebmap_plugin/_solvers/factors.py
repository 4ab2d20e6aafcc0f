"""What a method hands to the kernels, and the steps that the methods share."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._codegen.records import new_table
from .._codegen.vectors import round_up
from .._kernels.systems import collocation
from .equation import Equation

#: A row is never scaled up by more than 2 to this power, so that no scale overflows.
_MAX_SCALE_EXPONENT = 1000


class Factors(NamedTuple):
    #: What a solver's repr calls the method.
    name: str
    #: Which kernel carries it out, from `record`.
    method: int
    #: One row for each member of the family.
    table: np.ndarray
    #: The doubles of work space that one solve needs.
    scratch: int
    #: The factor by which each condition has been multiplied.
    signs: np.ndarray | float = 1.0
    #: The diagonals on each side, in a banded matrix.
    reach: int = 0
    #: The system itself, for a method that corrects its solution by the residual.
    collocation: np.ndarray | None = None


def new_rows(members: int, size: int) -> np.ndarray:
    """Return an aligned table of zeros, with a row for each member."""
    return new_table(members * size).reshape(members, size)


def as_real(matrices: np.ndarray) -> np.ndarray:
    """Return complex entries as 2 × 2 blocks, and real ones as 1 × 1, along two new first axes."""
    if matrices.dtype.kind != "c":
        return matrices[None, None]
    return np.array([[matrices.real, -matrices.imag], [matrices.imag, matrices.real]])


def row_scales(rows: np.ndarray) -> np.ndarray:
    """Return the powers of two that bring rows to size one."""
    sizes = abs(rows).max(axis=-1)
    if not np.isfinite(sizes).all():
        raise ValueError("the equation overflows on this grid; rescale its coefficients or domain")
    _, exponents = np.frexp(sizes)
    return np.ldexp(1.0, np.minimum(-exponents, _MAX_SCALE_EXPONENT))


def collocation_table(equation: Equation, scales: np.ndarray | None = None) -> np.ndarray:
    """Return the system as the kernels in `collocation` take it, with each row times its scale.

    The equations that the conditions displace are kept too, and are not scaled.
    """
    n = equation.basis.n
    members = equation.members
    rows = equation.rows
    terms = equation.highest_derivative + 1
    if scales is None:
        scales = np.ones((members, n))

    def laid_out(entries: np.ndarray) -> np.ndarray:
        return as_real(entries).transpose(2, 3, 0, 1, 4).reshape(members, -1)

    equation_scales = scales.copy()
    equation_scales[:, rows] = 1
    coefficients = np.zeros((members, terms, round_up(n)), equation.coefficients.dtype)
    coefficients[..., :n] = equation.coefficients * equation_scales[:, None]
    conditions = laid_out(equation.conditions.swapaxes(1, 2) * scales[:, None, rows])

    layout = collocation.layout(n, equation.parts, terms, equation.order)
    table = new_rows(members, layout.size)
    table[:, :n] = scales
    table[:, layout.coefficients : layout.conditions] = laid_out(coefficients)
    table[:, layout.conditions : layout.conditions + conditions.shape[1]] = conditions
    return table
