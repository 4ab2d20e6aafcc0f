"""Which method solves an equation."""

from __future__ import annotations

from collections.abc import Iterator

from . import inverse, iteration, transforms
from .equation import Equation
from .factors import Factors

#: Two cosine transforms beat an inverse of more points than the first. From the second on they do
#: so too once a family's inverses have more entries than the third, and leave the cache.
_TRANSFORMS_WIN, _SHORT, _CACHED_ENTRIES = 362, 96, 2**19
#: The iteration beats an inverse of more real unknowns than this.
_ITERATION_WINS = 900
#: The most entries in a family's inverses, which is a gigabyte. A band is no smaller than a short one.
_MOST_ENTRIES = 2**27
#: The most unknowns, and entries in a family, for which a preconditioner may be the whole matrix.
_WHOLE, _WHOLE_ENTRIES = 2100, 2**23


def candidates(equation: Equation) -> Iterator[Factors]:
    """Yield the ways that apply, fastest first. Those that correct by a residual need a check."""
    n = equation.basis.n
    unknowns = n * equation.parts
    entries = equation.members * unknowns**2
    large = n > _TRANSFORMS_WIN or entries > (_CACHED_ENTRIES if n > _SHORT else _MOST_ENTRIES)
    if large and transforms.applies(equation) and (found := transforms.factors(equation)):
        yield found
    small = unknowns <= _ITERATION_WINS and (entries <= _MOST_ENTRIES or n <= _SHORT // 2)
    if small and inverse.applies(equation) and (found := inverse.factors(equation)):
        yield found
    yield iteration.banded_factors(equation)
    if unknowns <= _WHOLE and entries <= _WHOLE_ENTRIES:
        yield iteration.whole_factors(equation)
