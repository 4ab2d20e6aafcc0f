"""u = K·f, where K is the stored inverse of the collocation matrix A.

A matrix of order m, once rounded, is wrong by n^m units of roundoff. So its inverse K₀ only
starts the refinement K ← K + K₀·(I − A·K), in which A is applied by `diff`.
"""

from __future__ import annotations

import numpy as np

from .._codegen.records import as_table
from .._codegen.vectors import LANES, round_up
from .._core.mapping import Geometry
from .._kernels.rounding import UNIT_ROUNDOFF
from .._kernels.systems import dense, record
from .equation import Equation
from .factors import Factors, as_real, row_scales

#: The refinement ends at a relative change this small, or one that no longer falls so fast.
_SETTLED, _FALL = 1e-14, 8
#: An inverse that still changes by more is not used: the problem may be singular.
_TRUSTED = 1e-8


def refined_inverse(equation: Equation) -> tuple[np.ndarray, float]:
    """Return each member's K, and its last relative change, which is infinite if A is singular."""
    identity = np.eye(equation.basis.n)
    with np.errstate(all="ignore"):
        matrices = equation.applied(identity)
        scales = row_scales(matrices)
        try:
            first = np.linalg.inv(matrices * scales[..., None]) * scales[:, None]
        except np.linalg.LinAlgError:
            return matrices, np.inf
        inverse, last = first, np.inf
        while True:
            correction = first @ (identity - equation.applied(inverse))
            inverse = inverse + correction
            change = (abs(correction).max(axis=1) / abs(inverse).max(axis=1)).max()
            if not _SETTLED < change < last / _FALL:
                return inverse, change
            last = change


def factors(equation: Equation) -> Factors | None:
    """Return the tables of `dense`, if the refinement converges."""
    n, (inverse, change) = equation.basis.n, refined_inverse(equation)
    if not (change < _TRUSTED and _keeps_digits(equation, inverse)):
        return None
    signs, mirrored = _mirror(equation)
    if mirrored and n > 2 * LANES:
        inverse[:, :, equation.rows] *= signs
        table = as_table(dense.folded(inverse)).reshape(equation.members, -1)
        return Factors("inverse", record.FOLDED, table, 4 * round_up(n), signs)
    blocks, width = as_real(inverse), round_up(n)
    whole = np.zeros((equation.members, len(blocks), width, len(blocks), width))
    whole[:, :, :n, :, :n] = blocks.transpose(2, 0, 3, 1, 4)
    size = (len(blocks) - 1) * width + n
    whole = whole.reshape(equation.members, len(blocks) * width, -1)[:, :size, :size]
    table = as_table(dense.packed(whole)).reshape(equation.members, -1)
    return Factors("inverse", record.DENSE, table, 2 * width)


def _keeps_digits(equation: Equation, inverse: np.ndarray) -> bool:
    """Tell whether the inverse recovers a wave about as well as the rounding of f allows.

    Its columns are rough, so `diff` cannot refine them as far as it can a smooth solution. At
    order 5, or with a condition on u‴, that costs up to four digits, which the iteration keeps.
    """
    n = equation.basis.n
    wave = np.sin(n / 6 * Geometry(equation.basis.alpha, (-1.0, 1.0)).nodes(n) + 1)[None, :, None]
    f = equation.applied(wave)
    rounding = UNIT_ROUNDOFF * (abs(inverse) @ abs(f)).max(axis=1, keepdims=True)
    return bool((abs(inverse @ f - wave) <= 1e-12 + 64 * rounding).all())


def _mirror(equation: Equation) -> tuple[np.ndarray, bool]:
    """Return a sign for each condition, and whether with these the system is its own reflection."""
    left, signs = equation.left, np.ones(equation.order)
    if 2 * left != equation.order or equation.is_complex:
        return signs, False
    parity = (-1.0) ** np.arange(equation.coefficients.shape[1])
    near, far = equation.conditions[:, :left], equation.conditions[:, left:] * parity
    signs[left:] = np.where((near == far).all(axis=(0, 2)), 1, -1)
    c = equation.coefficients
    symmetric = (c == c[..., ::-1] * parity[:, None]).all()
    return signs, bool(symmetric and (near == far * signs[left:, None]).all())
