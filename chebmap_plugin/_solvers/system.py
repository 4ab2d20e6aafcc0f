"""`System`: an equation as the kernels find it, in a record with its tables."""

from __future__ import annotations

from functools import cached_property

import numpy as np

from .._bordered.equation import Equation
from .._bordered.refinement import folds, rows_of_block
from .._bordered.scaling import unknown_scales
from .._codegen.records import Field, as_record, as_table, new_table
from .._codegen.span import DOUBLE_BYTES
from .._codegen.vectors import round_up
from .._core.arguments import COMPLEX, parts_of
from .._kernels.systems import collocation
from .._kernels.systems.batch import MAX_STALLED_CHANGE, solve_lines, solve_only_line
from .._kernels.systems.lines import BoundaryValues
from .._kernels.systems.record import SYSTEM

#: The relative size of a correction that ends an iteration. What it leaves is far smaller.
TOLERANCE = 1e-12
#: The tolerance for a trial solution, and the error in one past which a problem counts as singular.
_TRIAL_TOLERANCE = 1e-5
_MAX_TRIAL_ERROR = 2e-3
#: A match this good is no luck. A rougher one must hold for these multiples of the solution.
CONVINCING_ERROR = 1e-9
_TRIAL_MULTIPLES = (1.0, 0.7, 0.55)


def new_rows(members: int, size: int) -> np.ndarray:
    """Return an aligned table of zeros, with a row for each member."""
    return new_table(members * size).reshape(members, size)


def as_real(matrices: np.ndarray) -> np.ndarray:
    """Return complex entries as 2 × 2 blocks, and real ones as 1 × 1, along two new first axes."""
    if matrices.dtype.kind != "c":
        return matrices[None, None]
    return np.array([[matrices.real, -matrices.imag], [matrices.imag, matrices.real]])


def padded(rows: np.ndarray, width: int) -> np.ndarray:
    """Return each real or complex row as its parts, and each of those filled up with zeros."""
    parts = np.moveaxis(as_real(rows)[:, 0], 0, -2)
    whole = np.zeros((*parts.shape[:-1], width))
    whole[..., : rows.shape[-1]] = parts
    return whole


def width_of(equation: Equation) -> int:
    """Return the length of one part of a vector, in which each unknown can fill whole vectors."""
    n = equation.basis.n
    return round_up(equation.size + max(equation.extra, round_up(n) - n))


def block_shape(equation: Equation) -> dict[str, int]:
    """Return the fields of the record that describe a stored matrix."""
    if not folds(equation):
        columns = equation.size + equation.extra
        return {"blocks": 1, "rows": equation.size, "columns": columns, "pitch": width_of(equation)}
    rows = rows_of_block(equation)
    columns = rows + equation.extra // 2
    return {"blocks": 2, "rows": rows, "columns": columns, "pitch": round_up(columns)}


def collocation_table(equation: Equation, scales: np.ndarray | None = None) -> np.ndarray:
    """Return the system as the kernel in `collocation` takes it, with each row times its scale."""
    n = equation.basis.n
    members, unknowns, variables, derivatives, _ = equation.coefficients.shape
    if scales is None:
        scales = np.ones((members, equation.size + equation.extra))

    def laid_out(entries: np.ndarray) -> np.ndarray:
        """Take axes [member, ..., variable, k, last] to [member, variable, q, k, p, ..., last]."""
        blocks = as_real(np.moveaxis(entries, (-3, -2), (1, 2)))
        return np.moveaxis(blocks, (0, 1), (4, 2)).reshape(members, -1)

    at_nodes = scales[:, : equation.size].copy()
    at_nodes[:, equation.border.free_rows] = 0
    dtype = equation.coefficients.dtype
    coefficients = np.zeros((members, variables, variables, derivatives, round_up(n)), dtype)
    row_scales = at_nodes.reshape(members, unknowns, 1, 1, n)
    coefficients[:, :unknowns, ..., :n] = equation.coefficients * row_scales
    if equation.fluxes is not None:
        coefficients[:, unknowns:, ..., :n] = np.nan_to_num(equation.fluxes)
    scaled_conditions = equation.conditions * scales[:, equation.condition_rows, None, None]
    conditions = laid_out(np.moveaxis(scaled_conditions, 1, -1))

    width = width_of(equation)
    layout = collocation.layout(n, variables, width, equation.parts, derivatives, equation.order)
    table = new_rows(members, layout.size)
    table[:, : scales.shape[1]] = scales
    table[:, layout.coefficients : layout.conditions] = laid_out(coefficients)
    table[:, layout.conditions : layout.limits] = conditions
    takes_limit = equation.takes_limit.reshape(members, -1)
    table[:, layout.limits : layout.limits + takes_limit.shape[1]] = takes_limit
    return table


def _phase_table(equation: Equation) -> np.ndarray | None:
    """Return the imaginary parts of the factors for a right side, and then for a solution."""
    phases = equation.phases
    if phases is None:
        return None
    table = new_rows(2, width_of(equation))
    table[0, : equation.size] = phases.of_equations.imag.repeat(equation.basis.n)
    table[0, equation.condition_rows] = phases.of_conditions.imag
    table[1, : equation.size] = phases.of_unknowns.imag.repeat(equation.basis.n)
    return table


class System:
    """The owner of a record. `name` is what a repr calls its method, and `fields` are the rest."""

    def __init__(self, equation: Equation, name: str = "", /, **fields: Field) -> None:
        self.equation = equation
        self.name = name
        self.fields = fields
        is_single = equation.members == equation.unknowns == 1
        self._shape_of_one_line = (1, 1, equation.size) if is_single else None

    @cached_property
    def address(self) -> int:
        return self.record.ctypes.data

    @cached_property
    def record(self) -> np.ndarray:
        """The record, made on first use: a method's own system may only pass its tables on."""
        equation = self.equation
        width = width_of(equation)
        offsets = None
        if equation.offset.any():
            shape = equation.members, equation.unknowns, equation.basis.n
            offset = np.broadcast_to(equation.offset, shape).astype(COMPLEX)
            offsets = as_table(padded(offset.reshape(equation.members, -1), width))
        is_in_s = equation.in_s
        is_given = ~equation.is_regularity
        numbers = np.where(is_given, is_given.cumsum() - 1, -1)
        places = np.array(
            [equation.condition_rows, equation.ends, equation.border.signs, is_in_s, numbers]
        ).T
        in_s = equation.basis._in_s
        self._tables: dict[str, Field] = {
            "operators": np.arange(equation.members, dtype=float),
            "places": as_table(places),
            "offsets": offsets,
            "phases": _phase_table(equation),
            "values": np.array(equation.values[:, is_given], COMPLEX, order="C"),
            "regularity": None
            if is_given.all()
            else as_table(padded(equation.border.regularity, round_up(equation.basis.n))),
            "highest": np.array(equation.highest_orders, float),
            **self.fields,
        }
        planes, lines = (1, 1, *equation.family)[-2:]
        record = as_record(
            SYSTEM,
            plan=equation.basis._plan,
            in_s=in_s._plan if in_s and is_in_s.any() else None,
            n=equation.basis.n,
            unknowns=equation.unknowns,
            fluxes=equation.variables - equation.unknowns,
            size=equation.size,
            extra=equation.extra,
            width=width,
            order=equation.order,
            given=is_given.sum(),
            left=equation.left,
            derivatives=equation.highest_derivative + 1,
            has_odd_orders=equation.has_odd_orders,
            parts=equation.parts,
            members=equation.members,
            planes=planes,
            lines=lines,
            **block_shape(equation),
            **self._tables,
        )
        record["scratch"] += (
            2 * (equation.variables - equation.unknowns) * round_up(equation.basis.n)
        )
        return record

    def solve_batch(
        self,
        first_member: int,
        f: np.ndarray,
        f_parts: int,
        f_gap: int,
        bc: BoundaryValues,
        out: np.ndarray,
        parts: int,
        out_gap: int,
        tolerance: float = TOLERANCE,
    ) -> bool:
        """Run the kernel `solve_lines`, and tell whether it has converged."""
        is_one_line = parts == 1 and f.shape == self._shape_of_one_line
        if is_one_line and f.strides[2] == out.strides[2] == DOUBLE_BYTES:
            error = solve_only_line.unchecked(self.address, f, bc[0], out, tolerance)
        else:
            error = solve_lines.unchecked(
                self.address, first_member, f, f_parts, f_gap, bc, out, parts, out_gap, tolerance
            )
        return error <= MAX_STALLED_CHANGE

    def solve(self, b: np.ndarray, tolerance: float = TOLERANCE) -> np.ndarray:
        """Return each member's solution for its right side in b, or NaN. The family is flat."""
        equation = self.equation
        n = equation.basis.n
        f = np.ascontiguousarray(b[None])
        given = (b[:, equation.condition_rows] * equation.border.signs)[:, ~equation.is_regularity]
        values = np.array(given.T, COMPLEX, order="C")
        u = np.empty((1, len(b), equation.size), np.result_type(b, equation.coefficients))
        has_converged = self.solve_batch(
            0,
            f.real[..., :n],
            parts_of(f),
            n * f.itemsize,
            (values.ctypes.data, len(values), 1, len(b)),
            u.real[..., :n],
            parts_of(u),
            n * u.itemsize,
            tolerance,
        )
        return u[0] if has_converged else np.full_like(u[0], np.nan)

    def response(self, f: np.ndarray, tolerance: float = TOLERANCE) -> np.ndarray:
        """Return each member's solution for its f, with zero boundary values."""
        b = np.zeros((self.equation.members, self.equation.size + self.equation.extra), f.dtype)
        b[:, : self.equation.size] = f
        b[:, self.equation.condition_rows] = 0
        return self.solve(b, tolerance)

    def recovers_solutions(self) -> bool:
        """Tell whether the method finds a known u again from its right side.

        That u is the solution for noise, so a null vector would be nearly all of it, and would
        leave no trace in the right side. No test on residuals is as hard to fool. Rounding alone
        gives the right multiple of a null vector about once in a thousand, so a rough match must
        hold for other multiples too.
        """
        equation = self.equation
        scales = unknown_scales(equation)
        lengths = equation.half_length ** np.arange(equation.highest_derivative + 1)[:, None]
        terms = (
            abs(equation.expanded.coefficients) * scales[:, None, :: equation.basis.n, None, None]
        )
        noise = np.random.default_rng(0).standard_normal((equation.unknowns, equation.basis.n))
        noise = (terms / lengths).max(axis=(2, 3)) * noise
        with np.errstate(all="ignore"):
            known = self.response(noise.reshape(scales.shape), _TRIAL_TOLERANCE)
            if not np.isfinite(known).all():
                return False
            known /= abs(known / scales).max(axis=-1, keepdims=True)
            for multiple in _TRIAL_MULTIPLES:
                wanted = multiple * known
                found = self.solve(equation.apply(wanted[..., None])[..., 0], _TRIAL_TOLERANCE)
                error = abs((found - wanted) / scales).max()
                if not error <= _MAX_TRIAL_ERROR:
                    return False
                if error <= CONVINCING_ERROR:
                    break
        return True
