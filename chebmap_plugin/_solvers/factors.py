"""What a method hands to the kernels, and the steps that the methods share."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .._codegen.records import new_table
from .._codegen.vectors import round_up
from .._kernels.systems import collocation
from .equation import Equation


class Factors(NamedTuple):
    #: What a solver's repr calls the method, and the kernel that carries it out.
    name: str
    method: int
    #: One row for each member of the family.
    table: np.ndarray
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
    return np.ldexp(1.0, -np.maximum(np.frexp(sizes)[1], -1000))


def collocation_table(equation: Equation, scales: np.ndarray) -> np.ndarray:
    """Return the system as `collocation.apply` takes it, with each row times its scale."""
    e, n, width = equation, equation.basis.n, round_up(equation.basis.n)
    derivatives = e.coefficients.shape[1]
    coefficients_at, conditions_at, size = collocation.layout(n, e.parts, derivatives, e.order)

    def laid_out(entries: np.ndarray) -> np.ndarray:
        return as_real(entries).transpose(2, 3, 0, 1, 4).reshape(e.members, -1)

    inner = np.zeros((e.members, derivatives, width), e.coefficients.dtype)
    inner[..., :n] = e.coefficients * scales[:, None]
    inner[..., e.rows] = 0
    outer = laid_out(e.conditions.swapaxes(1, 2) * scales[:, None, e.rows])
    table = new_rows(e.members, size)
    table[:, :n] = scales
    table[:, coefficients_at:conditions_at] = laid_out(inner)
    table[:, conditions_at : conditions_at + outer.shape[1]] = outer
    return table
