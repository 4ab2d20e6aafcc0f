"""Finding a grid so coarse that an equation has a growing mode on it, which is not its own.

That can happen only where the grid does not resolve the equation's own length scale, as for
−u‴ − 30u′ on 24 points of a length of 20, or where it is stretched at a high order. A false
mode then grows faster than any wave does with the coefficients frozen, and its series does not
decay.
"""

from __future__ import annotations

import warnings
from dataclasses import replace

import numpy as np

from .._bordered.equation import Statement
from .._bordered.pencil import Pencil, identity_for
from .._bordered.posedness import MAX_OPERATORS, shortfall
from .._bordered.scaling import middle_wavenumber
from .._core.limits import user_stack_level
from .._core.series import to_coeffs
from .._operators.reading import Singular

#: The eigenvalues that are checked cost no more than those of one matrix of so many points. That is
#: about the time of a stepper's first step, and of making a solver.
_MAX_STEPPER_POINTS = 1100
_MAX_SOLVER_POINTS = 300
#: A real part under this share of its eigenvalue, or of a low one, may be rounding.
_ROUNDING_SHARE = 1e-7
#: A mode is not resolved if the last quarter of its series reaches this share of the largest term.
_MIN_ROUGHNESS = 0.03
#: The frozen equation is tried at so many wavenumbers of each sign.
_WAVENUMBERS = 100


def _peclet_numbers(pencil: Pencil) -> np.ndarray:
    """Return for each member the most by which a derivative outweighs the highest, on a cell."""
    op = pencil.op
    sizes = abs(op.coefficients[:, 0, 0, 1 : op.order + 1])
    if op.order < 2 or not sizes.size:
        return np.zeros(op.members)
    spacing = np.gradient(op.basis.x)
    with np.errstate(all="ignore"):
        terms = (sizes / spacing ** np.arange(1, sizes.shape[1] + 1)[:, None])[..., 1:-1]
        return np.nan_to_num(terms[:, :-1].max(axis=1) / terms[:, -1]).max(axis=1, initial=0)


def _frozen_growth(pencil: Pencil) -> float:
    """Return the fastest growth of a wave, with one member's coefficients frozen at any node."""
    op = pencil.op
    positive = np.geomspace(0.1, op.basis.n**2, _WAVENUMBERS) / op.half_length
    powers = (1j * np.r_[0, positive, -positive][:, None]) ** np.arange(op.highest_derivative + 1)
    with np.errstate(all="ignore"):
        rates = (powers @ op.coefficients[0, 0, 0]) / (powers @ pencil.mass.coefficients[0, 0, 0])
    return float(rates.real[np.isfinite(rates)].max(initial=0))


def _false_growth(pencil: Pencil) -> float:
    """Return the rate at which a false mode of one member grows, or zero."""
    op = pencil.op
    (low,) = pencil.rates(1 / op.half_length)
    (middle,) = pencil.rates(middle_wavenumber(op))
    try:
        resolvent = pencil.resolvent(1 / middle)
    except Singular:  # a step will say so itself
        return 0.0
    factors, modes = np.linalg.eig(resolvent.propagator)
    # The conditions leave eigenvalues at infinity, whose factors are the rounding of zero.
    is_finite = abs(factors) > _ROUNDING_SHARE
    eigenvalues = (1 - 1 / factors[is_finite]) / resolvent.step
    series = abs(to_coeffs(modes.T[is_finite]))
    is_rough = series[:, 3 * op.basis.n // 4 :].max(axis=1) > _MIN_ROUGHNESS * series.max(axis=1)
    rounding = _ROUNDING_SHARE * (abs(eigenvalues) + low + middle)
    is_false = is_rough & (eigenvalues.real > _frozen_growth(pencil) + rounding)
    return float(eigenvalues.real[is_false].max(initial=0))


def _suspects(pencil: Pencil, max_points: int) -> np.ndarray:
    """Return the members that the grid resolves least, as many as there is time to check."""
    if pencil.op.unknowns > 1:
        return np.zeros(0, int)
    count = min(int((max_points / pencil.op.basis.n) ** 3), MAX_OPERATORS)
    unshifted, shifts = pencil.without_shifts()
    by_growth = np.argsort(-shifts.real, kind="stable")
    firsts = by_growth[unshifted.select(by_growth).distinct()[0]]
    numbers = _peclet_numbers(pencil.select(firsts))
    worst = np.argsort(-numbers, kind="stable")[:count]
    is_suspect = (numbers > 1) | (pencil.op.basis.scale is not None and pencil.op.order > 2)
    return firsts[worst[is_suspect[worst]]]


def _remedy(statement: Statement) -> str:
    also = "" if statement.basis.scale is None else ", or stretch the grid less, or more evenly"
    return f"Use more points, so that the grid resolves the equation's layers{also}"


def refuse_false_growth(pencil: Pencil, where: str = "") -> None:
    """Raise an error if steps would grow on this grid, and not in truth."""
    for member in _suspects(pencil, _MAX_STEPPER_POINTS):
        growth = _false_growth(pencil.select([member]))
        if growth:
            raise ValueError(
                f"n = {pencil.op.basis.n} is too few points for stable steps{where}"
                f"{pencil.op.name_member(member)}: a false mode would grow at the rate "
                f"{growth:.1e}. {_remedy(pencil.op)}"
            )


def refuse_growing_slope(pencil: Pencil, where: str) -> None:
    """The same for an axis of a box that has order 1 and a slope in its condition."""
    op = pencil.op
    has_slope = op.order == 1 and op.conditions[..., 1:].any()
    if has_slope and (op.basis.n > _MAX_STEPPER_POINTS or _false_growth(pencil)):
        raise ValueError(
            f"steps would grow{where}, which has order 1 and a condition on the slope. Give the "
            "value of u there, or use a family of equations on that basis, which has no such limit"
        )


def warn_of_false_growth(statement: Statement) -> None:
    """Warn if a solver, taken as the implicit step c·u − op(u) = f, has a false growing mode."""
    if statement.unknowns > 1 or statement.order < 2 or statement.basis.n > _MAX_SOLVER_POINTS:
        return
    derivatives = -statement.coefficients
    derivatives[:, :, :, 0] = 0
    masses = [np.zeros_like(derivatives)]
    masses[0][:, :, :, 0] = statement.coefficients[:, :, :, 0]
    if not masses[0][:, :, :, 0].all():
        masses = [identity_for(statement), -identity_for(statement)]
    for mass in masses:
        pencil = Pencil.of(replace(statement, coefficients=derivatives), mass)
        for member in _suspects(pencil, _MAX_SOLVER_POINTS):
            one = pencil.select([member])
            if not shortfall(one) and _false_growth(one):
                warnings.warn(
                    f"n = {statement.basis.n} is too few points for this equation"
                    f"{statement.name_member(member)}: it has a false mode, which spoils rough "
                    f"solutions and grows in a time loop. {_remedy(statement)}",
                    RuntimeWarning,
                    stacklevel=user_stack_level(),
                )
                return
