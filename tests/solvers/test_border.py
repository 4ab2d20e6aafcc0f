"""Where an equation has no growing mode, neither has its implicit step."""

import pickle

import numpy as np
import pytest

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


def test_a_grid_too_coarse_to_be_stable_is_refused():
    def op(x, u):
        return -u.diff(3) - 30 * u.diff()

    with pytest.raises(ValueError, match="n = 24 is too few points for stable steps"):
        cm.stepper(cm.MappedBasis(24, (-10, 10)), op, 0, [0, 0])
    step = cm.stepper(cm.MappedBasis(128, (-10, 10)), op, 0, [0, 0])
    assert max(radius(lambda f, dt=dt: step.solve(f, dt), 128) for dt in STEPS) < 1 + 1e-8


def test_true_growth_is_kept():
    basis = cm.MappedBasis(24, (0, np.pi))
    ends = vanishing([0, 2, 4])
    step = cm.stepper(basis, lambda x, u: u.diff(6) + 3 * u, ends, ends)
    assert np.allclose(step.solve(np.sin(basis.x), 0.1), np.sin(basis.x) / 0.8, atol=1e-9)
