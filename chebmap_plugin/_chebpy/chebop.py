"""`chebop`: differential equations with their conditions, between functions."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from chebpy.chebfun import Chebfun
from numpy.typing import ArrayLike

from .._adaptive.interpolants import Interpolant
from .._adaptive.target import check_finite
from .._core.arguments import as_domain, as_integer, as_numbers, as_points, as_reals
from .._core.limits import user_stack_level
from .._core.sampling import Sampler, UserFunction
from .._operators.naming import warn_of_coordinates
from .._operators.reading import Condition, Operator, count_unknowns
from .._panels import boundary_value
from .._panels.eigs import MAX_EIGENVALUES, eigenvalues
from .._panels.mesh import Functions
from .._panels.pieces import as_pieces, fits_grids, on_grids
from .._panels.problem import Problem
from .._panels.source import Sampled, Source
from ..basis import MappedBasis
from .breakpoints import union
from .function import MappedChebfun
from .piece import Piece, settings

#: A right side or a guess: one for all the unknowns, or one for each.
Given = complex | UserFunction | Sequence[complex | UserFunction] | np.ndarray
#: A `MappedChebfun` for one unknown, and for several a tuple of those and then of any constants.
#: Only the arguments of `op` tell which, and a type checker cannot count those of a lambda.
Unknowns = Any


def _as_breaks(domain: ArrayLike) -> np.ndarray:
    points = as_reals("domain", domain)
    if np.isinf(points).any():
        raise ValueError(
            f"domain must be finite: chebop takes no infinite domain; got {points.tolist()}. "
            "Cut it off where the solution has decayed"
        )
    if points.ndim != 1 or points.size <= 2:
        return np.array(as_domain(points))
    if not (points[1:] > points[:-1]).all():
        raise ValueError(f"domain must be two or more ascending points; got {points.tolist()}")
    return points.copy()


def _as_number(name: str, value: Any, wanted: str = "a number") -> Any:
    number = as_numbers(name, value)
    if number.ndim or not np.isfinite(number):
        raise ValueError(f"{name} must be {wanted}, and finite; got {number}")
    return number.item() if number.imag else float(number.real)


def _entries(name: str, given: Any, counts: tuple[int, ...], breaks: np.ndarray) -> list[Any]:
    """Return a number or a callable for each unknown, from one for each or one for all."""
    listed = isinstance(given, list | tuple) or (isinstance(given, np.ndarray) and given.ndim == 1)
    if listed and counts[0] > 1 and len(given) not in counts:
        raise ValueError(
            f"{name} must have {counts[0]} entries, or be one for all; got {len(given)}"
        )
    entries = list(given) if listed and len(given) in counts else [given] * counts[0]
    for i, entry in enumerate(entries):
        if not callable(entry):
            entries[i] = _as_number(name, entry, "a number, a callable or a Chebfun")
        elif isinstance(entry, Chebfun):
            ends = [] if entry.isempty else entry.support.tolist()
            domain = breaks[[0, -1]].tolist()
            slack = 2.0**-50 * max(map(abs, domain))
            if not ends or ends[0] > domain[0] + slack or ends[1] < domain[1] - slack:
                raise ValueError(f"{name} must be defined on all of {domain}; got one on {ends}")
    return entries


def _as_guess(entry: Any) -> Sampled:
    sampler = Sampler(entry if callable(entry) else lambda x: np.full(x.size, entry), "guess")

    def guess(x: np.ndarray) -> np.ndarray:
        values = sampler(x)
        check_finite("guess", values, x)
        return values

    return guess


def _inner_points(breaks: np.ndarray) -> np.ndarray:
    return breaks[0] + (breaks[1] - breaks[0]) * np.array([0.382, 0.707])


def _with_breakpoints_of(functions: list[Any], breaks: np.ndarray) -> np.ndarray:
    """Return the breakpoints together with those of any Chebfuns."""
    for f in functions:
        if isinstance(f, Chebfun):
            inner = f.breakpoints[(breaks[0] < f.breakpoints) & (f.breakpoints < breaks[-1])]
            breaks = union(breaks, np.r_[breaks[0], inner, breaks[-1]])
    return breaks


def _results(
    problem: Problem, u: Functions, pieces: Callable[[int], list[Interpolant]]
) -> Unknowns:
    """Return each function and each constant, in a tuple if there are several."""
    functions = problem.functions // problem.parts
    results: list[Any] = [MappedChebfun(map(Piece, pieces(j))) for j in range(functions)]
    results += [c[0, 0].item() for c in u.coeffs[functions:][: problem.parameters // problem.parts]]
    return results[0] if len(results) == 1 else tuple(results)


class chebop:
    """Differential equations on a finite interval, with their conditions.

    Parameters
    ----------
    op : callable
        The left side, as in ``lambda x, u: u.diff(2) + np.exp(u)``, or a list of them for
        ``lambda x, u, v``. `x` is an array of points, so a Chebfun ``a`` enters as ``a(x)``.
    domain : sequence of floats
        The ends, and any breakpoints.
    lbc, rbc : number, list or callable, optional
        The conditions at each end: the value of u; the values of u, u′, …, or of each of several
        unknowns; or a function of the unknowns that returns what is to be zero there.
    bc : "periodic" or callable, optional
        A function of `x` and the unknowns that returns further numbers to be zero, built from
        ``e(x0)`` and ``e.sum()``.
    parameters : int
        How many of the last unknowns are constants.
    unknowns : int, optional
        The number of unknown functions, if `op`'s arguments do not give it, as in ``lambda x, *u``.

    Notes
    -----
    The arguments are attributes too, and may be set later. Conditions at one end only make an
    initial value problem. At a singular end with no condition, the solution is the smooth one.

    Examples
    --------
    >>> bratu = cm.chebop(lambda x, u: u.diff(2) + np.exp(u), (0, 1), lbc=0, rbc=0)
    >>> print(f"{bratu.solve()(0.5):.8f}")
    0.14053921
    """

    __module__ = "chebmap_plugin"
    # So that a misspelt condition is not ignored.
    __slots__ = ("bc", "domain", "lbc", "op", "parameters", "rbc", "unknowns")

    def __init__(
        self,
        op: Operator,
        domain: ArrayLike = (-1, 1),
        lbc: Condition = None,
        rbc: Condition = None,
        bc: Operator | str | None = None,
        parameters: int = 0,
        unknowns: int | None = None,
    ) -> None:
        self.op = op
        self.domain = tuple(_as_breaks(domain).tolist())
        self.lbc = lbc
        self.rbc = rbc
        self.bc = bc
        self.parameters = parameters
        self.unknowns = unknowns

    def __setstate__(self, state: tuple[Any, dict[str, Any]]) -> None:
        for name, value in ({"bc": None, "parameters": 0, "unknowns": None} | state[1]).items():
            setattr(self, name, value)
        if state[0]:  # the attributes of a subclass
            vars(self).update(state[0])

    def _counts(self) -> tuple[int, int]:
        """Return the numbers of unknown functions and constants."""
        parameters = as_integer("parameters", self.parameters)
        unknowns = count_unknowns(self.op, self.unknowns)
        if self.unknowns is not None:
            unknowns += parameters
        if not 0 <= parameters < unknowns:
            raise ValueError(
                f"parameters must leave one of op's {unknowns} unknowns to be a function, as in "
                f"lambda x, u, p with parameters=1; got {parameters}"
            )
        return unknowns - parameters, parameters

    def _problem(self, breaks: np.ndarray, n: int | None, **data: Any) -> Problem:
        bc = self.bc
        if not (bc is None or callable(bc) or (isinstance(bc, str) and bc == "periodic")):
            raise ValueError(
                f'bc must be "periodic", or a function as in lambda x, u: u.sum() - 1; got {bc!r}. '
                "Give values at the ends as lbc and rbc"
            )
        warn_of_coordinates(self.op, 1, lbc=self.lbc, rbc=self.rbc)
        grid = None if n is None else MappedBasis(n, breaks[[0, -1]])
        return Problem(
            Source(self.op, self.lbc, self.rbc, bc, *self._counts(), **data), breaks, grid
        )

    @np.errstate(under="ignore")
    def solve(self, f: Given = 0, guess: Given | None = None, n: int | None = None) -> Unknowns:
        """Return the solution of op = f.

        Parameters
        ----------
        f, guess : number, callable or Chebfun, or a list of them
            The right side, and where Newton's method starts if the problem is nonlinear. By
            default that is a polynomial of low degree that meets the conditions.
        n : int, optional
            The points of a mapped grid to return it on. By default they and α suit the solution.

        Returns
        -------
        MappedChebfun or tuple
            For several unknowns, the functions and then the constants, in the order of `op`.

        Raises
        ------
        ValueError
            If the problem is singular, blows up, or is too large.
        RuntimeError
            If Newton's method fails.

        Warns
        -----
        UserWarning
            If it misses the equation between the nodes, or rounding may have moved it far.

        Examples
        --------
        >>> u, v = cm.chebop(lambda x, u, v: [u.diff() - v, v.diff() + u], (0, 2), [0, 1]).solve()
        >>> print(f"{u(np.pi / 2):.8f}")
        1.00000000
        """
        breaks = _as_breaks(self.domain)
        n = None if n is None else as_points(n)
        functions, parameters = self._counts()
        right_sides = _entries("f", f, (functions,), breaks)
        start = None
        if guess is not None:
            entries = _entries("guess", guess, (functions + parameters, functions), breaks)
            start = list(map(_as_guess, entries))
        forcing = [
            Sampler(right_side) if callable(right_side) else right_side
            for right_side in right_sides
        ]
        with np.errstate(all="ignore"):
            is_complex = any(np.iscomplexobj(one(_inner_points(breaks))) for one in start or ())
            all_breaks = _with_breakpoints_of(right_sides, breaks)
            problem = self._problem(all_breaks, n, f=forcing, has_complex_guess=is_complex)
            u, noise, doubts = boundary_value.solve(problem, start)
        for doubt in doubts:
            warnings.warn(f"The chebop solution {doubt}", stacklevel=user_stack_level())

        def pieces(j: int) -> list[Interpolant]:
            if n is not None:
                return on_grids(u, j, breaks, n)
            onset = boundary_value.onset(problem, u, j) if problem.direction else 0
            return as_pieces(u, j, noise, settings(), problem.direction, onset)

        return _results(problem, u, pieces)

    @np.errstate(under="ignore")
    def eigs(
        self, k: int = 6, B: Operator | None = None, sigma: complex = 0, n: int | None = None
    ) -> tuple[np.ndarray, list[Unknowns]]:
        """Return the k eigenvalues of op(u) = λ·B(u) nearest to `sigma`, and their modes.

        Parameters
        ----------
        k : int
            How many eigenvalues to find.
        B : callable, optional
            Written like `op`. By default it is the identity.
        sigma : float or complex
            Where to look.
        n : int, optional
            The points of a mapped grid to return the modes on.

        Returns
        -------
        values : ndarray
            The eigenvalues, nearest first.
        modes : list
            For each, what `solve` would return, with unit 2-norm.

        Raises
        ------
        ValueError
            If `op` or `B` is not linear, or a condition is not homogeneous.

        Warns
        -----
        UserWarning
            If fewer than k are returned. Each must be confirmed on a second mesh, and with `n`, its
            mode must fit on that grid.

        Examples
        --------
        >>> values, modes = cm.chebop(lambda x, u: -u.diff(2), (0, np.pi), 0, 0).eigs(3)
        >>> values.round(10)
        array([1., 4., 9.])
        """
        k = as_integer("k", k)
        if not 1 <= k <= MAX_EIGENVALUES:
            raise ValueError(
                f"k must be at least 1 and at most {MAX_EIGENVALUES}; got {k}. For more, take "
                "them in batches by moving sigma"
            )
        breaks = _as_breaks(self.domain)
        n = None if n is None else as_points(n)
        sigma = _as_number("sigma", sigma)
        functions = self._counts()[0]
        weight = (lambda x, *unknowns: unknowns[:functions]) if B is None else B
        with np.errstate(all="ignore"):
            problem = self._problem(breaks, n, weight=weight)
            values, modes = eigenvalues(problem, k, sigma)
        cause = "are unresolved, too sensitive to rounding, or do not exist"
        if n is not None:
            shown = [fits_grids(mode, functions, breaks, n) for mode in modes]
            cause = (
                f"have modes that n = {n} cannot show; leave n out" if len(modes) == k else cause
            )
            values = values[shown]
            modes = [m for m, fits in zip(modes, shown, strict=True) if fits]
        if values.size < k:
            warnings.warn(
                f"eigs could confirm only {values.size} of the {k} eigenvalues nearest to {sigma}, "
                f"and returns those. The others {cause}",
                stacklevel=user_stack_level(),
            )

        def result(mode: Functions) -> Unknowns:
            if n is None:
                return _results(problem, mode, lambda j: as_pieces(mode, j, None, settings()))
            return _results(problem, mode, lambda j: on_grids(mode, j, breaks, n))

        return values, list(map(result, modes))

    def __repr__(self) -> str:
        more = "" if self.bc is None else f", bc={self.bc!r}"
        more += f", parameters={self.parameters}" if self.parameters else ""
        more += "" if self.unknowns is None else f", unknowns={self.unknowns}"
        return f"chebop({self.op!r}, {self.domain}, lbc={self.lbc!r}, rbc={self.rbc!r}{more})"
