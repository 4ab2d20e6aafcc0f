"""A·u = f for any equation, as M⁻¹·A·u = M⁻¹·f by GMRES.

The preconditioner M is the same equation by finite differences, which is banded. Where that
fails, because the solution has too few points a wavelength, M is the rounded A itself.
"""

from __future__ import annotations

import numpy as np

from .._codegen.vectors import round_up
from .._core.caches import recent
from .._core.mapping import Geometry
from .._kernels.systems import krylov, record
from .equation import Equation
from .factors import Factors, as_real, collocation_table, new_rows, row_scales

#: Neighbours on each side in a stencil. They reach down to four points a wavelength.
_MAX_REACH = 12
#: The most r³·σ² of a stencil. At 2, the matrix of u′ on 500 plain points is singular to 7 digits.
_MAX_INSTABILITY = 0.05
#: Takes the place of a zero pivot, so that a singular problem stalls and does not divide by zero.
_MIN_PIVOT = 1e-200


def banded_factors(equation: Equation) -> Factors:
    """Return the tables of the iteration, with finite differences as its preconditioner."""
    return _factors("iteration", equation, _by_stencils(equation))


def whole_factors(equation: Equation) -> Factors:
    """Return the same with the whole matrix as the preconditioner."""
    matrices = equation.apply(np.eye(equation.basis.n))[:, _band_order(equation)]
    return _factors("iteration on the whole matrix", equation, _as_band(matrices))


@recent(lambda weights: weights.nbytes)
def _stencils(n: int, alpha: float, order: int, highest: int, lean: int) -> np.ndarray:
    """Return the weights of a derivative on [−1, 1], with the diagonal in the middle of each row.

    A stencil that reaches r points is stable while r³·σ² is small, where the spacing grows by a
    share σ at each node. So they narrow toward the ends, where the grid has points to spare.
    """
    x = Geometry(alpha, (-1.0, 1.0)).nodes(n)
    i = np.arange(n)
    least = min(highest + 4, n)
    stretch = np.pad(abs(np.diff(np.log(np.diff(x)))), 1, constant_values=2) + 1e-9
    reach = np.minimum((_MAX_INSTABILITY / stretch**2) ** (1 / 3), _MAX_REACH).astype(int)
    reach = np.maximum(np.minimum(reach, np.minimum(i, n - 1 - i)), least // 2)
    # An odd derivative by a centred stencil is blind to the sawtooth, so lean upwind.
    firsts = i - reach
    counts = 2 * reach + 1
    if order % 2 and lean:
        firsts = firsts + 1 if lean < 0 else firsts
        counts = counts - 1
    counts = np.minimum(counts, n)
    firsts = np.clip(firsts, 0, n - counts)
    weights = np.zeros((n, 2 * max(_MAX_REACH, least + 1) + 1))
    krylov.stencils(x, order, firsts, firsts + counts, weights)
    return weights


def _band_order(equation: Equation) -> np.ndarray:
    """Return the rows of the system, with each condition moved to the end at which it holds."""
    inner = np.arange(equation.left_rows, equation.basis.n - equation.order + equation.left_rows)
    return np.r_[equation.rows[: equation.left], inner, equation.rows[equation.left :][::-1]]


def _by_stencils(equation: Equation) -> np.ndarray:
    """Return the system by finite differences, with the diagonal in the middle of each row."""
    coefficients = equation.coefficients
    n = equation.basis.n
    half_width = np.float64(Geometry(equation.basis.alpha, equation.basis.domain).half)
    highest = coefficients.shape[1] - 1
    lean = int(np.sign(2 * equation.left - equation.order))
    nodes = np.arange(n)
    factors = np.array(np.broadcast_to(coefficients, (*coefficients.shape[:2], n)))
    nodes[equation.rows] = equation.ends
    factors[..., equation.rows] = equation.conditions.swapaxes(1, 2)
    band_order = _band_order(equation)
    nodes = nodes[band_order]
    factors = factors[..., band_order]
    reach = max(_MAX_REACH, highest + 3)
    pad = abs(equation.left - equation.left_rows) + max(equation.order + highest + 2 - reach, 0)
    band = np.zeros((equation.members, n, 2 * (reach + pad) + 1), coefficients.dtype)
    band[..., reach + pad] = factors[:, 0]
    with np.errstate(over="ignore", invalid="ignore"):
        for k in range(1, highest + 1):
            if factors[:, k].any():
                weights = _stencils(n, equation.basis.alpha, k, highest, lean)[nodes]
                at = reach + pad - weights.shape[1] // 2
                band[..., at : at + weights.shape[1]] += (
                    factors[:, k, :, None] / half_width**k * weights
                )
    shifts = nodes - np.arange(n)
    for shift in set(shifts.tolist()) - {0}:
        band[:, shifts == shift] = np.roll(band[:, shifts == shift], shift, axis=-1)  # zeros wrap
    return band


def _as_band(matrices: np.ndarray) -> np.ndarray:
    """Shift each row of some matrices so that the diagonal is in the middle."""
    n = matrices.shape[-1]
    band = np.zeros((len(matrices), n, 2 * n - 1), matrices.dtype)
    for i in range(n):
        band[:, i, n - 1 - i :][:, :n] = matrices[:, i]
    return band


def _factors(name: str, equation: Equation, band: np.ndarray) -> Factors:
    """Return the tables of `krylov`, with this matrix as the preconditioner."""
    from scipy.linalg.lapack import dgbtrf  # a tenth of the time to import us

    members, n, diagonals = band.shape
    parts = equation.parts
    side = diagonals // 2
    band_order = _band_order(equation)
    reach = parts * (side + 1) - 1
    pivots_at, factors_at, size = krylov.layout(n, parts, reach)
    table = new_rows(members, size)
    table[:, :pivots_at] = band_order
    scales = row_scales(band)
    band *= scales[..., None]

    # LAPACK keeps entry (i, j) in column j, at row 2·reach + i − j.
    factors = table[:, factors_at : factors_at + parts * n * (3 * reach + 1)]
    blocks = as_real(band)
    columns = factors.reshape(members, n, parts, -1)
    for shift in range(max(-side, 1 - n), min(side + 1, n)):
        first = max(shift, 0)
        last = n + min(shift, 0)
        entries = blocks[..., first - shift : last - shift, side + shift]
        for row_part, column_part in np.ndindex(parts, parts):
            columns[
                :, first:last, column_part, 2 * reach - parts * shift + row_part - column_part
            ] = entries[row_part, column_part]
    for row, member in zip(table, columns.reshape(members, parts * n, -1), strict=True):
        _, row[pivots_at:factors_at], _ = dgbtrf(member.T, reach, reach, overwrite_ab=True)
        diagonal = member[:, 2 * reach]
        diagonal[:] = 1 / np.where(abs(diagonal) > _MIN_PIVOT, diagonal, _MIN_PIVOT)

    system = collocation_table(equation, scales[:, band_order.argsort()])
    scratch = krylov.scratch_size(parts * round_up(n))
    return Factors(name, record.KRYLOV, table, scratch, reach=reach, collocation=system)
