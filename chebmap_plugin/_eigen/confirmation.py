"""Which eigenvalues finer grids confirm, and which of the others a user must hear of."""

from __future__ import annotations

import warnings
from dataclasses import dataclass

import numpy as np

from .._bordered.jumps import JUMP_REMEDY, place_of_jump
from .._core.limits import user_stack_level
from .clusters import rounding_errors, separate_rough_modes
from .problem import Eigenproblem
from .roughness import MIN_ROUGHNESS, roughness, series_of
from .shift_invert import eigenpairs, typical_rate

#: A finer grid has another shift too, so that its rounding errors are its own.
_FINER_RATE_RATIO = 1.13
#: Beside a continuous spectrum, a value's error must be under this share of the distance to others.
_MAX_SHARE_OF_GAP = 0.01
#: A value that moves by over this share of rtol is only just confirmed. If so are all those above a
#: hole, and they are at most this share of the confirmed values, they go too.
_MARGINAL_SHARE = 0.01
_MAX_DROPPED_SHARE = 1 / 3
#: Where the coefficients are smooth, a value that moves by over this share is not resolved at all.
_MAX_HOLE_ERROR = 0.05
#: One growth rate exceeds another only by more than this share of the eigenvalue.
_MIN_GROWTH_SHARE = 1e-7
#: Growth is in the imaginary parts, as for wave speeds, if only those are this often negative.
_MIN_DAMPED_SHARE = 0.9


@dataclass
class Judged:
    """All the finite eigenvalues of a grid. Each array has an entry, or a row, for each."""

    values: np.ndarray
    errors: np.ndarray
    modes: np.ndarray
    #: Whether the mode is not rough, and the value not one of a continuum.
    looks_resolved: np.ndarray
    is_confirmed: np.ndarray
    #: The mean degree of the mode's series, which grows with its number of waves.
    degrees: np.ndarray
    #: The share of the series in its last terms, or zero where the coefficients make all modes
    #: rough.
    tails: np.ndarray


def _gaps(values: np.ndarray, multiplicity: int) -> np.ndarray:
    """Return how far each value is from the others, but for so many that may be its twins."""
    if values.size <= multiplicity + 1:
        return np.full(values.size, np.inf)
    return np.partition(abs(values[:, None] - values), multiplicity + 1)[:, multiplicity + 1]


def _are_confirmed(
    values: np.ndarray, errors: np.ndarray, looks_resolved: np.ndarray, rtol: float, rate: float
) -> np.ndarray:
    """Tell which values have moved by less than rtol. Zero is judged beside the next of them."""
    is_confirmed = looks_resolved & (errors < rtol * abs(values))
    next_value = abs(values[is_confirmed]).min() if is_confirmed.any() else rtol * rate
    return is_confirmed | (looks_resolved & (np.maximum(abs(values), errors) < rtol * next_value))


def judged(problem: Eigenproblem, rtol: float) -> Judged:
    """Return the eigenvalues of a problem on its grid, with what finer grids say of them."""
    powers = problem.powers
    rate = typical_rate(powers)
    found = eigenpairs(powers, rate)
    values = found.values
    moves = np.zeros(values.size)
    for grid in problem.finer_grids():
        others = eigenpairs(problem.powers_on(grid), _FINER_RATE_RATIO * rate, with_modes=False)
        moves = np.maximum(moves, abs(values[:, None] - others.values).min(axis=1, initial=np.inf))
    errors = moves + rounding_errors(found, rate)

    series = series_of(powers, found.modes / found.scales)
    separate_rough_modes(found, series, rate)
    tails = roughness(series)
    looks_resolved = tails <= MIN_ROUGHNESS
    if problem.may_have_continuum:
        looks_resolved &= errors < _MAX_SHARE_OF_GAP * _gaps(values, problem.count)
    is_confirmed = _are_confirmed(values, errors, looks_resolved, rtol, rate)
    powers_by_degree = (abs(series) ** 2).sum(axis=1)
    degrees = powers_by_degree @ np.arange(problem.basis.n)
    degrees /= np.maximum(powers_by_degree.sum(axis=1), np.finfo(float).tiny)
    tails *= not problem.has_rough_coefficients
    result = Judged(values, errors, found.modes, looks_resolved, is_confirmed, degrees, tails)
    _drop_marginal_values(result, rtol)
    return result


def _are_above(found: Judged) -> np.ndarray:
    """Tell for each value that looks resolved and is left out, which confirmed ones are above it.

    Those have more waves, are no better resolved, and have a greater modulus or, as for bound
    states, a greater real part. The shape is (values, values).
    """
    values = found.values
    is_greater = abs(values) > abs(values)[:, None]
    is_real = abs(values.imag) <= found.errors
    is_greater |= is_real & is_real[:, None] & (values.real > values.real[:, None])
    is_located = (found.errors < _MAX_HOLE_ERROR * abs(values)) | (found.tails == 0)
    is_left_out = found.looks_resolved & is_located & ~found.is_confirmed
    has_more_waves = (found.degrees > found.degrees[:, None]) & (
        found.tails >= found.tails[:, None]
    )
    return is_left_out[:, None] & found.is_confirmed & is_greater & has_more_waves


def _drop_marginal_values(found: Judged, rtol: float) -> None:
    """End the confirmed values at a hole near their top, where those past it only just pass."""
    if not (found.looks_resolved & ~found.is_confirmed).any():
        return
    is_past_hole = _are_above(found).any(axis=0)
    is_marginal = found.errors > _MARGINAL_SHARE * rtol * abs(found.values)
    are_few = is_past_hole.sum() <= _MAX_DROPPED_SHARE * found.is_confirmed.sum()
    if are_few and is_marginal[is_past_hole].all():
        found.is_confirmed &= ~is_past_hole


def _lowest_hole(found: Judged) -> int | None:
    """Return the lowest value that looks resolved, and is left out below one that is returned."""
    holes = np.flatnonzero(_are_above(found).any(axis=1))
    return int(holes[found.degrees[holes].argmin()]) if holes.size else None


def _lost_growth(found: Judged, degree: int) -> int | None:
    """Return the fastest-growing eigenvalue, if that looks resolved and is not confirmed."""
    values = found.values
    is_wave_speed = np.mean(values.imag < 0) > _MIN_DAMPED_SHARE > np.mean(values.real < 0)
    growth = values.imag if is_wave_speed else values.real
    outermost = abs(values).argmax()
    if growth[outermost] > abs(values[outermost]) / 2 and degree == 1:
        return None  # the spectrum itself runs that way, as energy levels do
    fastest = int(np.where(found.looks_resolved, growth, -np.inf).argmax())
    size = abs(values[fastest])
    lead = growth[fastest] - growth[found.is_confirmed].max()
    # Rough modes may grow faster still, as they may at any degree above the first. The spectrum
    # then ends in modes that are all but resolved.
    is_inside = degree == 1 and size < abs(values[found.is_confirmed]).max()
    is_clear = growth[fastest] == growth.max() and lead > found.errors[fastest]
    return fastest if lead > _MIN_GROWTH_SHARE * size and (is_inside or is_clear) else None


def _described(found: Judged, index: int) -> str:
    value = complex(found.values[index])
    error = found.errors[index]
    return f"{value if abs(value.imag) > error else value.real:.6g} ± {error:.1g}"


def warn_of_losses(problem: Eigenproblem, found: Judged) -> None:
    """Warn if nothing is confirmed, or if a value that matters is left out."""
    remedy = "Use more points, or a larger rtol"
    if not found.values.size:
        what = "no eigenvalue is confirmed, since the problem has no finite one on this grid"
        remedy = "Check B, and that the conditions are not all at one end"
    elif not found.is_confirmed.any():
        what = "no eigenvalue is confirmed by a finer grid, and so all are left in unconfirmed"
        remedy += ". Neither helps if rounding moves the eigenvalues, as it does in a strong drift"
    elif (lost := _lost_growth(found, len(problem.powers) - 1)) is not None:
        what = (
            f"the fastest-growing eigenvalue, {_described(found, lost)}, looks resolved but is not "
            "confirmed by a finer grid, and so is left in unconfirmed"
        )
    elif (hole := _lowest_hole(found)) is not None:
        what = (
            f"values has a hole: the eigenvalue {_described(found, hole)} looks resolved, and lies "
            "below one that is returned. But no finer grid confirms it, so it is in unconfirmed"
        )
    else:
        return
    if np.isinf(problem.basis.domain).any():
        remedy += ". On an infinite domain, try another scale"
    if place := place_of_jump(problem.statements):
        remedy += f". A coefficient jumps {place}. {JUMP_REMEDY}"
    warnings.warn(f"{what}. {remedy}", RuntimeWarning, stacklevel=user_stack_level())
