"""Roots, extremes and norms of a function, whatever the kinds of its pieces."""

from __future__ import annotations

import numpy as np
from chebpy.chebfun import Chebfun
from chebpy.chebtech import Chebtech
from chebpy.classicfun import Classicfun
from chebpy.compactfun import CompactFun
from chebpy.exceptions import DivergentIntegralError
from chebpy.singfun import Singfun

from .._adaptive.interpolants import Interpolant
from .._adaptive.norms import extreme_points, power_integral
from .._adaptive.resolution import UNIT, stretched
from .._adaptive.roots import roots
from .._adaptive.target import Target
from .._adaptive.tips import Tip
from .._core.arguments import as_real
from .piece import Piece, ends_of


def form_of(fun: Classicfun) -> Interpolant:
    """Return a piece's interpolant: where it is stored, and before any clustering map."""
    if isinstance(fun, Piece):
        return fun._form
    if isinstance(fun.onefun, Chebtech):
        return Piece._from_onefun(fun.onefun, fun.interval)._form
    return Piece._fit(Target(fun, ends_of(fun.interval), least=2 * fun.size))._form


def _roots_of(fun: Classicfun) -> np.ndarray:
    form = form_of(fun)
    if isinstance(fun, Singfun):
        t = roots(form, UNIT, faded=True)
        return np.unique(np.where(abs(t) < 1, fun.map.formap(t), fun.support[(t > 0).astype(int)]))
    x = roots(form, form.domain)
    if isinstance(fun, CompactFun):  # where its storage ends is no root
        return x[~np.isin(x, fun.numerical_support[np.isinf(fun.support)])]
    return x


def all_roots(f: Chebfun, merge: bool = True) -> np.ndarray:
    """Return the roots of all the pieces, ascending. `merge` counts a breakpoint only once."""
    found = [_roots_of(fun) for fun in f]
    if len(found) < 2:
        return found[0] if found else np.empty(0)
    return np.unique(np.concatenate(found)) if merge else np.concatenate(found)


def extremes(f: Chebfun) -> np.ndarray:
    """Return values of f that include the largest and least, with both sides of every jump."""
    inner = [extreme_points(form_of(fun))[1] for fun in f]
    return np.concatenate([*inner, [y for y in f.breakdata.values() if not np.isnan(y)]])


def extremum(f: Chebfun, sign: int) -> tuple[np.float64, np.float64]:
    """Return where f is largest (sign 1) or least (sign −1), and its value there.

    That may be a one-sided limit at a breakpoint, or a limit at infinity.
    """
    if f.iscomplex:
        raise TypeError(
            "the function must be real to have extrema; got a complex one. Take abs(f) or f.real()"
        )
    if f.isempty:
        raise ValueError("an empty function has no extrema")
    places = []
    values = []
    tails = []
    for fun in f:
        form = form_of(fun)
        t, own = extreme_points(form)
        x = fun.map.formap(t) if isinstance(fun, Singfun) else stretched(t, form.domain)
        places.append(np.where(abs(t) < 1, x, fun.support[(t > 0).astype(int)]))
        values.append(own)
        if np.isinf(fun.support).any():
            tails.append(form.noise_at_nodes().max())
    x = np.concatenate([f.breakpoints, *places])
    y = np.concatenate([list(f.breakdata.values()), *values])
    # What only approaches its limit wavers around it by its noise, and that is no extremum.
    heights = sign * y.real
    heights[: f.breakpoints.size] += np.where(np.isinf(f.breakpoints), 8 * max(tails, default=0), 0)
    best = np.nanargmax(heights)
    return x[best], y[best].real


def _norm_of_unbounded(f: Chebfun, p: float, exponent: float) -> np.float64:
    """Return the norm of a function that grows like this power of the distance from a point."""
    if p == np.inf or p * exponent <= -1:
        return np.float64(np.inf)
    size = abs(f)
    scale = max(size.funs, key=lambda fun: np.ptp(fun.interval)).vscale or 1.0
    return np.float64(scale * ((size / scale) ** p).sum() ** (1 / p))


def norm(f: Chebfun, p: float) -> np.float64:
    """Return the p-norm, which is real."""
    p = as_real("p", p)
    if not p > 0:
        raise ValueError(f"p must be positive; got {p}")
    if f.isempty:
        return np.float64(0)
    laws = [form.law for form in map(form_of, f) if isinstance(form, Tip) and form.law]
    if any(law.is_unbounded for law in laws):
        return _norm_of_unbounded(f, p, min(law.exponent for law in laws))
    scale = f.vscale if p <= 2 else abs(extremes(f)).max()
    if p == np.inf or not 0 < scale < np.inf:
        return np.float64(scale)
    total = 0.0
    for fun in f:
        tails = fun.endvalues[np.isinf(fun.support)]
        if tails.any():
            raise DivergentIntegralError(f"the norm is infinite: the function tends to {tails}")
        total += power_integral(form_of(fun), p, scale, fun.map.drvmap)
    return np.float64(scale * (np.sqrt(total) if p == 2 else total ** (1 / p)))
