"""a·u″ + c·u = f, for real constants of opposite signs, by two cosine transforms.

`helmholtz` derives the method.
"""

from __future__ import annotations

import numpy as np

from .._bordered.equation import Equation
from .._codegen.records import new_table
from .._kernels.systems import helmholtz, helmholtz_factors, record
from .._kernels.systems.helmholtz_factors import END_SLOPE, SECOND, WAVENUMBER, WEIGHTS, ZEROTH
from .system import System, new_rows

#: With fewer points, the first and the last equations of a parity would overlap.
_MIN_POINTS = 8


def applies(equation: Equation) -> bool:
    """Tell whether op is a·u″ + c·u for real constants, with a condition at each end."""
    return (
        equation.coefficients.shape[1:] == (1, 1, 3, 1)
        and not equation.is_complex
        and equation.basis.scale is None
        and (equation.left, equation.order) == (1, 2)
        and not equation.coefficients[..., 1, :].any()
        and not equation.conditions[..., 2].any()
        and equation.basis.n >= _MIN_POINTS
    )


def constants(equation: Equation) -> np.ndarray:
    """Return what describes each member to `helmholtz_factors`."""
    geometry = equation.basis._tables.geometry
    table = np.empty((equation.members, helmholtz_factors.CONSTANTS))
    table[:, SECOND] = equation.coefficients[:, 0, 0, 2, 0]
    table[:, ZEROTH] = equation.coefficients[:, 0, 0, 0, 0]
    table[:, WAVENUMBER] = geometry.angle / geometry.half
    table[:, END_SLOPE] = geometry.contraction(1.0, 0.0)
    table[:, WEIGHTS:] = equation.conditions[..., :2].reshape(equation.members, -1)
    return table


def factor(equation: Equation) -> System | None:
    """Return the system for `helmholtz`, if the signs suit it and the equation is well posed."""
    n = equation.basis.n
    table = new_rows(equation.members, helmholtz.layout(n).size)
    scratch = new_table(helmholtz.scratch_size(n))
    for row, described in zip(table, constants(equation), strict=True):
        a = described[SECOND]
        c = described[ZEROTH]
        addresses = row.ctypes.data, described.ctypes.data, scratch.ctypes.data
        if not helmholtz_factors.factor.unchecked(*addresses, n, a, c):
            return None
    return System(
        equation,
        "transforms",
        method=record.HELMHOLTZ,
        factors=table,
        factors_size=table.shape[1],
        scratch=scratch.size,
    )
