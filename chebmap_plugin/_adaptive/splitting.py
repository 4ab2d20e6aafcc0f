"""A function with jumps, kinks and singular points, as pieces that are each smooth."""

from __future__ import annotations

import dataclasses
import itertools
import warnings
from collections.abc import Callable, Mapping
from typing import NamedTuple

import numpy as np

from .._core.limits import user_stack_level
from .._core.sampling import Sampler, UserFunction
from .._kernels.rounding import UNIT_ROUNDOFF
from .construction import MIN_MAPPED_SIZE, fit, fit_if_resolved, is_rounding_error
from .deflation import Deflated
from .edges import find_edges, noise_levels
from .expansion import Settings
from .grading import Formula, ShortFit, graded, short_fit
from .interpolants import Interpolant
from .resolution import UNIT, Ends, Rule, stretched
from .target import PROBES, Target
from .tips import Tip, settled

MAX_PIECES = 2000
#: The search ends after so many stretches that have no edge, and that no grid resolves.
_MAX_FAILURES = 6
#: A smooth stretch may have this many times the usual limit of points, to stay one piece.
_LIMIT_FACTOR = 16
#: What so many points resolve has no edge worth finding.
_MAX_POINTS_WITHOUT_SEARCH = 129
#: Nor is an end graded toward if so many resolve it.
_MAX_POINTS_WITHOUT_GRADING = 2049
#: Edges are sought in so many windows, and then in more, if waves hide them or most have one.
_WINDOW_COUNTS = (15, 255, 2047)
#: A function this rough at points a millionth of its domain apart is noise, and has no edges.
_MAX_NOISE_SHARE = 1e-5
#: A piece may miss the function by this share of its size, at these distances from its ends.
_MAX_END_MISFIT = 1e-12
_END_MARGINS = np.array([0, 1e-7, 1e-6])
#: Over its second half, the series of a smooth function falls by more than this.
_MIN_GEOMETRIC_FALL = 1e4
#: That of x^p falls by 2^(2p + 1). From p = 4 on, one piece has the better derivatives.
_MAX_GRADED_FALL = 512
#: So slow a fall can pass for a plateau of rounding, and end a series, from this level down.
_MAX_PLATEAU = 1e-10
#: So many terms have one sign, and not by chance, if the mean of their signs is this large.
_MIN_SIGNS = 10
_MIN_SIGN_SHARE = 0.85
#: A stretch of fewer doubles is not divided.
_MIN_DOUBLES = 64
#: A stretch with no edge is cut here. It is not one half, where a user may have put a jump.
_CUT_SHARE = 0.5137
#: A singular point gets a warning if the integral beside it may be wrong by more than this share.
MAX_INTEGRAL_ERROR = 1e-10
#: How a series falls is judged on a plain grid, since the map's own terms would hide it.
_PLAIN = Rule(alpha=0.0)


def as_formula(function: UserFunction, domain: Ends) -> Formula:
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


def _warn_of_integral(tip: Tip, cause: str) -> None:
    warnings.warn(
        f"f is too singular at x = {tip.point:.15g} for its integral: {cause}. "
        "Its values are right "
        "except very near that point",
        stacklevel=user_stack_level(),
    )


def warn_of_doubtful_integrals(forms: list[Interpolant]) -> None:
    """Warn of each singular point beside which the integral is finite, and in doubt."""
    tips = [form for form in forms if isinstance(form, Tip) and form.law and form.law.is_unbounded]
    total = sum(abs(form.sum()) for form in forms) if tips else 0.0
    for tip in tips:
        if tip.integral.error > MAX_INTEGRAL_ERROR * total:
            _warn_of_integral(
                tip, f"it may be wrong by {tip.integral.error / total:.0e} of its size"
            )


def warn_of_integrals(forms: list[Interpolant]) -> None:
    """As `warn_of_doubtful_integrals`, and also of each at which the integral diverges."""
    for form in forms:
        if isinstance(form, Tip) and not np.isfinite(form.sum()):
            _warn_of_integral(form, "it diverges")
    warn_of_doubtful_integrals(forms)


def _fit_within(target: Target, rule: Rule, settings: Settings, points: int) -> Interpolant | None:
    """Return the fit on at most so many points, if there is one."""
    try:
        return fit_if_resolved(target, rule, dataclasses.replace(settings, max_points=points))
    except (ValueError, ZeroDivisionError):  # it may be infinite at an end
        return None


def _decays_slowly(form: Interpolant, max_fall: float = _MIN_GEOMETRIC_FALL) -> bool:
    """Tell whether a long, plain series falls to the rounding level like a power of its degree."""
    sizes = abs(form.coeffs)
    if sizes.size < MIN_MAPPED_SIZE or sizes[-4:].max() > _MAX_END_MISFIT * form.scale:
        return False
    return bool(sizes[sizes.size // 2 :].max() < max_fall * sizes[-4:].max())


def _ends_among(edges: np.ndarray, ends: Ends) -> list[float]:
    """Return those ends of an interval at which an edge has been found."""
    margins = _MIN_DOUBLES / 2 * np.spacing(abs(edges))
    return [end for end in ends if (abs(edges - end) <= margins).any()]


def _ends_by_signs(form: Interpolant) -> list[float]:
    """Return the ends at which the later terms fall slowly and have one sign, as a power's do."""
    later = form.coeffs[form.size // 2 :]
    sizes = abs(later)
    last = sizes[-4:].max()
    is_slow = last <= _MAX_PLATEAU * form.scale and sizes.max() < _MAX_GRADED_FALL * last
    if later.size < _MIN_SIGNS or not is_slow:
        return []
    signs = np.sign(later)
    means = (signs * (-1.0) ** np.arange(signs.size)).mean(), signs.mean()
    pairs = zip(form.domain, means, strict=True)
    return [end for end, mean in pairs if abs(mean) > _MIN_SIGN_SHARE]


class _Stretch(NamedTuple):
    """An interval that has no pieces yet."""

    ends: Ends
    #: By how much one piece here may pass the usual limit of points.
    limit_factor: int = 1


class Splitter:
    """Finds the pieces of one function."""

    def __init__(self, formula: Formula, domain: Ends, rule: Rule, settings: Settings) -> None:
        self._formula = formula
        self._rule = rule
        self._settings = settings
        self._width = domain[1] - domain[0]
        #: The function's noise as a share of its scale, in an array of one.
        self._noise = noise_levels(formula.lines, domain)
        self._noise += np.median(formula.noise(stretched(PROBES, domain))) / formula.scale
        self._failures = 0
        self._pieces: list[Interpolant] = []

    @property
    def is_noise(self) -> bool:
        return bool(self._noise[0] > _MAX_NOISE_SHARE)

    def split(self, ends: Ends, singular: tuple[float, ...] = ()) -> list[Interpolant]:
        """Return the pieces of an interval, in order. Some of its ends may be known as singular."""
        waiting = [_Stretch(ends, _LIMIT_FACTOR)]
        unresolved: list[Ends] = []
        while waiting:
            stretch = waiting.pop()
            left, right = stretch.ends
            short = short_fit(self._formula, stretch.ends)
            known = [x for x in singular if x in stretch.ends]
            has_too_many = len(self._pieces) + len(waiting) >= MAX_PIECES
            if short.resolved and self._holds_at_ends(short.series, short.series.inherited.level):
                waiting += self._accept(short, known)
            elif has_too_many or self._failures >= _MAX_FAILURES:
                self._pieces.append(short.series)
                unresolved.append(stretch.ends)
            elif right - left < _MIN_DOUBLES * np.spacing(max(abs(left), abs(right))):
                self._pieces.append(short.series)
            elif toward := known or _ends_by_signs(short.series):
                waiting += self._grade(stretch.ends, toward)
            else:
                waiting += self._divide(stretch)
        if unresolved:
            warnings.warn(
                f"The MappedChebfun constructor did not converge on parts of "
                f"[{min(unresolved)[0]:.6g}, {max(unresolved)[1]:.6g}], even with splitting: f is "
                f"too oscillatory there, or needs more than {MAX_PIECES} pieces",
                stacklevel=user_stack_level(),
            )
        return settled(sorted(self._pieces, key=lambda piece: piece.domain))

    def _holds_at_ends(self, form: Interpolant, noise: float) -> bool:
        """Tell whether no edge hides between the outermost nodes and the ends."""
        left, right = form.domain
        formula = self._formula
        least = min(2.0**-48 * max(abs(left), abs(right), form.half), form.half / 4)
        margins = np.maximum(form.half * _END_MARGINS, least)
        x = np.r_[left + margins, right - margins]
        slopes = abs(form.diff()(x, form.domain))
        allowed = _MAX_END_MISFIT * max(formula.scale, form.scale) + 8 * slopes * np.spacing(abs(x))
        allowed += 8 * (formula.noise(x) + min(noise, _MAX_NOISE_SHARE * formula.scale))
        return not (abs(form(x, form.domain) - formula.f(x)) > allowed).any()

    def _accept(self, short: ShortFit, known: list[float]) -> list[_Stretch]:
        """Keep a resolved series, unless a weak singularity in it would spoil its derivatives."""
        ends = short.series.domain
        singular: list[float] = []
        if _decays_slowly(short.series):
            singular = known or _ends_among(self._find_edges(ends), ends)
        singular = singular or _ends_by_signs(short.series)
        if singular:
            return self._grade(ends, singular)
        self._pieces.append(self._best_form(short))
        return []

    def _best_form(self, short: ShortFit) -> Interpolant:
        """Return a resolved piece as `chebfun` would make it, unless that loses accuracy."""
        series = short.series
        is_exact = series.inherited.level <= 64 * UNIT_ROUNDOFF * series.scale
        if not is_exact or (series.size < MIN_MAPPED_SIZE and self._rule.is_free):
            return series
        target = Target(lambda t: series(t, UNIT), series.domain, on_unit=True)
        target.least = target.bound = series.size
        return fit(target, self._rule, self._settings)

    def _find_edges(self, ends: Ends) -> np.ndarray:
        for count in _WINDOW_COUNTS:
            # No round number is the end of a window, where an edge would be missed.
            inner = stretched(2 * (np.arange(1, count) + 0.0731) / count - 1, ends)
            points = np.unique(np.r_[ends, inner])
            lines = self._formula.lines
            found = find_edges(lines, points[:-1], points[1:], self._noise, self._width)
            found = found[np.isfinite(found) & ~np.isin(found, inner)]
            if 0 < found.size < count / 2:
                break
        return found

    def _take_whole(self, stretch: _Stretch, has_edge: bool) -> bool:
        """Make a stretch one long piece, if that resolves it.

        What looks like a singular end may be a thin layer, which one piece will hold.
        """
        noise = self._noise[0] * self._formula.scale
        target = Target(self._formula.f, stretch.ends, broken=True, jitter=noise)
        usual = (self._settings.max_points - 1) * stretch.limit_factor + 1
        points = _MAX_POINTS_WITHOUT_GRADING if has_edge else usual
        found = _fit_within(target, self._rule, self._settings, points)
        if found is None:
            return False
        if has_edge:
            plain: Interpolant | None = found
            if found.alpha:
                plain = _fit_within(target, _PLAIN, self._settings, 2 * points - 1)
            if not plain or _decays_slowly(plain) or not self._holds_at_ends(found, noise):
                return False
        self._pieces.append(found)
        return True

    def _divide(self, stretch: _Stretch) -> list[_Stretch]:
        """Take what can be taken of a stretch that a short fit has failed on. Return the rest."""
        left, right = stretch.ends
        edges = self._find_edges(stretch.ends)
        margins = _MIN_DOUBLES / 2 * np.spacing(abs(edges))
        inner = edges[(left + margins < edges) & (edges < right - margins)].tolist()
        if len(inner) + len(self._pieces) > MAX_PIECES:
            self._failures = _MAX_FAILURES
            return [stretch]
        if inner:
            pairs = itertools.pairwise([left, *inner, right])
            return [_Stretch(pair, stretch.limit_factor) for pair in pairs]
        if self._take_whole(stretch, has_edge=edges.size > 0):
            return []
        if edges.size:
            return self._grade(stretch.ends, _ends_among(edges, stretch.ends))
        self._failures += 1
        middle = left + _CUT_SHARE * (right - left)
        return [_Stretch((left, middle)), _Stretch((middle, right))]

    def _grade(self, ends: Ends, singular: list[float]) -> list[_Stretch]:
        """Grade an interval toward one end or both. Return what stays unresolved."""
        left, right = ends
        other_end = right if singular[0] == left else left
        start = other_end if len(singular) == 1 else 0.5 * left + 0.5 * right
        fits = [fit for point in singular for fit in graded(self._formula, point, start)]
        self._pieces += [fit.series for fit in fits if fit.resolved]
        return [_Stretch(fit.series.domain) for fit in fits if not fit.resolved]


def split(
    function: UserFunction, domain: Ends, rule: Rule, settings: Settings
) -> list[Interpolant]:
    """Return a user's function in pieces. If it is smooth, that is the one that `fit` gives."""
    formula = as_formula(function, domain)
    splitter = Splitter(formula, domain, rule, settings)
    target = Target(function, domain)
    if splitter.is_noise:
        return [fit(target, rule, settings)]
    found = (
        _fit_within(target, rule, settings, _MAX_POINTS_WITHOUT_SEARCH) if rule.is_free else None
    )
    plain = found
    if found and found.alpha:
        plain = _fit_within(target, _PLAIN, settings, 2 * _MAX_POINTS_WITHOUT_SEARCH - 1)
    is_singular = plain and (_decays_slowly(plain, _MAX_GRADED_FALL) or _ends_by_signs(plain))
    if found and not is_singular:
        return [found]
    if formula.scale <= settings.eps:
        values = formula.f(np.linspace(*domain, settings.max_points))
        if is_rounding_error(values, settings.eps):
            return [fit(target, rule, settings)]
    forms = splitter.split(domain)
    warn_of_integrals(forms)
    return forms


@np.errstate(all="ignore")
def of_values(
    function: Callable[[np.ndarray], np.ndarray],
    form: Interpolant,
    touches: Mapping[float, complex],
    rule: Rule,
    settings: Settings,
) -> list[Interpolant]:
    """Return a function of a form's values. `touches` has the branch point that each end is at."""
    deflated = Deflated(form, tuple(end for end, level in touches.items() if level == 0))

    def noise(x: np.ndarray) -> np.ndarray:
        values, errors = deflated(x)
        # Along the value itself, a complex one crosses no cut.
        errors = errors * np.where(values == 0, 1, np.sign(values))
        changes = [abs(function(values + sign * errors) - function(values)) for sign in (1, -1)]
        return 2 * np.nan_to_num(np.fmax(*changes), posinf=0)

    def f(x: np.ndarray) -> np.ndarray:
        return function(deflated(x)[0])

    sizes = np.nan_to_num(abs(f(stretched(PROBES, form.domain))), posinf=0)
    formula = Formula(f, float(sizes.max()) or 1.0, noise)
    return Splitter(formula, form.domain, rule, settings).split(form.domain, tuple(touches))
