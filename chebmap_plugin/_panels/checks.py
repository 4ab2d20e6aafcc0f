"""Judging a solution: by its series while it is refined, and then by what was not enforced."""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from .mesh import GAUSS, NODES, Functions, Points
from .problem import Place, Problem

#: The last two terms of a resolved series, relative to its function. Its error is smaller.
TOLERANCE = 2e-14
#: A derivative's terms are larger than the function's by about this much.
_DERIVATIVE_ALLOWANCE = 8
#: A tail is taken for noise up to this many times that of one sample of the noise.
_MAX_NOISE_RATIO = 16
#: Points at which no equation was enforced.
_MIDPOINTS = Points((GAUSS.t[1:] + GAUSS.t[:-1]) / 2)
#: The largest residual there, relative to the terms of the equation.
_MAX_RESIDUAL = 1e-9
#: A solution that rounding may have changed by more than this share comes with a warning.
MAX_ROUNDING_ERROR = 1e-7


class Solution(NamedTuple):
    u: Functions
    #: A change such as rounding has made in it.
    noise: Functions
    #: What a warning should say.
    doubts: list[str]


def excess(
    u: Functions, noise: Functions, tolerance: float = TOLERANCE, asked: int = 0
) -> np.ndarray:
    """Return on each panel the largest ratio of a series' end to what is allowed there.

    The derivatives that pass to the next panel count too: with f = 1/√x, an error in u′ on a
    panel too thin to show it in u spoils all the others. So do those up to the order `asked`.
    """
    worst = np.zeros(u.mesh.size)
    for j, order in enumerate(u.orders):
        for k in range(max(order, asked + 1)):
            last = NODES + order - k
            sizes = abs(u.series(j, k)[:, :last])
            errors = abs(noise.series(j, k)[:, :last])
            scale = max(sizes.sum(axis=1).max(), u.sizes[j] / u.mesh.width**k)
            allowed = tolerance * (_DERIVATIVE_ALLOWANCE if k else 1) * scale
            allowed += _MAX_NOISE_RATIO * errors[:, -6:].max(axis=1) + np.finfo(float).tiny
            worst = np.maximum(worst, sizes[:, -2:].max(axis=1) / allowed)
    return worst


def misfits(problem: Problem, u: Functions, noise: Functions) -> np.ndarray:
    """Return on each panel the ratio of the residual between the nodes to what is allowed."""
    mesh = u.mesh
    samples = problem.coefficients.on(mesh, _MIDPOINTS)
    linearize = problem.linearizer(Place(samples, u, _MIDPOINTS))
    shaken = problem.linearizer(Place(samples.shaken(np.ones(1)), u, _MIDPOINTS), False)
    worst = np.zeros(mesh.size)
    for equation in problem.equations:
        residual = linearize(equation)
        allowed = (
            _MAX_NOISE_RATIO * abs(shaken(equation).value - residual.value) + np.finfo(float).tiny
        )
        for (_, j, k), coefficient in residual.terms.items():
            # A residual may be what the error of the derivative below makes of this one.
            sizes = [
                abs(u.at(j, _MIDPOINTS, i)).max() / mesh.half ** (k - i) for i in range(k or 1)
            ]
            rounding = abs(noise.series(j, k)).sum(axis=1, keepdims=True)
            allowed = allowed + abs(coefficient) * (
                _MAX_RESIDUAL * sum(sizes) + _MAX_NOISE_RATIO * rounding
            )
        ratios = abs(residual.value).max(axis=-1) / allowed.max(axis=-1)
        worst = np.maximum(worst, np.nan_to_num(ratios, nan=np.inf))
    return worst


def residual_doubts(problem: Problem, u: Functions, noise: Functions) -> list[str]:
    """Return a warning if the solution misses the equation between the nodes."""
    ratios = misfits(problem, u, noise)
    if ratios.max() <= 1:
        return []
    where = u.mesh.edges[ratios.argmax()]
    return [
        f"did not converge near x = {where:.12g}: between the nodes there, it misses the equation "
        f"by {min(ratios.max() * _MAX_RESIDUAL, 1):.0e} of its terms. It may be singular there"
    ]
