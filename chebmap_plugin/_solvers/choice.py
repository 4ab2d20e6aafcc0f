"""Which method solves an equation."""

from __future__ import annotations

from collections.abc import Iterator

from .._kernels.systems.helmholtz import MIN_ROWS_IN_LANES
from . import inverse, iteration, transforms
from .equation import Equation
from .factors import Factors

#: Two cosine transforms beat an inverse of more points than these, for one line.
_MAX_INVERSE_POINTS = 240
#: The same for a family.
_MAX_FAMILY_INVERSE_POINTS = 96
#: An iteration beats an inverse of more real unknowns than these.
_MAX_INVERSE_UNKNOWNS = 900
#: With derivatives above the second, it takes several times the steps.
_MAX_HIGH_ORDER_INVERSE_UNKNOWNS = 1500
#: The most entries in a family's inverses, which is a gigabyte.
_MAX_INVERSE_ENTRIES = 2**27
#: Up to so many points, a band is no smaller than an inverse.
_MAX_POINTS_WITHOUT_BAND = 48
# The most unknowns, and entries in a family, for which a preconditioner may be the whole matrix.
_MAX_WHOLE_UNKNOWNS = 2100
_MAX_WHOLE_ENTRIES = 2**23


def candidates(equation: Equation) -> Iterator[Factors]:
    """Yield the ways that apply, fastest first. Those that correct by a residual need a check."""
    n = equation.basis.n
    unknowns = n * equation.parts
    entries = equation.members * unknowns**2
    is_high_order = inverse.needs_refinement(equation)
    max_unknowns = _MAX_HIGH_ORDER_INVERSE_UNKNOWNS if is_high_order else _MAX_INVERSE_UNKNOWNS
    is_small = unknowns <= max_unknowns and entries <= _MAX_INVERSE_ENTRIES
    inverse_fits = is_small or n <= _MAX_POINTS_WITHOUT_BAND
    is_family = equation.members >= MIN_ROWS_IN_LANES
    inverse_wins = n <= (_MAX_FAMILY_INVERSE_POINTS if is_family else _MAX_INVERSE_POINTS)
    for method, is_worth_trying in (
        (transforms, not (inverse_fits and inverse_wins)),
        (inverse, inverse_fits),
    ):
        factors = is_worth_trying and method.applies(equation) and method.factors(equation)
        if factors:
            yield factors
    yield iteration.banded_factors(equation)
    if unknowns <= _MAX_WHOLE_UNKNOWNS and entries <= _MAX_WHOLE_ENTRIES:
        yield iteration.whole_factors(equation)
