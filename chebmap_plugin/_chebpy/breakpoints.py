"""Merging breakpoints, and cutting a function at them.

ChebPy takes any two points within 1e-15 for one, however narrow the domain. Here nearness is
relative to the pieces around, so that the unit of length does not matter.
"""

from __future__ import annotations

import itertools
from typing import Any

import numpy as np
from chebpy.chebfun import Chebfun
from chebpy.exceptions import NotSubdomain, SupportMismatch
from chebpy.utilities import Domain, Interval

from .piece import Piece

_RELATIVE_TOLERANCE = 5 * np.finfo(float).eps


def _slack(points: np.ndarray, x: np.ndarray) -> np.ndarray:
    """Return the rounding of positions at x, in the lesser of the pieces that meet there."""
    sizes = np.maximum(abs(points[:-1]), abs(points[1:]))
    before, after = (np.searchsorted(points[1:-1], x, side) for side in ("left", "right"))
    return _RELATIVE_TOLERANCE * np.minimum(sizes[before], sizes[after])


def _nearest(points: np.ndarray, x: np.ndarray) -> np.ndarray:
    return points[np.searchsorted(0.5 * points[:-1] + 0.5 * points[1:], x)]


def snapped(points: np.ndarray, x: Any) -> np.ndarray:
    """Return x, with each one that differs from a breakpoint only by rounding moved onto it."""
    x = np.asarray(x, float)
    nearest = _nearest(points, x)
    return np.where(abs(nearest - x) <= _slack(points, x), nearest, x)


def merged(points: np.ndarray, x: Any) -> np.ndarray:
    """Return the breakpoints and those of x that are new."""
    return np.union1d(points, snapped(points, x))


def _apart(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Tell which of a second set of breakpoints are distinct from all of the first."""
    slack = np.minimum(_slack(points, others), _slack(others, others))
    return abs(_nearest(points, others) - others) > slack


def agree(points: np.ndarray, others: np.ndarray) -> bool:
    """Tell whether two sets of breakpoints differ by no more than rounding."""
    return points.size == others.size and not (
        _apart(points, others).any() or _apart(others, points).any()
    )


def union(points: np.ndarray, others: np.ndarray) -> np.ndarray:
    """Return the breakpoints of two functions on one interval."""
    if np.array_equal(points, others):
        return points
    if not agree(points[[0, -1]], others[[0, -1]]):
        raise SupportMismatch
    inner = others[_apart(points, others)]
    return np.union1d(points, inner[(points[0] < inner) & (inner < points[-1])])


def within(points: np.ndarray, subdomain: Any) -> np.ndarray:
    """Return the breakpoints of a subdomain, with those of the function that fall inside it."""
    wanted = np.asarray(Domain(subdomain))
    low, high = snapped(points, wanted[[0, -1]])
    if low < points[0] or high > points[-1]:
        raise NotSubdomain
    return union(wanted, np.r_[wanted[0], points[(low < points) & (points < high)], wanted[-1]])


def cut(f: Chebfun, points: np.ndarray) -> list[Any]:
    """Return the pieces of f between points, which hold its own breakpoints to rounding."""
    own = f.breakpoints
    if np.array_equal(own, points):
        return list(f.funs)
    owners = f.funs[np.searchsorted(own[1:-1], 0.5 * points[:-1] + 0.5 * points[1:])]
    return [
        fun._on(ends) if isinstance(fun, Piece) else fun.restrict(Interval(*ends))
        for fun, ends in zip(owners, itertools.pairwise(points.tolist()), strict=True)
    ]
