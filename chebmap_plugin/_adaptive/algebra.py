"""Functions of interpolants, as targets to fit.

A result has its own size and so its own α, which is why it is sampled afresh. The operands are
evaluated on [−1, 1], where points carry no rounding from a distant domain. Their known errors
go into the target: a fit that resolved those too would double in size after each derivative.
"""

from __future__ import annotations

import math
import operator
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np

from .interpolants import Interpolant
from .resolution import UNIT, Ends, Uncertainty
from .target import Target

#: How the lengths of two series combine, where the result is a polynomial too.
POLYNOMIAL: dict[Callable[..., Any], Callable[..., int]] = {
    operator.add: max,
    operator.sub: max,
    operator.mul: sum,
}


def gains_of(operation: Callable[..., Any], operands: tuple[Interpolant, ...]) -> list[float]:
    """Return by how much the operation magnifies an error in each operand."""
    scales = [operand.scale for operand in operands]
    if operation in POLYNOMIAL:
        return scales[::-1] if operation is operator.mul else [1.0, 1.0]
    # A high quantile, since the largest gain may be infinite, as for √f where f is zero.
    t = np.linspace(-1, 1, 64)
    gains = []
    values = [operand(t, UNIT) for operand in operands]
    for i, step in enumerate(1e-8 * (scale or 1) for scale in scales):
        nudged = [v + step * (i == k) for k, v in enumerate(values)]
        gain = np.sort(abs(operation(*nudged) - operation(*values)))[-8] / step
        gains.append(float(gain) if np.isfinite(gain) else 0.0)
    return gains


def handed_down(gains: Sequence[float], operands: Sequence[Interpolant]) -> Uncertainty:
    """Return the errors that the result of an operation takes from its operands.

    Each counts for little more than its own rounding. Bounds that compound would soon swamp a
    stable recurrence, such as that of the Chebyshev polynomials. Graded pieces are the exception.
    """
    graded = any(operand.inherited.graded for operand in operands)
    level = 0.0
    highest_order = 0
    for gain, operand in zip(gains, operands, strict=True):
        carried, order, _ = operand.uncertainty()
        if not graded:
            carried = min(carried, 16 * operand.jitter * (operand.size if order else 1))
            order = min(order, 1)
        level = max(level, gain * carried)
        highest_order = max(highest_order, order)
    return Uncertainty(level, highest_order, graded)


def combination(operation: Callable[..., Any], *operands: Interpolant) -> Target:
    """Return a pointwise operation on interpolants of one domain."""
    gains = np.errstate(all="ignore")(gains_of)(operation, operands)
    quiet = np.errstate(over="ignore")  # the fit names the place of an infinity
    target = Target(
        quiet(lambda t: operation(*(operand(t, UNIT) for operand in operands))),
        operands[0].domain,
        on_unit=True,
        least=2 * max(operand.bound for operand in operands),
        noise=sum(gain * operand.noise for gain, operand in zip(gains, operands, strict=True)),
        inherited=handed_down(gains, operands),
        sources=operands,
    )
    if operation in POLYNOMIAL:
        target.least = target.bound = POLYNOMIAL[operation](operand.bound for operand in operands)
        target.likely = POLYNOMIAL[operation](operand.size for operand in operands)
        target.jitter = sum(g * operand.jitter for g, operand in zip(gains, operands, strict=True))
    return target


def restriction(source: Interpolant, domain: Ends) -> Target:
    """Return an interpolant on a part of its domain, or on all of it."""
    left = source.domain[0]
    half = source.half
    start = (domain[0] - left) / half - 1
    width = (0.5 * domain[1] - 0.5 * domain[0]) / half
    middle = start + width
    return Target(
        lambda t: source(middle + width * t, UNIT),
        domain,
        on_unit=True,
        least=math.ceil(source.bound * math.sqrt(width)),
        bound=source.bound,
        jitter=source.jitter,
        noise=source.noise,
        inherited=source.uncertainty(),
        sources=(source,),
    )
