"""The real roots of an interpolant."""

from __future__ import annotations

import numpy as np

from .._core import series
from .._core.mapping import Geometry
from .._kernels.evaluation.crossings import OVERSAMPLING, REACH, find_roots
from .interpolants import Interpolant, Series
from .resolution import UNIT, Ends, points, stretched
from .tips import Tip

#: A longer step of Newton's method would be more than the mending of a rounding error.
_MAX_POLISHING_STEP = 1e-14


def _of_values(values: np.ndarray, noise: np.ndarray, grid: Geometry, faded: bool) -> np.ndarray:
    """Return the roots of real values on a grid, given the noise at each node."""
    scale = abs(values).max()
    if scale == 0:
        return np.empty(0)
    factor = max(OVERSAMPLING, REACH // (values.size - 1))
    power = -np.frexp(scale)[1]  # keeps every product in range
    fine = series.refined(np.ldexp(values, power), factor)
    last = fine.size - 1
    found = np.empty((values.size + 1, 2))
    fine = np.concatenate([fine[REACH:0:-1], fine, fine[-2 : -2 - REACH : -1]])
    fading = np.inf if faded else 3.0 * factor
    node, offset = found[: find_roots.unchecked(fine, np.ldexp(noise, power), fading, found)].T
    if node.size == 0:
        return np.empty(0)
    angle = ((node - last / 2) + offset) * (np.pi / last)
    from_end = np.where(angle < 0, node + offset, (last - node) - offset) * (np.pi / last)
    low, high = grid.place(np.sin(abs(angle)), np.sin(from_end) ** 2)
    return np.where(angle < 0, low, high)


def _polished(form: Series, t: np.ndarray) -> np.ndarray:
    """Take a Newton step on a series itself, which places the root of x at zero exactly."""
    with np.errstate(all="ignore"):
        step = form(t, UNIT) / form.moved(UNIT).diff()(t, UNIT)
    return np.where((abs(step) < _MAX_POLISHING_STEP) & (abs(t) < 1), t - step, t)


def roots(form: Interpolant, domain: Ends, faded: bool = False) -> np.ndarray:
    """Return the roots, ascending and each once, as if the form were on `domain`.

    With `faded`, an end counts as a root even if the function has died away long before it.
    """
    if isinstance(form, Tip):
        return form.roots() if domain == form.domain else np.empty(0)
    values = form.values
    if form.size == 1 or not np.isfinite(values).all():
        return np.empty(0)
    noise = form.noise_at_nodes()
    if values.dtype.kind == "c":
        grid = Geometry(form.alpha, UNIT)
        parts = [_of_values(part, noise, grid, faded) for part in (values.real, values.imag)]
        t = np.sort(np.concatenate(parts))
        nodes = points(values.size, form.alpha, UNIT)

        def vanishes(t: np.ndarray) -> np.ndarray:
            return abs(form(t, UNIT)) <= 3 * np.interp(t, nodes, noise)

        t = t[vanishes(t)]
        x = stretched(np.delete(t, 1 + np.flatnonzero(vanishes((t[1:] + t[:-1]) / 2))), domain)
    elif isinstance(form, Series) and form.is_short:
        t = _of_values(values, noise, Geometry(0.0, UNIT), faded)
        t = _polished(form, t) if t.size else t
        x = t if domain == UNIT else stretched(t, domain)
    else:
        x = _of_values(values, noise, Geometry(form.alpha, domain), faded)
    return np.unique(np.clip(x, *domain)) + 0.0 if x.size else x
