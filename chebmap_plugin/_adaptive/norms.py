"""The extremes of an interpolant, and the integrals of its powers."""

from __future__ import annotations

from collections.abc import Callable

import numpy as np

from .algebra import combination
from .construction import fit
from .expansion import Settings
from .interpolants import Interpolant
from .resolution import UNIT, Rule, points
from .roots import roots
from .tips import Tip


def _tanh_sinh(step: float) -> tuple[np.ndarray, np.ndarray]:
    """Return the rule of Takahasi and Mori (1974), which no singularity at an end slows down."""
    s = step * np.arange(-round(3.25 / step), round(3.25 / step) + 1)
    inner = np.pi / 2 * np.sinh(s)
    return np.tanh(inner), step * np.pi / 2 * np.cosh(s) / np.cosh(inner) ** 2


_GAUSS_RULE = np.polynomial.legendre.leggauss(12)
_TANH_SINH_RULE = _tanh_sinh(1 / 16)
_CELLS_AT_A_TIME = 4096


def turning_points(form: Interpolant) -> np.ndarray:
    """Return the points of [−1, 1] where a real form, or the modulus of a complex one, turns."""
    form = form.moved(UNIT)
    if form.data.dtype.kind == "c" and form.size > 1 and form.scale > 0:
        unit = form.scaled(1 / form.scale)
        square = combination(lambda z: z.real**2 + z.imag**2, unit)
        square.least = square.bound = 2 * unit.bound
        square.sources = ()  # a polynomial of known degree, whatever it came from
        form = fit(square, Rule(alpha=0.0), Settings())
    return roots(form.diff(), UNIT)


def extreme_points(form: Interpolant) -> tuple[np.ndarray, np.ndarray]:
    """Return points of [−1, 1] among which are the extremes, and the values there.

    For a complex form they are those of the modulus. The nodes are there too, since a derivative
    that is lost in its noise has no roots.
    """
    if isinstance(form, Tip):
        return np.array(UNIT), form.end_values
    t = turning_points(form)
    nodes = points(form.values.size, form.alpha, UNIT)
    return np.concatenate([t, nodes]), np.concatenate([form(t, UNIT), form.values])


def power_integral(
    form: Interpolant, p: float, scale: float, weight: Callable[[np.ndarray], np.ndarray]
) -> float:
    """Return the integral over [−1, 1] of weight·|form/scale|^p.

    The nodes cut it into cells of under half a wave. Unless p is 2, the roots and turning
    points cut it too, so that every cusp and peak is at the end of a cell.
    """
    edges = points(max(form.size, 65), form.alpha, UNIT)
    if p != 2:
        edges = np.unique(np.concatenate([edges, roots(form, UNIT), turning_points(form)]))
    nodes, weights = _GAUSS_RULE if p == 2 else _TANH_SINH_RULE
    total = 0.0
    for start in range(0, edges.size - 1, _CELLS_AT_A_TIME):
        cells = edges[start : start + _CELLS_AT_A_TIME + 1]
        half = np.diff(cells) / 2
        t = (cells[:-1, None] + half[:, None] * (1 + nodes)).ravel()
        with np.errstate(under="ignore"):
            integrand = abs(form(t, UNIT) / scale) ** p * weight(t)
        total += (half * (integrand.reshape(half.size, -1) @ weights)).sum()
    return float(total)
