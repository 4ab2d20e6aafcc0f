"""A step has no growing mode, and real eigenvalues, where its equation has."""

import itertools
import pickle

import numpy as np
import pytest
from scipy.special import j0

import chebmap_plugin as cm

#: The order, the factor of that derivative, and the derivatives that vanish at each end.
DECAYING = [
    (1, -1, [0], []),
    (1, -1, [1], []),
    (2, 1, [0], [1]),
    (2, 1j, [0], [0]),
    (3, -1, [0], [0, 1]),
    (3, -1, [0], [1, 2]),
    (3, -1, [2], [0, 1]),
    (4, -1, [0, 1], [0, 1]),
    (4, -1, [0, 2], [2, 3]),
    (5, 1, [0, 1], [0, 1, 2]),
    (5, 1, [0, 1], [2, 3, 4]),
    (6, 1, [0, 1, 2], [0, 1, 2]),
    (6, 1, [0, 2, 4], [0, 2, 4]),
]
GRIDS = [{"alpha": 0}, {}, {"tol": 1e-8}]
STEPS = 10.0 ** np.arange(-9, 2, 2)


def vanishing(orders):
    return (lambda u: [u.diff(k) for k in orders]) if orders else None


def radius(solve, n):
    return abs(np.linalg.eigvals(solve(np.eye(n)))).max()


@pytest.mark.parametrize("mirrored", [False, True])
@pytest.mark.parametrize(("order", "factor", "left", "right"), DECAYING)
def test_no_step_has_a_growing_mode(order, factor, left, right, mirrored):
    if mirrored:
        factor, left, right = factor * (-1) ** order, right, left
    ends = vanishing(left), vanishing(right)
    for n, grid in zip([12, 40, 65, 24, 97, 64], GRIDS * 2, strict=True):
        basis = cm.MappedBasis(n, (-10, 10), **grid)
        stepper = cm.stepper(basis, lambda x, u: factor * u.diff(order), *ends)
        for dt in STEPS:
            solver = cm.solver(basis, lambda x, u, dt=dt: u - dt * factor * u.diff(order), *ends)
            assert radius(lambda f, dt=dt, s=stepper: s.solve(f, dt), n) < 1 + 1e-8, (n, dt)
            assert radius(solver.solve, n) < 1 + 1e-8, (n, dt)


@pytest.mark.parametrize(("order", "factor", "left", "right"), [DECAYING[i] for i in (4, 9, 11)])
@pytest.mark.parametrize("grid", GRIDS)
def test_larger_grids(order, factor, left, right, grid):
    basis = cm.MappedBasis(200, (-20, 20), **grid)
    step = cm.stepper(basis, lambda x, u: factor * u.diff(order), vanishing(left), vanishing(right))
    for dt in (1e-9, 1e-6, 1e-3):
        assert radius(lambda f, dt=dt: step.solve(f, dt), basis.n) < 1 + 1e-8


def airy_wave(x, dt, steps):
    """Backward Euler steps of u_t = −u‴ from exp(−x²/9), by their Fourier integral."""
    k = np.linspace(-6, 6, 2001)[:, None]
    spectrum = 1.5 / np.sqrt(np.pi) * np.exp(-2.25 * k**2)
    return (spectrum * np.exp(1j * k * x) / (1 - 1j * dt * k**3) ** steps).real.sum(axis=0) * (
        k[1] - k[0]
    )


def dispersion(x, u):
    return -u.diff(3)


@pytest.mark.parametrize(("n", "dt"), [(128, 1e-4), (513, 1e-6), (1600, 1e-8)])
@pytest.mark.parametrize("spoiled", [None, 0, -1])
def test_a_long_run_follows_the_exact_wave(n, dt, spoiled):
    basis = cm.MappedBasis(n, (-20, 20))
    stepper = cm.stepper(basis, dispersion, lbc=0, rbc=[0, 0])
    solver = cm.solver(basis, lambda x, u: u + dt * u.diff(3), lbc=0, rbc=[0, 0])
    steps = 1000 if n < 500 else 100
    for solve in (solver.solve, lambda f: stepper.solve(f, dt)):
        u = airy_wave(basis.x, dt, 0)
        for _ in range(steps):
            if spoiled is not None:
                u[spoiled] = np.nan
            u = solve(u)
        assert abs(u - airy_wave(basis.x, dt, steps)).max() < 1e-10


def test_a_family_with_complex_members():
    basis = cm.MappedBasis(64, (-20, 20))
    factors = np.array([[1.0], [3.0], [0.5]])
    step = cm.stepper(basis, lambda x, u: -factors * u.diff(3) + 1j * factors * u, 0, [0, 0])
    for dt in (1e-7, 1e-4, 1e-2):
        matrices = step.solve(np.eye(64)[:, None].repeat(3, axis=1), dt).swapaxes(0, 1)
        assert abs(np.linalg.eigvals(matrices)).max() < 1 + 1e-8


@pytest.mark.parametrize("coefficient", [lambda x: np.sin(x) / x, lambda x: x / 9, lambda x: 1 / x])
def test_a_coefficient_that_is_zero_or_not_finite_at_an_end(coefficient):
    basis = cm.MappedBasis(80, (0, 9))
    exact = basis.x * np.sin(basis.x)
    third = -3 * np.sin(basis.x) - basis.x * np.cos(basis.x)
    ends = 0, [exact[-1], np.sin(9) + 9 * np.cos(9)]
    step = cm.stepper(basis, lambda x, u: -u.diff(3) - coefficient(x) ** 2 * u, *ends)
    for stepper in (step, pickle.loads(pickle.dumps(step))):
        for dt in (1e-8, 1e-5, 0.1):
            with np.errstate(all="ignore"):
                f = exact + dt * (third + coefficient(basis.x) ** 2 * exact)
            assert abs(stepper.solve(f, dt) - exact).max() < 1e-10
            assert radius(lambda f, dt=dt, s=stepper: s.solve(f, dt, (0, 0, 0)), 80) < 1 + 1e-8


ENDS = {"clamped": [0, 1], "pinned": [0, 2], "free": [2, 3], "sliding": [1, 3]}


def distance_from_unit_interval(matrices):
    """Return how far the factors of a step are from being real and in [0, 1]."""
    factors = np.linalg.eigvals(matrices)
    return abs(factors - factors.real.clip(0, 1)).max()


def bending(x, u):
    return -u.diff(4)


@pytest.mark.parametrize(("left", "right"), list(itertools.product(ENDS, repeat=2)))
def test_a_beam_has_real_eigenvalues_with_any_ends(left, right):
    ends = vanishing(ENDS[left]), vanishing(ENDS[right])
    for n, alpha in [(16, None), (17, None), (40, 0), (65, None), (257, None)]:
        step = cm.stepper(cm.MappedBasis(n, (0, 1), alpha=alpha), bending, *ends)
        for dt in (0.1 / n**4, 1e-4):
            assert distance_from_unit_interval(step.solve(np.eye(n), dt)) < 1e-10, (n, dt)


def tapered(x, u):
    return -((1 + x) ** 3 * u.diff(2)).diff(2)


#: op and B, with the conditions that make them self-adjoint.
SELF_ADJOINT = {
    "tension": (
        lambda x, u: 50 * u.diff(2) - u.diff(4),
        None,
        vanishing([0, 2]),
        lambda u: [u.diff(2), u.diff(3) - 50 * u.diff()],
    ),
    "tapered": (tapered, None, vanishing([0, 2]), vanishing([2, 3])),
    "heavy": (tapered, lambda x, u: (1 + x) * u, vanishing([0, 1]), vanishing([2, 3])),
    "rotary inertia": (bending, lambda x, u: u - u.diff(2) / 100, *[vanishing([0, 2])] * 2),
    "stream function": (lambda x, u: u.diff(4), lambda x, u: u.diff(2), [0, 0], [0, 0]),
    "sixth": (lambda x, u: u.diff(6), None, vanishing([0, 2, 4]), vanishing([0, 1, 2])),
    "sixth, free": (lambda x, u: u.diff(6), None, vanishing([3, 4, 5]), vanishing([0, 1, 2])),
}


@pytest.mark.parametrize("n", [24, 129, 300])
@pytest.mark.parametrize("name", SELF_ADJOINT)
def test_other_self_adjoint_equations(name, n):
    op, mass, *ends = SELF_ADJOINT[name]
    basis = cm.MappedBasis(n, (0, 1))
    step = cm.stepper(basis, op, *ends, B=mass)
    states = np.eye(n) if mass is None else mass(basis.x, Rows(basis))
    for dt in (0.1 / n**6, 1e-9) if "sixth" in name else (0.1 / n**4, 1e-6):
        assert distance_from_unit_interval(step.solve(states, dt)) < 1e-9


class Rows(np.ndarray):
    """The identity, with the `diff` of an unknown."""

    def __new__(cls, basis):
        rows = np.eye(basis.n).view(cls)
        rows.diff = lambda order: basis.diff(np.eye(basis.n), order)
        return rows


def test_a_family_of_beams():
    k = np.array([[0.5], [3.0], [20.0]])
    pinned = vanishing([0, 2])
    step = cm.stepper(cm.MappedBasis(48), lambda x, u: k * u.diff(2) - u.diff(4), pinned, pinned)
    matrices = step.solve(np.eye(48)[:, None].repeat(3, axis=1), 1e-6).swapaxes(0, 1)
    assert distance_from_unit_interval(matrices) < 1e-11


def newmark(solve, u, steps):
    """Return the largest displacement in a run from rest. `solve` is the step for dt²/4."""
    old = 2 * solve(u) - u
    largest = 0
    for _ in range(steps):
        old, u = u, 4 * solve(u) - 2 * u - old
        largest = max(largest, abs(u).max())
    return largest


@pytest.mark.parametrize(("left", "right"), list(itertools.combinations_with_replacement(ENDS, 2)))
def test_a_long_run_from_a_rough_state_stays_bounded(left, right):
    basis = cm.MappedBasis(65, (0, 1))
    step = cm.stepper(basis, bending, vanishing(ENDS[left]), vanishing(ENDS[right]))
    for dt in (1e-3, 2e-5):
        start = step.solve(np.random.default_rng(0).normal(size=65), 1e-7)
        largest = newmark(lambda f, dt=dt: step.solve(f, dt**2 / 4), start, 10_000)
        assert largest < 10 * abs(start).max()


@pytest.mark.parametrize(
    ("n", "method"),
    [(1100, "Schur forms"), (1101, "a solver"), (1500, "refined inverse"), (1501, "iteration")],
)
def test_a_long_run_on_each_side_of_a_change_of_method(n, method):
    basis = cm.MappedBasis(n, (0, 1))
    pinned = vanishing([0, 2])
    dt = 4e-6  # at which false pairs would grow fastest
    if n < 1200:
        made = cm.stepper(basis, bending, pinned, pinned)
        solve = lambda f: made.solve(f, dt**2 / 4)  # noqa: E731
    else:
        made = cm.solver(basis, lambda x, u: u + dt**2 / 4 * u.diff(4), pinned, pinned)
        solve = made.solve
    assert f"by {method}" in repr(made)
    assert newmark(solve, np.sin(np.pi * basis.x), 600) < 1 + 1e-8


@pytest.mark.parametrize("n", [40, 1600])
def test_a_factor_that_multiplies_an_equation_changes_nothing(n):
    basis = cm.MappedBasis(n)
    factor = np.exp(60 * basis.x)
    solver = cm.solver(basis, lambda x, u: factor * (u.diff(4) + u), [1 / np.e] * 2, [np.e] * 2)
    assert abs(solver.solve(2 * factor * np.exp(basis.x)) - np.exp(basis.x)).max() < 1e-10


def test_a_slope_at_order_one_needs_no_f_at_its_end():
    basis = cm.MappedBasis(40, (0, 1))
    solver = cm.solver(basis, lambda x, u: u.diff() + u, lambda u: u.diff() - 1)
    f = 2 * np.exp(basis.x)
    f[0] = np.nan
    assert abs(solver.solve(f) - np.exp(basis.x)).max() < 1e-11


@pytest.mark.parametrize("n", [30, 1000])
def test_a_singular_end_needs_no_condition(n):
    basis = cm.MappedBasis(n, (0, 1))
    solver = cm.solver(basis, lambda r, u: r * u.diff(2) + u.diff() + r * u, rbc=j0(1))
    assert abs(solver.solve(0) - j0(basis.x)).max() < 1e-11
    with pytest.raises(ValueError, match="needs 2 boundary conditions; got 1"):
        cm.solver(basis, lambda r, u: r * u.diff(2) + u.diff(), lbc=0)
    divided = cm.solver(basis, lambda r, u: u.diff(2) + u.diff() / r + u, rbc=j0(1))
    assert abs(divided.solve(0) - j0(basis.x)).max() < 1e-11
