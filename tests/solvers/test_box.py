import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import chebmap_plugin as cm

from .test_solver import wave

DOMAINS = [(0, 1), (-1, 2), (1, 3)]


def laplacian(points, d):
    return sum(d(2, axis) for axis in range(len(points)))


def dirichlet(d):
    return d(0)


def neumann(d):
    return d(1)


def robin(d):
    return 3 * d(0) + d(1)


def advection(p, d):
    return laplacian(p, d) / 300 - d(1, 0) + p[1] * d(1, 1)


def potential(p, d):
    return laplacian(p, d) - (p[0] ** 2 + np.cos(p[1])) * d(0, 0)


WALLS = [dirichlet] * 2
#: The operator on d(order, axis), and the conditions at the two ends of each axis on d(order).
PROBLEMS = {
    "Poisson": (laplacian, WALLS, WALLS),
    "mixed faces": (laplacian, [neumann, dirichlet], [neumann, robin]),
    "Helmholtz": (lambda p, d: laplacian(p, d) + 30 * d(0, 0), [neumann] * 2, [neumann] * 2),
    "damped": (lambda p, d: laplacian(p, d) + (30 + 5j) * d(0, 0), WALLS, [robin] * 2),
    "radiating": (laplacian, WALLS, [lambda d: d(1) - 2j * d(0)] * 2),
    "advection": (advection, WALLS, [neumann, dirichlet]),
    "drift": (lambda p, d: laplacian(p, d) - 5 * d(1, 0) + 2 * d(1, 1), WALLS, WALLS),
    "turning": (lambda p, d: laplacian(p, d) + 2j * d(1, 1), WALLS, WALLS),
    "cylinder": (lambda p, d: laplacian(p, d) + d(1, 0) / p[0], [neumann, dirichlet], WALLS),
    "potential": (potential, WALLS, WALLS),
    "space and time": (lambda p, d: d(2, 1) - d(1, 0), WALLS, [None, dirichlet]),
}


def posed(name, shape):
    """Return the arguments of a solver, and then u, op(u) and bc for a product of waves."""
    op, left, right = PROBLEMS[name]
    left, right = ([*side, side[0] or dirichlet][: len(shape)] for side in (left, right))
    bases = tuple(map(cm.MappedBasis, shape, DOMAINS))
    points = np.ix_(*(basis.x for basis in bases))

    def d(order, axis):
        return np.prod(
            np.broadcast_arrays(
                *(wave(x, order * (i == axis), 3 + i) for i, x in enumerate(points))
            ),
            0,
        )

    bc = np.full(shape, np.nan, complex if name == "radiating" else float)
    for axis in range(len(shape)):
        for end, condition in ((0, left[axis]), (-1, right[axis])):
            if condition:
                face = (slice(None),) * axis + (end,)
                bc[face] = condition(lambda order, axis=axis: d(order, axis))[face]
    lbc, rbc = ([c and (lambda u, c=c: c(u.diff)) for c in side] for side in (left, right))
    with np.errstate(all="ignore"):
        return (bases, lambda *a: op(a[:-1], a[-1].diff), lbc, rbc), d(0, 0), op(points, d), bc


@pytest.mark.parametrize("shape", [(40, 41), (129, 64), (33, 40, 39)])
@pytest.mark.parametrize("name", PROBLEMS)
def test_solvers_and_steppers(name, shape):
    if name == "space and time" and len(shape) == 3:
        shape = shape[1:]
    arguments, u, f, bc = posed(name, shape)
    assert abs(cm.solver(*arguments).solve(f, bc) - u).max() < 1e-11
    step = cm.stepper(*arguments)
    for dt in (0, 1e-8, 1e-2, 100, 0.01 + 0.02j):
        with np.errstate(invalid="ignore"):
            side = u - dt * f
        assert abs(step.solve(side, dt, bc) - u).max() < 1e-11


def test_poisson_on_a_fine_grid():
    arguments, u, f, bc = posed("Poisson", (257, 257))
    assert abs(cm.solver(*arguments).solve(f, bc) - u).max() < 1e-12


@pytest.mark.parametrize("shape", [(40, 41), (33, 40, 39)])
def test_conjugate_modes(shape):
    """A mild drift makes some eigenvalues complex, and leaves the modes well conditioned."""
    for name in ("drift", "turning"):
        arguments, u, f, bc = posed(name, shape)
        assert "Schur" not in repr(solver := cm.solver(*arguments))
        assert abs(solver.solve(1j * f, 1j * bc) - 1j * u).max() < 1e-12


def test_poisson_where_the_second_derivative_has_complex_eigenvalues():
    arguments, u, f, bc = posed("Poisson", (640, 641))
    assert "Schur" not in repr(solver := cm.solver(*arguments))
    assert abs(solver.solve(f, bc) - u).max() < 1e-12


BX, BY = cm.MappedBasis(33, (0, 1)), cm.MappedBasis(36, (0, 2))
X, Y = BX.x[:, None], BY.x


def poisson(x, y, u):
    return u.diff(2, 0) + u.diff(2, 1)


def slope(u):
    return u.diff()


@pytest.mark.parametrize("drift", [0, 40])
def test_the_pressure_equation(drift):
    solver = cm.solver(
        (BX, BY), lambda x, y, u: poisson(x, y, u) + drift * u.diff(1, 1), slope, slope, True
    )
    u, bc = X**2 + np.cos(np.pi * Y) - 1 / 3, np.zeros((33, 36))
    bc[-1, 1:-1] = 2
    f = 2 - np.pi**2 * np.cos(np.pi * Y) - drift * np.pi * np.sin(np.pi * Y) + 0 * X
    assert abs(solver.solve(f + 5, bc) - u).max() < 1e-12


def test_values_in_the_conditions_and_a_term_in_op():
    u = np.exp(X) * np.sin(Y) + X**2
    ends = (np.sin(Y), lambda v: v.diff(1, 1) - np.exp(X)), (u[-1], u[:, -1])
    solver = cm.solver((BX, BY), lambda x, y, u: poisson(x, y, u) - 2, *ends)
    assert abs(solver.solve(0) - u).max() < 1e-12


def test_the_later_axis_holds_where_faces_meet():
    u = cm.solver((BX, BY), poisson, (1, 2), (3, 4)).solve(0)
    assert (u[0, 5], u[-1, 5], u[0, 0], u[-1, 0], u[0, -1]) == (1, 3, 2, 2, 4)


def test_any_layout_in_place_pickled_and_between_threads():
    solver, u = cm.solver((BX, BY), poisson, 0, 0), X**2 - Y**2
    twin, field = pickle.loads(pickle.dumps(solver)), np.asfortranarray(u)
    field[1:-1, 1:-1] = 0
    assert twin.solve(field, field, out=field) is field
    with ThreadPoolExecutor(4) as pool:
        for found in (field, *pool.map(lambda _: solver.solve(0, 1j * u) / 1j, range(20))):
            assert abs(found - u).max() < 1e-13
    with pytest.raises(AttributeError, match="immutable"):
        solver.op = 1


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((lambda x, y, u: poisson(x, y, u) + u.diff(1, 0).diff(1, 1), 0, 0), "mixed derivative"),
        (
            (lambda x, y, u: u.diff(2, 0) + (1 + x) * u.diff(2, 1), 0, 0),
            r"u.diff\(2, 1\) that varies",
        ),
        ((lambda x, y, u: poisson(x, y, u) + x * y * u, 0, 0), "no sum of functions"),
        ((poisson, 0, (lambda u: u.diff() + Y * u, 0)), "vary along its face"),
        ((lambda x, y, u: poisson(x, y, u) + u * u, 0, 0), "must be linear"),
        ((lambda x, y, u: u.diff(4, 0) + u.diff(2, 1), 0, 0), "order 1 or 2"),
        ((lambda x, u: u.diff(2), 0, 0), "lambda x, y, u"),
        ((poisson, (0, 0, 0), 0), "one entry for each of 2 axes"),
        ((poisson, (0, None), 0), "along axis 1, an equation of order 2 needs 2"),
        ((poisson, (np.ones(33), 0), 0), r"values of shape \(36,\)"),
        ((poisson, slope, slope), "singular.*zero_mean=True"),
        ((lambda x, y, u: poisson(x, y, u) + 1.25 * np.pi**2 * u, 0, 0), "singular"),
        ((poisson, 0, slope, True), "null space is the constants"),
    ],
)
def test_bad_equations(arguments, message):
    with pytest.raises(ValueError, match=message):
        cm.solver((BX, BY), *arguments)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"f": np.ones((36, 33))}, r"f must have the shape of the box, \(33, 36\); got \(36, 33\)"),
        ({"bc": (0, 1)}, "bc must have the shape of the box"),
        ({"axis": 0}, "axis does not apply"),
        ({"dt": 1j}, "dtype complex128"),
        ({"dt": -1 / (1.25 * np.pi**2)}, "singular"),
    ],
)
def test_bad_calls(change, message):
    out = np.full((33, 36), 7.0)
    with pytest.raises((ValueError, TypeError), match=message):
        cm.stepper((BX, BY), poisson, 0, 0).solve(**{"f": 1, "dt": 0.1, "out": out} | change)
    assert (out == 7).all()
