"""The innermost piece at a singular point, which remembers the point and the limit toward it.

Pieces shrink toward a singular point, and each carries its own error. Near enough to the point they
say nothing: doubles run out, or a derivative has magnified their rounding. There a `Tip` takes
over, with a power law that continues the pieces outside it.

An operation only marks a tip as stale. `settle` then fits it again, to the result's
own pieces. So one rule serves every operation.
"""

from __future__ import annotations

from collections.abc import Sequence
from functools import cached_property
from typing import NamedTuple

import numpy as np

from .extrapolation import (
    RATIO,
    SIGNIFICANCE,
    Estimate,
    PowerLaw,
    fit_power_law,
    limit_of,
    prediction_errors,
)
from .interpolants import Interpolant, Series
from .resolution import Ends, Uncertainty

#: A power law needs three values, and a fourth to judge it by.
_MIN_SAMPLES = 4
#: A tip takes over where the pieces' relative error has grown this many times past its own.
_MAX_ERROR_GROWTH = 30.0
#: A change of this many times the error leaves an exponent with several digits.
_CLEAR_CHANGE = 1e6
#: The first sample is at this share of the graded stretch. No later one is then at a piece's end.
_FIRST_SHARE = 0.6
#: Samples keep so many doubles from the point, so that their rounding can be taken out.
_MIN_DOUBLES = 2**10


class Tip(Series):
    """A piece that has a singular `point` at one end, and is graded up to `reach` from there.

    Its one coefficient is its mean, for code that knows only series. Without a `law` it is stale.
    """

    def __init__(
        self,
        domain: Ends,
        point: float,
        reach: float,
        typical: complex,
        law: PowerLaw | None = None,
        integral: Estimate | None = None,
    ) -> None:
        self.point = point
        self.reach = reach
        self.law = law
        self.width = domain[1] - domain[0]
        self.inward = 1 if point == domain[0] else -1
        if integral is None:
            value = typical * self.width if law is None else law.integral(self.width)
            integral = Estimate(
                value, 0.0 if law is None else law.error_at(self.width) * self.width
            )
        self.integral = integral
        mean = integral.value / self.width if law and np.isfinite(integral.value) else typical
        error = 0.0 if law is None else law.error_at(self.width)
        super().__init__(np.array([mean + 0.0]), domain, Uncertainty(error, 0, True))

    def stale(self, typical: complex) -> Tip:
        """Return the tip of some function of this one, which has about this value here."""
        return Tip(self.domain, self.point, self.reach, typical)

    def with_data(self, data: np.ndarray, inherited: Uncertainty) -> Tip:
        return self.stale(data[0])

    def moved(self, domain: Ends) -> Tip:
        point = domain[0] if self.inward > 0 else domain[1]
        integral = self.integral if domain[1] - domain[0] == self.width else None
        return Tip(domain, point, self.reach, self.data[0], self.law, integral)

    def cumsum(self) -> Tip:
        return self.stale(0 * self.data[0])

    def sum(self) -> complex:
        return self.integral.value

    def __call__(self, x: np.ndarray, domain: Ends) -> np.ndarray:
        if self.law is None or domain != self.domain:
            return super().__call__(x, domain)
        return self.law(abs(x - self.point)).astype(self.data.dtype)

    @cached_property
    def end_values(self) -> np.ndarray:
        return self(np.array(self.domain), self.domain)

    def roots(self) -> np.ndarray:
        distance = np.nan if self.law is None else self.law.root()
        return np.array([self.point + self.inward * distance] if distance <= self.width else [])


class _Approach(NamedTuple):
    """A function at ever smaller distances from a point."""

    distances: np.ndarray
    values: np.ndarray
    errors: np.ndarray
    #: The piece that holds each sample, counted from the point.
    owners: np.ndarray
    x: np.ndarray


def _far_end(piece: Interpolant, tip: Tip) -> float:
    return piece.domain[1 if tip.inward > 0 else 0]


def _sample(tip: Tip, pieces: Sequence[Interpolant]) -> _Approach:
    """Evaluate the pieces, which run outward from the tip."""
    edges = np.array([abs(_far_end(piece, tip) - tip.point) for piece in pieces])
    first = _FIRST_SHARE * min(edges[-1], tip.reach)
    least = max(tip.width, _MIN_DOUBLES * np.spacing(abs(tip.point)))
    count = max(int(np.log(first / least) / np.log(RATIO)) + 1, 0) if first > least else 0
    distances = first * RATIO ** -np.arange(count)
    x = tip.point + tip.inward * distances
    roundings = tip.inward * distances - (x - tip.point)
    owners = np.searchsorted(edges, distances)
    values = np.zeros(count, np.result_type(*(piece.data for piece in pieces)))
    errors = np.zeros(count)
    for owner in np.unique(owners):
        piece = pieces[owner]
        own = owners == owner
        values[own] = piece(x[own], piece.domain)
        if roundings[own].any():
            values[own] += roundings[own] * piece.diff()(x[own], piece.domain)
        errors[own] = piece.error_at(x[own])
    return _Approach(distances, values, errors, owners, x)


@np.errstate(all="ignore")
def _count_trusted(approach: _Approach) -> tuple[int, int]:
    """Return how many samples to fit a law to, and how many to keep the pieces of.

    Past the first number, the samples add nothing to a power law. Past the second, they are also
    far noisier than it.
    """
    values = approach.values
    errors = approach.errors
    # A prediction is no better than the samples that it is made from.
    predicted = np.maximum(errors, np.maximum(np.roll(errors, 1), np.roll(errors, 2)))
    informative = np.flatnonzero(prediction_errors(values) > 2 * SIGNIFICANCE * predicted)
    needed = min(informative[-1] + 2, values.size)
    sizes = np.maximum(abs(values), abs(np.roll(values, 1)))
    relative = np.nan_to_num(errors / sizes, nan=0.0)
    noisy = np.flatnonzero(
        relative[needed:] > _MAX_ERROR_GROWTH * relative[needed - 3 : needed].max()
    )
    if noisy.size:
        return needed, needed + noisy[0]
    # All the pieces stay, and the innermost samples that still change are the best guide.
    changing = np.flatnonzero(abs(np.diff(values)) > _CLEAR_CHANGE * errors[1:])
    return max(needed, changing.max(initial=0) + 2), values.size


def _integral_by_extrapolation(
    tip: Tip, pieces: Sequence[Interpolant], approach: _Approach, count: int
) -> Estimate:
    """Return the integral over a tip, from the limit of those over the pieces outside it."""
    owners = approach.owners[:count]
    wholes = np.array([piece.sum() for piece in pieces])
    partial = np.zeros(count, wholes.dtype)  # from the edge of the tip out to each sample
    for owner in np.unique(owners):
        piece = pieces[owner]
        own = owners == owner
        x = approach.x[:count][own]
        rounding = approach.distances[:count][own] - abs(x - tip.point)
        from_left = piece.cumsum()(x, piece.domain)
        within = from_left if tip.inward > 0 else wholes[owner] - from_left
        partial[own] = wholes[:owner].sum() + within + rounding * approach.values[:count][own]
    # Every third sample gives a sequence that converges faster, and so magnifies less rounding.
    sequences = [-partial[start::stride] for start, stride in ((0, 1), (0, 3), (1, 3), (2, 3))]
    estimates = [limit_of(sequence) for sequence in sequences if sequence.size >= _MIN_SAMPLES]
    return min(estimates, key=lambda estimate: estimate.error)


def _refit(tip: Tip, pieces: Sequence[Interpolant]) -> tuple[Tip, int]:
    """Return the tip that continues some pieces, and how many of them it replaces."""
    approach = _sample(tip, pieces) if pieces else None
    if approach is None or approach.values.size < _MIN_SAMPLES:
        typical = tip.data[0].item()
        law = PowerLaw(typical, 0, 1, tip.width, abs(typical))
        return Tip(tip.domain, tip.point, tip.reach, typical, law), 0
    fitted, count = _count_trusted(approach)
    replaced = int(approach.owners[count - 1]) if count < approach.values.size else 0
    law = fit_power_law(
        approach.values[:fitted], approach.errors[:fitted], approach.distances[fitted - 1]
    )
    edge = _far_end(pieces[replaced - 1] if replaced else tip, tip)
    domain = min(tip.point, edge), max(tip.point, edge)
    typical = law(np.array(abs(edge - tip.point) / 2)).item()
    refitted = Tip(domain, tip.point, tip.reach, typical, law)
    if law.is_unbounded and law.exponent > -1:
        kept = approach._replace(owners=approach.owners - replaced)
        integral = _integral_by_extrapolation(refitted, pieces[replaced:], kept, count)
        if integral.error < refitted.integral.error / (1 + law.exponent) ** 2:
            refitted = Tip(domain, tip.point, tip.reach, typical, law, integral)
    return refitted, replaced


def _outside(forms: Sequence[Interpolant | None], at: int, tip: Tip) -> list[int]:
    """Return the places of the pieces that are graded toward a tip, from the nearest outward."""
    places = []
    for place in range(at + tip.inward, len(forms) if tip.inward > 0 else -1, tip.inward):
        piece = forms[place]
        if piece is None or isinstance(piece, Tip):
            break
        places.append(place)
        if abs(_far_end(piece, tip) - tip.point) >= _FIRST_SHARE * tip.reach:
            break
    return places


def is_stale(form: Interpolant | None) -> bool:
    return isinstance(form, Tip) and form.law is None


@np.errstate(under="ignore")
def settle(forms: Sequence[Interpolant | None]) -> dict[int, Interpolant | None]:
    """Fit each stale tip among a function's pieces, in which None is a piece of another kind.

    Return what takes the place of each piece that has changed. None is a piece that is dropped.
    """
    changes: dict[int, Interpolant | None] = {}
    for at, tip in enumerate(forms):
        if not (isinstance(tip, Tip) and is_stale(tip)):
            continue
        places = _outside(forms, at, tip)
        pieces = list(filter(None, (forms[place] for place in places)))
        changes[at], replaced = _refit(tip, pieces)
        for i, (place, piece) in enumerate(zip(places, pieces, strict=True)):
            if i < replaced:
                changes[place] = None
            elif not piece.inherited.graded:
                changes.setdefault(place, piece.as_graded())
    return changes


def settled(forms: Sequence[Interpolant]) -> list[Interpolant]:
    """Return consecutive pieces with their stale tips fitted."""
    changes = settle(forms)
    return list(filter(None, (changes.get(i, form) for i, form in enumerate(forms))))
