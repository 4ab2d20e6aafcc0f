"""The plain grids on which an equation is tried, and the function that comes of its solution."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass
from typing import Any

import numpy as np

from .._adaptive.algebra import restriction
from .._adaptive.construction import SHORTEST_MAPPED, Settings, fit
from .._adaptive.interpolants import Interpolant, Series, chopped, shared_basis
from .._adaptive.resolution import FREE, Ends
from .._core import series
from .._solvers.equation import Statement
from ..basis import MappedBasis

#: The points at which coefficients are first looked at.
SURVEY = 1025


@dataclass(frozen=True)
class Problem:
    """An operator and its conditions on an interval, as the user wrote them."""

    op: Callable[..., Any]
    domain: Ends
    lbc: Any
    rbc: Any

    def grid(self, n: int) -> MappedBasis:
        return shared_basis(n, self.domain, 0.0)

    def read(self, basis: MappedBasis, trial: Any = 0.0) -> Statement:
        statement = Statement.read(basis, self.op, self.lbc, self.rbc, trial)
        if any(array.ndim > 1 for array in statement.arrays):
            raise ValueError("chebop takes one equation, and no family; use basis.solver for those")
        return statement


def least_size(arrays: list[np.ndarray]) -> int:
    """Return the points without which a grid could miss a feature of these samples."""
    lines = [a for a in arrays if a.shape == (SURVEY,) and np.isfinite(a).all() and a.any()]
    return max((chopped(series.to_coeffs(line), 1e-8).size for line in lines), default=1)


def as_function(coeffs: np.ndarray, domain: Ends, settings: Settings) -> Interpolant:
    """Return a resolved series on a mapped grid, if that pays, as `chebfun` would."""
    plain = Series(coeffs, domain)
    if plain.size < SHORTEST_MAPPED:
        return plain
    refitted = fit(restriction(plain, domain), FREE, settings)
    return refitted if refitted.alpha else plain
