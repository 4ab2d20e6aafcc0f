import copy
import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import chebmap_plugin as cm
from chebmap_plugin._solvers import transforms


def wave(x, order=0, k=20):
    sine = (np.sin, np.cos)[order % 2](k * x + 0.3)
    return (-1) ** (order // 2) * k**order * sine


#: The operator, written on d(k) = u^(k); the orders given at each end; and the error allowed.
PROBLEMS = {
    "dirichlet": (lambda x, d: d(2) - d(0), [0], [0], 1e-12),
    "neumann": (lambda x, d: d(2) - d(0), [1], [1], 1e-11),
    "variable": (
        lambda x, d: (2 + x) * d(2) + np.cos(x) * d(1) - (1 + x**2) * d(0),
        [0],
        [0],
        1e-12,
    ),
    "first": (lambda x, d: d(1) + (1 + x**2) * d(0), [0], [], 1e-12),
    "backward": (lambda x, d: d(1) - d(0), [], [0], 1e-12),
    "third": (lambda x, d: d(3) + d(0), [0, 1], [0], 1e-10),
    "third, mirrored": (lambda x, d: d(3) + d(0), [0], [0, 1], 1e-10),
    "initial values": (lambda x, d: d(2) + d(0), [0, 1], [], 1e-11),
    "complex": (lambda x, d: d(2) + (x + 3j) * d(0), [0], [1], 1e-11),
    "convection": (lambda x, d: 1e-3 * d(2) + d(1), [0], [0], 1e-12),
    "stiff": (lambda x, d: d(2) - 1e12 * d(0), [0], [1], 1e-12),
    "badly scaled": (lambda x, d: np.exp(60 * x) * (d(2) - d(0)), [0], [0], 1e-12),
    "clamped": (lambda x, d: d(4) + d(0), [0, 1], [0, 1], 1e-10),
    "cantilever": (lambda x, d: d(4) + d(0), [0, 1], [2, 3], 1e-5),
    "fifth": (lambda x, d: d(5) + d(0), [0, 1, 2], [0, 1], 1e-8),
    "sixth": (lambda x, d: d(6) - d(0), [0, 1, 2], [0, 1, 2], 1e-8),
}


def error(name, basis, k=20):
    op, left, right, _ = PROBLEMS[name]
    solver = basis.solver(
        lambda x, u: op(x, u.diff),
        lambda u: [u.diff(m) - wave(basis.domain[0], m, k) for m in left],
        lambda u: [u.diff(m) - wave(basis.domain[1], m, k) for m in right],
    )
    return abs(solver.solve(op(basis.x, lambda m: wave(basis.x, m, k))) - wave(basis.x, 0, k)).max()


@pytest.mark.parametrize("n", [129, 200, 257, 362, 363, 520, 900, 901, 1022, 1025])
@pytest.mark.parametrize("name", PROBLEMS)
def test_accuracy(name, n):
    assert error(name, cm.MappedBasis(n)) < PROBLEMS[name][-1]


@pytest.mark.parametrize("n", [100, 120, 127, 130])
def test_a_stored_inverse_is_refined_where_it_loses_digits(n):
    assert error("cantilever", cm.MappedBasis(n)) < 1e-6


@pytest.mark.parametrize("name", ["dirichlet", "neumann", "variable", "first", "third", "clamped"])
def test_accuracy_on_large_grids(name):
    for n in (4099, 8193) if name == "clamped" else (4099, 65537):
        assert error(name, cm.MappedBasis(n)) < PROBLEMS[name][-1]


@pytest.mark.parametrize("alpha", [0, 0.5, 0.9])
@pytest.mark.parametrize("name", ["dirichlet", "neumann", "variable", "first", "third", "clamped"])
def test_any_map(name, alpha):
    for n in (140, 700, 2500):
        assert error(name, cm.MappedBasis(n, alpha=alpha)) < 10 * PROBLEMS[name][-1]


@pytest.mark.parametrize("n", [33, 600])
@pytest.mark.parametrize("scale", [1e-19, 1, 1e12])
def test_any_units(n, scale):
    basis = cm.MappedBasis(n, (scale, 2 * scale))
    t = basis.x / scale
    for size in (1e-200, 1e200):
        for a in (1, t):
            solver = basis.solver(
                lambda x, u, a=a: a * scale**2 * u.diff(2) - u,
                lambda u: scale * u.diff() - 2 * u,
                0,
            )
            u = solver.solve(size * (a - 1) * np.exp(t), size * np.array([-np.e, np.e**2]))
            assert abs(u / size - np.exp(t)).max() < 1e-12


def test_four_points_a_wavelength():
    basis = cm.MappedBasis(16385)
    k = 16384 * np.pi / 4 + 0.7
    exact = wave(basis.x, 0, k)
    u = basis.solver(lambda x, u: u.diff(2) + k**2 * u, exact[0], exact[-1]).solve(0)
    assert abs(u - exact).max() < 1e-9


@pytest.mark.parametrize("n", range(3, 36))
def test_small_grids_are_exact_for_a_parabola(n):
    basis = cm.MappedBasis(n, (0, 2), alpha=0)
    for lbc, rbc in [(1, 5), (lambda u: u.diff() - u + 1, lambda u: u.diff() + u - 9)]:
        u = basis.solver(lambda x, u: u.diff(2), lbc, rbc).solve(2)
        assert abs(u - (1 + basis.x**2)).max() < 1e-12


@pytest.fixture(params=["inverse", "transforms", "iteration"])
def grid(request, monkeypatch):
    """A grid on which u″ − σu is solved by each of the three methods."""
    if request.param == "iteration":
        monkeypatch.setattr(transforms, "applies", lambda equation: False)
    basis = cm.MappedBasis(65 if request.param == "inverse" else 1001)
    assert f"by {request.param} on" in repr(basis.solver(lambda x, u: u.diff(2) - u, 0, 0))
    return basis


def test_the_values_of_f_at_the_ends_are_not_used(grid):
    f = -2 * np.sin(grid.x)
    f[[0, -1]] = np.nan, 1e30
    u = grid.solver(lambda x, u: u.diff(2) - u, np.sin(-1), np.sin(1)).solve(f)
    assert abs(u - np.sin(grid.x)).max() < 1e-13


def test_bc_replaces_the_right_sides_for_one_call(grid):
    solver = grid.solver(lambda x, u: u.diff(2) - u, 0, lambda u: u.diff() + 2 * u - 3)
    for bc in [(1 / np.e, 3 * np.e), np.array([1 / np.e, 3 * np.e])]:
        assert abs(solver.solve(0, bc) - np.exp(grid.x)).max() < 1e-12
    assert abs(solver.solve(0, (1j / np.e, 3j * np.e)) - 1j * np.exp(grid.x)).max() < 1e-12
    np.testing.assert_array_equal(solver.solve(1), solver.solve(1, (0, 3)))


def test_terms_without_u_and_derivatives_of_products(grid):
    def op(x, u):
        total = (np.exp(x) * u.diff()).diff() / 2
        total += 1j - np.exp(2 * x)
        return total

    u = grid.solver(op, 1 / np.e, np.e).solve(1j)
    assert abs(u - np.exp(grid.x)).max() < 1e-12


@pytest.mark.parametrize("axis", range(4))
def test_a_family_along_any_axis(grid, axis):
    k = np.arange(1.0, 7).reshape(2, 1, 3, 1)
    size = np.array([1, 2j, -3, 0.5]).reshape(4, 1, 1)
    exact = size * np.sin(k * grid.x)
    solver = grid.solver(lambda x, u: u.diff(2) - k**2 * u, lambda u: u.diff() - k * u, 0)
    bc = (size * k * (np.cos(k) + np.sin(k)))[..., 0], exact[..., -1]
    f = np.moveaxis(-2 * k**2 * exact, -1, axis).copy()
    assert solver.solve(f, bc, axis, out=f) is f
    assert abs(np.moveaxis(f, axis, -1) - exact).max() < 1e-12


def test_a_family_of_conditions_and_overlapping_out(grid):
    values = np.arange(3.0)[:, None]
    solver = grid.solver(lambda x, u: u.diff(2), values, lambda u: u - values)
    assert abs(solver.solve(0) - values).max() < 1e-13
    memory = np.zeros((4, grid.n))
    solver.solve(memory[:3], out=memory[1:])
    assert abs(memory[1:] - values).max() < 1e-13


def test_a_nan_stays_in_its_line(grid):
    solver, f = grid.solver(lambda x, u: u.diff(2) - u, 0, 1), np.ones((4, grid.n))
    clean = solver.solve(f)
    f[0, 7], f[2, 9] = np.nan, np.inf
    with np.errstate(invalid="ignore"):
        u = solver.solve(f)
    assert not np.isfinite(u[::2, 1:-1]).any()
    np.testing.assert_array_equal(u[1::2], clean[1::2])
    assert abs(clean - solver.solve(1)).max() < 1e-15
    assert solver.solve(f[:0]).shape == (0, grid.n)


def test_it_is_immutable_picklable_and_safe_between_threads(grid):
    c = np.ones(grid.n)
    solver, f = grid.solver(lambda x, u: u.diff(2) - c * u, 0, 1), np.cos(grid.x)
    expected = solver.solve(f)
    c[:] = 5
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(solver.solve, [f] * 40))
    results += [pickle.loads(pickle.dumps(solver)).solve(f), copy.deepcopy(solver).solve(f)]
    assert all((u == expected).all() for u in results)
    with pytest.raises(AttributeError, match="immutable"):
        solver.lbc = 1


@pytest.mark.parametrize("n", [33, 129, 700, 4097])
@pytest.mark.parametrize(
    ("op", "condition"),
    [
        (lambda x, u: u.diff(2), lambda u: u.diff()),
        (lambda x, u: (np.exp(x) * u.diff()).diff(), lambda u: u.diff()),
        (lambda x, u: u.diff(2) + u, 0),
        (lambda x, u: u.diff(2) + 4 * u, 0),
        (lambda x, u: u.diff(2) - u, lambda u: u.diff() - u),
        (lambda x, u: u.diff(2) + np.array([[2], [1]]) * u, 0),
        (lambda x, u: u.diff(4), lambda u: [u.diff(2), u.diff(3)]),
    ],
)
def test_singular_problems_are_refused(n, op, condition):
    with pytest.raises(ValueError, match=r"singular.*Change a condition"):
        cm.MappedBasis(n, (0, np.pi)).solver(op, condition, condition)


@pytest.mark.parametrize("k", [1, 2])
def test_no_size_lets_a_singular_problem_through_by_luck(k):
    for n in range(20, 140):
        with pytest.raises(ValueError, match="singular"):
            cm.MappedBasis(n, (0, np.pi)).solver(lambda x, u: u.diff(2) + k**2 * u, 0, 0)


@pytest.mark.parametrize("n", [65, 700, 4097])
def test_ill_conditioned_problems_are_solved(n):
    basis, k = cm.MappedBasis(n, (0, np.pi)), 1 + 2.0**-30
    u = basis.solver(lambda x, u: u.diff(2) + k**2 * u, 0, 1).solve(0)
    assert abs(u * -np.sin(2.0**-30 * np.pi) - np.sin(k * basis.x)).max() < 1e-5
    slope = lambda u: u.diff()  # noqa: E731
    u = basis.solver(lambda x, u: u.diff(2) - 1e-10 * u, slope, slope).solve(1)
    assert abs(u * -1e-10 - 1).max() < 1e-5


def test_a_stalled_iteration_raises_and_leaves_out_alone():
    basis = cm.MappedBasis(4097)
    solver = basis.solver(lambda x, u: u.diff(2) + x * u, 0, 0)
    factors = solver._system.fields["factors"]
    factors[0, -30 * basis.n :] = 1e-3  # ruins the preconditioner
    out = np.full((2, basis.n), 7.0)
    with pytest.raises(ValueError, match="did not converge"):
        solver.solve([0 * basis.x, basis.x], out=out)
    assert (out == 7).all()


def second(x, u):
    return u.diff(2)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((second, 0), "order 2 needs 2 boundary conditions; got 1"),
        ((second, [0, 0], 0), "order 2 needs 2 boundary conditions; got 3"),
        ((lambda x, u: 0 * u.diff(2) + u.diff(), 0, 0), "order 1 needs 1"),
        ((lambda x, u: u * u.diff(2), 0, 0), "op must be linear.*chebop"),
        ((lambda x, u: u.diff(2) + np.sin(u), 0, 0), "op must be linear"),
        ((lambda x, u: u.diff(2) + abs(u), 0, 0), "op must be linear"),
        ((lambda x, u: u.diff(2) + np.maximum(u, 0), 0, 0), "op must be linear"),
        ((second, 0, lambda u: u**2 - 1), "rbc must be linear"),
        ((lambda x, u: x, 0, 0), "op must involve u"),
        ((lambda x, u: u - u, 0, 0), "op must involve u"),
        ((second, 0, lambda u: 1), "rbc must involve u"),
        ((second, 0, lambda u: 0 * u), "condition must involve u"),
        ((lambda x, u: u.diff(2) + u / x, 0, 0), "must be finite; got inf at x = 0.0"),
        ((second, np.nan, 0), "lbc and rbc must be finite"),
        (
            (lambda x, u: u.diff(2) + np.ones(5) * u, 0, 0),
            r"each of the 33 nodes; got shape \(5,\)",
        ),
        ((lambda x, u: u.diff(2) + u * np.cos, 0, 0), r"Write a\(x\)"),
        ((lambda x, u: u.diff(2) + u[0], 0, 0), "one unknown function"),
        ((lambda u: u.diff(2), 0, 0), "lambda x, u"),
        ((lambda x, u: u.diff(2) + np.ones((2, 1)) * u, np.ones((3, 1)), 0), "broadcast together"),
    ],
)
def test_bad_equations(arguments, message):
    with pytest.raises(ValueError, match=message):
        cm.MappedBasis(33).solver(*arguments)


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"f": np.ones((3, 32))}, "f has 32 points along axis 1, but the basis has 33"),
        ({"f": np.ones((2, 33))}, r"one line for each equation of the family, \(3,\); got \(2,\)"),
        ({"bc": (0, 0, 0)}, "bc must hold 2 values"),
        ({"bc": (0, np.ones(4))}, r"one value for each line of f, \(3,\); got \(4,\)"),
        ({"bc": (0, 1j)}, "out must have dtype complex128"),
        ({"axis": 2}, "dimensions of f"),
    ],
)
def test_bad_calls(change, message):
    solver = cm.MappedBasis(33).solver(lambda x, u: u.diff(2) - np.ones((3, 1)) * u, 0, 0)
    out = np.full((3, 33), 7.0)
    with pytest.raises((ValueError, TypeError), match=message):
        solver.solve(**{"f": np.ones((3, 33)), "out": out} | change)
    assert (out == 7).all()


def test_neighbours_share_a_method():
    def ends(u):
        return [u.diff(), u.diff(3)]

    basis = cm.MappedBasis(129)
    for dt in np.geomspace(1e-6, 1, 30):
        solver = basis.solver(
            lambda x, u, dt=dt: u + dt * (u.diff(4) / 400 - 2 * u.diff(2)), ends, ends
        )
        assert "by refined inverse" in repr(solver)
    k = np.arange(2049)[:, None]
    assert "by inverse" in repr(cm.MappedBasis(64).solver(lambda x, u: u.diff(2) - k**2 * u, 0, 0))


def slope(u):
    return u.diff()


@pytest.mark.parametrize("factor", [1, 1j])
def test_zero_mean_applies_to_the_singular_members(grid, factor):
    k, x = np.array([[1], [0], [2]]), grid.x
    solver = grid.solver(lambda x, u: factor * (u.diff(2) - k**2 * u), slope, slope, zero_mean=True)
    exact = np.exp(x) - np.sinh(1)
    f = factor * (np.exp(x) - k**2 * exact) + (3 + 4j) * (k == 0)
    for twin in (solver, pickle.loads(pickle.dumps(solver))):
        assert abs(twin.solve(f, (1 / np.e, np.e)) - exact).max() < 1e-12


def test_zero_mean_at_order_four():
    def ends(u):
        return [u.diff(), u.diff(3)]

    basis = cm.MappedBasis(48, (0, np.pi))
    u = basis.solver(lambda x, u: u.diff(4), ends, ends, True).solve(16 * np.cos(2 * basis.x) + 1)
    assert abs(u - np.cos(2 * basis.x)).max() < 1e-9
    with pytest.raises(ValueError, match="null space is the constants"):
        basis.solver(second, 0, slope, zero_mean=True)


def test_a_singular_member_is_named():
    k = np.array([3, 1, 2, 5, 0, 4]).reshape(2, 3, 1)
    with pytest.raises(ValueError, match=r"singular to working precision for member \(1, 1\)"):
        cm.MappedBasis(33).solver(lambda x, u: u.diff(2) - k**2 * u, slope, slope)


def test_a_coefficient_may_be_infinite_where_a_condition_holds():
    basis = cm.MappedBasis(40, (0, 1))
    u = basis.solver(lambda r, u: u.diff(2) + u.diff() / r, slope, 1).solve(4)
    assert abs(u - basis.x**2).max() < 1e-13


def test_waves_too_short_for_stencils_are_solved_by_the_inverse():
    basis = cm.MappedBasis(1201)
    solver = cm.solver(basis, lambda x, u: u.diff(2) + 1700**2 * u, *np.sin([-20, 20]))
    assert "inverse" in repr(solver)
    assert (
        abs(solver.solve((1700**2 - 400) * np.sin(20 * basis.x)) - np.sin(20 * basis.x)).max()
        < 1e-9
    )
