"""Finding a grid so coarse that an equation has a growing mode on it, which is not its own.

That can happen only where the grid does not resolve the equation's own length scale, as for
−u‴ − 30u′ on 24 points of a length of 20, or where it is stretched at a high order. A false
mode then grows faster than any wave does with the coefficients frozen, and its series does not
decay.
"""

from __future__ import annotations

import warnings
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from .._bordered.equation import Statement
from .._bordered.pencil import Pencil, identity_for
from .._bordered.posedness import MAX_OPERATORS, shortfall
from .._bordered.scaling import middle_wavenumber
from .._core.limits import user_stack_level
from .._operators.reading import Singular
from .roughness import MIN_ROUGHNESS, roughness, series_of
from .shift_invert import eigenpairs

#: The eigenvalues that are checked cost no more than those of one matrix of so many points. That is
#: about the time of a stepper's first step, and of making a solver.
_MAX_STEPPER_POINTS = 1100
_MAX_SOLVER_POINTS = 300
#: A real part under this share of its eigenvalue, or of a low one, may be rounding.
_ROUNDING_SHARE = 1e-7
#: A false mode that grows by under this share in the equation's slowest time is of no account.
_MIN_GROWTH_SHARE = 1e-5
#: One that grows faster than this is refused. A slower one gets a warning.
_MAX_GROWTH_SHARE = 1e-3
#: The limit with a flux or on an infinite domain, where short runs are right in spite of such
#: modes.
_MAX_WEAK_GROWTH_SHARE = 1e3
#: A coefficient is unbounded if it grows by this factor from the second inner node to the first,
#: which is about four times as far out.
_MIN_GROWTH_RATIO = 1.5
_MIN_POINTS_FOR_TREND = 5
#: In a system, a mode that is rough, or beyond all those with a tail under this, is false if it
#: grows this many times as fast as any of those.
_MAX_RESOLVED_TAIL = 1e-4
_MAX_GROWTH_BESIDE_RESOLVED = 2.0
#: The frozen equation is tried at so many wavenumbers of each sign.
_WAVENUMBERS = 100


class _Growth(NamedTuple):
    rate: float
    #: The same in units of the equation's slowest rate.
    share: float


def _peclet_numbers(op: Statement) -> np.ndarray:
    """Return for each member the most by which a derivative outweighs the highest, on a cell."""
    sizes = abs(op.expanded.coefficients[:, 0, 0, 1 : op.order + 1])
    if op.order < 2 or not sizes[:, :-1].any():
        return np.zeros(op.members)
    x = op.basis.x
    inside = sizes[..., 1:-1] if sizes.shape[-1] > 1 else sizes
    with np.errstate(all="ignore"):
        terms = inside / ((x[2:] - x[:-2]) / 2) ** np.arange(1, sizes.shape[1] + 1)[:, None]
        return np.fmax.reduce(terms[:, :-1].max(axis=1) / terms[:, -1], axis=1, initial=0)


def _are_suspect(op: Statement) -> np.ndarray:
    """Tell for each member whether the grid may be too coarse for one equation."""
    return (_peclet_numbers(op) > 1) | (op.basis.scale is not None and op.order > 2)


def _has_unbounded_terms(op: Statement) -> bool:
    """Tell whether a coefficient outside any flux grows without bound toward an infinite end."""
    coefficients = abs(op.coefficients)
    if coefficients.shape[-1] < _MIN_POINTS_FOR_TREND:
        return False
    has_grown = coefficients[..., [1, -2]] > _MIN_GROWTH_RATIO * coefficients[..., [2, -3]]
    return bool((has_grown & np.isinf(op.basis.domain)).any())


def _frozen_growth(pencil: Pencil) -> float:
    """Return the fastest growth of a wave, with one member's coefficients frozen at any node.

    Where they are unbounded, only the middle of the grid counts. Far out, a drift carries a wave
    away before it can grow.
    """
    op = pencil.op.expanded
    n = op.basis.n
    positive = np.geomspace(0.1, n**2, _WAVENUMBERS) / op.half_length
    powers = (1j * np.r_[0, positive, -positive][:, None]) ** np.arange(op.highest_derivative + 1)
    with np.errstate(all="ignore"):
        rates = (
            powers
            @ op.coefficients[0, 0, 0]
            / (powers @ pencil.mass.expanded.coefficients[0, 0, 0])
        )
    mass = pencil.mass.expanded.coefficients[0, 0, 0, 0].real
    if _has_unbounded_terms(op) and mass.min() >= 0:
        rates = rates[:, n // 4 : n - n // 4]
    return float(rates.real[np.isfinite(rates)].max(initial=0))


def _false_growth(pencil: Pencil) -> _Growth:
    """Return how fast a false mode of one member grows. The rate is zero if none does."""
    op = pencil.op
    (low,) = pencil.rates(1 / op.half_length)
    (middle,) = pencil.rates(middle_wavenumber(op))
    powers = [op, replace(pencil.mass, coefficients=-pencil.mass.coefficients)]
    try:
        found = eigenpairs(powers, middle)
    except Singular:  # a step will say so itself
        return _Growth(0.0, 0.0)
    tails = roughness(series_of(powers, found.modes / found.scales))
    is_rough = tails > MIN_ROUGHNESS
    rounding = _ROUNDING_SHARE * (abs(found.values) + low + middle) + found.rounding
    if op.unknowns == 1:
        true_growth = _frozen_growth(pencil)
    else:
        resolved = found.values[tails < _MAX_RESOLVED_TAIL]
        true_growth = _MAX_GROWTH_BESIDE_RESOLVED * resolved.real.max(initial=0)
        is_rough |= abs(found.values) > abs(resolved).max(initial=0)
    # The conditions leave eigenvalues at infinity, which rounding may bring in.
    is_finite = _ROUNDING_SHARE * abs(found.values) < middle
    is_false = is_rough & is_finite & (found.values.real > true_growth + rounding)
    rate = float(found.values.real[is_false].max(initial=0))
    return _Growth(rate, rate / low)


def _suspects(pencil: Pencil, max_points: int) -> np.ndarray:
    """Return the members that the grid resolves least, as many as there is time to check."""
    count = min(int((max_points / pencil.op.size) ** 3), MAX_OPERATORS)
    if pencil.op.unknowns > 1:
        return pencil.distinct()[0][: count if pencil.op.border.has_singular_end else 0]
    is_suspect = _are_suspect(pencil.op)
    if not is_suspect.any():
        return np.zeros(0, int)
    unshifted, shifts = pencil.without_shifts()
    by_growth = np.argsort(-shifts.real, kind="stable")
    firsts = by_growth[unshifted.select(by_growth).distinct()[0]]
    worst = firsts[np.argsort(-_peclet_numbers(pencil.op)[firsts], kind="stable")[:count]]
    return worst[is_suspect[worst]]


def _remedy(statement: Statement) -> str:
    if _has_unbounded_terms(statement):
        return (
            "A coefficient grows toward infinity. Write a drift as a flux, as in "
            "(x**3 * u + u.diff()).diff(), or cut the domain off"
        )
    if statement.unknowns > 1:
        return "At a singular end that depends on n: try another, or filter every few steps"
    also = "" if statement.basis.scale is None else ", or stretch the grid less, or more evenly"
    return f"Use more points, so that the grid resolves the equation's layers{also}"


def check_false_growth(pencil: Pencil, where: str = "") -> None:
    """Raise an error if steps would grow fast on this grid, and not in truth. Warn if slowly."""
    is_weak = pencil.op.fluxes is not None or np.isinf(pencil.op.basis.domain).any()
    limit = _MAX_WEAK_GROWTH_SHARE if is_weak else _MAX_GROWTH_SHARE
    for member in _suspects(pencil, _MAX_STEPPER_POINTS):
        growth = _false_growth(pencil.select([member]))
        if growth.share < _MIN_GROWTH_SHARE:
            continue
        fault = "is too few points for" if pencil.op.unknowns == 1 else "does not give"
        message = (
            f"n = {pencil.op.basis.n} {fault} stable steps{where}"
            f"{pencil.op.name_member(member)}: a false mode would grow at the rate "
            f"{growth.rate:.1e}. {_remedy(pencil.op)}"
        )
        if growth.share > limit and pencil.op.unknowns == 1:
            raise ValueError(message)
        warnings.warn(message, RuntimeWarning, stacklevel=user_stack_level())


def refuse_growing_slope(pencil: Pencil, where: str) -> None:
    """The same for an axis of a box that has order 1 and a slope in its condition."""
    op = pencil.op
    has_slope = op.order == 1 and op.conditions[..., 1:].any()
    if has_slope and (op.basis.n > _MAX_STEPPER_POINTS or _false_growth(pencil).rate):
        raise ValueError(
            f"steps would grow{where}, which has order 1 and a condition on the slope. Give the "
            "value of u there, or use a family of equations on that basis, which has no such limit"
        )


def warn_of_false_growth(statement: Statement) -> None:
    """Warn if a solver, taken as the implicit step c·u − op(u) = f, has a false growing mode."""
    if statement.unknowns > 1 or statement.order < 2 or statement.basis.n > _MAX_SOLVER_POINTS:
        return
    if statement.order == statement.highest_derivative and not _are_suspect(statement).any():
        return
    derivatives = -statement.coefficients
    derivatives[:, :, :, 0] = 0
    masses = [np.zeros_like(derivatives)]
    masses[0][:, 0, 0, 0] = statement.coefficients[:, 0, 0, 0]
    if not masses[0][:, 0, 0, 0].all():
        masses = [identity_for(statement), -identity_for(statement)]
    for mass in masses:
        pencil = Pencil.of(replace(statement, coefficients=derivatives), mass)
        for member in _suspects(pencil, _MAX_SOLVER_POINTS):
            one = pencil.select([member])
            if not shortfall(one) and _false_growth(one).share > _MIN_GROWTH_SHARE:
                warnings.warn(
                    f"n = {statement.basis.n} is too few points for this equation"
                    f"{statement.name_member(member)}: it has a false mode, which spoils rough "
                    f"solutions and grows in a time loop. {_remedy(statement)}",
                    RuntimeWarning,
                    stacklevel=user_stack_level(),
                )
                return
