"""`spectrum`: the eigenvalues of linear equations on a grid, confirmed on a finer one."""

from __future__ import annotations

import math
import reprlib
import warnings
from collections.abc import Callable
from dataclasses import dataclass, replace

import numpy as np

from .._bordered.border import bordered
from .._bordered.equation import Equation, Statement
from .._bordered.statement import read, read_mass, read_operator, stated
from .._core.arguments import as_integer, as_reals
from .._core.caches import recent
from .._core.grid import Grid
from .._core.limits import user_stack_level
from .._core.mapping import chebyshev_points
from .._core.series import to_coeffs
from .._kernels.plan import FACTORS
from .._operators.reading import Condition, Operator, count_unknowns
from .polynomial import read_powers
from .shift_invert import Eigenpairs, eigenpairs, typical_rate

#: The most points times unknowns times the degree in λ. That takes about a minute.
MAX_SIZE = 2000
#: The finer grid has a quarter more points, and at least so many more.
_MIN_MORE_POINTS = 8
#: A coefficient is rough if its last terms are over this share of the largest, once poles at the
#: ends up to this order are taken out. Further grids then have these shares of the added points.
_MAX_SMOOTH_TAIL = 1e-9
_MAX_POLE_ORDER = 4
_SHARES_OF_MORE_POINTS = (1, 0.83, 0.61, 0.37)
#: A finer grid has another shift too, so that its rounding errors are its own.
_FINER_RATE_RATIO = 1.13
#: About what its tables take, while it is kept for the next call.
_TABLE_BYTES_PER_POINT = 2000
#: A mode is rough if the last terms of its series reach this share of the largest. Two grids agree
#: on the eigenvalue of such a mode only by chance.
_MIN_ROUGHNESS = 0.05
#: A coefficient is interpolated to the finer grid only if its last terms are under this share.
_MAX_COEFFICIENT_TAIL = 1e-4
#: The last terms are this share of a series, and at least three.
_TAIL_SHARE = 1 / 32
#: One growth rate exceeds another only by more than this share of the eigenvalue.
_MIN_GROWTH_SHARE = 1e-7
#: Growth is in the imaginary parts, as for wave speeds, if only those are this often negative.
_MIN_DAMPED_SHARE = 0.9


@dataclass(frozen=True, eq=False)
class Spectrum:
    """What `spectrum` has found."""

    #: The confirmed eigenvalues, in order of modulus.
    values: np.ndarray
    #: How far each has moved on the finer grid.
    errors: np.ndarray
    #: The mode of each, with unit L² norm.
    modes: np.ndarray
    #: The other finite eigenvalues, in order of modulus.
    unconfirmed: np.ndarray


def _tails(lines: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the size of the last terms of each line's series, and that of its largest."""
    series = abs(to_coeffs(lines))
    count = max(int(_TAIL_SHARE * lines.shape[-1]), 3)
    return series[..., -count:].max(axis=-1), series.max(axis=-1)


def _are_rough(basis: Grid, found: Eigenpairs) -> np.ndarray:
    """Tell for each mode whether the grid fails to resolve it, or it fails to decay at infinity."""
    lines = (found.modes / found.scales).reshape(len(found.modes), found.scales.size // basis.n, -1)
    if np.isinf(basis.domain).any():  # u·√(dx/ds) has in s the norm that u has in x
        factors = basis._tables[FACTORS]
        lines = lines / np.sqrt(np.where(factors > 0, factors, np.inf))
        for end in np.flatnonzero(factors == 0):
            lines[..., end] = lines[..., abs(end - 1)]
    tails, largest = _tails(lines)
    return tails.max(axis=-1) > _MIN_ROUGHNESS * largest.max(axis=-1)


def _interpolated(statement: Statement, finer: Grid) -> Statement:
    """Return a statement on a finer grid, for an op that holds arrays from the first."""
    coefficients = statement.coefficients
    if coefficients.shape[-1] > 1:
        tails, largest = _tails(coefficients)
        if not (tails <= _MAX_COEFFICIENT_TAIL * largest.max(axis=(2, 3), keepdims=True)).all():
            raise ValueError(
                "op must compute its coefficients from x, so that a finer grid can confirm the "
                "eigenvalues. It holds arrays from this grid, which are too rough to interpolate"
            )
        coefficients = statement.basis.interpolate(coefficients, finer.x)
    offset = statement.offset[..., :1]
    return replace(statement, basis=finer, coefficients=np.asarray(coefficients), offset=offset)


@recent(lambda grid: _TABLE_BYTES_PER_POINT * grid.n)
def _resized(basis: Grid, n: int) -> Grid:
    return Grid(n, basis.domain, alpha=basis.alpha, center=basis.center, scale=basis.scale)


def _has_rough_coefficients(equation: Equation) -> bool:
    """Tell whether the grid fails to resolve a coefficient, apart from poles at its ends."""
    if equation.coefficients.shape[-1] == 1:
        return False
    window = (1 - chebyshev_points(equation.basis.n) ** 2) ** _MAX_POLE_ORDER
    tails, largest = _tails(equation.coefficients * window)
    return bool((tails > _MAX_SMOOTH_TAIL * largest).any())


def _finer_grids(powers: list[Equation]) -> list[Grid]:
    """Return the grids that must confirm an eigenvalue.

    The error from a jump in a coefficient depends on where it falls between two nodes, and so two
    grids may agree by chance. Then there are several.
    """
    basis = powers[0].basis
    more = max(_MIN_MORE_POINTS, basis.n // 4)
    shares = _SHARES_OF_MORE_POINTS if any(map(_has_rough_coefficients, powers)) else (1,)
    return [_resized(basis, basis.n + math.ceil(share * more)) for share in shares]


def _stated_on(
    finer: Grid, statements: list[Statement], state: Callable[[Grid], list[Statement]]
) -> list[Statement]:
    try:
        return state(finer)
    except (ValueError, IndexError):
        return [_interpolated(statement, finer) for statement in statements]


def _distances(values: np.ndarray, powers: list[Equation], rate: float) -> np.ndarray:
    """Return how far each value is from the nearest eigenvalue on another grid."""
    others = eigenpairs(powers, rate, with_modes=False).values
    return abs(values[:, None] - others).min(axis=1, initial=np.inf)


def _check_problem(statements: list[Statement]) -> None:
    first = statements[0]
    if first.members > 1:
        raise ValueError(
            f"spectrum takes no family; got coefficients of shape {(*first.family, '…')}. Call it "
            "in a loop, once for each member"
        )
    if any((abs(each.offset) > 0).any() or each.values.any() for each in statements):
        raise ValueError(
            "op and the conditions must be homogeneous, with no term without u, as in lbc=0"
        )
    _check_size(first.size * (len(statements) - 1))


def _check_size(size: int) -> None:
    if size > MAX_SIZE:
        raise ValueError(
            f"points times unknowns times the degree in the eigenvalue must be at most {MAX_SIZE}; "
            f"got {size}. Use fewer points, or chebop's eigs for a few eigenvalues"
        )


def _are_confirmed(
    values: np.ndarray, errors: np.ndarray, is_rough: np.ndarray, rtol: float, rate: float
) -> np.ndarray:
    """Tell which values have moved by less than rtol. Zero is judged beside the next of them."""
    is_confirmed = ~is_rough & (errors < rtol * abs(values))
    next_value = abs(values[is_confirmed]).min() if is_confirmed.any() else rtol * rate
    return is_confirmed | (~is_rough & (np.maximum(abs(values), errors) < rtol * next_value))


def _lost_growth(
    values: np.ndarray, is_confirmed: np.ndarray, is_rough: np.ndarray, degree: int
) -> complex | None:
    """Return the fastest-growing eigenvalue, if that looks resolved and is not confirmed."""
    is_wave_speed = np.mean(values.imag < 0) > _MIN_DAMPED_SHARE > np.mean(values.real < 0)
    growth = values.imag if is_wave_speed else values.real
    fastest = np.where(is_rough, -np.inf, growth).argmax()
    value = values[fastest]
    is_ahead = growth[fastest] > growth[is_confirmed].max() + _MIN_GROWTH_SHARE * abs(value)
    # Rough modes may grow faster still. So they do where the spectrum itself runs that way, as it
    # may at any degree above the first, and then it ends in modes that are all but resolved.
    is_inside = degree == 1 and abs(value) < abs(values[is_confirmed]).max()
    is_lost = is_ahead and (is_inside or growth[fastest] == growth.max())
    return complex(value) if is_lost else None


def _warn_of_losses(
    values: np.ndarray, is_confirmed: np.ndarray, is_rough: np.ndarray, degree: int
) -> None:
    if not is_confirmed.any():
        what = "no eigenvalue is confirmed"
    elif (lost := _lost_growth(values, is_confirmed, is_rough, degree)) is not None:
        what = f"the fastest-growing eigenvalue, {lost:.6g}, looks resolved but is not confirmed"
    else:
        return
    warnings.warn(
        f"{what} by a finer grid, and so is left in unconfirmed. Use more points, or a larger "
        "rtol. On an infinite domain, try another scale",
        RuntimeWarning,
        stacklevel=user_stack_level(),
    )


def _normalized(basis: Grid, modes: np.ndarray, unknowns: int) -> np.ndarray:
    """Return modes with unit L² norm, whose largest value is real and positive."""
    modes = modes / np.take_along_axis(modes, abs(modes).argmax(axis=1)[:, None], axis=1)
    modes /= np.sqrt(abs(modes) ** 2 @ np.tile(basis.weights, unknowns))[:, None]
    return modes.reshape(len(modes), unknowns, basis.n) if unknowns > 1 else modes


def _real_if_possible(array: np.ndarray) -> np.ndarray:
    return array if array.imag.any() else array.real.copy()


def spectrum(
    basis: Grid,
    op: Operator,
    lbc: Condition = None,
    rbc: Condition = None,
    B: Operator | None = None,
    parameters: int = 0,
    rtol: float = 1e-4,
    unknowns: int | None = None,
) -> Spectrum:
    """Find all the eigenvalues of op(u) = λ·B(u) on a grid, for one unknown or several.

    Parameters
    ----------
    basis : MappedBasis
        The grid.
    op, lbc, rbc, B, unknowns
        As for `stepper`, but homogeneous and with no family. `B` may be singular.
    parameters : {0, 1}
        With 1, the problem is op(u, λ) = 0 instead, and takes no `B`. Then λ is the last argument
        of `op`, and of any condition that needs it, and may enter as any polynomial.
    rtol : float
        An eigenvalue is confirmed if it moves by less than this share on a finer grid.

    Returns
    -------
    Spectrum
        Its `values` are the confirmed eigenvalues, in order of modulus, and `errors` are how far
        they moved. ``modes[i]`` has shape (n,) or (unknowns, n), and unit L² norm. The other finite
        eigenvalues are in `unconfirmed`.

    Raises
    ------
    ValueError
        For the same causes as `solver`, and if points times unknowns times the degree in λ is over
        2,000.

    Warns
    -----
    RuntimeWarning
        If no eigenvalue is confirmed, or the fastest-growing one looks resolved and is not.

    Examples
    --------
    >>> basis = cm.MappedBasis(40, (0, np.pi))
    >>> found = cm.spectrum(basis, lambda x, u: -u.diff(2), lbc=0, rbc=0)
    >>> found.values[:4].round(10)
    array([ 1.,  4.,  9., 16.])
    """
    if not isinstance(basis, Grid):
        raise TypeError(f"basis must be one MappedBasis; got {reprlib.repr(basis)}")
    if as_integer("parameters", parameters) not in (0, 1):
        raise ValueError(f"parameters must be 0, or 1 for the eigenvalue; got {parameters}")
    if parameters and B is not None:
        raise ValueError("B does not apply with parameters=1; put the eigenvalue's terms in op")
    if as_reals("rtol", rtol).ndim or not 0 < rtol < 1:
        raise ValueError(f"rtol must be a number between 0 and 1; got {rtol}")
    count = count_unknowns(op, unknowns, parameters)
    _check_size(count * basis.n)

    def state(grid: Grid) -> list[Statement]:
        """Return the operator that multiplies each power of λ."""
        if parameters:
            return stated(grid, read_powers(grid, op, lbc, rbc, count))
        reading = read(grid, read_operator("op", grid, op, count), lbc, rbc)
        operator, mass = stated(grid, [reading, read_mass(grid, B, reading)])
        return [operator, replace(mass, coefficients=-mass.coefficients)]

    statements = state(basis)
    _check_problem(statements)
    powers = bordered(statements)
    refinements = [bordered(_stated_on(grid, statements, state)) for grid in _finer_grids(powers)]
    rate = typical_rate(powers)
    found = eigenpairs(powers, rate)
    moves = [_distances(found.values, finer, _FINER_RATE_RATIO * rate) for finer in refinements]
    errors = np.max(moves, axis=0) + found.rounding
    is_rough = _are_rough(basis, found)
    is_confirmed = _are_confirmed(found.values, errors, is_rough, rtol, rate)
    _warn_of_losses(found.values, is_confirmed, is_rough, len(powers) - 1)

    by_modulus = np.argsort(abs(found.values), kind="stable")
    confirmed = by_modulus[is_confirmed[by_modulus]]
    modes = found.modes[confirmed]
    if powers[0].phases:
        modes = modes * powers[0].phases.of_unknowns.repeat(basis.n)
    return Spectrum(
        values=_real_if_possible(found.values[confirmed]),
        errors=errors[confirmed],
        modes=_real_if_possible(_normalized(basis, modes, count)),
        unconfirmed=_real_if_possible(found.values[by_modulus[~is_confirmed[by_modulus]]]),
    )


spectrum.__module__ = "chebmap_plugin"
