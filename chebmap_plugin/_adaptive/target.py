"""A function to be fitted, and its samples made good: at exact nodes, with holes filled."""

from __future__ import annotations

import math
from collections.abc import Callable
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

import numpy as np

from .._core.mapping import barycentric_weights, chebyshev_points
from .._core.sampling import Sampler, at_exact_nodes
from .._core.stencils import fd_weights
from .._kernels.rounding import UNIT_ROUNDOFF
from .interpolants import Interpolant
from .resolution import EXACT, UNIT, Ends, Uncertainty, node_errors, points, remoteness, stretched

#: Where a fit is checked. The golden ratio keeps them off every grid, and no gap is over 1/40.
PROBES = (np.arange(100) + 0.4 + 0.2 * ((np.arange(1, 101) * (1 + 5**0.5) / 2) % 1)) / 50 - 1
#: A function such as sin kx rounds its own argument by about this many units.
_MAX_REMOTENESS = 4


def check_finite(name: str, values: np.ndarray, x: np.ndarray) -> None:
    finite = np.isfinite(values)
    if not finite.all():
        first = finite.argmin()
        raise ValueError(
            f"{name} must be finite on the domain; got {values[first]} at x = {x[first]}"
        )


def _limit(
    f: Callable[..., np.ndarray], at: float, reach: float, ends: Ends, scale: float
) -> complex | None:
    """Return the limit of f at a point, or None if it has none.

    It interpolates from ever nearer points. That stops paying where f cancels, as (1 − cos t)/t²
    does, and at a pole or a jump it never starts to.
    """
    unit = chebyshev_points(17)
    if at in ends:
        offsets = (1 + unit[1:]) * (0.5 if at == ends[0] else -0.5)
    else:
        offsets = np.delete(unit, 8)
        reach = min(reach, at - ends[0], ends[1] - at)
    best = None
    least_error = 1e-9 * scale
    for _ in range(32):
        if reach < 2**10 * np.spacing(abs(at)):
            break
        x = np.clip(at + reach * offsets, *ends)
        values = f(x)
        reach = reach / 4
        if not np.isfinite(values).all():
            continue
        value, cruder = (
            values[0] + fd_weights(x[:k], at, 0) @ (values[:k] - values[0]) for k in (16, 13)
        )
        if abs(value - cruder) <= least_error:
            best = value
            least_error = abs(value - cruder)
        elif best is not None:
            break
        if least_error <= UNIT_ROUNDOFF * scale:
            break
    return best


@dataclass
class Target:
    """A function to fit on `domain`, and what is known of it beforehand."""

    function: Callable[[np.ndarray], Any]
    domain: Ends
    #: Whether `function` takes the domain's points as they are on [−1, 1].
    on_unit: bool = False
    #: Fewer points than this could miss a feature, or alias it.
    least: int = 17
    #: The length of its Chebyshev series is at most this.
    bound: float = math.inf
    #: About how many points a mapped grid will need, or 0 if that is not known.
    likely: int = 0
    #: The absolute noise in its values, however small they are.
    jitter: float = 0.0
    #: The size of wiggles that a fit need not keep.
    noise: float = 0.0
    #: The errors that it brings from the functions that it is made of.
    inherited: Uncertainty = EXACT
    #: Those functions.
    sources: tuple[Interpolant, ...] = ()
    #: Whether an end is a breakpoint, at which the function may well jump.
    broken: bool = False
    name: str = "f"
    samples: int = 0
    #: The function's own value at each end where it jumps.
    jumps: dict[float, complex] = field(default_factory=dict)
    _limits: dict[float, complex] = field(default_factory=dict)
    _divided: bool = False

    @property
    def ends(self) -> Ends:
        return UNIT if self.on_unit else self.domain

    @property
    def is_remote(self) -> bool:
        """Whether the rounding of nodes outweighs that inside a function such as sin kx."""
        return remoteness(self.ends) > _MAX_REMOTENESS

    @cached_property
    def _sampler(self) -> Sampler:
        return Sampler(self.function, self.name)

    def _note_division(self, *_: object) -> None:
        self._divided = True

    def _call(self, x: np.ndarray) -> np.ndarray:
        with np.errstate(invalid="ignore", divide="call", call=self._note_division):
            values = self._sampler(x)
        if values.ndim > 1:
            raise ValueError(
                f"{self.name} must return one value a point, shape {x.shape}; got {values.shape}"
            )
        return values

    def _filled(self, x: np.ndarray, values: np.ndarray) -> np.ndarray:
        """Replace each 0/0 by its limit. Rounding can make one look like 1e-17/0."""
        finite = np.isfinite(values)
        if finite.all():
            return values
        scale = abs(values[finite]).max(initial=0.0)
        for j in np.flatnonzero(~finite):
            if np.isnan(values[j]) or self._divided:
                near = x[max(j - 8, 0) : j + 9] if x.size > 1 else np.array(self.ends)
                limit = _limit(self._call, x[j], abs(near - x[j]).max(), self.ends, scale)
                if limit is not None:
                    self._limits[x[j]] = limit
            if x[j] not in self._limits:
                if self._sampler.division_error:
                    raise self._sampler.division_error
                check_finite(self.name, values, stretched(x, self.domain) if self.on_unit else x)
            values[j] = self._limits[x[j]]
        return values

    @cached_property
    def _inside(self) -> Ends:
        """Two points a few roundings inside the ends."""
        left, right = self.ends
        width = self.ends[1] - self.ends[0]
        first, last = (min(2.0**-50 * max(abs(end), width / 16), width / 4) for end in self.ends)
        return left + first, right - last

    @cached_property
    def _probed(self) -> tuple[np.ndarray, np.ndarray, np.ndarray]:
        x = stretched(PROBES, self.ends)
        values = self._call(np.concatenate([x, self._inside]))
        return x, self._filled(x, values[:-2]), values[-2:]

    @property
    def probes(self) -> tuple[np.ndarray, np.ndarray]:
        """Points on no grid and the values there, from one call of the function."""
        return self._probed[:2]

    def _mend_ends(self, x: np.ndarray, values: np.ndarray, inside: np.ndarray) -> None:
        """Take the value just inside an end, if that and not the end's continues the others."""
        for end, step in ((0, 1), (-1, -1)):
            jump = abs(values[end] - inside[end])
            at = self._inside[end]
            if not jump > 0 or (x[end + step] - at) * step <= 0:
                continue
            inward = values[::step]
            drift = (inward[1] - inside[end]) * ((at - x[end]) / (x[end + step] - at))
            if jump <= 64 * abs(drift) or jump <= 64 * UNIT_ROUNDOFF * abs(values).max():
                continue
            weights = barycentric_weights(inward.size) * (1 - chebyshev_points(inward.size))
            expected = -weights[1:] @ inward[1:]
            if abs(inside[end] - expected) < abs(inward[0] - expected):
                self.jumps[self.domain[end]] = inward[0]
                inward[0] = inside[end] - drift

    def sample(self, n: int, alpha: float | None, adaptive: bool = True) -> np.ndarray:
        """Return the values at the rounded nodes of a grid, with limits at holes and jumps."""
        x = points(n, alpha, self.ends)
        self.samples += n
        values = self._filled(x, self._call(x))
        if adaptive and not self.on_unit:
            self._mend_ends(x, values, self._probed[2])
        elif self.broken and n > 2:  # a function for a given n may take no other number of points
            inside = self._call(np.r_[self._inside[0], x[1:-1], self._inside[1]])
            self._mend_ends(x, values, inside[[0, -1]])
        return values.real.copy() if values.dtype.kind == "c" and not values.imag.any() else values

    def corrected(self, values: np.ndarray, alpha: float | None) -> np.ndarray:
        """Return the samples of a grid as they are at its exact nodes."""
        if self.on_unit or values.size < 2:  # there the evaluation rounds as much as the nodes do
            return values
        return at_exact_nodes(values, node_errors(values.size, alpha, self.ends))
