"""`Run`: the solution that `evolve` returns, as a polynomial in t and x on each step."""

from __future__ import annotations

import itertools
from typing import TYPE_CHECKING, Any, NamedTuple

import numpy as np
from numpy.typing import ArrayLike

from .._bordered.chain import Chain, shared_grid
from .._core.arguments import as_reals
from .._core.formats import check_format
from .history import History
from .model import Model
from .radau import NODES, polynomial_at

if TYPE_CHECKING:
    from matplotlib.figure import Figure

#: The format in which runs were first stored. It stays while their state does.
_FORMAT = 3
#: The pixels of a picture along x and along t.
_PICTURE_POINTS = 400
#: On an infinite domain a picture shows all that varies by this share of its range.
_VISIBLE_SHARE = 1e-2
#: A time or a point may lie beyond its range by this share of it, as rounding leaves one.
_SLACK = 1e-14
#: The states of so many times are formed at once, which bounds the work space.
_TIMES_AT_ONCE = 256


class Segment(NamedTuple):
    """Consecutive steps on one chain."""

    chain: Chain
    #: The start and the end of each step, of shape (steps, 2).
    spans: np.ndarray
    #: The states at the `NODES` of each step, of shape (steps, nodes, size).
    states: np.ndarray


def _segments(history: History) -> list[Segment]:
    if not history.steps:
        t, chain, state, *_ = history.snapshots[0]
        return [Segment(chain, np.array([[t, t]]), np.tile(state, (1, NODES.size, 1)))]
    segments = []
    for chain, pairs in itertools.groupby(history.steps, lambda pair: pair[0]):
        steps = [step for _, step in pairs]
        spans = np.array([(step.start, step.end) for step in steps])
        segments.append(Segment(chain, spans, np.array([step.states for step in steps])))
    return segments


def _inside(name: str, given: ArrayLike, low: float, high: float, what: str) -> np.ndarray:
    points = as_reals(name, given)
    slack = _SLACK * max((abs(end) for end in (low, high) if np.isfinite(end)), default=0)
    is_outside = ~((low - slack <= points) & (points <= high + slack))
    if is_outside.any():
        raise ValueError(f"{name} must lie in {what}, [{low}, {high}]; got {points[is_outside][0]}")
    return points.clip(low, high)


class Run:
    """The solution of an equation in space and time. Call it as ``run(t, x)`` or ``run(t)``.

    Attributes
    ----------
    t : ndarray
        The listed times that were reached, and the time at which `until` ended the run.
    error : float
        An estimate of the largest relative error at those times.
    """

    def __init__(self, model: Model, history: History, error: float) -> None:
        self.t = np.array([snapshot.t for snapshot in history.snapshots])
        self.error = error
        self._labels = list(model.labels)
        self._functions = model.functions
        self._owners = model.owners
        self._segments = _segments(history)
        #: The last time that has a solution. A run that failed went on past its last listed one.
        self._end = max(self.t[-1], self._segments[-1].spans[-1, 1] if history.failure else -np.inf)

    def __call__(self, t: ArrayLike, x: ArrayLike | None = None) -> Any:
        """Return the solution at any times of the run.

        Parameters
        ----------
        t : float or array_like
            The times. Without `x`, it must be one time.
        x : float or array_like, optional
            The points.

        Returns
        -------
        ndarray, MappedChebfun or tuple
            Values of shape (unknowns, *t.shape, *x.shape), with no first axis for one unknown.
            Without `x`, a function, or a tuple with a function or a number for each unknown.

        Examples
        --------
        >>> run = cm.evolve(lambda x, u: u.diff(2), np.sin, [0, 1], (0, np.pi), 0, 0)
        >>> print(f"{run(1, np.pi / 2):.5f} {run(0.5).sum():.5f}")
        0.36788 1.21306
        """
        times = _inside("t", t, self.t[0], self._end, "the run")
        if x is None:
            if times.ndim:
                raise ValueError(f"run(t) takes one time; got shape {times.shape}. Use run(t, x)")
            return self._functions_at(times)
        left, right = self._segments[0].chain.breaks[[0, -1]]
        points = _inside("x", x, left, right, "the domain")
        values = self._values(times.ravel(), points.ravel())
        values = values.reshape(len(values), *times.shape, *points.shape)
        return values[0] if len(values) == 1 else values

    def _states(self, times: np.ndarray) -> list[tuple[np.ndarray, Chain, np.ndarray]]:
        """Return groups of times, by their places, each with its chain and its states."""
        ends = np.array([segment.spans[-1, 1] for segment in self._segments[:-1]])
        numbers = ends.searchsorted(times)
        groups = []
        for number in np.unique(numbers):
            chain, spans, states = self._segments[number]
            places = np.flatnonzero(numbers == number)
            steps = spans[:-1, 1].searchsorted(times[places])
            starts, stops = spans[steps].T
            shares = (times[places] - starts) / np.where(stops > starts, stops - starts, 1)
            groups.append(
                (places, chain, np.einsum("tk,tks->ts", polynomial_at(shares), states[steps]))
            )
        return groups

    def _unknowns(self, chain: Chain, states: np.ndarray) -> list[np.ndarray]:
        """Return each unknown's values, of shape (times, n) or (times, 1), from some states."""
        lengths = np.where(self._owners < self._functions, chain.n, 1)
        parts = np.split(states, lengths.cumsum()[:-1], axis=1)
        unknowns: list[np.ndarray] = []
        for owner, part in zip(self._owners, parts, strict=True):
            unknowns.append(unknowns.pop() + 1j * part if owner < len(unknowns) else part)
        return unknowns

    def _values(self, times: np.ndarray, points: np.ndarray) -> np.ndarray:
        dtype = complex if self._owners.size > len(self._labels) else float
        values = np.empty((len(self._labels), times.size, points.size), dtype)
        for first in range(0, times.size, _TIMES_AT_ONCE):
            for places, chain, states in self._states(times[first : first + _TIMES_AT_ONCE]):
                for number, own in enumerate(self._unknowns(chain, states)):
                    is_field = number < self._functions
                    values[number, first + places] = (
                        chain.interpolate(own, points) if is_field else own
                    )
        return values

    def _functions_at(self, time: np.ndarray) -> Any:
        from .._chebpy.from_grids import function_on  # importing ChebPy loads pyplot

        ((_, chain, states),) = self._states(time[None])
        results = [
            function_on(chain, own[0]) if number < self._functions else own.item()
            for number, own in enumerate(self._unknowns(chain, states))
        ]
        return results[0] if len(results) == 1 else tuple(results)

    def _picture_points(self, times: np.ndarray) -> np.ndarray:
        """Return points across the domain, or across what varies on an infinite one."""
        chain = self._segments[0].chain
        left, right = chain.breaks[[0, -1]]
        if not np.isfinite(right - left):
            values = self._values(times, chain.x)[: self._functions]
            level = _VISIBLE_SHARE * abs(values - values[..., :1]).max(axis=(1, 2), keepdims=True)
            from_left, from_right = (
                (abs(values - values[..., end, None]) > level).any(axis=(0, 1)) for end in (0, -1)
            )
            inner = chain.x.clip(chain.x[1], chain.x[-2])
            left = left if np.isfinite(left) else inner[from_left.argmax() - from_left.any()]
            right = (
                right
                if np.isfinite(right)
                else inner[::-1][from_right[::-1].argmax() - from_right.any()]
            )
        return np.linspace(left, right, _PICTURE_POINTS)

    def plot(self) -> Figure:
        """Draw each field over x and t, by its modulus if it is complex, and each scalar over t.

        Returns
        -------
        matplotlib.figure.Figure

        Examples
        --------
        >>> figure = cm.evolve(lambda x, u: u.diff(2), np.sin, [0, 1], (0, np.pi), 0, 0).plot()
        """
        import matplotlib.pyplot as plt  # slow to import

        times = np.linspace(self.t[0], self._end, _PICTURE_POINTS)
        points = self._picture_points(times)
        count = len(self._labels)
        columns = min(count, 3)
        rows = -(-count // columns)
        figure = plt.figure(figsize=(4.8 * columns, 3.8 * rows), layout="constrained")
        for number, values in enumerate(self._values(times, points)):
            axes = figure.add_subplot(rows, columns, number + 1)
            label = self._labels[number]
            is_complex = np.sum(self._owners == number) > 1
            values, label = (abs(values), f"|{label}|") if is_complex else (values.real, label)
            if number < self._functions:
                picture = axes.pcolormesh(points, times, values, rasterized=True)
                figure.colorbar(picture, ax=axes)
                axes.set(xlabel="x", ylabel="t", title=label)
            else:
                axes.plot(times, values[:, 0])
                axes.set(xlabel="t", title=label)
        return figure

    def __repr__(self) -> str:
        steps = sum(len(segment.spans) for segment in self._segments)
        points = max(segment.chain.n for segment in self._segments)
        return (
            f"<run of {', '.join(self._labels)} from t = {self.t[0]:.6g} to {self._end:.6g}: "
            f"{steps} steps on up to {points} points, error {self.error:.0e}>"
        )

    def __getstate__(self) -> tuple[Any, ...]:
        segments = [
            ([(g.n, g.domain, g.alpha, g.center, g.scale) for g in chain.grids], spans, states)
            for chain, spans, states in self._segments
        ]
        unknowns = self._labels, self._functions, self._owners
        return _FORMAT, self.t, float(self._end), self.error, *unknowns, segments

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        self.t, self._end, self.error, *unknowns, segments = check_format(state)
        self._labels, self._functions, self._owners = unknowns
        self._segments = [
            Segment(Chain([shared_grid(*grid) for grid in grids]), spans, states)
            for grids, spans, states in segments
        ]
