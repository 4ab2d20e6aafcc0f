"""All that depends on ChebPy's private parts. The version bound in pyproject.toml guards it."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

from chebpy.chebfun import Chebfun
from chebpy.chebtech import Chebtech
from chebpy.classicfun import Classicfun
from chebpy.compactfun import CompactFun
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


class HookedChebfun(Chebfun):
    """A Chebfun that does its own arithmetic."""

    def _combine(self, other: Any, operation: Callable[..., Any]) -> Any:
        raise NotImplementedError

    def _apply_binop(self, f: Any, op: Callable[..., Any]) -> Any:
        return self._combine(f, op)
