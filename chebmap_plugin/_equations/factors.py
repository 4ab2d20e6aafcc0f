"""Three ways to factor an equation, each of which gives a table for its kernel."""

from __future__ import annotations

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._codegen.vectors import LANES, round_up
from .._core.caches import recent
from .._core.mapping import Geometry
from .._kernels import dense, helmholtz, krylov, system
from .._kernels.rounding import UNIT_ROUNDOFF
from .equation import Equation

#: The most points, and the most entries in a family, for which inverses are stored.
_INVERSE_POINTS, _INVERSE_ENTRIES = 520, 2**23
#: The entries of inverses up to which they beat two cosine transforms.
_INVERSE_WINS = 2**17
#: The most unknowns for which a preconditioner may be the whole matrix.
WHOLE = 2100
#: Neighbours on each side in a stencil. They reach down to four points a wavelength.
_REACH = 12


class Factors(NamedTuple):
    method: int
    #: One row for each member of the family.
    table: np.ndarray
    scratch: int
    #: The factor by which each condition has been multiplied.
    signs: np.ndarray | float = 1.0
    #: The diagonals on each side, in a banded matrix.
    reach: int = 0


def candidates(equation: Equation, often: bool) -> Iterator[Factors]:
    """Yield the ways that apply, fastest first. Only those by iteration remain to be checked."""
    n = equation.basis.n
    unknowns = n * (1 + equation.is_complex)
    entries = equation.members * unknowns**2
    if (n > 64 and (entries > _INVERSE_WINS or not often)) and (found := _transformed(equation)):
        yield found
    small = n <= (_INVERSE_POINTS if often else 70) and entries <= _INVERSE_ENTRIES
    if small and (found := _inverted(equation)):
        yield found
    yield _banded(equation, _by_stencils(equation))
    if unknowns <= WHOLE and equation.members * unknowns**2 <= _INVERSE_ENTRIES:
        yield _banded(equation, _as_band(equation.applied(np.eye(n))[:, _band_order(equation)]))


def _as_real(matrices: np.ndarray) -> np.ndarray:
    """Return complex entries as 2 × 2 blocks, and real ones as 1 × 1, along two new first axes."""
    if matrices.dtype.kind != "c":
        return matrices[None, None]
    return np.array([[matrices.real, -matrices.imag], [matrices.imag, matrices.real]])


def _row_scales(rows: np.ndarray) -> np.ndarray:
    """Return the powers of two that bring rows to size one."""
    sizes = abs(rows).max(axis=-1)
    if not np.isfinite(sizes).all():
        raise ValueError("the equation overflows on this grid; rescale its coefficients or domain")
    return np.ldexp(1.0, -np.maximum(np.frexp(sizes)[1], -1000))


def _inverted(equation: Equation) -> Factors | None:
    """Return inverses whose columns are refined by `diff`, if that converges."""
    n, identity = equation.basis.n, np.eye(equation.basis.n)
    with np.errstate(all="ignore"):
        matrices = equation.applied(identity)
        scales = _row_scales(matrices)
        try:
            first = np.linalg.inv(matrices * scales[..., None]) * scales[:, None]
        except np.linalg.LinAlgError:
            return None
        inverse, last = first, np.inf
        while True:
            correction = first @ (identity - equation.applied(inverse))
            inverse = inverse + correction
            change = (abs(correction).max(axis=1) / abs(inverse).max(axis=1)).max()
            if not 1e-14 < change < last / 8:
                break
            last = change
    if not (change < 1e-8 and _keeps_digits(equation, inverse)):
        return None
    signs, mirrored = _mirror(equation)
    if mirrored and n > 2 * LANES:
        inverse[:, :, equation.rows] *= signs
        return Factors(system.FOLDED, dense.folded(inverse), 4 * round_up(n), signs)
    blocks, width = _as_real(inverse), round_up(n)
    whole = np.zeros((equation.members, len(blocks), width, len(blocks), width))
    whole[:, :, :n, :, :n] = blocks.transpose(2, 0, 3, 1, 4)
    size = (len(blocks) - 1) * width + n
    whole = whole.reshape(equation.members, len(blocks) * width, -1)[:, :size, :size]
    return Factors(system.DENSE, dense.packed(whole), 2 * width)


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


def _transformed(equation: Equation) -> Factors | None:
    """Return the tables of `helmholtz`, if the equation is of its kind and well posed."""
    c, conditions, n = equation.coefficients, equation.conditions, equation.basis.n
    if c.shape[1:] != (3, 1) or equation.is_complex or (equation.left, equation.order) != (1, 2):
        return None
    if c[:, 1].any() or conditions[:, :, 2].any() or (np.sign(c[:, 0]) == np.sign(c[:, 2])).any():
        return None
    g, k, width = Geometry(equation.basis.alpha, equation.basis.domain), np.arange(n), round_up(n)
    table = np.zeros((equation.members, helmholtz.ROWS * width + helmholtz.TAIL))
    rows = table[:, : -helmholtz.TAIL].reshape(len(table), -1, width)[..., :n]
    # Coefficients are as the transform has them: all but the first and last are halved.
    weights = np.where(k % (n - 1), 2.0, 1.0)
    with np.errstate(all="ignore"):
        rate = np.float64(g.angle) / g.half
        d = c[:, 0] - c[:, 2] * (rate * k) ** 2
        epsilon = c[:, 2] * (rate * g.cosine / g.alpha) ** 2
        low, mid, high = (k > 1) / np.array([4 * k * (k - 1.0), 2 - 2.0 * k * k, 4 * k * (k + 1.0)])
        low[:2] = mid[:2] = high[:2] = 0
        low[-1] *= 2
        inner = (k > 1) & (k < n - 2)
        rows[:, : helmholtz.TERMS] = np.stack([0 * d + epsilon, d * low, d * high], 1) * inner
        # Of the two formulas for F_k, take the one with the smaller terms.
        direct, zero = inner & (abs(d * mid) > abs(epsilon) / 2), 0 * d
        rows[:, helmholtz.TERMS : helmholtz.CONDITIONS] = np.where(
            direct[:, None], np.stack([1 / d, zero, -epsilon / d, zero], 1), [0 * k, low, mid, high]
        )
        slope = g.contraction(1.0, 0.0) * k**2
        rows[:, helmholtz.CONDITIONS] = conditions[:, 0, :2] @ [weights, -weights * slope]
        weights[1::2] *= -1
        rows[:, helmholtz.CONDITIONS + 1] = conditions[:, 1, :2] @ [weights, weights * slope]
        for member in table:
            helmholtz.factor(member, n)
        mends = _mends(rows, d, epsilon[:, 0])
    table[:, -helmholtz.TAIL :][:, :38] = np.hstack([d[:, -2:], mends.reshape(-1, 36)])
    if not np.isfinite(table).all():
        return None
    return Factors(system.HELMHOLTZ, table, helmholtz.scratch_size(n))


def _mends(rows: np.ndarray, d: np.ndarray, epsilon: np.ndarray) -> np.ndarray:
    """Return the inverse of the six misfits of the six free solutions, or NaN if it is singular."""
    n = d.shape[1]
    free, ends = rows[:, helmholtz.FREE :], rows[:, helmholtz.CONDITIONS : helmholtz.FREE]
    misfits = np.zeros((len(d), 6, 6))
    for p in range(2):
        last = n - 1 - (n - 1 - p) % 2
        misfits[:, p, p], misfits[:, p, 2 + p], misfits[:, p, 4 + p] = d[:, p], epsilon, -1
        misfits[:, last - n + 4, 2 + p :: 2] = d[:, last, None] * free[..., last] - [0, 1]
        misfits[:, 4:, p] = ends[..., p]
        misfits[:, 4:, 2 + p :: 2] = (ends[:, :, None, p::2] * free[:, None, :, p::2]).sum(axis=-1)
    try:
        inverse = np.linalg.inv(misfits)
        # The condition number under the best scaling of the rows and columns (Bauer, 1963).
        if abs(np.linalg.eigvals(abs(inverse) @ abs(misfits))).max() < 1e6:
            return inverse
    except np.linalg.LinAlgError:
        pass
    return misfits * np.nan


@recent(lambda weights: weights.nbytes)
def _stencils(n: int, alpha: float, order: int, highest: int, lean: int) -> np.ndarray:
    """Return the weights of a derivative on [−1, 1], with the diagonal in the middle of each row.

    A stencil that reaches r points is stable while r³·σ² is small, where the spacing grows by a
    share σ at each node. So they narrow toward the ends, where the grid has points to spare. At
    2 in place of 0.05, the matrix of u′ on 500 plain points is singular to seven digits.
    """
    x, i, least = Geometry(alpha, (-1.0, 1.0)).nodes(n), np.arange(n), min(highest + 4, n)
    stretch = np.pad(abs(np.diff(np.log(np.diff(x)))), 1, constant_values=2) + 1e-9
    reach = np.minimum((0.05 / stretch**2) ** (1 / 3), _REACH).astype(int)
    reach = np.maximum(np.minimum(reach, np.minimum(i, n - 1 - i)), least // 2)
    # An odd derivative by a centred stencil is blind to the sawtooth, so lean upwind.
    firsts = i - reach + (order % 2 and lean < 0)
    counts = np.minimum(2 * reach + 1 - (order % 2 and lean != 0), n)
    firsts = np.clip(firsts, 0, n - counts)
    weights = np.zeros((n, 2 * max(_REACH, least + 1) + 1))
    krylov.stencils(x, order, firsts, firsts + counts, weights)
    return weights


def _band_order(equation: Equation) -> np.ndarray:
    """Return the rows of the system, with each condition moved to the end at which it holds."""
    e = equation
    inner = np.arange(e.lead, e.basis.n - e.order + e.lead)
    return np.r_[e.rows[: e.left], inner, e.rows[e.left :][::-1]]


def _by_stencils(equation: Equation) -> np.ndarray:
    """Return the system by finite differences, with the diagonal in the middle of each row."""
    e, c, n = equation, equation.coefficients, equation.basis.n
    half = np.float64(Geometry(e.basis.alpha, e.basis.domain).half)
    highest, lean = c.shape[1] - 1, int(np.sign(2 * e.left - e.order))
    nodes, factors = np.arange(n), np.array(np.broadcast_to(c, (*c.shape[:2], n)))
    nodes[e.rows], factors[..., e.rows] = e.ends, e.conditions.swapaxes(1, 2)
    order = _band_order(e)
    nodes, factors = nodes[order], factors[..., order]
    reach = max(_REACH, highest + 3)
    pad = abs(e.left - e.lead) + max(e.order + highest + 2 - reach, 0)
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


def _banded(equation: Equation, band: np.ndarray) -> Factors:
    """Return the tables of `krylov`, with this matrix as the preconditioner."""
    from scipy.linalg.lapack import dgbtrf  # a tenth of the time to import us

    members, n, diagonals = band.shape
    parts, width, scales = 1 + equation.is_complex, round_up(n), _row_scales(band)
    reach = parts * (diagonals // 2 + 1) - 1
    terms = equation.coefficients.shape[1] * parts**2
    sizes = [width, terms * width, terms * equation.order, n, parts * n]
    sizes.append(parts * n * (3 * reach + 1))
    table = np.zeros((members, round_up(sum(sizes))))
    own, coefficients, conditions, rows, pivots, factors, _ = np.split(table, np.cumsum(sizes), 1)
    band *= scales[..., None]
    rows[:] = order = _band_order(equation)
    own[:, order] = scales
    scales = own[:, :n]

    def laid_out(entries: np.ndarray) -> np.ndarray:
        return _as_real(entries).transpose(2, 3, 0, 1, 4).reshape(members, terms, -1)

    inner = equation.coefficients * scales[:, None]
    inner[..., equation.rows] = 0
    coefficients.reshape(members, terms, width)[..., :n] = laid_out(inner)
    outer = equation.conditions.swapaxes(1, 2) * scales[:, None, equation.rows]
    conditions[:] = laid_out(outer).reshape(members, -1)

    blocks, columns = _as_real(band), factors.reshape(members, n, parts, -1)
    for shift in range(max(-(diagonals // 2), 1 - n), min(diagonals // 2 + 1, n)):
        first, last = max(shift, 0), n + min(shift, 0)
        entries = blocks[..., first - shift : last - shift, diagonals // 2 + shift]
        for p, q in np.ndindex(parts, parts):
            columns[:, first:last, q, 2 * reach - parts * shift + p - q] = entries[p, q]
    for member, swaps in zip(columns.reshape(members, parts * n, -1), pivots, strict=True):
        _, swaps[:], _ = dgbtrf(member.T, reach, reach, overwrite_ab=True)
        diagonal = member[:, 2 * reach]
        diagonal[:] = 1 / np.where(abs(diagonal) > 1e-200, diagonal, 1e-200)
    return Factors(system.KRYLOV, table, krylov.scratch_size(parts * width), reach=reach)
