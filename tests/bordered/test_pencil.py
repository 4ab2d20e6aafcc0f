"""Steppers with a mass operator: B(u) − dt·op(u) = f."""

import pickle

import numba
import numpy as np
import pytest

import chebmap_plugin as cm

from ..solvers.test_solver import wave

#: B and op, written on d(k) = u^(k), and the orders given at each end.
PROBLEMS = {
    "stream function": (lambda x, d: d(2) - d(0), lambda x, d: d(4) - 2 * d(2), [0, 1], [0, 1]),
    "Orr-Sommerfeld": (
        lambda x, d: d(2) - d(0),
        lambda x, d: d(4) / 1e3 - 1j * ((1 - x * x) * (d(2) - d(0)) + 2 * d(0)),
        [0, 1],
        [0, 1],
    ),
    "BBM": (lambda x, d: d(0) - d(2), lambda x, d: -d(1), [0], [0]),
    "equal orders": (lambda x, d: d(0) - d(2), lambda x, d: d(2), [0], [1]),
    "heat capacity": (lambda x, d: (2 + x) * d(0), lambda x, d: d(2), [0], [0]),
    "complex mass": (lambda x, d: 1j * d(0), lambda x, d: -d(2), [0], [0]),
    "dispersion": (lambda x, d: d(0) - d(2) / 9, lambda x, d: -d(3), [0], [0, 1]),
}


@pytest.mark.parametrize("n", [40, 257])
@pytest.mark.parametrize("name", PROBLEMS)
def test_any_step_is_about_as_accurate_as_its_own_solver(name, n):
    mass, op, left, right = PROBLEMS[name]
    basis = cm.MappedBasis(n)
    ends = [
        lambda u, end=end, orders=orders: [u.diff(m) - wave(end, m, 5) for m in orders]
        for end, orders in ((-1.0, left), (1.0, right))
    ]
    step = cm.stepper(basis, lambda x, u: op(x, u.diff), *ends, B=lambda x, u: mass(x, u.diff))

    def exact(m):
        return wave(basis.x, m, 5)

    for dt in [*np.geomspace(1e-8, 100, 11), 1e-3 + 2e-3j]:
        f = mass(basis.x, exact) - dt * op(basis.x, exact)
        solver = basis.solver(lambda x, u, dt=dt: mass(x, u.diff) - dt * op(x, u.diff), *ends)
        fresh = abs(solver.solve(f) - exact(0)).max()
        assert abs(step.solve(f, dt) - exact(0)).max() < max(100 * fresh, 1e-11), dt


def stokes(basis, k):
    return cm.stepper(
        basis,
        lambda x, u: u.diff(4) - 2 * k**2 * u.diff(2) + k**4 * u,
        [0, 0],
        [0, 0],
        B=lambda x, u: u.diff(2) - k**2 * u,
    )


@numba.njit
def decay(basis, step, k, psi, steps):
    for dt in steps:
        psi = step.solve(basis.diff(psi, 2) - k**2 * psi, dt)
    return psi


@pytest.mark.parametrize("n", [48, 1200])
def test_a_family_of_stokes_modes_decays_at_its_known_rates(n):
    """The slowest mode is cos(mx)/cos(m) − cosh(kx)/cosh(k), where m·tan m = −k·tanh k."""
    from scipy.optimize import brentq

    basis = cm.MappedBasis(n)
    k = np.array([[0.5], [1.0], [3.0]])
    m = [
        [brentq(lambda m, k=k: m * np.tan(m) + k * np.tanh(k), 1.6, np.pi, xtol=1e-15)]
        for (k,) in k
    ]
    psi = np.cos(m * basis.x) / np.cos(m) - np.cosh(k * basis.x) / np.cosh(k)
    steps = np.geomspace(1e-9, 1e-2, 400) if n < 100 else np.array([1e-3, 1e-2])
    factors = (1 / (1 + steps * (np.square(m) + k**2))).prod(axis=1, keepdims=True)
    step = pickle.loads(pickle.dumps(stokes(basis, k)))
    assert abs(decay(basis, step, k, psi, steps) - factors * psi).max() < 1e-10


@pytest.mark.parametrize("length", [1e-6, 1.0, 1e5])
def test_no_mode_of_a_stokes_step_grows_in_any_units(length):
    basis = cm.MappedBasis(65, (0, length))
    step = stokes(basis, 1 / length)
    mass = basis.matrix(2) - np.eye(65) / length**2
    for dt in length**2 * np.geomspace(1e-9, 10, 6):
        assert abs(np.linalg.eigvals(step.solve(mass, dt, axis=0))).max() < 1 + 1e-8


def test_a_step_of_zero_inverts_the_mass():
    basis = cm.MappedBasis(50, (0, np.pi))
    step = cm.stepper(basis, lambda x, u: -u, 0, 0, B=lambda x, u: u - u.diff(2))
    assert abs(step.solve(2 * np.sin(basis.x), 0) - np.sin(basis.x)).max() < 1e-13


@pytest.mark.parametrize(
    ("mass", "message"),
    [
        (lambda x, u: u * u, "B must be linear"),
        (lambda x, u: u + 1, "B must have no term without u"),
        (lambda x, u: 0 * u, "B must involve u"),
        (lambda x, u: x, "B must involve u"),
        (lambda u: u, "B must be written as lambda x, u"),
        (2.0, "B must be a function"),
        (lambda x, u: u / (x - x[4]), "coefficients of B must be finite"),
        (lambda x, u: u.diff(4), "order 4 needs 4 boundary conditions"),
    ],
)
def test_a_bad_mass_is_named(mass, message):
    with pytest.raises((TypeError, ValueError), match=message):
        cm.stepper(cm.MappedBasis(20), lambda x, u: u.diff(2), 0, 0, B=mass)


def test_a_box_refuses_a_mass():
    bases = [cm.MappedBasis(9)] * 2
    with pytest.raises(ValueError, match="B does not apply to a box"):
        cm.stepper(bases, lambda x, y, u: u.diff(2, 0) + u.diff(2, 1), 0, 0, B=lambda x, y, u: u)
