"""A boundary value problem by Newton's method, with the mesh refined along the way.

A linear problem is one full step from zero. For a nonlinear one, a step is halved until the
correction that would follow it, with the same derivative, is smaller. Unlike the residual, that
does not depend on how the rows are scaled (Deuflhard, 2004).

Where that fails, the steps are made in a pseudo-time: each is a backward Euler step of the
parabolic equation whose steady state is wanted, and they lengthen until they are Newton's.
"""

from __future__ import annotations

from typing import Any

import numpy as np

from .._operators.reading import Singular, Unsolvable
from .checks import SENSITIVE, Solution, excess, misfits
from .coefficients import Samples
from .mesh import GAUSS, NODES, Functions
from .modes import with_modes
from .problem import Place, Problem
from .rows import SINGULAR, Factored, Rows, random_signs

#: The most steps, and the most panels in all of them, so that a failure takes only seconds.
_STEPS, _PSEUDO_STEPS, _WORK = 100, 200, 30_000
_SHORTEST_STEP = 2.0**-14
#: Newton's method is given up after so many steps that were cut to under this length.
_CRAWLS, _CRAWL = 6, 0.1
#: After a relative step this small, the error is at the rounding level.
_CONVERGED = 1e-10
#: Steps that stop shrinking under this size are the rounding of the equation.
_STALLED = 1e-7
#: While the steps are long, the mesh need only hold them to this tolerance.
_ROUGH = 1e-5
#: An unknown that has fallen by this factor is on its way to zero.
_VANISHED = 1e-30
#: If rounding changes a solution by this share, the problem counts as singular.
_SINGULAR = 1e-2
#: A singularity is harmless if the last halving of its panel changed the solution by no more.
_HARMLESS = 1e-12
#: Rows are scaled again if the unknowns' sizes turn out to differ by more than this.
_UNBALANCED = 1e4
#: The inverse of the first pseudo-time step, and the one at which they become Newton's, in units
#: of the slowest diffusion.
_FIRST_RATE, _LAST_RATE = 10.0, 1e-3


class Diverged(RuntimeError):
    """Newton's method has found no solution from one start."""


def _residual(problem: Problem, samples: Samples, u: Functions) -> np.ndarray:
    return Rows(problem, samples, u, with_terms=False).add_all().residual


def _noise(problem: Problem, samples: Samples, u: Functions, factors: Factored) -> Functions:
    """Return a change such as the rounding of the rows and of the coefficients makes in u."""
    more: Any = 0.0
    if samples.rows and samples.tails.any():
        shaken = samples.shaken(random_signs(samples.values[0].size).reshape(-1, NODES))
        more = _residual(problem, shaken, u) - _residual(problem, samples, u)
    return u.like(factors.noise(u.vector, more))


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
    if (chosen := (ratios > 1) & u.mesh.divisible).any():
        return chosen, ratios
    ratios = np.maximum(excess(u, noise), misfits(problem, u, noise))
    return (ratios > 1) & u.mesh.divisible, ratios


def _finished(
    problem: Problem,
    u: Functions,
    noise: Functions,
    ratios: np.ndarray,
    sensitivity: float,
    coarser: Functions | None,
) -> Solution:
    """Say what is in doubt. Only a panel that is too thin to halve can still be unresolved.

    That is harmless at √x, and not at a pole. The last halving shows which it is.
    """
    doubts = []
    if ratios.max() > 1:
        moved = 1.0 if coarser is None else np.nan_to_num(u.plus(coarser, -1).sizes / u.sizes).max()
        if moved > _HARMLESS:
            doubts.append(
                f"did not converge near x = {u.mesh.edges[ratios.argmax()]:.12g}, and may be wrong "
                f"by {moved:.0e} of its size or more. It is singular there, or has a layer too "
                "thin for double precision, whose numbers are densest at x = 0"
            )
    # An unknown that is zero is all noise. That is no fault unless the others or the matrix agree.
    errors = np.nan_to_num(noise.sizes / u.sizes)[: problem.functions + problem.parameters]
    if (error := max(errors.min(), min(errors.max(), sensitivity))) > SENSITIVE and not doubts:
        thinnest = u.mesh.edges[u.mesh.half.argmin()]
        cause = f"a coefficient or f is noisy, or singular near x = {thinnest:.12g}"
        cause = "the problem is nearly singular" if sensitivity > error / 100 else cause
        doubts.append(f"may be wrong by {error:.0e} of its size, from rounding: {cause}")
    return Solution(u, noise, doubts)


def solve_linear(problem: Problem) -> Solution:
    zero = Functions.zero(problem.mesh, problem.orders)
    samples, zero = with_modes(problem, problem.coefficients.on(zero.mesh), zero)
    like = zero
    while True:
        rows = Rows(problem, samples, zero, with_terms=True).add_all()
        matrix, b = rows.sparse(), -rows.residual
        if not (np.isfinite(matrix.data).all() and np.isfinite(b).all()):
            raise Unsolvable("the coefficients and the conditions must be finite")
        factors = Factored(matrix, like)
        u = zero.like(factors.solve(b))
        if like is zero and u.sizes.max() > _UNBALANCED * u.sizes.min():
            factors = Factored(matrix, u)
            u = zero.like(factors.solve(b))
        if not (sensitivity := factors.sensitivity(u)) < _SINGULAR:
            raise Singular(SINGULAR)
        noise = _noise(problem, samples, u, factors)
        chosen, ratios = _judged(problem, u, noise)
        if not chosen.any():
            return _finished(problem, u, noise, ratios, sensitivity, None if like is zero else like)
        like = _refined(problem, u, chosen)
        samples, zero = problem.coefficients.on(like.mesh), Functions.zero(like.mesh, like.orders)


def leading(problem: Problem, samples: Samples, u: Functions) -> list[Any]:
    """Return a typical coefficient of each equation's highest derivative. For a constant, zero."""
    place, typical = Place(samples, u, GAUSS), []
    linearize = problem.linearizer(place)
    for e, j in zip(problem.equations, problem.partners, strict=True):
        lead = np.ravel(linearize(e).terms.get((place, j, problem.orders[j]), 0.0))
        typical.append((lead[abs(lead).argmax()] or 1.0) if j < problem.functions else 0.0)
    return typical


def _diffusion(problem: Problem, samples: Samples, u: Functions) -> np.ndarray:
    """Return for each equation the multiple of its partner that acts as a time derivative would."""
    orders = np.array(problem.orders)[problem.partners]
    return (-1) ** (orders // 2) * np.array(leading(problem, samples, u)) / u.mesh.width**orders


class _Step:
    """One step from u, at the inverse pseudo-time step `rate`, which is zero for Newton's own."""

    def __init__(self, problem: Problem, samples: Samples, u: Functions, rate: float) -> None:
        self._problem, self._samples, self._u = problem, samples, u
        self._shifts = rate * _diffusion(problem, samples, u) if rate else None
        rows = Rows(problem, samples, u, with_terms=True).add_all(shifts=self._shifts)
        if not np.isfinite(residual := rows.residual).all():
            raise Unsolvable("the equation is not finite at this u")
        self.factors = Factored(rows.sparse(), u)
        self.change = u.like(self.factors.solve(-residual))
        self.result = u.plus(self.change)
        self.noise = _noise(problem, samples, u, self.factors)
        # An unknown that is zero but for its noise is measured against that.
        self._units = np.maximum(u.sizes, self.result.sizes)
        self._units += np.minimum(self.noise.sizes / _CONVERGED * 100, self._units.max() * 1e3)
        self._units[self._units == 0] = 1
        self.size = (self.change.sizes / self._units).max()
        if not np.isfinite(self.size):
            raise Singular(SINGULAR)

    def contraction(self, length: float) -> float:
        """Return the correction that would follow a part of this step, as a share of all of it."""
        residual = _residual(self._problem, self._samples, self._u.plus(self.change, length))
        if self._shifts is not None:
            partners = np.array([self.change.at(j, GAUSS) for j in self._problem.partners])
            inertia = length * (self._shifts[:, None, None] * partners).ravel()
            residual = residual + np.pad(inertia, (0, residual.size - inertia.size))
        return (self._u.like(self.factors.roughly(-residual)).sizes / self._units).max() / self.size

    def length(self, longest: float) -> float:
        length = longest
        while not self.contraction(length) <= 1 - length / 4:
            if self.size <= _STALLED:
                return 0.0
            if (length := length / 2) < _SHORTEST_STEP:
                raise Diverged("no step brings it nearer")
        return length


def solve_nonlinear(problem: Problem, u: Functions, pseudo_time: bool = False) -> Solution:
    """Return the solution that the iteration reaches from u."""
    rate, steps = (_FIRST_RATE, _PSEUDO_STEPS) if pseudo_time else (0.0, _STEPS)
    samples, length, work, largest = problem.coefficients.on(u.mesh), 1.0, 0, u.sizes
    coarser: Functions | None = None
    crawls = 0
    while steps > 0 and work < _WORK:
        if samples.mesh is not u.mesh:
            samples = problem.coefficients.on(u.mesh)
        if not _residual(problem, samples, u).any():
            return Solution(u, Functions.zero(u.mesh, u.orders), [])
        samples, u = with_modes(problem, samples, u)
        coarser = coarser and coarser.on(u.mesh)
        step = _Step(problem, samples, u, rate)
        work += u.mesh.size * len(u.orders)
        length = 0.0 if step.size <= _CONVERGED else step.length(min(4 * length, 1.0))
        if length == 0 and rate == 0:
            u, length = step.result, 1.0
            chosen, ratios = _judged(problem, u, step.noise)
            if not chosen.any():
                sensitivity = step.factors.sensitivity(u)
                return _finished(problem, u, step.noise, ratios, sensitivity, coarser)
            u = coarser = _refined(problem, u, chosen)
            continue
        steps, length = steps - 1, length or 1.0
        if length < _CRAWL and not pseudo_time and (crawls := crawls + 1) > _CRAWLS:
            raise Diverged("it takes only short steps")
        trial = u.plus(step.change, length)
        if (chosen := (excess(trial, step.noise, _ROUGH) > 1) & u.mesh.divisible).any():
            trial = _refined(problem, trial, chosen)
        largest = np.maximum(largest, trial.sizes)
        alive = trial.sizes > _VANISHED * largest
        u = Functions(
            trial.mesh, [c if a else 0 * c for c, a in zip(trial.coeffs, alive, strict=True)]
        )
        if pseudo_time and length < 1:
            rate = max(4 * rate, _LAST_RATE)
        elif pseudo_time:
            rate = rate / 3 if rate > _LAST_RATE else 0.0
    raise Diverged("it has not converged in the steps allowed")
