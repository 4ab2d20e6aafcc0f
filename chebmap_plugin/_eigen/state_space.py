"""`state_space`: transient growth, resolvent gains and the matrix behind them."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from functools import cached_property

import numpy as np
from numpy.typing import ArrayLike

from .._core.arguments import NumberOrArray, as_numbers, as_reals
from .._core.grid import Grid
from .._core.limits import user_stack_level
from .._operators.reading import Condition, Operator
from .matrix_norms import exponential_norms, resolvent_norm, resolvent_norms
from .problem import Eigenproblem
from .projection import Projection, Projector

#: A result gets a warning if a finer grid moves it by more than this share.
_MAX_MOVE = 1e-3
#: An array of up to so many points is checked at all of them.
_MAX_CHECKED_POINTS = 64
#: A growth under this has died away, and its digits do not count.
_MIN_GROWTH = 1e-9
#: Up to so many points z, a decomposition for each is faster than a Schur form for all.
_MAX_POINTS_ONE_BY_ONE = 12


def _growths(projection: Projection, times: np.ndarray) -> np.ndarray:
    with np.errstate(all="ignore"):
        return exponential_norms(projection.triangle, times) ** 2


def _gains(projection: Projection, points: np.ndarray) -> np.ndarray:
    gains = np.full(points.size, np.nan)
    with np.errstate(all="ignore"):
        if points.size > _MAX_POINTS_ONE_BY_ONE:
            gains = resolvent_norms(projection.triangle, points)
        for i in np.flatnonzero(np.isnan(gains)):
            gains[i] = resolvent_norm(projection.resolvent, points[i] - projection.shift)
    return gains


def _telling(arguments: np.ndarray, results: np.ndarray) -> np.ndarray:
    """Return the places to check: all of a few, or the extreme, typical and steepest of many."""
    if results.size <= _MAX_CHECKED_POINTS:
        return np.arange(results.size)
    by_result = np.argsort(results)[[0, results.size // 2, -1]]
    with np.errstate(all="ignore"):
        steepest = np.nan_to_num(abs(np.diff(np.log(results)))).argmax()
    parts = arguments.real, arguments.imag
    ends = *map(np.argmin, parts), *map(np.argmax, parts)
    return np.unique([*by_result, steepest, steepest + 1, *ends])


def _warns(
    name: str, arguments: np.ndarray, results: np.ndarray, on_finer: np.ndarray, floor: float
) -> bool:
    """Warn if a finer grid has moved some results, and tell whether it has."""
    with np.errstate(invalid="ignore"):
        moves = np.where(
            results == on_finer, 0, abs(results - on_finer) / np.maximum(on_finer, floor)
        )
    if name == "growth":  # only a gain can be infinite in truth
        moves[np.isinf(results)] = np.inf
    if moves.max() <= _MAX_MOVE:
        return False
    worst = np.nan_to_num(moves, nan=np.inf).argmax()
    warnings.warn(
        f"{name}({arguments[worst]:.6g}) is not resolved: it is {results[worst]:.6g}, and "
        f"{on_finer[worst]:.6g} on a finer grid. Use more points. If it keeps growing with them, "
        "energy may lack a term, the problem may be ill posed, or an infinite domain may need "
        "cutting off",
        RuntimeWarning,
        stacklevel=user_stack_level(),
    )
    return True


class StateSpace:
    """c′ = matrix·c, in coordinates whose squared length is the energy. See `state_space`."""

    def __init__(self, problem: Eigenproblem, energy: Operator | None) -> None:
        if energy is None and not problem.powers[1].expanded.coefficients.any((0, 1, 3, 4)).all():
            warnings.warn(
                "the default energy counts every unknown, even one that B leaves out, as it does a "
                "pressure. Give energy, as in lambda y, u, v, w, p: [u, v, w]",
                stacklevel=user_stack_level(),
            )
        self._own = Projector(problem, problem.basis, energy)
        # These are read now, since op may use variables that change before they are needed.
        self._finer = [Projector(problem, grid, energy) for grid in problem.finer_grids()[:2]]
        self._projection = self._own.projection
        self._shape = self._projection.states.shape[1 + (problem.count == 1) :]

    @cached_property
    def matrix(self) -> np.ndarray:
        """The square matrix. Its conjugate transpose is the adjoint."""
        return self._projection.generator_of(self._projection.resolvent)

    def _checked(
        self,
        name: str,
        function: Callable[[Projection, np.ndarray], np.ndarray],
        arguments: np.ndarray,
        floor: float = 0.0,
    ) -> NumberOrArray:
        """Return a function's results, and warn if a finer grid moves a few telling ones."""
        if not np.isfinite(arguments).all():
            raise ValueError(f"the argument of {name} must be finite; got NaN or infinity")
        flat = arguments.ravel()
        results = function(self._projection, flat)
        if flat.size:
            chosen = _telling(flat, results)
            for finer in self._finer:
                others = function(finer.projection, flat[chosen])
                if _warns(name, flat[chosen], results[chosen], others, floor):
                    break
        return results.reshape(arguments.shape)[()]

    def growth(self, t: ArrayLike) -> NumberOrArray:
        """Return the most by which the energy can grow in a time t, which is ‖exp(t·matrix)‖².

        `t` is a number or an array, and is not negative. A `RuntimeWarning` says if a finer grid
        moves the result by more than a thousandth.
        """
        times = as_reals("t", t)
        if (times < 0).any():
            raise ValueError(f"t must not be negative; got {times.min()}")
        return self._checked("growth", _growths, times, _MIN_GROWTH)

    def gain(self, z: ArrayLike) -> NumberOrArray:
        """Return ‖(z − matrix)⁻¹‖, for a complex number or an array of them.

        On z = iω it is the gain for a forcing exp(iωt), and its contours are the pseudospectra. A
        `RuntimeWarning` says if a finer grid moves the result by more than a thousandth.
        """
        return self._checked("gain", _gains, as_numbers("z", z))

    def to_values(self, c: ArrayLike) -> np.ndarray:
        """Return the values at the nodes, of shape (n,) or (unknowns, n), for some coordinates.

        The coordinates run along the last axis of `c`. Any other axes stay in front.
        """
        coordinates = as_numbers("c", c)
        states = self._projection.states
        if coordinates.shape[-1:] != states.shape[:1]:
            raise ValueError(
                f"c must have {len(states)} coordinates along its last axis; got shape "
                f"{coordinates.shape}"
            )
        return np.tensordot(coordinates, states, 1).reshape(coordinates.shape[:-1] + self._shape)

    def from_values(self, u: ArrayLike) -> np.ndarray:
        """Return the coordinates of the admissible state that is nearest to u, in the energy.

        `u` has shape (n,) or (unknowns, n), after any other axes. For several unknowns it may be a
        list of numbers and arrays.
        """
        if isinstance(u, list | tuple) and len(self._shape) == 2 and all(np.ndim(v) < 2 for v in u):
            u = [np.full(self._shape[1], each) if np.ndim(each) == 0 else each for each in u]
        values = as_numbers("u", u)
        if values.shape[-len(self._shape) :] != self._shape:
            raise ValueError(f"u must have the shape {self._shape}; got {values.shape}")
        if not np.isfinite(values).all():
            raise ValueError("u must be finite; got NaN or infinity")
        states = values.reshape(-1, *self._projection.states.shape[1:])
        coordinates = (
            self._own.energy.vectors(self._own.basis, states) @ self._projection.vectors.conj().T
        )
        return coordinates.reshape(*values.shape[: -len(self._shape)], -1)

    def __repr__(self) -> str:
        return f"<state space of {len(self._projection.states)} coordinates on {self._own.basis!r}>"


def state_space(
    basis: Grid,
    op: Operator,
    lbc: Condition = None,
    rbc: Condition = None,
    B: Operator | None = None,
    energy: Operator | None = None,
    unknowns: int | None = None,
) -> StateSpace:
    """Turn B(u_t) = op(u) + B(f) into c′ = matrix·c + g, where |c|² is the energy.

    Parameters
    ----------
    basis, op, lbc, rbc, B, unknowns
        As for `spectrum`.
    energy : callable, optional
        Written like `op`, it returns any number of linear expressions. The energy is the sum of the
        integrals of their squared moduli. By default they are the unknowns. For a flow, leave the
        pressure out, as in ``lambda y, u, v, w, p: [u, v, w]``.

    Returns
    -------
    StateSpace
        With ``growth(t)``, ``gain(z)``, ``matrix``, ``to_values(c)`` and ``from_values(u)``.

    Raises
    ------
    ValueError
        For the same causes as `spectrum`, and if the energy vanishes on some admissible state.

    Examples
    --------
    >>> basis = cm.MappedBasis(30, (0, np.pi))
    >>> system = cm.state_space(basis, lambda x, u, v: [u.diff(2) + 20 * v, v.diff(2)], 0, 0)
    >>> print(f"{system.growth(1):.3f}")  # though every mode decays
    54.404
    """
    return StateSpace(Eigenproblem("state_space", basis, op, lbc, rbc, B, unknowns), energy)


state_space.__module__ = "chebmap_plugin"
