"""Finding a jump in a coefficient from its values at the nodes, and warning of it."""

from __future__ import annotations

import warnings
from collections.abc import Sequence

import numpy as np

from .._core.limits import user_stack_level
from .equation import Statement
from .fluxes import limit_weights

#: A difference stands out as a jump if it is this many times those beside it.
_MIN_CONTRAST = 12.0
#: A jump is over this share of the values beside it, so that single precision's rounding is none,
_MIN_LOCAL_SHARE = 1e-6
#: and over this share of the largest value, so that cancellation is none.
_MIN_GLOBAL_SHARE = 1e-12
#: With fewer points, no difference has two neighbours on each side.
_MIN_POINTS = 8


def _jump_sizes(lines: np.ndarray) -> np.ndarray:
    """Return the jump, or zero, between each two nodes of some lines but the outermost two pairs.

    A jump J adds J·(0, 0, 1, 0, 0) to the first differences, which shows a large one even beside
    another. It adds J·(0, 1, −2, 1, 0) to the third, which shows a small one on a curve.
    """
    first = np.diff(lines)
    sizes = abs(first)
    own = sizes[:, 2:-2]
    next_ones = np.maximum(sizes[:, 1:-3], sizes[:, 3:-1])
    further_ones = np.maximum(sizes[:, :-4], sizes[:, 4:])
    jumps = np.where(own > _MIN_CONTRAST * np.minimum(next_ones, further_ones), own, 0)
    third = np.diff(first, 2)
    half = third[:, 1:-1] / 2
    misfit = np.maximum(abs(third[:, :-2] + half), abs(third[:, 2:] + half))
    jumps = np.maximum(jumps, np.where(abs(half) > _MIN_CONTRAST / 2 * misfit, abs(half), 0))
    # A line that is rough everywhere has such patterns by chance.
    quiet = np.sort(abs(half), axis=1)[:, half.shape[1] // 4, None]
    return (
        np.where(jumps > _MIN_CONTRAST * quiet, jumps, 0)
        if lines.shape[1] > 2 * _MIN_POINTS
        else jumps
    )


def unresolved_coefficients(statements: Sequence[Statement]) -> np.ndarray:
    """Return as rows the coefficients whose last two terms are above their rounding."""
    n = statements[0].basis.n
    arrays = [each.coefficients for each in statements] + [statements[0].fluxes]
    varying = [
        array.reshape(-1, n) for array in arrays if array is not None and array.shape[-1] > 1
    ]
    if not varying:
        return np.empty((0, n))
    lines = np.concatenate(varying)
    with np.errstate(all="ignore"):
        misfits = abs(lines @ limit_weights(n).T - lines[:, :: n - 1]).max(axis=1)
        return lines[~(misfits <= _MIN_GLOBAL_SHARE * abs(lines[:, 1:-1]).max(axis=1, initial=0))]


def place_of_jump(statements: Sequence[Statement]) -> str | None:
    """Return in words where a coefficient has its largest relative jump, if any has one."""
    basis = statements[0].basis
    lines = unresolved_coefficients(statements)
    if not lines.size or basis.n < _MIN_POINTS:
        return None
    with np.errstate(all="ignore"):
        jumps = _jump_sizes(lines)
        beside = np.maximum(abs(lines[:, 2:-3]), abs(lines[:, 3:-2]))
        # In the logarithm, a factor that vanishes or grows fast hides no jump.
        has_one_sign = (lines[:, 2:-1] * lines[:, 1:-2].conj()).real.min(axis=1) > 0
        if has_one_sign.any():
            in_logarithm = np.minimum(_jump_sizes(np.log(abs(lines[has_one_sign]))), 1)
            jumps[has_one_sign] = np.fmax(jumps[has_one_sign], in_logarithm * beside[has_one_sign])
        floor = _MIN_GLOBAL_SHARE * abs(lines[:, 1:-1]).max(axis=1, keepdims=True)
        shares = np.where(jumps > floor, jumps / beside, 0).max(axis=0)
    if not shares.max() > _MIN_LOCAL_SHARE:
        return None
    node = 2 + shares.argmax()
    left, right = basis.x[node : node + 2]
    digits = 2 + int(np.log10(max(abs(left), abs(right)) / (right - left) + 1))
    return f"between x = {left:.{digits}g} and {right:.{digits}g}"


JUMP_REMEDY = (
    "One grid resolves no jump, and its errors fall only like 1/n. Use chebop or evolve, which put "
    "a breakpoint there, or spread the jump over several nodes, as with np.tanh"
)


_BEYOND_ORDER_TWO = (
    ". Above order 2, a jump inside diff() may spoil the result altogether: make the flux an "
    "unknown, as in [EI * w.diff(2) - moment, moment.diff(2)]"
)


def warn_of_jump(statements: Sequence[Statement], where: str = "") -> None:
    """Warn if a coefficient jumps inside the grid."""
    place = place_of_jump(statements)
    if place:
        first = statements[0]
        beyond = (
            _BEYOND_ORDER_TWO if first.highest_derivative > 2 and first.fluxes is not None else ""
        )
        warnings.warn(
            f"a coefficient jumps{where} {place}. {JUMP_REMEDY}{beyond}",
            RuntimeWarning,
            stacklevel=user_stack_level(),
        )
