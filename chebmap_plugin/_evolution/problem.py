"""`Problem`: all that is known of an evolution before its first step."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from functools import cached_property
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._adaptive.target import check_finite
from .._bordered.chain import Chain, shared_grid
from .._core.arguments import as_domain, as_integer, as_numbers, as_reals
from .._core.grid import Grid
from .._core.sampling import Sampler
from .._operators.expression import Expression
from .._operators.reading import check_pointwise
from . import posing, survey
from .grids import Needs
from .model import Model, arrays_in
from .system import Columns, System

#: The points of the grids on which a model's structure is read.
_PROBE_POINTS = 33
#: An array of up to so many numbers may stand for a list of constant unknowns.
_MAX_LISTED_UNKNOWNS = 8
#: A coefficient jumps if it changes by this share of its size within a few units of roundoff.
_MIN_JUMP_SHARE = 1e-6
#: An infinite domain is searched for jumps within so many times its scale.
_SURVEYED_SCALES = 10
#: Edges that are nearer than this share of the domain to a break are that break.
_MIN_PIECE_SHARE = 1e-9


def _as_times(t: ArrayLike) -> np.ndarray:
    times = as_reals("t", t).copy()
    if times.ndim != 1 or times.size < 2:
        raise ValueError(
            f"t must list the start and at least one later time, as in [0, 1]; got {times}"
        )
    if not (np.isfinite(times).all() and (np.diff(times) > 0).all()):
        raise ValueError(f"t must be finite and increasing; got {times}")
    return times


def _as_breaks(domain: ArrayLike) -> np.ndarray:
    points = as_reals("domain", domain)
    if np.isinf(points).any():
        raise ValueError(
            f"an infinite domain needs a basis, as in domain=cm.MappedBasis(200, "
            f"{tuple(points[[0, -1]].tolist())}, scale=4); got only its ends"
        )
    if points.ndim != 1 or points.size <= 2:
        return np.array(as_domain(points))
    if not (points[1:] > points[:-1]).all():
        raise ValueError(f"domain must be two or more ascending points; got {points.tolist()}")
    return points.copy()


def _entries(initial: Any, basis: Grid | None) -> list[Any]:
    """Return the initial value of each unknown."""
    if isinstance(initial, list | tuple):
        return list(initial)
    if callable(initial):
        return [initial]
    array = as_numbers("initial", initial)
    is_at_nodes = basis is not None and array.shape == (basis.n,)
    is_listed = array.ndim > 1 or (1 < array.size <= _MAX_LISTED_UNKNOWNS and not is_at_nodes)
    return list(array) if is_listed else [array]


def _as_function(entry: Any, basis: Grid | None, breaks: np.ndarray) -> Callable[..., np.ndarray]:
    """Return one initial value as a function of an array of points."""
    if hasattr(entry, "breakpoints"):
        left, right = entry.support
        slack = 2.0**-50 * abs(breaks[np.isfinite(breaks)]).max(initial=0)
        if left > breaks[0] + slack or right < breaks[-1] - slack:
            raise ValueError(
                f"initial must be defined on all of the domain {breaks[[0, -1]].tolist()}; got a "
                f"Chebfun on {[float(left), float(right)]}. Pass its ends as domain"
            )
    if callable(entry):
        return Sampler(entry, "initial")
    values = as_numbers("initial", entry)
    if values.ndim == 0:
        return lambda x: np.full(x.size, values)
    if basis is None or values.shape != (basis.n,):
        raise ValueError(
            "initial must be a number, a callable or a Chebfun for each unknown; got an array of "
            f"shape {values.shape}. For values at the nodes of a basis, pass that basis as domain"
        )
    check_finite("initial", values, basis.x)
    return lambda x: np.asarray(basis.interpolate(values, x))


class Problem:
    """A model with its times, its domain and its initial state, checked and surveyed."""

    def __init__(
        self, given: dict[str, Any], initial: Any, t: ArrayLike, domain: Any, scalars: int
    ) -> None:
        self.times = _as_times(t)
        #: The user's grid, which is kept, if there is one.
        self.basis: Grid | None = domain if isinstance(domain, Grid) else None
        self.breaks = np.array(domain.domain) if self.basis else _as_breaks(domain)
        entries = _entries(initial, self.basis)
        if not 0 <= as_integer("scalars", scalars) < len(entries):
            raise ValueError(
                f"scalars must leave one of the {len(entries)} entries of initial to be a "
                f"function, as in initial=[np.sin, 0.5] with scalars=1; got {scalars}"
            )
        self.model = model = Model(given, len(entries), scalars)
        if any(callable(entry) or np.ndim(entry) for entry in entries[model.functions :]):
            raise ValueError(f"the last {scalars} of the entries of initial must be numbers")
        self._initial = [_as_function(entry, self.basis, self.breaks) for entry in entries]
        #: A time at which the equation is likely to have all its terms.
        self._usual_time = survey.survey_times(model, self.times)[0][0]

        whole = self._probe(self.breaks[[0, -1]])
        x = whole.sample_points(inside_ends=True)
        self._check_coefficients(x)
        model.split([np.iscomplexobj(function(x)) for function in self._initial])
        for pair in survey.survey_times(model, self.times):
            model.find_complex_unknowns(pair[0], x)
        state = self.state_on(whole)
        if self.basis is None:
            self._survey()
        elif model.table is None:
            self._refuse_jumps(self.basis)
        probe = self._probe(self.breaks)
        self.structure = posing.structure_of(model, probe, self._usual_time, self.state_on(probe))
        posing.refuse_ill_posed(model, self.structure, whole, self.times[0], state)
        #: A border that has only free rows, with its chain, once one is known.
        self._simple_border: tuple[Chain, Columns] | None = None

    def _probe(self, breaks: np.ndarray) -> Chain:
        basis = self.basis
        if basis is not None:
            n = _PROBE_POINTS + 2 * (basis.n == _PROBE_POINTS)
            return Chain([shared_grid(n, basis.domain, 0.0, basis.center, basis.scale)])
        ends = zip(breaks[:-1].tolist(), breaks[1:].tolist(), strict=True)
        return Chain([shared_grid(_PROBE_POINTS, piece, 0.0) for piece in ends])

    def _check_coefficients(self, x: np.ndarray) -> None:
        """Raise unless the coefficients follow x, or are values at the nodes of the basis."""
        model = self.model

        def read(at: np.ndarray) -> list[Expression]:
            return [
                e for name in ("op", "B", "bc") for e in model.whole(name, self._usual_time, at)
            ]

        try:
            trees = read(x)
            for array in arrays_in(trees):
                if array.shape != x.shape:
                    raise ValueError(
                        f"a coefficient must have one value for each of the {x.size} points of x; "
                        f"got shape {array.shape}. Compute it from x"
                    )
        except ValueError:
            if self.basis is None or model.table is not None:
                raise
            model.table = self.basis
            self._check_coefficients(x)
        if model.table is None:
            check_pointwise(trees, x, read)

    def _initial_fields(self, x: np.ndarray) -> np.ndarray:
        return np.array([function(x) for function in self._initial[: self.model.functions]])

    def _survey(self) -> None:
        """Put a break at each jump and kink of the data."""
        self._add_breaks(survey.fixed_edges(self.model, self.times, self.breaks))
        self._add_breaks(survey.edges_of(self._initial_fields, self.breaks))

    @cached_property
    def needs(self) -> Needs:
        times = [pair[0] for pair in survey.survey_times(self.model, self.times)]
        return Needs(
            self.breaks,
            first_sizes=survey.least_sizes(self._initial_fields, self.breaks),
            least_sizes=survey.least_sizes(survey.coefficients_at(self.model, times), self.breaks),
            has_even_sizes=self.model.is_periodic and any(k % 2 for k in self.structure.orders),
        )

    def _add_breaks(self, edges: Sequence[float] | np.ndarray) -> None:
        for edge in edges:
            if abs(self.breaks - edge).min() > _MIN_PIECE_SHARE * np.ptp(self.breaks):
                self.breaks = np.union1d(self.breaks, [edge])

    def _refuse_jumps(self, basis: Grid) -> None:
        """Raise if a coefficient jumps. An infinite domain is searched near its centre."""
        ends = self.breaks
        if basis.center is not None and basis.scale is not None:
            core = basis.center + _SURVEYED_SCALES * basis.scale * np.array([-1, 1])
            ends = np.where(np.isinf(ends), core, ends)
        data = survey.coefficients_at(self.model, [self._usual_time])
        step = 16 * np.spacing(abs(ends).max())
        inside = self._probe(self.breaks).x[1:-1].clip(*ends)
        for edge in survey.fixed_edges(self.model, self.times, ends):
            values = data(np.r_[edge - step, edge + step, inside])
            if (abs(values[:, 1] - values[:, 0]) > _MIN_JUMP_SHARE * abs(values).max(axis=1)).any():
                raise ValueError(
                    f"a coefficient jumps at x = {edge:.6g}, which no one basis resolves; pass "
                    f"domain=({ends[0]:g}, {edge:.6g}, {ends[1]:g})"
                )

    def state_on(self, chain: Chain) -> np.ndarray:
        """Return the initial state."""
        x = chain.sample_points(inside_ends=True)
        parts = []
        for number, function in enumerate(self._initial):
            values = function(x if number < self.model.functions else x[:1])
            if values.ndim > 1:
                raise ValueError("initial must be a list with a function for each unknown")
            check_finite("initial", values, x)
            parts += [values.real, values.imag][: 1 + self.model.are_complex[number]]
        return np.concatenate(parts)

    def system_on(self, chain: Chain, state: np.ndarray) -> System:
        """Return the system on a chain. A border that has only free rows serves on any other."""
        if self._simple_border is None:
            columns = posing.columns_on(self.model, self.structure, chain, self._usual_time, state)
            if not (columns.tau_columns.size or columns.regularity or columns.at_infinity):
                self._simple_border = chain, columns
        else:
            old_chain, old = self._simple_border
            fields, nodes = np.divmod(old.free_rows, old_chain.n)
            free_rows = fields * chain.n + chain.ends[old_chain.ends.searchsorted(nodes)]
            columns = Columns(free_rows, np.zeros((self.model.fields * chain.n, 0)), [], {})
        return System(self.model, self.structure, chain, columns)
