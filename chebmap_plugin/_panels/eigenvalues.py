"""Eigenvalues that two grids agree on, and their modes as functions."""

from __future__ import annotations

import itertools
import warnings
from collections.abc import Iterable, Iterator
from typing import Any

import numpy as np

from .._adaptive.construction import Settings
from .._adaptive.interpolants import Interpolant, Samples, chopped
from .._core import series
from .._operators.expression import Expression
from .._solvers.choice import WHOLE
from .._solvers.equation import Unsolvable, check_conditions, evaluated
from ..basis import MappedBasis
from .grids import SURVEY, Problem, as_function, least_size
from .spectrum import Spectrum, spectrum

#: How far two grids may differ, relative to an eigenvalue and to its distance from the shift.
_AGREEMENT = 1e-6
#: How small the end of a mode's series must be.
_RESOLVED = 1e-10


def _survey(problem: Problem, weight: Any) -> tuple[int, float]:
    """Check the problem. Return the points that its coefficients need, and a typical eigenvalue."""
    basis = problem.grid(SURVEY)
    statement, b = problem.read(basis), evaluated("B", weight, Expression.unknown(basis))
    if name := statement.nonlinear or (None if b.linear else "B"):
        raise ValueError(f"{name} must be linear in u for eigs")
    parts = {"op": [statement.op], "B": [b], "lbc": statement.lbc, "rbc": statement.rbc}
    for name, expressions in parts.items():
        where = {"lbc": 0, "rbc": -1}.get(name, slice(None))
        if any((abs(np.atleast_1d(e.value)[where]) > 0).any() for e in expressions):
            raise ValueError(f"{name} must be homogeneous for eigs: u = 0 must make it zero")
    rate = 2 / (problem.domain[1] - problem.domain[0])
    sizes = [{k: abs(c).max() for k, c in e.terms.items() if c.any()} for e in (statement.op, b)]
    if not all(sizes):
        raise ValueError("op and B must involve u; in one, all the coefficients of u are zero")
    check_conditions(max(map(max, sizes)), len(statement.lbc + statement.rbc))
    top, bottom = (sum(size * rate**k for k, size in terms.items()) for terms in sizes)
    return least_size([*statement.arrays, *b.terms.values()]), top / bottom


def _balanced_shift(values: np.ndarray, sigma: complex, shift: complex) -> complex:
    """Return a shift near `sigma` that is not much nearer to one eigenvalue than to the others.

    Each one's error is that of the largest μ, so the ratio of distances is the digits lost.
    """
    if values.size < 2:
        return shift
    steps = abs(values - sigma).max() * np.r_[0, np.outer(4.0 ** np.arange(-4, 0), [-1, 1]).ravel()]
    distances = abs(values - (sigma + steps[:, None]))
    balance = distances.min(axis=1) / np.maximum(distances.max(axis=1), 1e-300)
    best = np.minimum(balance, 1 / (30 + 4 * values.size)).argmax()
    return sigma + steps[best] if distances[best].min() > 1e-6 * abs(shift - sigma) else shift


def _spectra(
    problem: Problem, weight: Any, bases: Iterable[MappedBasis], k: int, sigma: complex, unit: float
) -> Iterator[Spectrum]:
    """Yield the spectrum on each grid on which the shifted problem can be solved."""
    shift, nudges = sigma, itertools.cycle([-0.0137, 0.0731, -0.419])
    for basis in bases:
        for attempt in range(3):
            try:
                found = spectrum(problem, weight, basis, k, sigma, shift)
            except Unsolvable:
                if attempt == 2 and basis.n <= WHOLE:
                    raise
                shift = sigma + next(nudges) * max(unit, 1e-6 * abs(sigma))
                continue
            shift = _balanced_shift(found.values, sigma, shift)
            distances = abs(found.values - found.shift)
            if attempt == 2 or distances.max(initial=0) <= 1e5 * distances.min(initial=np.inf):
                yield found
                break


def _confirmed(found: Spectrum, other: Spectrum) -> np.ndarray:
    """Tell which eigenvalues have a partner of their own on another grid."""
    partners, confirmed = list(other.values), np.zeros(found.values.size, bool)
    for i, value in enumerate(found.values):
        tolerance = _AGREEMENT * max(abs(value), abs(value - found.shift))
        gaps = abs(np.array(partners) - value)
        if gaps.size and gaps.min() <= tolerance:
            confirmed[i] = True
            del partners[gaps.argmin()]
    return confirmed


def _tails(found: Spectrum) -> np.ndarray:
    sizes = abs(series.to_coeffs(found.modes))
    return sizes[:, -max(found.basis.n // 16, 3) :].max(axis=1) / sizes.max(axis=1)


def _tidied(found: Spectrum, chosen: np.ndarray) -> tuple[np.ndarray, list[np.ndarray]]:
    """Return eigenvalues and modes, real where they can be, and orthogonal where they repeat."""
    values, weights = found.values[chosen].astype(complex), found.basis.weights
    modes: list[np.ndarray] = []
    scales = abs(values) + abs(values - found.shift)
    real = abs(values.imag) <= 1e-11 * scales
    for i, mode in enumerate(found.modes[chosen]):
        for j in np.flatnonzero(abs(values[:i] - values[i]) <= 1e-11 * scales[i]):
            mode = mode - modes[j] * ((modes[j].conj() * mode) @ weights)
        first = mode[(abs(mode) > 0.6 * abs(mode).max()).argmax()]
        mode = mode * (abs(first) / first)
        if real[i] and (found.is_real or abs(mode.imag).max() < 1e-11 * abs(first)):
            mode, values[i] = mode.real, values[i].real
        modes.append(mode / np.sqrt(abs(mode) ** 2 @ weights))
    return (values if values.imag.any() else values.real.copy()), modes


def _plain_grids(problem: Problem, least: int, most: int) -> Iterator[MappedBasis]:
    sizes = [n for power in range(3, 26) for n in (2 * 2**power + 1, 3 * 2**power + 1) if n <= most]
    return map(problem.grid, [n for n in sizes[:-2] if n >= least] + sizes[-2:])


def eigenvalues(
    problem: Problem, weight: Any, k: int, sigma: complex, n: int | None, settings: Settings
) -> tuple[np.ndarray, list[Interpolant]]:
    """Return those of the k eigenvalues nearest to `sigma` that are confirmed, and their modes."""
    least, unit = _survey(problem, weight)
    if n is None:
        bases = _plain_grids(problem, max(least, 3 * k // 2 + 16), settings.most_points)
    else:
        bases = (MappedBasis(size, problem.domain) for size in (n + max(n // 2, 8), n))
    best: tuple[Spectrum, np.ndarray] | None = None
    idle = 0
    for other, found in itertools.pairwise(_spectra(problem, weight, bases, k, sigma, unit)):
        resolved = (_tails(found) <= _RESOLVED) | (n is not None)
        confirmed = _confirmed(found, other) & resolved
        gained = best is None or confirmed.sum() > best[1].sum()
        best = (found, confirmed) if gained else best
        # Once the modes are resolved, more points cannot confirm what rounding moves.
        idle = 0 if gained or not resolved.all() else idle + 1
        if confirmed.sum() == k or idle == 2:
            break
    values, modes = _tidied(*best) if best else (np.zeros(0), [])
    if values.size < k:
        warnings.warn(
            f"eigs could confirm only {values.size} of the {k} eigenvalues nearest to {sigma}, and "
            "returns those. The others are unresolved, too sensitive to rounding, or do not exist",
            stacklevel=3,
        )
    if best and n is not None:
        return values, [Samples(best[0].basis, mode, None) for mode in modes]
    coeffs = (chopped(series.to_coeffs(mode), max(settings.eps, 1e-15)) for mode in modes)
    return values, [as_function(c, problem.domain, settings) for c in coeffs]
