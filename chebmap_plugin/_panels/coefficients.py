"""The coefficients and the forcing of a problem: their samples, and a mesh that resolves them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._adaptive.edges import find_edges, noise_levels, noise_near
from .._core.grid import Grid
from .._core.series import summed
from .._kernels.rounding import UNIT_ROUNDOFF
from .._operators.reading import Unsolvable, check_pointwise
from .mesh import GAUSS, MAX_PANELS, NODES, Mesh, Points, Refused
from .source import Source, Trees

#: Places in the domain at which every panel's series must be right. A narrower spike can be missed.
_PROBES = (np.arange(2048) + 0.382) / 2048
#: The same within each panel, between its outermost nodes and its edges, where a jump can hide.
_MARGINS = Points(np.outer([-1, 1], 1 - 10.0 ** -np.arange(3.0, 17)).ravel())
#: How well a series must match, relative to the largest value. The solution then sets the rest.
_TOLERANCE = 1e-13
#: Noise above this share of a coefficient is no rounding, not even to single precision.
_MAX_NOISE = 1e-5
#: Panels are graded toward a singular break down to this share of the domain, and no further
#: unless the solution asks for it: with 2/x, it does not.
_MIN_GRADED_SHARE = 1e-3
#: Not one half, so that no edge falls on a jump that has not been seen yet.
_CUT_SHARE = 0.5137
#: A misfit that grows over so many decades toward an edge is no jump.
_MIN_GRADUAL_DECADES = 3


@dataclass(frozen=True)
class CoefficientValues:
    """The values of each coefficient, at the points of each panel."""

    mesh: Mesh
    points: Points
    values: np.ndarray
    #: The row of each array in the problem's own trees, by its id.
    rows: dict[int, int]
    #: The most noise that each may have, on each panel.
    bounds: np.ndarray

    @cached_property
    def coeffs(self) -> np.ndarray:
        """Their series, without the rounding errors that a derivative would magnify."""
        coeffs = self.points.to_coeffs(self.values)
        level = 2 * UNIT_ROUNDOFF * abs(self.values).max(axis=2, keepdims=True)
        above = np.logical_or.accumulate(abs(coeffs[..., ::-1]) > level, axis=2)[..., ::-1]
        return np.where(above, coeffs, 0)

    @property
    def tails(self) -> np.ndarray:
        return abs(self.coeffs[..., -3:]).max(axis=2)

    def shaken(self, signs: np.ndarray) -> CoefficientValues:
        """Return the samples with as much noise again as they have."""
        noise = 4 * np.minimum(self.tails, self.bounds)
        return replace(self, values=self.values + noise[..., None] * signs)


def _first_reading(source: Source, x: np.ndarray) -> tuple[Source, Trees]:
    statement = source.read(x)
    suited = source.suited_to(statement)
    return suited, statement if suited is source else suited.read(x)


class Coefficients:
    """All the arrays in a problem's trees, as functions of x."""

    def __init__(self, source: Source, breaks: np.ndarray, grid: Grid | None) -> None:
        self._breaks = breaks
        self._probes = breaks[0] + (breaks[-1] - breaks[0]) * _PROBES
        self._at: Callable[[np.ndarray], np.ndarray] = self._read_again
        is_tabulated = False
        try:
            source, self.statement = _first_reading(source, self._probes)
        except ValueError:
            if grid is None:
                raise
            source, self.statement = _first_reading(source, grid.x)  # they were tabulated for it
            is_tabulated = True
            table = np.array(self.statement.arrays).reshape(-1, grid.n)
            self._at = lambda x: grid.interpolate(table, x)
        self._source = source
        self.parts = source.parts
        self.rows = {id(array): i for i, array in enumerate(self.statement.arrays)}
        if not replace(self.statement, op=[], weights=[]).arrays:  # no condition depends on x
            self._source = replace(source, lbc=None, rbc=None, bc=None)
        self._probed = self(self._probes)
        sizes = np.nan_to_num(abs(self._probed), posinf=0).max(axis=1)
        self.scales = np.where(sizes > 0, sizes, 1.0)
        self._noise = noise_levels(self._scaled, (breaks[0], breaks[-1]))
        if (self._noise > _MAX_NOISE).any():
            raise Refused(
                f"a coefficient or f is noise, or too oscillatory for {MAX_PANELS} panels: at "
                f"points 1e-6 of the domain apart it is rough by {self._noise.max():.0e} of its "
                "size. If it is measured, fit it first"
            )
        if not is_tabulated:
            check_pointwise(self.statement.roots, self._probes, lambda x: source.read(x).roots)

    def _read_again(self, x: np.ndarray) -> np.ndarray:
        arrays = self._source.read(x).arrays
        if len(arrays) != len(self.rows):
            raise ValueError("op must do the same to u whatever x is; use np.where, and not if")
        return np.array(arrays)

    def __call__(self, x: np.ndarray) -> np.ndarray:
        return self._at(x) if self.rows else np.empty((0, x.size))

    def _scaled(self, x: np.ndarray) -> np.ndarray:
        return self(x) / self.scales[:, None]

    def on(self, mesh: Mesh, points: Points = GAUSS) -> CoefficientValues:
        """Return the values at the exact points, of which x is the rounding."""
        shape = len(self.rows), mesh.size, points.t.size
        if not self.rows:
            return CoefficientValues(mesh, points, np.empty(shape), self.rows, np.empty(shape[:2]))
        x = mesh.places(points)
        values = self(x.ravel()).reshape(shape)
        finite = np.isfinite(values)
        if not finite.all():
            row, *place = np.unravel_index(finite.argmin(), shape)
            raise Unsolvable(
                "the coefficients and f must be finite inside the domain; "
                f"got {values[row, *place]} at x = {x[*place]}"
            )
        slopes = points.to_coeffs(values) @ points.rows(shape[2], 1).T
        values = values - slopes * ((x - mesh.edges[:-1, None]) / mesh.half - (1 + points.t))
        jitter = (abs(slopes) * (abs(x) / mesh.half)).mean(axis=2)
        # Beside a large factor's own rounding, its small values may still matter.
        absolute = self.statement.is_added | (self._noise > _TOLERANCE)
        floor = np.where(absolute, self.scales * (self._noise + UNIT_ROUNDOFF), 0)
        bounds = 8 * (floor[:, None] + UNIT_ROUNDOFF * jitter)
        samples = CoefficientValues(mesh, points, values, self.rows, bounds)
        tails = samples.tails
        rough = ((tails > bounds) & (tails < _MAX_NOISE * self.scales[:, None])).any(axis=0)
        if rough.any():
            bounds[:, rough] += noise_near(self, x[rough], mesh.half[rough])
        return samples

    def _unresolved(self, mesh: Mesh) -> np.ndarray:
        """Tell on which panels a series has not decayed, or is wrong between its nodes."""
        samples = self.on(mesh)
        sizes = np.maximum(self.scales[:, None], abs(samples.values).max(axis=2))
        allowed = _TOLERANCE * sizes + 8 * (samples.bounds + (self.scales * self._noise)[:, None])
        bad = (samples.tails > allowed).any(axis=0)

        panels = mesh.panel_of(self._probes)
        t = (self._probes - mesh.edges[panels]) / mesh.half[panels, 0] - 1
        inside = abs(t) < GAUSS.t[-1]
        misfits = abs(summed(samples.coeffs, panels, t) - self._probed)
        bad[panels[inside & (misfits > 8 * allowed[:, panels]).any(axis=0)]] = True

        near = self(mesh.places(_MARGINS).ravel()).reshape(*allowed.shape, -1)
        misfits = np.nan_to_num(abs(samples.coeffs @ _MARGINS.rows(NODES).T - near), posinf=0)
        misfits = misfits.reshape(*allowed.shape, 2, -1) / (32 * allowed[..., None, None])
        # A jump sets in at once. What grows decade by decade is cancellation, as in (eˣ − 1)/x.
        worst = misfits.max(axis=3, keepdims=True)
        gradual = ((misfits > 1) & (misfits < 1e-3 * worst)).sum(axis=3) >= _MIN_GRADUAL_DECADES
        return bad | ((worst[..., 0] > 1) & ~gradual).any(axis=(0, 2))

    def survey(self) -> Mesh:
        """Return a mesh that resolves them, with a break at each jump and kink."""
        mesh = Mesh(self._breaks, self._breaks)
        while self.rows:
            bad = np.flatnonzero(self._unresolved(mesh) & mesh.divisible)
            lefts = mesh.edges[bad]
            rights = mesh.edges[bad + 1]
            edges = find_edges(self._scaled, lefts, rights, self._noise, mesh.width)
            found = np.minimum(edges - lefts, rights - edges) >= mesh.thinnest(edges) / 16
            at_break = np.isin(lefts, mesh.breaks) | np.isin(rights, mesh.breaks)
            cut = ~found & ~(at_break & (rights - lefts < _MIN_GRADED_SHARE * mesh.width))
            if not (found | cut).any():
                break
            mesh = mesh.with_edges((lefts + _CUT_SHARE * (rights - lefts))[cut], edges[found])
            if mesh.size > MAX_PANELS:
                raise Refused(
                    f"a coefficient or f needs more than the limit of {MAX_PANELS} panels; it is "
                    f"too rough or oscillatory near x = {lefts[(rights - lefts).argmin()]:.6g}"
                )
        return mesh
