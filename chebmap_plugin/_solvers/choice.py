"""Which method solves an equation."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import replace

from .._bordered.equation import Equation, distinct
from .._kernels.systems.helmholtz import MIN_ROWS_IN_LANES
from . import inverse, iteration, transforms
from .system import System

#: A method returns the system that its kernel solves, or None if it has failed.
Method = Callable[[Equation], System | None]

#: Two cosine transforms beat an inverse of more points than these, for one line.
_MAX_INVERSE_POINTS = 240
#: The same for a family.
_MAX_FAMILY_INVERSE_POINTS = 96
#: An iteration beats an inverse of more real unknowns than these.
_MAX_INVERSE_UNKNOWNS = 900
#: With derivatives above the second, it takes several times the steps.
_MAX_HIGH_ORDER_INVERSE_UNKNOWNS = 1500
#: The most unknown values for a dense matrix, whose inverse then takes some tens of seconds.
MAX_DENSE_SIZE = 4200
#: The same where an iteration has failed, so that a singular problem is refused in seconds.
_MAX_LAST_RESORT_UNKNOWNS = 2100
#: The most entries in a family's inverses, which is a gigabyte.
_MAX_INVERSE_ENTRIES = 2**27
#: Up to so many points, a band is no smaller than an inverse.
_MAX_POINTS_WITHOUT_BAND = 48


def candidates(equation: Equation) -> list[Method]:
    """Return the methods that apply, fastest first."""
    if equation.unknowns > 1:
        return [inverse.factor]
    n = equation.basis.n
    unknowns = n * equation.parts
    fits_memory = equation.members * unknowns**2 <= _MAX_INVERSE_ENTRIES
    is_high_order = inverse.needs_refinement(equation)
    max_unknowns = _MAX_HIGH_ORDER_INVERSE_UNKNOWNS if is_high_order else _MAX_INVERSE_UNKNOWNS
    is_small = (unknowns <= max_unknowns and fits_memory) or n <= _MAX_POINTS_WITHOUT_BAND
    is_family = equation.members >= MIN_ROWS_IN_LANES
    is_short = n <= (_MAX_FAMILY_INVERSE_POINTS if is_family else _MAX_INVERSE_POINTS)

    methods: list[Method] = []
    if transforms.applies(equation) and not (is_small and is_short):
        methods.append(transforms.factor)
    if is_small and inverse.is_accurate(equation):
        return [*methods, inverse.factor, iteration.factor]
    methods.append(iteration.factor)
    if unknowns <= _MAX_LAST_RESORT_UNKNOWNS and fits_memory:
        methods.append(inverse.factor)  # for waves that are too short for the stencils
    return methods


def factored(equation: Equation) -> System | None:
    """Return the system of the first method that succeeds, for a flat family."""
    return next(filter(None, (method(equation) for method in candidates(equation))), None)


def factored_family(equation: Equation) -> System | None:
    """The same for any family. Members that have one operator share its factors."""
    firsts, numbers = distinct(equation)
    system = factored(equation.select(firsts))
    if system is None:
        return None
    if system.equation.basis is not equation.basis:
        equation = replace(equation, basis=system.equation.basis)
    whole = System(equation, system.name, **system.fields, operators=numbers.astype(float))
    return whole if whole.address else None  # which makes its record, before threads share it


def singular_member(equation: Equation) -> int:
    """Return the first member that no method solves, by bisection, given that there is one."""
    first = 0
    stop = equation.members
    while stop - first > 1:
        middle = (first + stop) // 2
        if factored(equation.select(slice(first, middle))):
            first = middle
        else:
            stop = middle
    return first
