"""u = K·f, where K is the stored inverse of the collocation matrix A.

A matrix of order m, once rounded, is wrong by n^m units of roundoff. So its inverse K₀ only
starts the refinement K ← K + K₀·(I − A·K), in which A is applied by `diff`.
"""

from __future__ import annotations

import numpy as np

from .._codegen.vectors import LANES, round_up
from .._kernels.systems import dense, record
from .._operators.reading import Singular
from .equation import Equation
from .factors import Factors, as_real, collocation_table, new_rows, row_scales

#: The refinement ends at a relative change this small, or one that no longer falls so fast.
_SETTLED, _FALL = 1e-14, 8
#: An inverse that still changes by more than the first needs a correction at each solve. With more
#: than the second, it is not used: the problem may be singular.
_TRUSTED, USABLE = 1e-8, 1e-5
#: Derivatives above this order magnify the rounding of K so much, on more points than these, that
#: a correction may gain nothing. Order 6 loses seven digits to that on 520 points.
_HIGHEST, _SHORT = 4, 128
#: The entries of the inverses that are refined at once, which bounds the work space.
_CHUNK = 2**20
#: A resolvent is tame if it magnifies no right side by more than this. These multiples of a step
#: are tried in turn: the other sign suits a backward equation, and the rest avoid an eigenvalue.
_TAME, _FACTORS = 30.0, (1.0, -1.0, 1.37, -0.73)


def applies(equation: Equation) -> bool:
    """Tell whether corrections by K will converge."""
    return equation.coefficients.shape[1] - 1 <= _HIGHEST or equation.basis.n <= _SHORT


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


def needs_refinement(equation: Equation) -> bool:
    """Tell whether a product with K would lose digits that a correction by `diff` wins back.

    The columns of K are rough, so `diff` cannot refine them as far as it can a smooth solution.
    With derivatives above the second, that costs up to four digits.
    """
    return equation.coefficients.shape[1] > 3 or bool(equation.conditions[:, :, 2:].any())


def packed_parts(matrices: np.ndarray) -> np.ndarray:
    """Lay out real or complex matrices for `dense.multiply`, a row for each."""
    (count, n, _), blocks = matrices.shape, as_real(matrices)
    parts, width = len(blocks), round_up(n)
    whole = np.zeros((count, parts, width, parts, width))
    whole[:, :, :n, :, :n] = blocks.transpose(2, 0, 3, 1, 4)
    size = (parts - 1) * width + n
    return dense.packed(whole.reshape(count, parts * width, -1)[:, :size, :size])


def factors(equation: Equation) -> Factors | None:
    """Return the tables of `dense`, if the refinement converges."""
    e, n, (signs, mirrored) = equation, equation.basis.n, mirror(equation)
    folds, refined = mirrored and n > 2 * LANES, needs_refinement(e)
    scales, table, step = np.ones((e.members, n)), None, max(_CHUNK // n**2, 1)
    if folds:
        scales[:, e.rows] = signs
    for first in range(0, e.members, step):
        inverse, change = refined_inverse(e.part(slice(first, first + step)))
        if not change < USABLE:
            return None
        refined = refined or change > _TRUSTED
        rows = dense.folded(inverse * scales[0]) if folds else packed_parts(inverse)
        table = new_rows(e.members, rows.shape[1]) if table is None else table
        table[first : first + step] = rows
    assert table is not None
    return Factors(
        "refined inverse" if refined else "inverse",
        record.FOLDED if folds else record.DENSE,
        table,
        scratch=(8 if refined else 4) * round_up(n),
        signs=scales[0, e.rows],
        collocation=collocation_table(e, scales) if refined else None,
    )


def mirror(equation: Equation) -> tuple[np.ndarray, bool]:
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


def resolvent(equation: Equation, step: float) -> tuple[float, np.ndarray]:
    """Return a dt₀ near ±`step`, and the inverse of 1 − dt₀·op for one equation.

    Of a few dt₀ it is the first at which the inverse is tame, or else the one nearest to that.
    """
    tried = []
    for factor in _FACTORS:
        (inverse,), change = refined_inverse(equation.stepped(factor * step))
        inner = np.delete(inverse, equation.rows, axis=1)
        tried.append((abs(inner).sum(axis=1).max() if change < USABLE else np.inf, factor, inverse))
        if tried[-1][0] <= _TAME:
            break
    size, factor, inverse = min(tried, key=lambda trial: trial[0])
    if not size < np.inf:
        raise Singular(
            f"u − dt·op(u) is singular to working precision for dt near {step:.0e}. Check that the "
            "conditions are independent, or use fewer points for so high an order"
        )
    return factor * step, inverse
