"""From a point of the domain to ξ and θ.

Rounding ξ = sin(Ax)/α near ±1 would move x by many units of roundoff. So a point is measured from
the nearest of −1, 0 and 1, and nothing cancels on the way there.
"""

from __future__ import annotations

import math

from ..._codegen.jit import helper
from ..rounding import two_sum

#: A point of [−1, 1] within this distance of the middle is measured from there.
CENTRAL_REACH = 0.5


@helper
def unmap(
    x: float, left: float, right: float, alpha: float, cosine: float, angle: float
) -> tuple[int, float, float]:
    """Return which of −1, 0 and 1 is nearest to x, and ξ and θ measured from there."""
    x = min(max(x, left), right)
    half = 0.5 * right - 0.5 * left
    middle, rest = two_sum(0.5 * left, 0.5 * right)
    unit = ((x - middle) - rest) / half
    if abs(unit) < CENTRAL_REACH:
        xi = math.sin(angle * unit) / alpha
        return 0, xi, math.asin(xi)
    # 1 − |ξ| = (sin A − sin(A − 2y))/α = 2 sin y cos(A − y)/α
    sine = math.sin(0.5 * angle * (min(x - left, right - x) / half))
    gap = 2 * sine * (cosine * math.sqrt(1 - sine * sine) + alpha * sine) / alpha
    theta = 2 * math.asin(math.sqrt(0.5 * gap))
    return (-1, gap, theta) if unit < 0 else (1, -gap, -theta)
