"""Evaluation at a cost that does not grow with n, from values on a finer grid.

In θ a Chebyshev series is a cosine series, and its grid is uniform. The barycentric formula with
weights (−1)^j·φ_j is exact for a wave if the spectrum of φ fits between that wave and the
sawtooth. On a grid twice as fine as the series needs, a window φ of 48 points fits to 1e-16. It
is the "exponential of semicircle" of Barnett, Magland and af Klinteberg (2019).
"""

from __future__ import annotations

import numpy as np

from ..._codegen.jit import helper
from ..._codegen.span import Span, on_stack
from ..._codegen.vectors import LANES, Memory, Vector, codelet

OVERSAMPLING = 2
#: A point nearer than this to a node is that node, so that no reciprocal overflows.
MIN_DISTANCE = 1e-200
REACH = 24
_STEPS = np.arange(-REACH, REACH)
_SQUARES = (_STEPS / REACH) ** 2
_WINDOW = np.exp(-np.pi / 2 * REACH * _SQUARES / (1 + np.sqrt(1 - _SQUARES))) * (-1.0) ** _STEPS


def build_table(fine: np.ndarray) -> np.ndarray:
    """Lay out lines of an odd number of values, more than `REACH`, reflected at the ends."""
    return np.concatenate([fine[..., REACH:0:-1], fine, fine[..., -2 : -2 - REACH : -1]], -1)


def folded(table: np.ndarray) -> np.ndarray:
    """Apply the transpose of `build_table`, in place."""
    fine = table[..., REACH:-REACH]
    fine[..., REACH:0:-1] += table[..., :REACH]
    fine[..., -2 : -2 - REACH : -1] += table[..., -REACH:]
    return fine


def _weights(offset: Vector) -> list[Vector]:
    """Return q_j = (−1)^j·φ_j/(offset − j), across the window."""
    q = []
    for first in (0, REACH):
        at = [first + i * LANES for i in range(3)]
        a, b, c = (offset - Vector.of(_STEPS[i : i + LANES]) for i in at)
        inverse = 1 / (a * b * c)  # one slow division serves three vectors
        for i, others in zip(at, (b * c, a * c, a * b), strict=True):
            q.append(Vector.of(_WINDOW[i : i + LANES]) * others * inverse)
    return q


def _total(terms: list[Vector]) -> Vector:
    small_first = [terms[k] for k in (0, 5, 1, 4, 2, 3)]
    return Vector.sum(small_first).total()


@codelet
def _sums(f: Memory, offset: Vector, out: Memory) -> None:
    """Store Σ q_j (f_j − f_0) and Σ q_j."""
    near = f.scalar(REACH)
    q = _weights(offset)
    out.set_scalar(0, _total([weight * (f[i * LANES] - near) for i, weight in enumerate(q)]))
    out.set_scalar(1, _total(q))


@codelet
def _share(f: Memory, offset: Vector, amount: Vector) -> None:
    """Add amount·q_j/Σ q_j to each f_j."""
    q = _weights(offset)
    scale = amount * (1 / _total(q))
    for i, weight in enumerate(q):
        f[i * LANES] = f[i * LANES] + weight * scale


@helper
def value_near(table: Span, node: int, steps: float) -> float:
    """Return the value some steps of the fine grid away from one of its nodes."""
    nearest = np.rint(steps)
    sums = on_stack(2)
    window = table + (node + int(nearest))
    if abs(steps - nearest) < MIN_DISTANCE:
        return window[REACH]
    _sums(window, steps - nearest, sums)
    return window[REACH] + sums[0] / sums[1]


@helper
def add_near(table: Span, node: int, steps: float, amount: float) -> None:
    """Apply the transpose of `value_near`."""
    nearest = np.rint(steps)
    window = table + (node + int(nearest))
    if abs(steps - nearest) < MIN_DISTANCE:
        window[REACH] += amount
    else:
        _share(window, steps - nearest, amount)
