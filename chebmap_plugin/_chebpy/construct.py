"""The pieces of a new function, from whatever ``chebpy.chebfun`` takes."""

from __future__ import annotations

import itertools
from typing import Any

import chebpy
import numpy as np
from chebpy.chebfun import Chebfun
from chebpy.classicfun import Classicfun
from chebpy.compactfun import CompactFun
from chebpy.exceptions import BadFunLengthArgument, InvalidDomain
from chebpy.singfun import Singfun
from chebpy.utilities import Domain

from .._core.arguments import as_integer, as_reals
from .._core.rules import check_points
from .fitting import Target
from .piece import Piece, adopted, ends_of
from .resolution import Rule


class _BadDomain(InvalidDomain, ValueError):
    """Caught as ChebPy's error and as ours."""


class _BadLengths(BadFunLengthArgument, ValueError):
    """Caught as ChebPy's error and as ours."""


def _as_breakpoints(domain: Any) -> Domain:
    points = as_reals("domain", chebpy.UserPreferences().domain if domain is None else domain)
    if points.ndim != 1 or points.size == 1 or not (points[1:] > points[:-1]).all():
        raise _BadDomain(f"domain must be two or more ascending points; got {points.tolist()}")
    return Domain(points.copy())


def _as_size(n: Any) -> int | None:
    if n is None:
        return None
    # ChebPy takes 1e3 for 1000.
    size = int(n) if isinstance(n, float | np.floating) and n.is_integer() else as_integer("n", n)
    if size != 1:
        check_points(size)
    return size


def _as_sizes(n: Any, pieces: int) -> list[int | None]:
    sizes = [_as_size(size) for size in np.ravel(np.array(n, object))]
    if len(sizes) not in (1, pieces):
        raise _BadLengths(f"n must be one size, or one for each of {pieces} pieces; got {sizes}")
    return sizes * pieces if len(sizes) == 1 else sizes


def _from_callable(f: Any, points: Domain, n: Any, rule: Rule, sing: Any, params: Any) -> list[Any]:
    intervals = [ends_of(ends) for ends in itertools.pairwise(points)]
    sizes, funs = _as_sizes(n, len(intervals)), []
    for ends, size in zip(intervals, sizes, strict=True):
        left = sing in ("left", "both") and ends == intervals[0]
        right = sing in ("right", "both") and ends == intervals[-1]
        side = "both" if left and right else "left" if left else "right" if right else None
        if side or not np.isfinite(ends).all():
            funs.extend(chebpy.chebfun(f, ends, size, sing=side, params=params))
        else:
            funs.append(Piece._fit(Target(f, ends), rule, size))
    return funs


def _converted(fun: Classicfun, rule: Rule, n: int | None) -> Classicfun:
    fun = adopted(fun)
    if isinstance(fun, Piece):
        return fun._refitted(rule, n)
    if isinstance(fun, CompactFun | Singfun):
        return fun
    return Piece._fit(Target(fun, ends_of(fun.interval), least=2 * fun.size), rule, n)


def construct(
    f: Any, domain: Any, n: Any, rule: Rule, sing: Any = None, params: Any = None
) -> list[Classicfun]:
    """Return the pieces that the arguments of `chebfun` describe."""
    if f is None or (isinstance(f, Chebfun) and f.isempty):
        return []
    if isinstance(f, Chebfun) and domain is None and sing is None:
        sizes = _as_sizes(n, f.funs.size)
        return [_converted(fun, rule, size) for fun, size in zip(f, sizes, strict=True)]

    points = _as_breakpoints(f.domain if isinstance(f, Chebfun) and domain is None else domain)
    if isinstance(f, Chebfun) and sing is None and points in f.domain:
        return construct(Chebfun([adopted(fun) for fun in f]).restrict(points), None, n, rule)
    if isinstance(f, complex | np.complexfloating):
        return [Piece.initconst(complex(f), ends) for ends in itertools.pairwise(points)]
    if isinstance(f, str) and len(f) == 1 and f.isalpha() and (n or not rule.is_free):
        f = np.positive

    periodic = chebpy.UserPreferences().tech != "Chebtech" and rule.is_free
    refused = sing is not None and (n is not None or sing not in ("left", "right", "both"))
    if not callable(f) or periodic or refused:  # ChebPy's to make, or to explain
        return list(chebpy.chebfun(f, points, n, sing=sing, params=params))
    return _from_callable(f, points, n, rule, sing, params)
