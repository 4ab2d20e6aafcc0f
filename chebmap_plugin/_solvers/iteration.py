"""One equation of any kind, by GMRES, preconditioned by the same equation in finite differences.

That matrix is banded only without the tau columns. So the iteration solves for τ = 0, and leaves
out as many of the outermost rows. Then a few stored columns of the inverse take up their residuals.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np
from numpy.polynomial import Polynomial

from .._bordered.equation import Equation
from .._bordered.scaling import row_scales
from .._codegen.vectors import WIDTH
from .._core.caches import recent
from .._core.grid import Grid, by_convolution
from .._core.mapping import Geometry
from .._kernels.plan import FACTORS
from .._kernels.systems import krylov, record
from .system import System, as_real, collocation_table, new_rows, padded, width_of

#: Neighbours on each side in a stencil. They reach down to four points a wavelength.
_MAX_REACH = 12
#: The most r³·σ² of a stencil. At 2, the matrix of u′ on 500 plain points is singular to 7 digits.
_MAX_INSTABILITY = 0.05
#: Takes the place of a zero pivot, so that a singular problem stalls and does not divide by zero.
_MIN_PIVOT = 1e-200
#: So many stencils stay in cache while their weights are found.
_STENCILS_AT_ONCE = 1024


def _weights(offsets: np.ndarray, order: int) -> np.ndarray:
    """Return the weights of a derivative for stencils, given as columns of offsets from their node.

    This is Welfert's recurrence (1997) in NumPy, since a kernel would take a second to compile.
    """
    is_own = offsets == 0
    scaled = offsets / (offsets[-1] - offsets[0])
    products = np.ones_like(offsets)
    for k, node in enumerate(scaled):
        differences = scaled - node
        differences[k] = 1
        products *= differences
    ratios = (products * is_own).sum(axis=0) / products
    inverses = -1 / np.where(is_own, np.inf, offsets)
    weights = is_own.astype(float)
    own = 1.0
    for k in range(1, order + 1):
        weights = k * inverses * (ratios * own - weights)
        own = -weights.sum(axis=0)
    return weights + is_own * own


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
    for count in np.unique(counts):
        alike = np.flatnonzero(counts == count)
        for rows in np.split(alike, range(_STENCILS_AT_ONCE, alike.size, _STENCILS_AT_ONCE)):
            nodes = firsts[rows] + np.arange(count)[:, None]
            weights[rows, weights.shape[1] // 2 + nodes - rows] = _weights(
                x[nodes] - x[rows], order
            )
    return weights


def _inner_rows(equation: Equation) -> np.ndarray:
    """Return the nodes at which the band keeps the equation.

    As many go from each end, wherever the conditions hold: with both from one end, u″ + u = f
    loses four digits. If only one end has a free row, all go from there.
    """
    order = equation.order
    at_left = (order + 1) // 2 if 2 * equation.left > order else order // 2
    if equation.border.free_rows.size == 1:
        at_left = 0 if equation.border.free_rows[0] else order
    return np.arange(at_left, equation.basis.n - order + at_left)


def _in_band_order(
    equation: Equation, of_conditions: np.ndarray, of_nodes: np.ndarray
) -> np.ndarray:
    """Join what belongs to each condition and to each node, along the last axis."""
    at_left, at_right = np.split(of_conditions, [equation.left], axis=-1)
    return np.concatenate([at_left, of_nodes[..., _inner_rows(equation)], at_right[..., ::-1]], -1)


def _by_chain_rule(basis: Grid, nodes: np.ndarray, in_x: np.ndarray) -> np.ndarray:
    """Return the coefficients of derivatives in s, from those in x at some nodes.

    With t = tan s, d^k/dx^k = (ds/dx)^k·Σ p_kj(t)·d^j/ds^j, for polynomials p_kj.
    """
    assert basis._in_s is not None
    tangents = np.tan(basis._in_s.x[nodes])
    factors = basis._tables[FACTORS][nodes]
    t = Polynomial([0, 1])
    polynomials = [Polynomial([1])]
    in_s = np.zeros_like(in_x)
    for k in range(in_x.shape[1]):
        for j, p in enumerate(polynomials):
            in_s[:, j] += in_x[:, k] * factors**k * p(tangents * (factors > 0))
        slopes = [(1 + t**2) * p.deriv() - 2 * k * t * p for p in polynomials]
        polynomials = [a + b for a, b in zip([*slopes, 0 * t], [0 * t, *polynomials], strict=True)]
    return in_s


def _by_stencils(equation: Equation) -> np.ndarray:
    """Return the band by finite differences, with the diagonal in the middle of each row."""
    n = equation.basis.n
    highest = equation.highest_derivative
    lean = int(np.sign(2 * equation.left - equation.order))
    coefficients = np.broadcast_to(
        equation.coefficients[:, 0, 0], (equation.members, highest + 1, n)
    )
    factors = _in_band_order(equation, equation.conditions[:, :, 0].swapaxes(1, 2), coefficients)
    nodes = _in_band_order(equation, equation.ends, np.arange(n))
    if equation.basis._in_s:
        is_in_s = _in_band_order(equation, equation.at_infinity, np.zeros(n, bool))
        factors = np.where(is_in_s, factors, _by_chain_rule(equation.basis, nodes, factors))
    half_length = np.float64(equation.basis._tables.geometry.half)
    shifts = nodes - np.arange(n)
    reach = max(_MAX_REACH, highest + 3)
    side = reach + abs(shifts[n // 2]) + max(equation.order + highest + 2 - reach, 0)
    band = np.zeros((equation.members, n, 2 * side + 1), coefficients.dtype)
    band[..., side] = factors[:, 0]
    with np.errstate(over="ignore", invalid="ignore"):
        for k in range(1, highest + 1):
            if factors[:, k].any():
                weights = _stencils(n, equation.basis.alpha, k, highest, lean)[nodes]
                at = side - weights.shape[1] // 2
                band[..., at : at + weights.shape[1]] += (
                    factors[:, k, :, None] / half_length**k * weights
                )
    for row in np.flatnonzero(_in_band_order(equation, equation.is_regularity, np.zeros(n, bool))):
        band[:, row, side + (-1 if nodes[row] else 1)] = -1  # the neighbour stands for the limit
    for shift in set(shifts.tolist()) - {0}:
        band[:, shifts == shift] = np.roll(band[:, shifts == shift], shift, axis=-1)  # zeros wrap
    return band


def _factor_band(band: np.ndarray, reach: int, layout: krylov.Layout, table: np.ndarray) -> None:
    """Store the LU factors of one member's band in its table."""
    from scipy.linalg.lapack import dgbtrf  # a tenth of the time to import us

    blocks = as_real(band)
    parts, _, n, diagonals = blocks.shape
    side = diagonals // 2
    count = parts * n
    middle = 2 * reach  # LAPACK keeps entry (i, j) in column j, at row 2·reach + i − j
    columns = np.zeros((count, 3 * reach + 1))
    for shift in range(max(-side, 1 - n), min(side + 1, n)):
        first = max(shift, 0)
        last = n + min(shift, 0)
        entries = blocks[..., first - shift : last - shift, side + shift]
        for row_part, column_part in np.ndindex(parts, parts):
            row = middle - parts * shift + row_part - column_part
            columns[column_part::parts][first:last, row] = entries[row_part, column_part]
    _, pivots, _ = dgbtrf(columns.T, reach, reach, overwrite_ab=True)
    diagonal = np.where(abs(columns[:, middle]) > _MIN_PIVOT, columns[:, middle], _MIN_PIVOT)
    table[layout.pivots :][: 2 * count] = np.r_[pivots, 1 / diagonal]
    lower = table[layout.lower : layout.upper].reshape(count, -1)
    upper = table[layout.upper : layout.rows].reshape(count, -1)
    for j in range(WIDTH):  # columns that are a vector apart lie alike in their windows
        alike = slice(j, None, WIDTH)
        start = (j + 1) % WIDTH
        stop = upper.shape[1] - (WIDTH - j) % WIDTH
        lower[alike, start : start + reach] = columns[alike, middle + 1 :]
        upper[alike, stop - middle : stop] = columns[alike, :middle] / diagonal[alike, None]


def _inverse_columns(system: System, rows: np.ndarray) -> np.ndarray:
    """Return the columns of the inverse for the rows that the band leaves out, as rows.

    The iteration gives an r for each tau column w. Then A·r − w is zero but in those rows.
    """
    equation = system.equation
    tau_columns = equation.border.tau_columns
    responses = np.stack([system.response(tau) for tau in np.moveaxis(tau_columns, -1, 0)], axis=-1)
    with np.errstate(all="ignore"):
        residuals = equation.apply(responses)[:, rows] - tau_columns[:, rows]
        return np.linalg.solve(residuals.swapaxes(1, 2), responses.swapaxes(1, 2))


def factor(equation: Equation) -> System | None:
    """Return the system for `krylov`, if the iteration converges to the right solution."""
    if equation.highest_derivative > 2:  # or else it stalls from about 4,000 points on
        equation = replace(equation, basis=by_convolution(equation.basis))
    n = equation.basis.n
    width = width_of(equation)
    band = _by_stencils(equation.expanded)
    in_band = _in_band_order(equation, equation.condition_rows, np.arange(n))
    left_out = np.setdiff1d(np.arange(n), in_band)
    scales = np.ones((equation.members, n + equation.extra))
    scales[:, in_band] = row_scales(band)
    band *= scales[:, in_band, None]

    reach = equation.parts * (band.shape[-1] // 2 + 1) - 1
    layout = krylov.layout(n, equation.extra, width, equation.parts, reach)
    table = new_rows(equation.members, layout.size)
    table[:, layout.rows : layout.pivots] = np.r_[in_band, left_out]
    for own_band, own_table in zip(band, table, strict=True):
        _factor_band(own_band, reach, layout, own_table)
    system = System(
        equation,
        "iteration",
        method=record.KRYLOV,
        factors=table,
        factors_size=layout.size,
        scratch=krylov.scratch_size(equation.parts * width, reach),
        reach=reach,
        collocation=collocation_table(equation, scales),
    )
    if equation.extra:
        try:
            columns = _inverse_columns(system, left_out)
        except np.linalg.LinAlgError:
            return None
        table[:, : layout.lower] = padded(columns, width).reshape(equation.members, -1)
    return system if system.recovers_solutions() else None
