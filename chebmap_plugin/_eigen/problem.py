"""A homogeneous linear problem as the user has written it, to be stated on several grids."""

from __future__ import annotations

import math
import reprlib
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from .._bordered.border import bordered
from .._bordered.equation import Equation, Statement
from .._bordered.indices import warn_of_singular_conditions
from .._bordered.jumps import unresolved_coefficients
from .._bordered.statement import read, read_mass, read_operator, stated
from .._core.caches import recent
from .._core.grid import Grid
from .._core.mapping import chebyshev_points
from .._core.series import to_coeffs
from .._operators.naming import warn_of_coordinates
from .._operators.reading import Condition, Operator, count_unknowns
from .._operators.structure import ABSENT, highest_orders, matching
from .polynomial import check_size, read_powers
from .roughness import tails

#: The finer grid has a quarter more points, and at least so many more.
_MIN_MORE_POINTS = 8
#: A coefficient is rough if its last terms are over this share of the largest, once poles at the
#: ends up to this order are taken out. Further grids then have these shares of the added points.
_MAX_SMOOTH_TAIL = 1e-9
_MAX_POLE_ORDER = 4
_SHARES_OF_MORE_POINTS = (1, 0.83, 0.61, 0.37)
#: About what the tables of a finer grid take, while it is kept for the next call.
_TABLE_BYTES_PER_POINT = 2000
#: A coefficient is interpolated to the finer grid only if its last terms are under this share.
_MAX_COEFFICIENT_TAIL = 1e-4


@recent(lambda grid: _TABLE_BYTES_PER_POINT * grid.n)
def resized(basis: Grid, n: int) -> Grid:
    """Return the grid of n points that has the same map."""
    return Grid(n, basis.domain, alpha=basis.alpha, center=basis.center, scale=basis.scale)


def _interpolated(basis: Grid, coefficients: np.ndarray, finer: Grid) -> np.ndarray:
    if coefficients.shape[-1] == 1:
        return coefficients
    last, largest = tails(to_coeffs(coefficients))
    if not (last <= _MAX_COEFFICIENT_TAIL * largest.max(axis=(2, 3), keepdims=True)).all():
        raise ValueError(
            "op must compute its coefficients from x, so that a finer grid can confirm the "
            "eigenvalues. It holds arrays from this grid, which are too rough to interpolate"
        )
    return np.asarray(basis.interpolate(coefficients, finer.x))


def interpolated(statement: Statement, finer: Grid) -> Statement:
    """Return a statement on a finer grid, for a function that holds arrays from the first."""
    basis = statement.basis
    fluxes = statement.fluxes
    return replace(
        statement,
        basis=finer,
        coefficients=_interpolated(basis, statement.coefficients, finer),
        offset=statement.offset[..., :1],
        fluxes=None if fluxes is None else _interpolated(basis, fluxes, finer),
    )


@dataclass
class Eigenproblem:
    """op(u) = λ·B(u), or op(u, λ) = 0 if it is a polynomial, for a public function of this name."""

    name: str
    basis: Grid
    op: Operator
    lbc: Condition
    rbc: Condition
    B: Operator | None
    unknowns: int | None
    is_polynomial: bool = False

    def __post_init__(self) -> None:
        if not isinstance(self.basis, Grid):
            raise TypeError(f"basis must be one MappedBasis; got {reprlib.repr(self.basis)}")
        self.count = count_unknowns(self.op, self.unknowns, self.is_polynomial)
        check_size(self.count * self.basis.n)
        warn_of_coordinates(self.op, 1, lbc=self.lbc, rbc=self.rbc)
        #: The operator that multiplies each power of λ, as it is stated and with its border.
        self.statements = self._stated_on(self.basis)
        first = self.statements[0]
        if first.members > 1:
            raise ValueError(
                f"{self.name} takes no family; got coefficients of shape {(*first.family, '…')}. "
                "Call it in a loop, once for each member"
            )
        if any((abs(each.offset) > 0).any() or each.values.any() for each in self.statements):
            raise ValueError(
                "op and the conditions must be homogeneous, with no term without u, as in lbc=0"
            )
        self.powers = bordered(self.statements)
        if self.powers[0].border.has_singular_end:
            warn_of_singular_conditions(self.statements)

    def _stated_on(self, grid: Grid) -> list[Statement]:
        if self.is_polynomial:
            readings = read_powers(grid, self.op, self.lbc, self.rbc, self.count, self.basis.n)
            return stated(grid, readings)
        reading = read(grid, read_operator("op", grid, self.op, self.count), self.lbc, self.rbc)
        operator, mass = stated(grid, [reading, read_mass(grid, self.B, reading)])
        return [operator, replace(mass, coefficients=-mass.coefficients)]

    def powers_on(self, finer: Grid) -> list[Equation]:
        """Return the operator that multiplies each power of λ, on another grid."""
        try:
            statements = self._stated_on(finer)
        except (ValueError, IndexError):
            statements = [interpolated(statement, finer) for statement in self.statements]
        return bordered(statements)

    @cached_property
    def has_rough_coefficients(self) -> bool:
        """Whether the grid fails to resolve a coefficient, apart from poles at its ends."""
        lines = unresolved_coefficients(self.powers)
        if not lines.size:
            return False
        window = (1 - chebyshev_points(self.basis.n) ** 2) ** _MAX_POLE_ORDER
        last, largest = tails(to_coeffs(np.nan_to_num(lines) * window))
        return bool((last > _MAX_SMOOTH_TAIL * largest).any())

    @cached_property
    def may_have_continuum(self) -> bool:
        """Whether λ enters the leading coefficient, and so can make it vanish inside the domain.

        Such λ are a continuous spectrum, as the speeds of an inviscid flow are.
        """
        coefficients = [each.expanded.coefficients[0] for each in self.powers]
        if all(each.shape[-1] == 1 for each in coefficients):
            return False
        by_power = np.array([highest_orders(each.any(axis=-1)) for each in coefficients])
        orders = by_power.max(axis=0)
        has_eigenvalue = by_power[1:].max(axis=0) == orders
        preferred = np.where(orders == ABSENT, ABSENT, orders + has_eigenvalue / (2 * self.count))
        unknowns = matching(preferred)
        return unknowns is not None and bool(has_eigenvalue[:, unknowns].diagonal().any())

    def finer_grids(self) -> list[Grid]:
        """Return the grids that must confirm a result.

        Where a coefficient jumps, or the spectrum is continuous, an eigenvalue depends on where the
        nodes fall, and so two grids may agree by chance. Then there are several. The values of a
        continuum sit at the nodes, so there no grid shares an inner node with the first.
        """
        intervals = self.basis.n - 1
        more = max(_MIN_MORE_POINTS, self.basis.n // 4)
        is_chancy = self.has_rough_coefficients or self.may_have_continuum
        sizes: list[int] = []
        for share in _SHARES_OF_MORE_POINTS if is_chancy else (1,):
            finer = intervals + math.ceil(share * more)
            while self.may_have_continuum and (
                math.gcd(finer, intervals) > 1 or finer + 1 in sizes
            ):
                finer += 1
            sizes.append(finer + 1)
        return [resized(self.basis, n) for n in sizes]
