"""Whether a singular end of an equation of order 2 has the condition that it needs, and no other.

Near such an end at r = 0 the equation is u″ + (κ/r)·u′ + … = 0. Unless a term in u is as strong as
1/r², its solutions behave like 1 and r^(1−κ). If κ < 0, both have a bounded slope, and a condition
must choose between them. If κ ≥ 1, the second is unbounded, and u(0) cannot be prescribed.
"""

from __future__ import annotations

import math
import warnings
from collections.abc import Sequence

import numpy as np

from .._core.limits import user_stack_level
from .equation import Statement

#: κ is taken at the first inner node, and must be under the first or over the second. The margins
#: cover how that differs from its limit.
_MAX_INDEX_WITH_CHOICE = -0.2
_MIN_INDEX_WITHOUT_VALUE = 0.9
#: A term in u is weaker than 1/r² if r² times it grows by this factor to the second inner node.
_MIN_WEAK_GROWTH = 2.0
_MIN_POINTS = 8


def _indices(operators: Sequence[Statement], side: int) -> np.ndarray:
    """Return κ for each member at one end, or NaN where a term in u is as strong as 1/r²."""
    first = operators[0]
    n = first.basis.n
    nodes = [n - 2, n - 3] if side else [1, 2]
    distances = first.basis.x[nodes] - first.basis.domain[side]
    terms = [each.expanded.coefficients[:, 0, 0].take(nodes, -1, mode="clip") for each in operators]
    with np.errstate(all="ignore"):
        indices = (distances * terms[0][:, 1] / terms[0][:, 2]).real
        strengths = np.array([abs(distances**2 * own[:, 0] / terms[0][:, 2]) for own in terms])
    is_weak = (strengths[..., 1] >= _MIN_WEAK_GROWTH * strengths[..., 0]).all(axis=0)
    is_pole = abs(indices[:, 1] - indices[:, 0]) < abs(indices[:, 0])
    return np.where(is_weak & is_pole, indices[:, 0], np.nan)


def _fault_at(operators: Sequence[Statement], side: int) -> str | None:
    first = operators[0]
    name = ("lbc", "rbc")[side]
    indices = _indices(operators, side)
    conditions = first.expanded.conditions[:, np.sign(first.ends) == side, 0]
    if not conditions.size and (indices < _MAX_INDEX_WITH_CHOICE).any():
        return (
            f"needs a condition, since all its solutions are bounded there. Give {name}, such as 0"
        )
    is_value = conditions.shape[1] == 1 and ~conditions[..., 1:].any(axis=(1, 2))
    if (is_value & (indices > _MIN_INDEX_WITHOUT_VALUE)).any():
        return (
            "takes no value of u, since only an unbounded solution could meet it. For symmetry "
            f"about an axis or a centre, leave {name} out"
        )
    return None


def warn_of_singular_conditions(operators: Sequence[Statement]) -> None:
    """Warn if op, with any operators added to it, has the wrong conditions at a singular end."""
    first = operators[0]
    if first.unknowns > 1 or first.highest_derivative != 2 or first.basis.n < _MIN_POINTS:
        return
    for side, end in enumerate(first.basis.domain):
        fault = _fault_at(operators, side) if math.isfinite(end) else None
        if fault:
            warnings.warn(
                f"the equation is singular at x = {end:.6g}, and that end {fault}",
                RuntimeWarning,
                stacklevel=user_stack_level(),
            )
