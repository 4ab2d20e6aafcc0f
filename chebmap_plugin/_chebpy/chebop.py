"""`chebop`: a differential operator with boundary conditions, between functions."""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

import numpy as np
from chebpy.chebfun import Chebfun
from numpy.typing import ArrayLike

from .._adaptive.resolution import Ends
from .._adaptive.target import Target
from .._core.arguments import as_domain, as_integer, as_numbers, as_points, as_reals
from .._panels import boundary_value
from .._panels.eigenvalues import eigenvalues
from .._panels.grids import Problem
from ..basis import MappedBasis
from .function import MappedChebfun
from .piece import Piece, settings


def _as_interval(domain: Any) -> Ends:
    points = as_reals("domain", domain)
    if points.ndim == 1 and points.size > 2:
        raise ValueError(
            f"domain must be one interval: chebop takes no breakpoints; got {points.tolist()}"
        )
    if np.isinf(points).any():
        raise ValueError(
            f"domain must be finite: chebop takes no infinite domain; got {points.tolist()}. "
            "Cut it off where the solution has decayed"
        )
    return as_domain(points)


def _as_number(name: str, value: Any, wanted: str = "a number") -> Any:
    number = as_numbers(name, value)
    if number.ndim or not np.isfinite(number):
        raise ValueError(f"{name} must be {wanted}, and finite; got {number}")
    return number.item() if number.imag else float(number.real)


def _sampled(name: str, given: Any, domain: Ends) -> boundary_value.Sampled:
    if not callable(given):
        number = _as_number(name, given, "a number, a callable or a Chebfun")
        return lambda basis: np.full(basis.n, number)
    if isinstance(given, Chebfun):
        ends = [] if given.isempty else given.support.tolist()
        slack = 2.0**-50 * max(map(abs, domain))
        if not ends or ends[0] > domain[0] + slack or ends[1] < domain[1] - slack:
            raise ValueError(f"{name} must be defined on all of {list(domain)}; got one on {ends}")
    target = Target(given, domain, name=name)

    @functools.cache
    def values(basis: MappedBasis) -> np.ndarray:
        return target.corrected(target.sample(basis.n, basis.alpha, adaptive=False), basis.alpha)

    return values


def _as_size(n: Any) -> int | None:
    return None if n is None else as_points(n)


class chebop:
    """One differential equation on one finite interval, with its boundary conditions.

    Parameters
    ----------
    op : callable
        The left side, as in ``lambda x, u: u.diff(2) + np.exp(u)``. `x` is an array of points,
        so a Chebfun ``a`` enters as ``a(x)``.
    domain : pair of floats
        The ends of the interval.
    lbc, rbc : number, list or callable, optional
        The conditions at each end: the value of u; the values of u, u′, …; or a function of u
        that returns one or more expressions that are to be zero there.

    Notes
    -----
    The four arguments are attributes too, and may be set later.
    """

    __module__ = "chebmap_plugin"
    __slots__ = ("domain", "lbc", "op", "rbc")  # so that a misspelt condition is not ignored

    def __init__(
        self,
        op: Callable[..., Any],
        domain: ArrayLike = (-1, 1),
        lbc: Any = None,
        rbc: Any = None,
    ) -> None:
        self.op, self.domain, self.lbc, self.rbc = op, _as_interval(domain), lbc, rbc

    def _problem(self) -> Problem:
        return Problem(self.op, _as_interval(self.domain), self.lbc, self.rbc)

    def solve(self, f: Any = 0, guess: Any = None, n: int | None = None) -> MappedChebfun:
        """Return the solution of op(x, u) = f.

        Parameters
        ----------
        f, guess : number, callable or Chebfun
            The right side, and where Newton's method starts if the problem is nonlinear. By
            default that is a polynomial of low degree that meets the conditions.
        n : int, optional
            The points of a mapped grid to solve on. By default they and α suit the solution.
        """
        problem, n = self._problem(), _as_size(n)
        start = None if guess is None else _sampled("guess", guess, problem.domain)
        data = problem, _sampled("f", f, problem.domain), start
        if n is None:
            return MappedChebfun([Piece(boundary_value.solve(*data, settings()))])
        return MappedChebfun([Piece(boundary_value.solve_at_size(*data, n))])

    def eigs(
        self, k: int = 6, B: Any = None, sigma: complex = 0, n: int | None = None
    ) -> tuple[np.ndarray, list[MappedChebfun]]:
        """Return the k eigenvalues of op(u) = λ·B(u) nearest to `sigma`, and their modes.

        `B` is written like `op`, and is the identity by default. The nearest comes first, and
        modes have unit 2-norm. An eigenvalue is returned only if two grids agree on it. If fewer
        than k are, there is a warning.
        """
        if (k := as_integer("k", k)) < 1:
            raise ValueError(f"k must be at least 1; got {k}")
        weight, sigma = (lambda x, u: u) if B is None else B, _as_number("sigma", sigma)
        values, modes = eigenvalues(self._problem(), weight, k, sigma, _as_size(n), settings())
        return values, [MappedChebfun([Piece(mode)]) for mode in modes]

    def __repr__(self) -> str:
        return f"chebop({self.op!r}, {self.domain}, lbc={self.lbc!r}, rbc={self.rbc!r})"
