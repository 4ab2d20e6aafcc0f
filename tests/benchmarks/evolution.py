"""`evolve` against SciPy's integrators on a Chebyshev matrix, and against py-pde."""

import functools
import itertools
import time
import warnings
from typing import NamedTuple

import numpy as np
from scipy.integrate import solve_ivp
from scipy.interpolate import BarycentricInterpolator, CubicSpline

import chebmap_plugin as cm

from ..evolution.catalogue import chebyshev, cole_hopf
from .timing import duration, heading, row

ERROR = 1e-6
TOLERANCES = 10 ** -np.arange(3, 9, 0.5)
X = np.linspace(-1, 1, 2001)
TRIAL_CELLS = 4096


class Problem(NamedTuple):
    """u_t = ν·u″ − u·u′, or u_t = ν·u″ + u − u³, with u held at its first values at the ends."""

    nu: float
    is_burgers: bool
    initial: object
    end: float

    @property
    def walls(self):
        return self.initial(np.array([-1.0, 1.0])).round(12)

    def op(self, x, u):
        return self.nu * u.diff(2) + (-u * u.diff() if self.is_burgers else u - u**3)

    def by_evolve(self):
        run = cm.evolve(self.op, self.initial, [0, self.end], (-1, 1), *self.walls, rtol=ERROR)
        return functools.partial(run, self.end)

    def by_scipy(self, method, n, rtol):
        x, D = chebyshev(n, -1, 1)
        second = self.nu * D @ D
        inner_first, inner_second = D[1:-1, 1:-1].copy(), second[1:-1, 1:-1].copy()
        from_walls = second[1:-1, :: n - 1] @ self.walls

        def rate(_, u):  # the walls of Burgers' equation are zero
            own = -u * (inner_first @ u) if self.is_burgers else u - u * u * u
            return inner_second @ u + from_walls + own

        def jacobian(_, u):
            matrix = (
                inner_second - u[:, None] * inner_first if self.is_burgers else inner_second.copy()
            )
            matrix.flat[:: n - 1] += -inner_first @ u if self.is_burgers else 1 - 3 * u * u
            return matrix

        options = {"rtol": rtol, "atol": rtol, "jac": jacobian, "t_eval": [self.end]}
        u = solve_ivp(rate, (0, self.end), self.initial(x[1:-1]), method, **options).y[:, 0]
        values = np.r_[self.walls[0], u, self.walls[1]]
        weights = np.r_[0.5, np.ones(n - 2), 0.5] * (-1.0) ** np.arange(n)
        return BarycentricInterpolator(x, values, wi=weights)

    @functools.cache  # noqa: B019
    def exact(self):
        if self.is_burgers:
            return cole_hopf(self.nu, self.end, X)
        return self.by_scipy("Radau", 500, 1e-10)(X)

    def error(self, solution):
        return abs(solution(X) - self.exact()).max() / abs(self.exact()).max()


def _wave(x):
    return -np.sin(np.pi * x)


def _soliton(x):
    return 2 / np.cosh(x) ** 2


PROBLEMS = {
    "Allen–Cahn": Problem(5e-4, False, lambda x: 0.53 * x - 0.47 * np.sin(1.5 * np.pi * x), 3),
    "Burgers, ν = 0.02": Problem(0.02, True, _wave, 1),
    "Burgers, ν = 0.01/π": Problem(0.01 / np.pi, True, _wave, 1),
}


def _seconds(solve):
    start = time.process_time()
    solve()
    return time.process_time() - start


def _least_size(problem):
    """Return about the fewest Chebyshev points that can reach the error, with either parity."""
    n = 60 + int(2 / problem.nu * problem.is_burgers)  # no fewer resolve the front
    while True:
        for size in (n, n + 1):
            if problem.error(problem.by_scipy("LSODA", size, ERROR / 100)) < ERROR:
                return size
        n = int(n * (1.05 if n < 400 else 1.1))


def _best_of_scipy(problem, least):
    """Return the fastest method, size and tolerance that reach the error."""
    found = {}
    for method, n in itertools.product(("LSODA", "BDF", "Radau"), (least, least + least // 40 * 2)):
        for rtol in TOLERANCES:
            start = time.process_time()
            solution = problem.by_scipy(method, n, rtol)
            seconds = time.process_time() - start
            if problem.error(solution) < ERROR:
                found[method, n, rtol] = seconds
                break
            if seconds > 1.5 * min(found.values(), default=np.inf):
                break
    return min(found, key=found.get)


def _by_py_pde(problem, cells):
    """Return the time and the error of py-pde's finite differences, without their compilation."""
    import pde

    term = "- u * d_dx(u)" if problem.is_burgers else "+ u - u**3"
    walls = {"x-": {"value": problem.walls[0]}, "x+": {"value": problem.walls[1]}}
    equation = pde.PDE({"u": f"{problem.nu} * laplace(u) {term}"}, bc=walls)
    grid = pde.CartesianGrid([(-1, 1)], cells)
    (x,) = grid.axes_coords
    state = pde.ScalarField(grid, problem.initial(x))
    options = {"method": "LSODA", "lband": 1, "uband": 1, "rtol": 1e-8, "atol": 1e-8}
    advance = pde.ScipySolver(equation, **options).make_stepper(state)
    advance(state.copy(), 0, 1e-6)
    seconds = _seconds(functools.partial(advance, state, 0, problem.end))
    return seconds, problem.error(CubicSpline(x, state.data))


def _best_of_py_pde(problem):
    """Return the time, cells and error on the grid that a trial one's error of order 2 asks for."""
    _, error = _by_py_pde(problem, TRIAL_CELLS)
    cells = int(1.1 * TRIAL_CELLS * np.sqrt(error / ERROR))
    seconds, error = _by_py_pde(problem, cells)
    return seconds, cells, error


def evolve():
    peers = "SciPy, its method and points", "lead", "py-pde, its cells and error"
    heading("evolve, for an error of 1e-6", "problem", "evolve and its error", *peers)
    for name, problem in PROBLEMS.items():
        method, n, rtol = _best_of_scipy(problem, _least_size(problem))
        contestants = problem.by_evolve, functools.partial(problem.by_scipy, method, n, rtol)
        rounds = range(3 if n > 400 else 25)
        ours, theirs = np.min([[_seconds(solve) for solve in contestants] for _ in rounds], axis=0)
        with warnings.catch_warnings():
            warnings.simplefilter("ignore")
            seconds, cells, error = _best_of_py_pde(problem)
        row(
            name,
            f"{duration(ours)}, {problem.error(problem.by_evolve()):.0e}",
            f"{duration(theirs)}, {method}, {n:,}",
            f"{theirs / ours:.2g}×",
            f"{duration(seconds)}, {cells:,}, {error:.0e}",
        )


def evolve_growth():
    """Time a whole run on a given basis, with its check on 1.5 times the points."""
    sizes = 513, 1025, 2049, 4097
    heading("evolve on a given basis", "problem", *(f"n = {n:,}" for n in sizes))
    burgers = PROBLEMS["Burgers, ν = 0.02"]
    problems = {
        "Burgers": (burgers.op, _wave, 1, (-1, 1), 0, 0),
        "KdV": (lambda x, u: -6 * u * u.diff() - u.diff(3), _soliton, 0.5, (-18, 18), 0, [0, 0]),
    }
    for name, (op, initial, end, ends, *walls) in problems.items():
        bases = [cm.MappedBasis(n, ends) for n in sizes]
        solves = [functools.partial(cm.evolve, op, initial, [0, end], b, *walls) for b in bases]
        row(name, *(duration(min(_seconds(solve), _seconds(solve))) for solve in solves))
