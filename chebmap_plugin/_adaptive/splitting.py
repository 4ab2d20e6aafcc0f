"""A function with jumps, kinks and singular points, as pieces that are each smooth."""

from __future__ import annotations

import dataclasses
import itertools
import warnings
from collections.abc import Callable
from typing import Any

import numpy as np

from .._core.sampling import Sampler
from .._kernels.rounding import UNIT_ROUNDOFF
from .construction import SHORTEST_MAPPED, Settings, fit, fit_if_resolved
from .edges import find_edges, noise_levels
from .grading import Formula, ShortFit, graded, short_fit, with_whole_integral
from .interpolants import Interpolant
from .resolution import Ends, Rule, stretched
from .target import PROBES, Target

MOST_PIECES = 2000
#: The search ends after so many stretches that have no edge, and that no grid resolves.
_MOST_FAILURES = 6
#: A smooth stretch may have this many times the usual limit of points, to stay one piece.
_LONGER = 16
#: What so many points resolve has no edge worth finding.
_QUICK = 129
#: Nor is an end graded toward if so many resolve it.
_NEARLY_SINGULAR = 2049
#: Edges are sought in so many windows, and then in more, if waves hide them or most have one.
_WINDOWS = (15, 255, 2047)
#: A function this rough at points a millionth of its domain apart is noise, and has no edges.
_NOISE = 1e-5
#: A piece may miss the function by this share of its size, at these distances from its ends.
_END_MISFIT, _MARGINS = 1e-12, np.array([0, 1e-7, 1e-6])
#: A singular point gets a warning if the integral beside it may be wrong by more than this share.
MISSED = 1e-10


def as_formula(function: Callable[[np.ndarray], Any], domain: Ends) -> Formula:
    """Return a user's function, with its typical size."""
    sampler = Sampler(function)

    def f(x: np.ndarray) -> np.ndarray:
        with np.errstate(all="ignore"):
            values = sampler(x)
        if values.ndim > 1:
            raise ValueError(
                f"f must return one value a point, shape {x.shape}; got {values.shape}"
            )
        return values

    sizes = np.nan_to_num(abs(f(stretched(PROBES, domain))), posinf=0)
    return Formula(f, float(sizes.max()) or np.finfo(float).tiny ** 0.5)


def warn_of_missed(share: float, point: float) -> None:
    if share > MISSED:
        cause = "it diverges" if share == np.inf else f"it may be wrong by {share:.0e} of its size"
        warnings.warn(
            f"f is too singular at x = {point:.15g} for its integral: {cause}. Its values are "
            "right except very near that point",
            stacklevel=2,
        )


def _resolved(target: Target, rule: Rule, settings: Settings, most: int) -> Interpolant | None:
    """Return the fit on at most so many points, if there is one."""
    try:
        return fit_if_resolved(target, rule, dataclasses.replace(settings, most_points=most))
    except (ValueError, ZeroDivisionError):  # it may be infinite at an end
        return None


class Splitter:
    """Finds the pieces of one function."""

    def __init__(self, formula: Formula, domain: Ends, rule: Rule, settings: Settings) -> None:
        self._formula, self._rule, self._settings = formula, rule, settings
        self._width = domain[1] - domain[0]
        self._noise = noise_levels(formula.lines, domain)
        self._noise += np.median(formula.noise(stretched(PROBES, domain))) / formula.scale
        self._failures = 0
        self._unresolved: list[Ends] = []
        self._pieces: list[Interpolant] = []

    @property
    def is_noise(self) -> bool:
        return bool(self._noise[0] > _NOISE)

    def split(self, ends: Ends, singular: tuple[float, ...] = ()) -> list[Interpolant]:
        """Return the pieces of an interval, in order. Some of its ends may be known as singular."""
        waiting = [(ends, _LONGER)]
        while waiting:
            (left, right), longer = waiting.pop()
            short = short_fit(self._formula, (left, right))
            exhausted = (
                self._failures >= _MOST_FAILURES or len(self._pieces + waiting) >= MOST_PIECES
            )
            if short.resolved and self._holds_at_ends(short.series, short.series.inherited.level):
                self._pieces.append(self._best_form(short))
            elif exhausted or right - left < 64 * np.spacing(max(abs(left), abs(right))):
                self._pieces.append(short.series)
                self._unresolved += [(left, right)] if exhausted else []
            else:
                known = [x for x in singular if x in (left, right)]
                waiting += self._divide((left, right), longer, np.array(known) if known else None)
        if self._unresolved:
            low, high = min(self._unresolved)[0], max(self._unresolved)[1]
            warnings.warn(
                f"The MappedChebfun constructor did not converge on parts of [{low:.6g}, "
                f"{high:.6g}], even with splitting: f is too oscillatory there, or needs more than "
                f"{MOST_PIECES} pieces",
                stacklevel=2,
            )
        return sorted(self._pieces, key=lambda piece: piece.domain)

    def _holds_at_ends(self, form: Interpolant, noise: float) -> bool:
        """Tell whether no edge hides between the outermost nodes and the ends."""
        (left, right), f = form.domain, self._formula
        least = min(2.0**-48 * max(abs(left), abs(right), form.half), form.half / 4)
        margins = np.maximum(form.half * _MARGINS, least)
        x = np.r_[left + margins, right - margins]
        slopes = abs(form.diff()(x, form.domain))
        allowed = _END_MISFIT * max(f.scale, form.scale) + 8 * slopes * np.spacing(abs(x))
        allowed += 8 * (f.noise(x) + min(noise, _NOISE * f.scale))
        return not (abs(form(x, form.domain) - f.f(x)) > allowed).any()

    def _target(self, ends: Ends) -> Target:
        return Target(
            self._formula.f, ends, broken=True, jitter=self._noise[0] * self._formula.scale
        )

    def _best_form(self, short: ShortFit) -> Interpolant:
        """Return a resolved piece as `chebfun` would make it, unless that loses accuracy."""
        series = short.series
        exact = series.inherited.level <= 64 * UNIT_ROUNDOFF * series.scale
        if exact and (series.size >= SHORTEST_MAPPED or not self._rule.is_free):
            target = Target(lambda t: series(t, (-1.0, 1.0)), series.domain, on_unit=True)
            target.least = target.bound = series.size
            return fit(target, self._rule, self._settings)
        return series

    def _edges(self, ends: Ends) -> np.ndarray:
        for count in _WINDOWS:
            # No round number is the end of a window, where an edge would be missed.
            inner = stretched(2 * (np.arange(1, count) + 0.0731) / count - 1, ends)
            points = np.unique(np.r_[ends, inner])
            found = find_edges(
                self._formula.lines, points[:-1], points[1:], self._noise, self._width
            )
            found = found[np.isfinite(found) & ~np.isin(found, inner)]
            if 0 < found.size < count / 2:
                break
        return found

    def _divide(self, ends: Ends, longer: int, edges: np.ndarray | None) -> list[tuple[Ends, int]]:
        """Take what can be taken of an interval that a short fit has failed on. Return the rest."""
        (left, right), is_sought = ends, edges is None
        edges = self._edges(ends) if edges is None else edges
        margin = 32 * np.spacing(abs(edges))
        inner = edges[(left + margin < edges) & (edges < right - margin)].tolist()
        if len(inner) + len(self._pieces) > MOST_PIECES:
            self._failures = _MOST_FAILURES
            return [(ends, 1)]
        if inner:
            return [(pair, longer) for pair in itertools.pairwise([left, *inner, right])]
        # What looks like a singular end may be a thin layer, or so weak that one piece will do.
        most = _NEARLY_SINGULAR if edges.size else (self._settings.most_points - 1) * longer + 1
        found = (
            _resolved(self._target(ends), self._rule, self._settings, most) if is_sought else None
        )
        if found and (
            edges.size == 0 or self._holds_at_ends(found, self._noise[0] * self._formula.scale)
        ):
            self._pieces.append(found)
            return []
        if edges.size:
            singular = [x for x in ends if abs(edges - x).min() <= margin.max()]
            other = right if singular[0] == left else left
            start = 0.5 * left + 0.5 * right if len(singular) == 2 else other
            return [(rest, 1) for point in singular for rest in self._grade(point, start)]
        self._failures += 1
        middle = left + 0.5137 * (right - left)
        return [((left, middle), 1), ((middle, right), 1)]

    def _grade(self, point: float, start: float) -> list[Ends]:
        fits = graded(self._formula, point, start)
        pieces = [fit.series for fit in fits if fit.resolved]
        if len(pieces) == len(fits):
            pieces, missed = with_whole_integral(pieces)
            warn_of_missed(missed, point)
        self._pieces += pieces
        return [fit.series.domain for fit in fits if not fit.resolved]


def split(function: Any, domain: Ends, rule: Rule, settings: Settings) -> list[Interpolant]:
    """Return a user's function in pieces. If it is smooth, that is the one that `fit` gives."""
    formula = as_formula(function, domain)
    splitter, target = Splitter(formula, domain, rule, settings), Target(function, domain)
    if splitter.is_noise:
        return [fit(target, rule, settings)]
    if rule.is_free and (found := _resolved(target, rule, settings, _QUICK)):
        return [found]
    return splitter.split(domain)


def of_values(
    function: Callable[[np.ndarray], np.ndarray],
    form: Interpolant,
    roots: tuple[float, ...],
    rule: Rule,
    settings: Settings,
) -> list[Interpolant]:
    """Return a function of an interpolant's values that is singular at some of its ends."""
    error = 2 * max(form.jitter, form.inherited.level if form.inherited.order == 0 else 0)

    def noise(x: np.ndarray) -> np.ndarray:
        values = form(x, form.domain)
        return abs(function(values + error) - function(values - error))

    scale = float(abs(function(form.values)).max()) or 1.0
    formula = Formula(lambda x: function(form(x, form.domain)), scale, noise)
    return Splitter(formula, form.domain, rule, settings).split(form.domain, roots)
