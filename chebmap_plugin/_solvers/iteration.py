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
_REACH = 12
#: The most r³·σ² of a stencil. At 2, the matrix of u′ on 500 plain points is singular to 7 digits.
_STABLE = 0.05
#: Takes the place of a zero pivot, so that a singular problem stalls and does not divide by zero.
_LEAST_PIVOT = 1e-200


def banded_factors(equation: Equation) -> Factors:
    return _factors("iteration", equation, _by_stencils(equation))


def whole_factors(equation: Equation) -> Factors:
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
    reach = np.minimum((_STABLE / stretch**2) ** (1 / 3), _REACH).astype(int)
    reach = np.maximum(np.minimum(reach, np.minimum(i, n - 1 - i)), least // 2)
    # An odd derivative by a centred stencil is blind to the sawtooth, so lean upwind.
    firsts = i - reach
    counts = 2 * reach + 1
    if order % 2 and lean:
        firsts = firsts + 1 if lean < 0 else firsts
        counts = counts - 1
    counts = np.minimum(counts, n)
    firsts = np.clip(firsts, 0, n - counts)
    weights = np.zeros((n, 2 * max(_REACH, least + 1) + 1))
    krylov.stencils(x, order, firsts, firsts + counts, weights)
    return weights


def _band_order(equation: Equation) -> np.ndarray:
    """Return the rows of the system, with each condition moved to the end at which it holds."""
    e = equation
    inner = np.arange(e.left_rows, e.basis.n - e.order + e.left_rows)
    return np.r_[e.rows[: e.left], inner, e.rows[e.left :][::-1]]


def _by_stencils(equation: Equation) -> np.ndarray:
    """Return the system by finite differences, with the diagonal in the middle of each row."""
    e = equation
    c = equation.coefficients
    n = equation.basis.n
    half = np.float64(Geometry(e.basis.alpha, e.basis.domain).half)
    highest = c.shape[1] - 1
    lean = int(np.sign(2 * e.left - e.order))
    nodes = np.arange(n)
    factors = np.array(np.broadcast_to(c, (*c.shape[:2], n)))
    nodes[e.rows] = e.ends
    factors[..., e.rows] = e.conditions.swapaxes(1, 2)
    order = _band_order(e)
    nodes = nodes[order]
    factors = factors[..., order]
    reach = max(_REACH, highest + 3)
    pad = abs(e.left - e.left_rows) + max(e.order + highest + 2 - reach, 0)
    band = np.zeros((e.members, n, 2 * (reach + pad) + 1), c.dtype)
    band[..., reach + pad] = factors[:, 0]
    with np.errstate(over="ignore", invalid="ignore"):
        for k in range(1, highest + 1):
            if factors[:, k].any():
                weights = _stencils(n, e.basis.alpha, k, highest, lean)[nodes]
                at = reach + pad - weights.shape[1] // 2
                band[..., at : at + weights.shape[1]] += factors[:, k, :, None] / half**k * weights
    shifts = nodes - np.arange(n)
    for shift in set(shifts.tolist()) - {0}:
        band[:, shifts == shift] = np.roll(band[:, shifts == shift], shift, axis=-1)  # zeros wrap
    return band


def _as_band(matrices: np.ndarray) -> np.ndarray:
    n = matrices.shape[-1]
    band = np.zeros((len(matrices), n, 2 * n - 1), matrices.dtype)
    for i in range(n):
        band[:, i, n - 1 - i :][:, :n] = matrices[:, i]
    return band


def _factors(name: str, equation: Equation, band: np.ndarray) -> Factors:
    """Return the tables of `krylov`, with this matrix as the preconditioner."""
    from scipy.linalg.lapack import dgbtrf  # a tenth of the time to import us

    (members, n, diagonals) = band.shape
    parts = equation.parts
    side = diagonals // 2
    order = _band_order(equation)
    reach = parts * (side + 1) - 1
    pivots_at, factors_at, size = krylov.layout(n, parts, reach)
    table = new_rows(members, size)
    table[:, :pivots_at] = order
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
        for p, q in np.ndindex(parts, parts):
            columns[:, first:last, q, 2 * reach - parts * shift + p - q] = entries[p, q]
    for row, member in zip(table, columns.reshape(members, parts * n, -1), strict=True):
        _, row[pivots_at:factors_at], _ = dgbtrf(member.T, reach, reach, overwrite_ab=True)
        diagonal = member[:, 2 * reach]
        diagonal[:] = 1 / np.where(abs(diagonal) > _LEAST_PIVOT, diagonal, _LEAST_PIVOT)

    system = collocation_table(equation, scales[:, order.argsort()])
    scratch = krylov.scratch_size(parts * round_up(n))
    return Factors(name, record.KRYLOV, table, scratch, reach=reach, collocation=system)
