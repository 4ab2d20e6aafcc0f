"""`Solver`: one linear equation on a grid, factored once."""

from __future__ import annotations

import dataclasses
from typing import Any, NoReturn

import numpy as np
from numpy.typing import ArrayLike

from .._codegen.jit import helper
from .._core.arguments import COMPLEX, REAL, as_integer, as_numbers, as_out
from .._core.batches import along_last, apart_from
from .._core.formats import FORMAT, check_format
from .._core.limits import Refusal, check_axis
from .._core.mapping import Geometry
from .._kernels.systems.batch import STALLED, solve_lines
from .._kernels.systems.record import KRYLOV, SYSTEM
from .._operators.reading import Singular, Unsolvable
from .choice import candidates
from .equation import Equation
from .factors import Factors

#: The relative size of a correction that ends the refinement. What it leaves is far smaller.
GOAL = 1e-12
#: The same for a trial, and the error in it beyond which a problem counts as singular.
_PROBED, _RECOVERED = 1e-5, 2e-3
_BEYOND_LUCK = 1e-9
NO_VALUES: tuple[int, ...] = (0, -1, 1, 1)


UNCONVERGED = (
    "the iteration did not converge for this f: the problem is nearly singular, or the grid does "
    "not resolve it; check the conditions, or try another n or alpha"
)


@helper
def check_count(count: int, order: int) -> None:
    if count != order:
        raise Refusal(
            "bc must hold {} values, one for each condition, left end first; got {}", order, count
        )


class Solver:
    """A linear equation with its boundary conditions, factored. Make one with `MappedBasis.solver`.

    It is immutable, picklable and safe to share between threads, and works in jitted code.
    """

    __slots__ = ("__weakref__", "_address", "_equation", "_is_complex", "_native", "_tables")

    _address: int
    _equation: Equation
    _is_complex: bool
    _native: tuple[int, int]
    _tables: tuple[np.ndarray, ...]

    def __init__(self, equation: Equation) -> None:
        if hasattr(self, "_tables"):  # running kernels hold addresses of the tables
            self.__setattr__("op")
        data = equation.coefficients, equation.offset, equation.values
        object.__setattr__(self, "_equation", equation)
        object.__setattr__(self, "_is_complex", any(part.dtype.kind == "c" for part in data))
        for factors in candidates(equation):
            self._adopt(factors)
            if factors.method != KRYLOV or self._recovers_solutions():
                self._add_offset()
                return
        raise Singular(
            "the problem is singular to working precision: with these conditions, op(x, u) = 0 "
            "has a solution besides u = 0. Change a condition, such as one Neumann to Dirichlet. "
            "If it has none, the grid is too coarse for its waves, or too fine for its order"
        )

    def _adopt(self, factors: Factors) -> None:
        e = self._equation
        values = np.array(e.values, COMPLEX, order="C")
        tables = {"values": values, "signs": np.ones(e.order) * factors.signs}
        if factors.collocation is not None:
            tables["collocation"] = factors.collocation
        tables["factors"] = factors.table
        fields = {"collocation": 0} | {name: table.ctypes.data for name, table in tables.items()}
        fields |= dict(zip(("planes", "lines"), (1, 1, *e.family)[-2:], strict=True))
        fields |= {
            "offsets": 0,
            "plan": e.basis._plan,
            "n": e.basis.n,
            "method": factors.method,
            "scratch": factors.scratch,
            "order": e.order,
            "left": e.left,
            "lead": e.lead,
            "derivatives": e.coefficients.shape[1],
            "reach": factors.reach,
            "parts": e.parts,
            "members": e.members,
            "factors_size": factors.table.shape[1],
        }
        record = np.array([tuple(fields[name] for name in SYSTEM.names or ())], SYSTEM)
        object.__setattr__(self, "_tables", (record, *tables.values()))
        object.__setattr__(self, "_address", record.ctypes.data)
        object.__setattr__(self, "_native", (self._address, e.basis.n))

    def _add_offset(self) -> None:
        e = self._equation
        if e.offset.any():
            table = np.array(np.broadcast_to(e.offset, (e.members, e.basis.n)), COMPLEX, order="C")
            self._tables[0]["offsets"] = table.ctypes.data
            object.__setattr__(self, "_tables", (*self._tables, table))

    def _recovers_solutions(self) -> bool:
        """Tell whether the iteration finds a known u again from its right side.

        That u is the solution for noise, so a null vector would be nearly all of it, and would
        leave no trace in the right side. No test on residuals is as hard to fool. Rounding alone
        gives the right multiple of a null vector about once in a thousand, so a rough match must
        hold for other multiples too.
        """
        e, dtype = self._equation, COMPLEX if self._is_complex else REAL
        half = np.float64(Geometry(0.0, e.basis.domain).half)
        sizes = abs(e.coefficients) / half ** np.arange(e.coefficients.shape[1])[:, None]
        f = sizes.max(axis=1) * np.random.default_rng(0).standard_normal(e.basis.n)
        known, found = np.empty((2, *e.family, e.basis.n), dtype)
        with np.errstate(all="ignore"):
            if self._run(f.reshape(known.shape), np.zeros(e.order), known, _PROBED) > STALLED:
                return False
            known /= abs(known).max(axis=-1, keepdims=True)
            for wanted in (known, 0.7 * known, 0.55 * known):
                f = e.applied(wanted.reshape(e.members, -1, 1)).reshape(known.shape)
                stalled = self._run(f, np.moveaxis(f[..., e.rows], -1, 0), found, _PROBED) > STALLED
                error = abs(found - wanted).max()
                if stalled or not error <= _RECOVERED:
                    return False
                if error <= _BEYOND_LUCK:
                    break
        return True

    def solve(
        self,
        f: ArrayLike,
        bc: ArrayLike | None = None,
        axis: int = -1,
        out: np.ndarray | None = None,
    ) -> np.ndarray:
        """Return the solution of op(x, u) = f at the nodes.

        Parameters
        ----------
        f : array_like
            A number, or real or complex values at the nodes along `axis`. A family takes one
            line for each equation. Values at the nodes whose rows the conditions take are unused.
        bc : tuple or array_like, optional
            The right-hand sides of the conditions for this call, left end first. Each is a
            number, or has one value a line.
        axis : int
            The axis along which to solve.
        out : ndarray, optional
            Receives the result: float64, or complex128 if anything is complex. It may be `f`.
        """
        e, f, axis = self._equation, as_numbers("f", f), as_integer("axis", axis)
        if f.ndim == 0:
            f = np.moveaxis(np.broadcast_to(f, (*e.family, e.basis.n)), -1, axis)
        axis = check_axis(f.shape, axis, e.basis.n, "f")
        lines = f.shape[:axis] + f.shape[axis + 1 :]
        if e.members > 1 and not _fits(e.family, lines):
            raise ValueError(
                f"f must have one line for each equation of the family, {e.family}; got {lines}"
            )
        values = None if bc is None else _as_values(bc, e.order, lines)
        dtype = COMPLEX if self._is_complex or np.iscomplexobj(values) else f.dtype
        if out is None:
            out = target = np.empty_like(f, dtype)
        else:
            target = as_out(out, f, dtype, "f")
            f = apart_from(f, target)
        result = target if f.ndim <= 3 else np.empty_like(target)  # all or nothing
        if self._run(along_last(f, axis), values, along_last(result, axis), GOAL) > STALLED:
            raise Unsolvable(UNCONVERGED)
        if result is not target:
            target[...] = result
        return out

    def _run(self, f: np.ndarray, values: np.ndarray | None, out: np.ndarray, goal: float) -> float:
        """Solve along the last axis, and return the largest relative error that is left."""
        e, spare = self._equation, (None,) * (3 - f.ndim)
        f, out, worst = f[spare], out[spare], 0.0
        for index in np.ndindex(f.shape[:-3]):
            first, bc = 0, NO_VALUES
            if len(e.family) > 2 and e.members > 1:
                members = np.arange(e.members).reshape(e.family)
                first = int(np.broadcast_to(members, f.shape[:-1])[index].min(initial=e.members))
            if values is not None:
                given = values.reshape(e.order, 1, 1) if values.ndim == 1 else values[:, *spare]
                given = np.array(given[:, *index] if values.ndim > 1 else given, COMPLEX, order="C")
                bc = (given.ctypes.data, *given.shape)
            source, target = (f[index].real, f.itemsize // 8), (out[index].real, out.itemsize // 8)
            worst = max(
                worst, solve_lines.unchecked(self._address, first, *source, bc, *target, goal)
            )
        return worst

    def __getstate__(self) -> tuple[Any, ...]:
        fields = dataclasses.fields(Equation)
        return FORMAT, *(getattr(self._equation, field.name) for field in fields)

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        Solver.__init__(self, Equation(*check_format(state)))

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise AttributeError(f"a solver is immutable; make a new one to change {name}")

    __delattr__ = __setattr__

    def __repr__(self) -> str:
        e = self._equation
        family = f", for a family of shape {e.family}" if e.family else ""
        return f"<solver of order {e.order} on {e.basis!r}{family}>"


def _fits(shape: tuple[int, ...], lines: tuple[int, ...]) -> bool:
    """Tell whether an array of this shape has one entry for each line, once it is broadcast."""
    padded = (1,) * (len(shape) - len(lines)) + lines
    return all(a in (1, b) for a, b in zip(shape[::-1], padded[::-1], strict=False))


def _as_values(bc: Any, order: int, lines: tuple[int, ...]) -> np.ndarray:
    """Return boundary values: one for each condition, or one for each condition and line."""
    if not isinstance(bc, list | tuple):
        bc = np.atleast_1d(as_numbers("bc", bc))
    check_count(len(bc), order)
    values = [as_numbers("bc", value) for value in bc]
    if all(value.ndim == 0 for value in values):
        return np.array(values)
    for value in values:
        if value.ndim > len(lines) or not _fits(value.shape, lines):
            raise ValueError(
                f"bc must hold numbers, or one value for each line of f, {lines}; got {value.shape}"
            )
    return np.array([np.broadcast_to(value, lines) for value in values])
