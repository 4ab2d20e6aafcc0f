"""Which method solves an equation."""

from __future__ import annotations

from collections.abc import Iterator

from .._kernels.systems.helmholtz import MIN_ROWS_IN_LANES
from . import inverse, iteration, transforms
from .equation import Equation
from .factors import Factors

#: Two cosine transforms beat an inverse of more points than these, for one line and for a family.
_LINE = 240
_FAMILY = 96
#: An iteration beats an inverse of more real unknowns than these. With derivatives above the
#: second it takes several times the steps.
_LOW_ORDER = 900
_HIGH_ORDER = 1500
#: The most entries in a family's inverses, which is a gigabyte.
_MOST_ENTRIES = 2**27
#: Up to so many points, a band is no smaller than an inverse.
_NARROW = 48
#: The most unknowns, and entries in a family, for which a preconditioner may be the whole matrix.
_WHOLE = 2100
_WHOLE_ENTRIES = 2**23


def candidates(equation: Equation) -> Iterator[Factors]:
    """Yield the ways that apply, fastest first. Those that correct by a residual need a check."""
    e = equation
    n = equation.basis.n
    unknowns = n * e.parts
    entries = e.members * unknowns**2
    limit = _HIGH_ORDER if inverse.needs_refinement(e) else _LOW_ORDER
    by_inverse = (unknowns <= limit and entries <= _MOST_ENTRIES) or n <= _NARROW
    by_transforms = not by_inverse or n > (_FAMILY if e.members >= MIN_ROWS_IN_LANES else _LINE)
    if by_transforms and transforms.applies(e) and (found := transforms.factors(e)):
        yield found
    if by_inverse and inverse.applies(e) and (found := inverse.factors(e)):
        yield found
    yield iteration.banded_factors(e)
    if unknowns <= _WHOLE and entries <= _WHOLE_ENTRIES:
        yield iteration.whole_factors(e)
