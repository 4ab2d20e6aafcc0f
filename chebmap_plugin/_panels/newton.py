"""A boundary value problem by Newton's method, with the mesh refined along the way.

A linear problem is one full step from zero. Where Newton's method fails on a nonlinear one, the
steps are made in a pseudo-time: each is a backward Euler step of the parabolic equation whose
steady state is wanted, and they lengthen until they are Newton's.
"""

from __future__ import annotations

import numpy as np

from .._operators.reading import Singular, Unsolvable
from .checks import MAX_ROUNDING_ERROR, Solution, excess, misfits
from .mesh import Functions, Refused
from .modes import with_modes
from .problem import Problem
from .rows import SINGULAR, Rows, SparseFactors
from .steps import Diverged, Step, noise_in, residual_at

#: The most steps, and the most panels in all of them, so that a failure takes only seconds.
_MAX_STEPS = 100
_MAX_PSEUDO_STEPS = 200
_MAX_WORK = 30_000
#: Newton's method is given up after so many steps that were cut to under this length.
_MAX_SHORT_STEPS = 6
_SHORT_LENGTH = 0.1
#: While the steps are long, the mesh need only hold them to this tolerance.
_ROUGH_TOLERANCE = 1e-5
#: An unknown that has fallen to this share of its largest size is on its way to zero.
_VANISHED_SHARE = 1e-30
#: If rounding changes a solution by this share, the problem counts as singular.
_MAX_SENSITIVITY = 1e-2
#: A singularity is harmless if the last halving of its panel changed the solution by no more.
_MAX_HARMLESS_CHANGE = 1e-12
#: Rows are scaled again if the unknowns' sizes turn out to differ by more than this.
_MAX_SIZE_RATIO = 1e4
#: The inverse of the first pseudo-time step, and the one at which they become Newton's, in units
#: of the slowest diffusion.
_FIRST_RATE = 10.0
_LAST_RATE = 1e-3
#: A nearly singular problem is solved again from this share of its size away.
_PROBE_SHARE = 0.01


def _refined(problem: Problem, u: Functions, chosen: np.ndarray) -> Functions:
    mesh = u.mesh.halved(chosen)
    where = u.mesh.edges[np.where(chosen, u.mesh.half[:, 0], np.inf).argmin()]
    problem.check_size(mesh.size, f"it is not smooth, or has too many waves, near x = {where:.6g}")
    return u.on(mesh)


def _judged(problem: Problem, u: Functions, noise: Functions) -> tuple[np.ndarray, np.ndarray]:
    """Tell which panels to halve, by their series and then by the residual between nodes.

    If there are none, return also the ratio of each one's error to what is allowed.
    """
    ratios = excess(u, noise, asked=problem.asked)
    if not ((ratios > 1) & u.mesh.divisible).any():
        ratios = np.maximum(excess(u, noise), misfits(problem, u, noise))
    return (ratios > 1) & u.mesh.divisible, ratios


def _relative_distance(u: Functions, other: Functions) -> float:
    mesh = u.mesh.with_edges(other.mesh.edges)
    return float(np.nan_to_num(u.on(mesh).plus(other.on(mesh), -1).sizes / u.sizes).max())


def _resolution_doubts(u: Functions, ratios: np.ndarray, coarser: Functions | None) -> list[str]:
    """Say where a panel that is too thin to halve is still unresolved, if that matters.

    It is harmless at √x, and not at a pole. The last halving shows which it is.
    """
    if ratios.max() <= 1:
        return []
    moved = 1.0 if coarser is None else _relative_distance(u, coarser)
    if moved <= _MAX_HARMLESS_CHANGE:
        return []
    return [
        f"did not converge near x = {u.mesh.edges[ratios.argmax()]:.12g}, and may be wrong by "
        f"{moved:.0e} of its size or more. It is singular there, or has a layer too thin for "
        "double precision, whose numbers are densest at x = 0"
    ]


def _rounding_error(problem: Problem, u: Functions, noise: Functions, sensitivity: float) -> float:
    """Return the relative error from rounding.

    An unknown that is zero is all noise. That is no fault unless the others or the matrix agree.
    """
    errors = np.nan_to_num(noise.sizes / u.sizes)[: problem.functions + problem.parameters]
    return max(errors.min(), min(errors.max(), sensitivity))


def _rounding_doubts(u: Functions, error: float, is_nearly_singular: bool) -> list[str]:
    if not error > MAX_ROUNDING_ERROR:
        return []
    thinnest = u.mesh.edges[u.mesh.half.argmin()]
    cause = f"a coefficient or f is noisy, or singular near x = {thinnest:.12g}"
    if is_nearly_singular:
        cause = "the problem is nearly singular"
    return [f"may be wrong by {error:.0e} of its size, from rounding: {cause}"]


def solve_linear(problem: Problem) -> Solution:
    zero = Functions.zero(problem.mesh, problem.orders)
    samples, zero = with_modes(problem, problem.coefficients.on(zero.mesh), zero)
    coarser = None
    while True:
        rows = Rows(problem, samples, zero, with_terms=True).add_all()
        matrix = rows.sparse()
        right_side = -rows.residual
        if not (np.isfinite(matrix.data).all() and np.isfinite(right_side).all()):
            raise Unsolvable("the coefficients and the conditions must be finite")
        factors = SparseFactors(matrix, coarser or zero)
        u = zero.like(factors.solve(right_side))
        if coarser is None and u.sizes.max() > _MAX_SIZE_RATIO * u.sizes.min():
            factors = SparseFactors(matrix, u)
            u = zero.like(factors.solve(right_side))
        sensitivity = factors.sensitivity(u)
        if not sensitivity < _MAX_SENSITIVITY:
            raise Singular(SINGULAR)
        noise = noise_in(problem, samples, u, factors)
        chosen, ratios = _judged(problem, u, noise)
        if not chosen.any():
            error = _rounding_error(problem, u, noise, sensitivity)
            doubts = _resolution_doubts(u, ratios, coarser)
            return Solution(
                u, noise, doubts or _rounding_doubts(u, error, sensitivity > error / 100)
            )
        coarser = _refined(problem, u, chosen)
        samples = problem.coefficients.on(coarser.mesh)
        zero = Functions.zero(coarser.mesh, coarser.orders)


class _Iteration:
    """The state of Newton's method on one nonlinear problem."""

    def __init__(self, problem: Problem, u: Functions, pseudo_time: bool) -> None:
        self._problem = problem
        self._pseudo_time = pseudo_time
        self._u = u
        self._samples = problem.coefficients.on(u.mesh)
        self._rate = _FIRST_RATE if pseudo_time else 0.0
        self._steps_left = _MAX_PSEUDO_STEPS if pseudo_time else _MAX_STEPS
        self._short_steps = 0
        self._work = 0
        self._last_length = 1.0
        self._largest_sizes = u.sizes
        #: The solution before the last halving of its panels.
        self._coarser: Functions | None = None

    def _is_exact(self) -> bool:
        if self._samples.mesh is not self._u.mesh:
            self._samples = self._problem.coefficients.on(self._u.mesh)
        return not residual_at(self._problem, self._samples, self._u).any()

    def _next_step(self) -> Step:
        self._samples, self._u = with_modes(self._problem, self._samples, self._u)
        self._work += self._u.mesh.size * len(self._u.orders)
        return Step(self._problem, self._samples, self._u, self._rate)

    def _take(self, step: Step, length: float) -> None:
        """Move by a part of a step, and refine the mesh where it cannot hold the result."""
        self._steps_left -= 1
        self._last_length = length
        self._short_steps += length < _SHORT_LENGTH and not self._pseudo_time
        if self._short_steps > _MAX_SHORT_STEPS:
            raise Diverged("it takes only short steps")
        u = self._u.plus(step.change, length)
        rough = (excess(u, step.noise, _ROUGH_TOLERANCE) > 1) & u.mesh.divisible
        if rough.any():
            u = _refined(self._problem, u, rough)
        self._largest_sizes = np.maximum(self._largest_sizes, u.sizes)
        self._u = u.zeroed(u.sizes <= _VANISHED_SHARE * self._largest_sizes)

    def _adapt_rate(self) -> None:
        """Shorten the pseudo-time step after a damped step, and lengthen it after a whole one."""
        if self._last_length < 1:
            self._rate = max(4 * self._rate, _LAST_RATE)
        else:
            self._rate = self._rate / 3 if self._rate > _LAST_RATE else 0.0

    def _finish_or_refine(self, step: Step, probe: bool) -> Solution | None:
        """Return the converged solution, or else refine its mesh."""
        problem = self._problem
        u = step.result
        chosen, ratios = _judged(problem, u, step.noise)
        if chosen.any():
            self._u = self._coarser = _refined(problem, u, chosen)
            self._last_length = 1.0
            return None
        doubts = _resolution_doubts(u, ratios, self._coarser)
        if doubts:
            return Solution(u, step.noise, doubts)
        sensitivity = step.factors.sensitivity(u)
        error = _rounding_error(problem, u, step.noise, sensitivity)
        is_nearly_singular = sensitivity > error / 100
        if probe and is_nearly_singular and error > MAX_ROUNDING_ERROR:
            error = max(error, _error_by_restarting(problem, u, step.noise))
        return Solution(u, step.noise, _rounding_doubts(u, error, is_nearly_singular))

    def run(self, probe: bool = True) -> Solution:
        while self._steps_left > 0 and self._work < _MAX_WORK:
            if self._is_exact():
                return Solution(self._u, Functions.zero(self._u.mesh, self._u.orders), [])
            step = self._next_step()
            length = step.length(min(4 * self._last_length, 1.0))
            if length > 0 or self._rate > 0:
                self._take(step, length or 1.0)
                if self._pseudo_time:
                    self._adapt_rate()
                continue
            solution = self._finish_or_refine(step, probe)
            if solution:
                return solution
        raise Diverged("it has not converged in the steps allowed")


def _error_by_restarting(problem: Problem, u: Functions, noise: Functions) -> float:
    """Return the error of a nearly singular problem's solution, by solving again from near it.

    A mesh that has been refined around a front holds the front in place, and so hides how weakly
    the equation does. If the iteration does not come back on another mesh, nothing determines it.
    """
    start = u.plus(noise, _PROBE_SHARE / np.nan_to_num(noise.sizes / u.sizes).max())
    start = start.on(u.mesh.divided(np.full(u.mesh.size, 3)))
    try:
        again = _Iteration(problem, start, pseudo_time=False).run(probe=False).u
    except (Diverged, Unsolvable, Refused):
        return 1.0
    distance = _relative_distance(u, again)
    return distance if distance < _PROBE_SHARE / 4 else 1.0


def solve_nonlinear(problem: Problem, u: Functions, pseudo_time: bool = False) -> Solution:
    """Return the solution that the iteration reaches from u."""
    return _Iteration(problem, u, pseudo_time).run()
