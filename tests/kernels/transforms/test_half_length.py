import numba
import numpy as np
import pytest
from numpy.polynomial import chebyshev

import chebmap_plugin as cm
from chebmap_plugin._kernels.transforms import half_tables

from ...catalogue import error

SIZES = [257, 289, 321, 385, 513, 961, 1025, 2049]


def by_series(basis, values, order):
    """Return the interpolant's own even derivatives, and an odd one by the paper's method."""
    angle = np.arcsin(max(basis.alpha, 1e-12))
    rate = angle / (np.ptp(basis.domain) / 2)
    coeffs = basis.to_coeffs(values)
    for _ in range(order // 2):
        in_xi = np.pad(chebyshev.chebder(coeffs, 2), (0, 2))
        coeffs = rate**2 * (in_xi / np.tan(angle) ** 2 - np.arange(basis.n) ** 2 * coeffs)
    named = cm.MappedBasis(basis.n, basis.domain, alpha=basis.alpha, method="dct")
    return named.diff(basis.to_values(coeffs), order % 2)


@pytest.mark.parametrize("alpha", [None, 0])
@pytest.mark.parametrize("n", [*filter(half_tables.suits, SIZES), 16385])
def test_noise_against_the_series(n, alpha):
    basis = cm.MappedBasis(n, (1, 4), alpha=alpha)
    noise = np.random.default_rng(n).normal(size=n)
    for order in range(1, 6):
        assert error(basis.diff(noise, order), by_series(basis, noise, order)) < 1e-12


@numba.njit
def jitted(basis, values, order):
    return basis.diff(values, order)


@pytest.mark.parametrize("n", SIZES[:5])
@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_every_route_agrees_on_noise(n, order):
    basis = cm.MappedBasis(n, (0, 3))
    noise = np.random.default_rng(n).normal(size=(37, n, 2)) @ [1, 1j]
    lines = np.array([basis.diff(line, order) for line in noise])
    real = noise.real.copy()
    assert error(basis.diff(noise, order), lines) < 1e-13
    assert error(basis.diff(noise.T.copy(), order, 0).T, lines) < 1e-13
    assert error(jitted(basis, real, order), lines.real) < 1e-13
    assert error(basis.diff(real[:5], order), lines[:5].real) < 1e-13
    matrix = basis.matrix(order)
    assert error(noise @ matrix.T, lines) < 1e-11
    assert error(basis.operator(order).T @ real.T, matrix.T @ real.T) < 1e-11
    assert error(basis.matrix(order, basis.x[[0, 9]]), matrix[[0, 9]]) < 1e-11


@pytest.mark.parametrize("n", [289, 513, 4097])
@pytest.mark.parametrize("length", [1e-30, 2, 1e30])
def test_it_is_as_accurate_as_the_named_method(n, length):
    basis = cm.MappedBasis(n, (-length / 2, length / 2))
    named = cm.MappedBasis(n, basis.domain, alpha=basis.alpha, method="dct")
    t = basis.x * 2 / length
    for order in range(1, 5):
        ratios = []
        for width in np.linspace(3, 9, 25):
            bump = np.exp(-((width * t) ** 2))
            hermite = np.polynomial.hermite.hermval(width * t, [0] * order + [1])
            exact = (-2 * width / length) ** order * hermite * bump
            ours, theirs = (error(each.diff(bump, order), exact) for each in (basis, named))
            ratios.append(ours / theirs)
        # Above order 1 the two round differently at the ends, and either may be the luckier.
        assert (max(ratios) if order == 1 else np.exp(np.log(ratios).mean())) < 1.5


def test_a_solver_inverts_the_same_derivative():
    for n in (513, 1025):
        basis = cm.MappedBasis(n)
        u = np.pad(np.random.default_rng(n).normal(size=n - 2), 1)
        solver = cm.solver(basis, lambda x, u: u - 1e-4 * (2 + x) * u.diff(2), 0, 0)
        assert error(solver.solve(u - 1e-4 * (2 + basis.x) * basis.diff(u, 2)), u) < 1e-11


@pytest.mark.parametrize("n", [257, 513])
def test_its_eigenvalues_are_real_with_both_ends_held(n):
    eigenvalues = np.linalg.eigvals(cm.MappedBasis(n).diff(np.eye(n), 2)[1:-1, 1:-1])
    assert abs(eigenvalues.imag / eigenvalues.real).max() < 1e-9
    assert eigenvalues.real.max() == pytest.approx(-(np.pi**2) / 4)
