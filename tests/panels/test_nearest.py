"""Eigenvalues far from the lowest, beside a cluster, and with a singular end."""

import numpy as np
import pytest
from scipy import optimize, special

import chebmap_plugin as cm


@pytest.mark.parametrize("sigma", [0.3, 10])
def test_the_nearest_eigenvalues_are_the_nearest(sigma):
    exact = (np.pi / 1000 * np.arange(1, 2000)) ** 2
    nearest = exact[np.argsort(abs(exact - sigma))[:3]]
    values, _ = cm.chebop(lambda x, u: -u.diff(2), (0, 1000), 0, 0).eigs(3, sigma=sigma)
    assert np.sort(values) == pytest.approx(np.sort(nearest), rel=1e-11)


@pytest.mark.parametrize("reach", [35, 50, 200])
def test_bound_states_below_a_cluster(reach):
    problem = cm.chebop(lambda x, u: -u.diff(2) - 30 * u / np.cosh(x) ** 2, (-reach, reach), 0, 0)
    assert problem.eigs(5, sigma=-26)[0] == pytest.approx([-25, -16, -9, -4, -1], rel=1e-11)


@pytest.mark.parametrize("ends", [(0, 0), (None, None)])
def test_associated_legendre_functions(ends):
    def op(x, u):
        return -((1 - x * x) * u.diff()).diff() + u / (1 - x * x)

    assert cm.chebop(op, (-1, 1), *ends).eigs(4)[0] == pytest.approx([2, 6, 12, 20], rel=1e-9)


@pytest.mark.parametrize("order", [1 / 2, 2 / 3])
@pytest.mark.parametrize("centre", [0, None])
def test_bessel_functions_of_fractional_order(order, centre):
    def op(x, u):
        return -u.diff(2) - u.diff() / x + order**2 / x**2 * u

    zeros = [optimize.brentq(lambda z: special.jv(order, z), 3 * k, 3 * k + 1) for k in (1, 2, 3)]
    values, _ = cm.chebop(op, (0, 1), centre, 0).eigs(3)
    assert np.sqrt(values) == pytest.approx(zeros, rel=1e-9)
