"""The pieces of a new function, from whatever ``chebpy.chebfun`` takes."""

from __future__ import annotations

import contextlib
import itertools
import math
from functools import partial
from typing import Any, NamedTuple

import chebpy
import numpy as np
from chebpy.chebfun import Chebfun
from chebpy.classicfun import Classicfun
from chebpy.compactfun import CompactFun
from chebpy.exceptions import BadFunLengthArgument, InvalidDomain, NotSubdomain
from chebpy.singfun import Singfun
from chebpy.utilities import Domain

from .._adaptive.resolution import Rule
from .._adaptive.splitting import as_formula, split
from .._adaptive.target import Target
from .._core.arguments import as_integer, as_reals
from .._core.limits import check_points
from .infinite import infinite_pieces
from .piece import Piece, adopted, ends_of, settings
from .pointwise import restricted
from .singular import own_values, singular_pieces

_PLAIN = Rule(alpha=0.0)
#: ChebPy's word for the singular ends of a piece, by whether the left and the right are so.
_SINGULAR_SIDES = {(True, True): "both", (True, False): "left", (False, True): "right"}


class Piecewise(NamedTuple):
    funs: list[Classicfun]
    #: The function's own values at the breakpoints where it jumps.
    values_at_breaks: dict[float, complex]


class _BadDomain(InvalidDomain, ValueError):
    """Caught as ChebPy's error and as ours."""


class _BadLengths(BadFunLengthArgument, ValueError):
    """Caught as ChebPy's error and as ours."""


def _as_breakpoints(domain: object) -> Domain:
    points = as_reals("domain", chebpy.UserPreferences().domain if domain is None else domain)
    if points.ndim != 1 or points.size == 1 or not (points[1:] > points[:-1]).all():
        raise _BadDomain(f"domain must be two or more ascending points; got {points.tolist()}")
    return points.copy().view(Domain)  # its constructor would only check them again


def _as_size(n: object) -> int | None:
    if n is None:
        return None
    # ChebPy takes 1e3 for 1000.
    size = int(n) if isinstance(n, float | np.floating) and n.is_integer() else as_integer("n", n)
    if size != 1:
        check_points(size)
    return size


def _as_sizes(n: object, pieces: int) -> list[int | None]:
    sizes = [_as_size(size) for size in ([n] if n is None else np.ravel(np.array(n, object)))]
    if len(sizes) not in (1, pieces):
        raise _BadLengths(f"n must be one size, or one for each of {pieces} pieces; got {sizes}")
    return sizes * pieces if len(sizes) == 1 else sizes


def _finite(target: Target, rule: Rule, n: int | None, splitting: bool) -> list[Classicfun]:
    if splitting:
        return [
            Piece(form, rule) for form in split(target.function, target.domain, rule, settings())
        ]
    return [Piece._fit(target, rule, n)]


def _from_callable(
    f: Any, points: Domain, n: object, rule: Rule, sing: str | None, params: object, splitting: bool
) -> Piecewise:
    intervals = [ends_of(ends) for ends in itertools.pairwise(points)]
    sizes = _as_sizes(n, len(intervals))
    funs = []
    jumps = {}
    for ends, size in zip(intervals, sizes, strict=True):
        left = sing in ("left", "both") and ends == intervals[0]
        right = sing in ("right", "both") and ends == intervals[-1]
        side = _SINGULAR_SIDES.get((left, right))
        if math.isinf(ends[0]) or math.isinf(ends[1]):
            funs += infinite_pieces(
                f, ends, size is None, partial(_finite, rule=_PLAIN, n=size, splitting=splitting)
            )
        elif side and not splitting:
            pieces, values = singular_pieces(f, ends, side, params)
            funs += pieces
            jumps.update(values)
        else:
            target = Target(f, ends, broken=len(intervals) > 1)
            funs += _finite(target, rule, size, splitting)
            jumps.update(target.jumps)
    if splitting and len(funs) > 1:
        edges = np.unique([fun.support for fun in funs])
        jumps.update(
            own_values(as_formula(f, ends_of(funs[0].interval)), edges[np.isfinite(edges)])
        )
    return Piecewise(funs, jumps)


def converted(fun: Classicfun, rule: Rule, n: int | None) -> Classicfun:
    """Return a piece of any kind constructed anew, or as it is if it is infinite or singular."""
    fun = adopted(fun)
    if isinstance(fun, Piece):
        return fun._refitted(rule, n)
    if isinstance(fun, CompactFun | Singfun):
        return fun
    return Piece._fit(Target(fun, ends_of(fun.interval), least=2 * fun.size), rule, n)


@np.errstate(under="ignore")
def construct(
    f: Any,
    domain: object,
    n: object,
    rule: Rule,
    sing: str | None = None,
    params: object = None,
    splitting: bool = False,
) -> Piecewise:
    """Return the pieces that the arguments of `chebfun` describe."""
    if f is None or (isinstance(f, Chebfun) and f.isempty):
        return Piecewise([], {})
    if isinstance(f, Chebfun) and domain is None and sing is None:
        sizes = _as_sizes(n, f.funs.size)
        funs = [converted(fun, rule, size) for fun, size in zip(f, sizes, strict=True)]
        return Piecewise(funs, {})

    points = _as_breakpoints(f.domain if isinstance(f, Chebfun) and domain is None else domain)
    if isinstance(f, Chebfun) and sing is None:
        with contextlib.suppress(NotSubdomain):  # then it is extrapolated, as any callable
            return construct(
                restricted(Chebfun([adopted(fun) for fun in f]), points), None, n, rule
            )
    if isinstance(f, complex | np.complexfloating) and np.isfinite(points).all():
        funs = [Piece.initconst(complex(f), ends) for ends in itertools.pairwise(points)]
        return Piecewise(funs, {})
    if isinstance(f, str) and len(f) == 1 and f.isalpha() and (n or not rule.is_free):
        f = np.positive

    periodic = chebpy.UserPreferences().tech != "Chebtech" and rule.is_free and not splitting
    refused = sing is not None and (n is not None or sing not in ("left", "right", "both"))
    if not callable(f) or periodic or refused:  # ChebPy's to make, or to explain
        return Piecewise(list(chebpy.chebfun(f, points, n, sing=sing, params=params)), {})
    return _from_callable(f, points, n, rule, sing, params, splitting)
