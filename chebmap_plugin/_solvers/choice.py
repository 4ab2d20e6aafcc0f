"""Which method solves an equation."""

from __future__ import annotations

from collections.abc import Iterator

from . import inverse, iteration, transforms
from .equation import Equation
from .factors import Factors

#: The most points, and the most entries in a family, for which inverses are stored.
_INVERSE_POINTS, _INVERSE_ENTRIES = 520, 2**23
#: Inverses beat two cosine transforms up to this many entries, and up to this many points always.
_INVERSE_WINS, _SHORT = 2**17, 64
#: The most unknowns for which a preconditioner may be the whole matrix.
WHOLE = 2100


def candidates(equation: Equation) -> Iterator[Factors]:
    """Yield the ways that apply, fastest first. Only those by iteration remain to be checked."""
    n = equation.basis.n
    unknowns = n * equation.parts
    entries = equation.members * unknowns**2
    large = n > _SHORT and entries > _INVERSE_WINS
    if large and transforms.applies(equation) and (found := transforms.factors(equation)):
        yield found
    small = n <= _INVERSE_POINTS and entries <= _INVERSE_ENTRIES
    if small and (found := inverse.factors(equation)):
        yield found
    yield iteration.banded_factors(equation)
    if unknowns <= WHOLE and entries <= _INVERSE_ENTRIES:
        yield iteration.whole_factors(equation)
