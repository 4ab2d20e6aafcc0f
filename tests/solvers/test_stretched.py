"""Equations on grids that are gathered or infinite."""

import pickle

import numba
import numpy as np
import pytest

import chebmap_plugin as cm

from ..bordered.test_border import distance_from_unit_interval, radius, vanishing
from ..core.test_stretching import GRIDS, INF, bump, grid


@pytest.mark.parametrize("n", [150, 1600])
@pytest.mark.parametrize("name", GRIDS)
@pytest.mark.parametrize(
    ("factor", "left", "right"),
    [(-1, [0], [0]), (-1j, [1], [1]), (1, [0], [0, 1]), (1, [0, 1], [0, 1])],
)
def test_each_method(factor, left, right, name, n):
    order = len(left + right)
    basis = grid(name, n)
    lbc = lambda u: [u.diff(k) - bump(basis.x[0], k) for k in left]  # noqa: E731
    rbc = lambda u: [u.diff(k) - bump(basis.x[-1], k) for k in right]  # noqa: E731
    f = bump(basis.x) + 0.1 * factor * bump(basis.x, order)
    if (name, order, n) == ("gathered", 3, 150):  # it is so lopsided that a false mode grows
        with pytest.raises(ValueError, match=r"false mode.*stretch the grid less"):
            cm.stepper(basis, lambda x, u: -u.diff(3), lbc, rbc)
        return
    solver = cm.solver(basis, lambda x, u: u + 0.1 * factor * u.diff(order), lbc, rbc)
    assert abs(solver.solve(f) - bump(basis.x)).max() < 1e-9
    step = pickle.loads(
        pickle.dumps(cm.stepper(basis, lambda x, u: -factor * u.diff(order), lbc, rbc))
    )
    assert abs(step.solve(f, 0.1) - bump(basis.x)).max() < 1e-9


@pytest.mark.parametrize("n", [32, 65, 180])
def test_eigenvalues(n):
    whole = cm.MappedBasis(n, (-INF, INF), scale=4)
    half = cm.MappedBasis(n, (0, INF), scale=4)
    gathered = cm.MappedBasis(n, (-1, 2), center=0.4, scale=0.05)
    real = [
        cm.stepper(whole, lambda x, u: u.diff(2), 0, 0),
        cm.stepper(whole, lambda x, u: u.diff(2)),
        cm.stepper(half, lambda x, u: -u.diff(4), vanishing([2, 3]), [0, 0]),
    ]
    waves = [
        cm.stepper(gathered, lambda x, u: -u.diff(), 0),
        cm.stepper(whole, lambda x, u: -u.diff(3), 0, [0, 0]),
    ]
    schrodinger = cm.stepper(whole, lambda x, u: 1j * (u.diff(2) - x**2 * u), 0, 0)
    for dt in (1e-5, 1e-2, 3.0):
        assert all(distance_from_unit_interval(s.solve(np.eye(n), dt)) < 1e-9 for s in real)
        assert all(radius(lambda f, s=s, dt=dt: s.solve(f, dt), n) < 1 + 1e-10 for s in waves)
        assert distance_from_unit_interval(schrodinger.solve(np.eye(n), -1j * dt)) < 1e-9


@pytest.mark.parametrize("n", [33, 64, 129])
@pytest.mark.parametrize("left", [[0, 1], [0, 2], [2, 3], [1, 3]])
@pytest.mark.parametrize("right", [[0, 1], [0, 2], [2, 3], [1, 3]])
def test_a_beam_whose_points_gather_at_a_wall(left, right, n):
    basis = cm.MappedBasis(n, (0, 1), center=0, scale=0.1)
    step = cm.stepper(basis, lambda x, u: -u.diff(4) - u, vanishing(left), vanishing(right))
    for dt in (1e-9, 1e-6):
        assert distance_from_unit_interval(step.solve(np.eye(n), dt)) < 1e-9


def crank_nicolson(step, u, dt, steps):
    for _ in range(steps):
        u = 2 * step.solve(u, dt / 2) - u
    return u


def test_long_runs():
    whole = cm.MappedBasis(200, (-INF, INF), scale=8)
    x = whole.x
    heat = cm.stepper(whole, lambda x, u: u.diff(2), 0, 0)
    u = crank_nicolson(heat, np.exp(-(x**2)), 1e-3, 10_000)
    assert abs(u - np.exp(-(x**2) / 41) / np.sqrt(41)).max() < 1e-8

    well = cm.stepper(whole, lambda x, u: 1j * (u.diff(2) - x**2 * u), 0, 0)
    u = crank_nicolson(well, np.exp(-((x - 1) ** 2) / 2) + 0j, np.pi / 2000, 20_000)
    assert whole.integrate(abs(u) ** 2) == pytest.approx(np.sqrt(np.pi), rel=20_000 * 1e-13)
    assert abs(abs(u) - np.exp(-((x - 1) ** 2) / 2)).max() < 1e-4

    front = cm.MappedBasis(200, (-1, 2), center=0.4, scale=0.2)
    step = cm.stepper(front, lambda x, u: -u.diff(), 0)
    u = crank_nicolson(step, np.exp(-100 * (front.x + 0.3) ** 2), 1e-4, 10_000)
    assert abs(u - np.exp(-100 * (front.x - 0.7) ** 2)).max() < 1e-5
    gone = crank_nicolson(step, u, 2e-3, 20_000)
    assert abs(crank_nicolson(step, gone, 2e-3, 20_000)).max() < abs(gone).max() < 1e-5


def test_a_condition_at_infinity_keeps_its_lowest_term():
    basis = cm.MappedBasis(100, (0, INF), scale=1)
    exact = 2 + 1 / (1 + basis.x)
    solver = cm.solver(basis, lambda x, u: u.diff(2) - u, 3, lambda u: u.diff() + 3 * u - 6)
    assert abs(solver.solve(2 / (1 + basis.x) ** 3 - exact) - exact).max() < 1e-12


def test_what_has_no_meaning_is_refused():
    basis = cm.MappedBasis(40, (0, INF), scale=1)
    with pytest.raises(ValueError, match="derivative must be zero at an infinite end"):
        cm.solver(basis, lambda x, u: u.diff(2) - u, 0, lambda u: u.diff() - 1)
    solver = cm.solver(basis, lambda x, u: u.diff(2) - u, 0, vanishing([1]))
    solve = lambda solver: solver.solve(0.0, (0.0, 1.0))  # noqa: E731
    for function in (solve, numba.njit(solve)):
        with pytest.raises(ValueError, match="derivative must be zero at an infinite end"):
            function(solver)
    with pytest.raises(ValueError, match="zero_mean needs a finite domain"):
        cm.solver(basis, lambda x, u: u.diff(2), *[vanishing([1])] * 2, zero_mean=True)


def test_zero_mean_on_a_gathered_grid():
    basis = cm.MappedBasis(70, (0, np.pi), center=1, scale=0.7)
    slope = vanishing([1])
    u = np.cos(basis.x)
    assert (
        abs(cm.solver(basis, lambda x, u: -u.diff(2), slope, slope, True).solve(u) - u).max()
        < 1e-11
    )
    box = cm.solver(
        (basis, basis), lambda x, y, u: -u.diff(2, 0) - u.diff(2, 1), slope, slope, True
    )
    assert abs(box.solve(2 * np.outer(u, u) + 1) - np.outer(u, u)).max() < 1e-10


@pytest.mark.parametrize("far", [0, vanishing([1])])
def test_a_box(far):
    across = cm.MappedBasis(40, (0, np.pi), center=1, scale=2)
    along = grid("whole line", 120)
    exact = np.outer(np.sin(across.x), bump(along.x))
    laplacian = np.outer(np.sin(across.x), bump(along.x, 2)) - exact
    arguments = (across, along), lambda x, y, u: u.diff(2, 0) + u.diff(2, 1), [0, far], [0, far]
    assert abs(cm.solver(*arguments).solve(laplacian) - exact).max() < 1e-10
    assert abs(cm.stepper(*arguments).solve(exact - 0.1 * laplacian, 0.1) - exact).max() < 1e-10
