"""All that depends on ChebPy's private parts. The version bound in pyproject.toml guards it."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from chebpy.chebfun import Chebfun
from chebpy.chebtech import Chebtech
from chebpy.classicfun import Classicfun
from chebpy.compactfun import CompactFun
from chebpy.maps import DoubleSlitMap
from chebpy.singfun import Singfun
from chebpy.utilities import Interval


class HookedFun(Classicfun):
    """A piece whose arithmetic with pieces of other kinds ChebPy does by evaluation."""

    #: The operand of higher priority fits the result: this is above Bndfun and below Singfun.
    _singularity_priority = 5

    def _can_share_onefun_with(self, other: Classicfun) -> bool:
        return False

    def _rebuild_from_callable(self, f: Callable[..., Any]) -> Classicfun:
        return self.initfun_adaptive(f, self.interval)

    def _rebuild(self, onefun: Any) -> Classicfun:
        return self._from_onefun(onefun, self.interval)

    @property
    def _interval(self) -> Any:
        return self.interval


def before_convolution(prepare: Callable[[Any], Any]) -> None:
    """Pass both operands of ChebPy's own `conv` through `prepare`.

    That code takes a piece's ``size`` for its degree in x, to choose a Gauss rule, and with too
    few points it is silently wrong. ``plain.conv(mapped)`` calls nothing else of ours first.
    """
    original = Chebfun.conv

    @functools.wraps(original)
    def conv(self: Chebfun, g: Chebfun) -> Chebfun:
        return original(prepare(self), prepare(g))

    Chebfun.conv = conv


def refitted_like(fun: Classicfun, f: Callable[..., Any]) -> Classicfun:
    """Return f as a piece with the kind, the interval and the map of another."""
    return fun._rebuild_from_callable(f)


def infinite_piece(coeffs: Any, stored: Any, support: Any, tails: Any) -> CompactFun:
    """Return ChebPy's infinite piece. Its constructor would refuse complex tails."""
    interval = Interval(*stored)
    fun = CompactFun(Chebtech(coeffs, interval), interval, support)
    fun._tail_left, fun._tail_right = (complex(t) if t.imag else float(t.real) for t in tails)
    return fun


class _BothEnds(DoubleSlitMap):
    """ChebPy's map for two singular ends, whose own inverse is NaN at them."""

    def invmap(self, x: Any) -> Any:
        x = np.asarray(x, float)
        rate = np.pi / self.alpha
        near, far = (
            rate * np.maximum(gap / (self.b - self.a), 1e-300) for gap in (x - self.a, self.b - x)
        )
        z = near + np.log(-np.expm1(-near)) - np.log(-np.expm1(-far))
        return np.clip((z / rate - 0.5) / self.L, -1, 1)[()]

    def __reduce__(self) -> tuple[Any, ...]:
        return DoubleSlitMap, (self.a, self.b, self.params)


def with_safe_map(fun: Any) -> Any:
    """Return a piece that can be evaluated at its ends."""
    if isinstance(fun, Singfun) and type(fun.map) is DoubleSlitMap:
        return Singfun(fun.onefun, fun.interval, _BothEnds(*fun.map.support, fun.map.params))
    return fun


class HookedChebfun(Chebfun):
    """A Chebfun that does its own arithmetic."""

    def _combine(self, other: Any, operation: Callable[..., Any]) -> Any:
        raise NotImplementedError

    def _apply_binop(self, f: Any, op: Callable[..., Any]) -> Any:
        return self._combine(f, op)
