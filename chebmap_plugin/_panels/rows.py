"""The rows of the collocation system at a trial solution, and its sparse factors."""

from __future__ import annotations

import functools
import re
from collections.abc import Sequence
from typing import TYPE_CHECKING

import numpy as np

from .._kernels.rounding import UNIT_ROUNDOFF
from .._operators.expression import Expression
from .._operators.linearization import Linearized
from .._operators.reading import Singular, Unsolvable
from .coefficients import CoefficientValues
from .interfaces import Interface
from .mesh import LEFT, RIGHT, Functions, Points
from .problem import Panels, Place, Problem

if TYPE_CHECKING:
    from scipy.sparse import csc_array

_ZERO_ROW = Linearized(np.array(0.0), {})
#: The most corrections of a solve. One is nearly always enough; more mend a poor scaling.
_MAX_REFINEMENTS = 4
#: A correction of this relative size leaves only rounding.
_LAST_CORRECTION = 1e-10


class Rows:
    """Residuals, and the blocks of their derivative with respect to ``u.vector``."""

    def __init__(
        self, problem: Problem, samples: CoefficientValues, u: Functions, with_terms: bool
    ) -> None:
        self.problem = problem
        self.samples = samples
        self.u = u
        self._with_terms = with_terms
        self._starts = np.cumsum([0, *(c.shape[1] for c in u.coeffs)])
        self._residuals: list[np.ndarray] = []
        #: The first row, a place, an unknown, and the entries [panel, point, term].
        self._blocks: list[tuple[int, Place, int, np.ndarray]] = []
        self.count = 0

    def add(self, linearized: Linearized, shape: tuple[int, int]) -> None:
        """Add a row for each of some panels and points."""
        blocks: dict[tuple[Place, int], np.ndarray] = {}
        for (place, j, k), coefficient in linearized.terms.items():
            rows = place.points.rows(self.u.coeffs[j].shape[1], k)
            blocks[place, j] = (
                blocks.get((place, j), 0) + (coefficient / place.half**k)[..., None] * rows
            )
        self._blocks += [(self.count, place, j, block) for (place, j), block in blocks.items()]
        self._residuals.append((linearized.value + np.zeros(shape)).ravel())
        self.count += shape[0] * shape[1]

    def place(self, points: Points, panels: Panels = slice(None)) -> Place:
        return Place(self.samples, self.u, points, panels)

    def add_equations(
        self, equations: list[Expression], shifts: Sequence[np.ndarray] | None = None
    ) -> None:
        """Add the equations at the nodes. `shifts` has a further multiple of each one's partner."""
        place = self.place(self.samples.points)
        linearize = self.problem.linearizer(place, self._with_terms)
        for i, equation in enumerate(map(linearize, equations)):
            if shifts is not None:
                key = place, self.problem.partners[i], 0
                equation = Linearized(
                    equation.value, equation.terms | {key: equation.terms.get(key, 0) + shifts[i]}
                )
            self.add(equation, (self.u.mesh.size, place.points.t.size))

    def add_interfaces(
        self, equations: list[Expression], before: Place, after: Place, periodic: bool = False
    ) -> None:
        """Add what is continuous from one place to another."""
        problem = self.problem
        interface = Interface(
            *(problem.linearizer(side, self._with_terms) for side in (before, after))
        )
        for equation, j in zip(equations, problem.partners, strict=True):
            if periodic and j >= problem.functions:
                continue
            if problem.layered:
                jumps = interface.impulses(equation)
            else:
                jumps = (
                    interface.slopes(j, problem.orders[j]) if equations is problem.equations else []
                )
            for k in range(problem.orders[j]):
                self.add(jumps[k] if k < len(jumps) else _ZERO_ROW, (len(after.half), 1))

    def add_conditions(self, conditions: list[Expression]) -> None:
        for condition in conditions:
            self.add(
                self.problem.condition(condition, self.samples, self.u, self._with_terms), (1, 1)
            )

    def add_all(self, weights: bool = False, shifts: Sequence[np.ndarray] | None = None) -> Rows:
        """Add every row of the problem, or B's part of every row."""
        problem = self.problem
        problem.check_size(self.u.mesh.size, "its coefficients or its breakpoints ask for more")
        equations = problem.weights if weights else problem.equations
        self.add_equations(equations, shifts)
        if self.u.mesh.size > 1:
            sides = self.place(RIGHT, slice(None, -1)), self.place(LEFT, slice(1, None))
            self.add_interfaces(equations, *sides)
        if problem.periodic:
            self.add_interfaces(equations, self.place(RIGHT, [-1]), self.place(LEFT, [0]), True)
        self.add_conditions(problem.condition_weights if weights else problem.conditions)
        for end, j, degree in problem.regular:
            if not weights:
                unit = np.eye(self.u.coeffs[j].shape[1])[degree]
                self._blocks.append((self.count, self.place(LEFT, [end]), j, unit[None, None]))
            self.add(Linearized(self.u.coeffs[j][end, degree], {}), (1, 1))
        return self

    @property
    def residual(self) -> np.ndarray:
        return np.concatenate(self._residuals)

    def dense(self, u: Functions) -> np.ndarray:
        """Return the columns of one panel's functions, which are `u` or its neighbour."""
        blocks = [block for block in self._blocks if block[1].u is u]
        dtype = np.result_type(0.0, *(block for *_, block in blocks))
        matrix = np.zeros((self.count, self._starts[-1]), dtype)
        for row, _, j, block in blocks:
            matrix[row : row + block.shape[1], self._starts[j] : self._starts[j + 1]] += block[0]
        return matrix

    def sparse(self) -> csc_array:
        from scipy.sparse import csc_array  # slow to import

        panels = np.arange(self.u.mesh.size, dtype=np.int32)
        entries = [np.empty(0)]
        rows = [panels[:0]]
        columns = [panels[:0]]
        for first, place, j, block in self._blocks:
            count, points, size = block.shape
            terms = np.arange(self._starts[j], self._starts[j + 1], dtype=np.int32)
            starts = panels[place.panels, None, None] * np.int32(self._starts[-1])
            entries.append(block.ravel())
            rows.append(np.arange(first, first + count * points, dtype=np.int32).repeat(size))
            columns.append(np.broadcast_to(starts + terms, block.shape).ravel())
        where = np.concatenate(rows), np.concatenate(columns)
        shape = self.count, panels.size * self._starts[-1]
        return csc_array((np.concatenate(entries), where), shape)


@functools.lru_cache(4)
def random_signs(count: int) -> np.ndarray:
    """Return the same numbers of size about one at every call."""
    generator = np.random.default_rng(0)
    return generator.choice([-1, 1], count) * generator.uniform(0.5, 1.5, count)


def typical_vector(u: Functions) -> np.ndarray:
    """Return the sizes that coefficients may be expected to have, by which rows are scaled."""
    sizes = np.where(u.sizes > 0, u.sizes, u.sizes.max() or 1.0) / (u.sizes.max() or 1.0)
    one = [size * 0.5 ** np.arange(c.shape[1]) for size, c in zip(sizes, u.coeffs, strict=True)]
    return np.tile(np.concatenate(one), u.mesh.size)


class SparseFactors:
    """A square sparse matrix, with its rows scaled and factored by SuperLU."""

    def __init__(self, matrix: csc_array, like: Functions) -> None:
        from scipy.sparse.linalg import splu  # slow to import

        self._matrix = matrix
        self._sizes = abs(matrix)
        self.row_sizes = self._sizes @ typical_vector(like)
        if not np.isfinite(self.row_sizes).all():
            raise Unsolvable("the equation is not finite at this u")
        if not self.row_sizes.all():
            raise Singular("each equation and condition must involve u; in one, all terms are zero")
        scaled = matrix.copy()
        scaled.data /= self.row_sizes[scaled.indices]
        try:
            # Panel by panel the matrix is banded already, but for a few rows.
            self._factors = splu(scaled, "NATURAL", diag_pivot_thresh=1.0, relax=1, panel_size=1)
        except (RuntimeError, MemoryError, SystemError) as error:
            is_allocation = re.search("alloc|memory", str(error), re.IGNORECASE)
            if isinstance(error, RuntimeError) and not is_allocation:
                raise Singular(SINGULAR) from None
            raise MemoryError(
                f"there is not enough memory to factor the {matrix.shape[0]} equations of this "
                f"problem, which have {matrix.nnz} entries"
            ) from error

    def roughly(self, b: np.ndarray) -> np.ndarray:
        """Solve, for one right side or for columns of them, by the factors alone."""
        if b.dtype.kind == "c" and self._matrix.dtype.kind != "c":
            return self.roughly(b.real) + 1j * self.roughly(b.imag)
        return self._factors.solve((b.T / self.row_sizes).T.astype(self._matrix.dtype))

    def solve(self, b: np.ndarray) -> np.ndarray:
        """Solve, and refine until each row is right to its own rounding."""
        z = self.roughly(b)
        for _ in range(_MAX_REFINEMENTS):
            change = self.roughly(b - self._matrix @ z)
            z = z + change
            if not abs(change).max() > _LAST_CORRECTION * abs(z).max():
                break
        return z

    def noise(self, z: np.ndarray, more: np.ndarray | float = 0.0) -> np.ndarray:
        """Return a change such as rounding each row, and a further error in it, makes in z."""
        return self.roughly(UNIT_ROUNDOFF * (self._sizes @ abs(z)) * random_signs(z.size) + more)

    def sensitivity(self, like: Functions) -> float:
        """Return the relative error that rounding leaves in the solution for a random right side.

        If the matrix is singular that solution is a null vector, and the error is about one. A
        null vector that rounding leaves exact, such as a constant, shows in the residual instead.
        """
        b = self.row_sizes * random_signs(self.row_sizes.size)[::-1]
        z = self.solve(b)
        sizes = like.like(z).sizes
        errors = like.like(self.noise(z, b - self._matrix @ z)).sizes
        ratio = (errors[sizes > 0] / sizes[sizes > 0]).max(initial=0)
        return float(ratio) if np.isfinite(sizes).all() and np.isfinite(ratio) else np.inf


SINGULAR = (
    "the problem is singular to working precision: with these conditions, op = 0 has a solution "
    "besides zero, or very nearly so. Change a condition, such as one Neumann to Dirichlet"
)
