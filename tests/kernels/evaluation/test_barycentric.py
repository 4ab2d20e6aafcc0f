import numpy as np
import pytest
from scipy.interpolate import BarycentricInterpolator

import chebmap_plugin as cm

from ... import exact
from ...catalogue import U, error


def test_the_ends_are_as_accurate_as_the_middle():
    basis, rng = cm.MappedBasis(8001), np.random.default_rng(0)
    values = exact.sine(5000, [exact.node(8001, basis.alpha, j) for j in range(8001)], 1)
    near = np.geomspace(1e-15, 1e-2, 300)
    ends, middle = (
        error(basis.interpolate(values, at), exact.sine(5000, at, 1))
        for at in (np.r_[near - 1, 1 - near], rng.uniform(-0.5, 0.5, 600))
    )
    assert ends <= middle < 2 * 5000 * U


@pytest.mark.parametrize("n", [2, 3, 31, 32, 33, 70])
def test_random_data_against_scipy(n):
    basis, rng = cm.MappedBasis(n, (2, 5), alpha=0.9), np.random.default_rng(n)
    values, at = rng.normal(size=(2, n, 3)) * (1 + 2j), rng.uniform(2, 5, (4, 5))
    xi = np.sin(np.arcsin(0.9) * (at - 3.5) / 1.5) / 0.9
    reference = BarycentricInterpolator(-np.cos(np.linspace(0, np.pi, n)), values, axis=1, rng=0)
    assert error(basis.interpolate(values, at, axis=1), reference(xi)) < 1e-12


def test_nodes_and_constants_are_exact():
    basis = cm.MappedBasis(101, (-0.3, 0.3))
    values = np.random.default_rng(0).normal(size=101)
    assert np.array_equal(basis.interpolate(values, basis.x), values)
    assert basis.interpolate(values, 5e-324) == values[50]
    assert (basis.interpolate(np.full(101, 0.1), np.linspace(-0.3, 0.3, 77)) == 0.1).all()
    assert basis.interpolate(values, []).shape == (0,)


@pytest.mark.parametrize("n", [256, 257, 258, 1000])
@pytest.mark.parametrize("alpha", [0, 0.99])
def test_many_points_agree_with_one_at_a_time(n, alpha):
    basis, rng = cm.MappedBasis(n, (2, 5), alpha=alpha), np.random.default_rng(n)
    values = rng.normal(size=(n, 2)) * (1 + 2j)
    at = np.r_[rng.uniform(2, 5, 60), 2 + np.geomspace(1e-15, 1e-2, 20), np.nextafter(basis.x, 3.5)]
    singly = [basis.interpolate(values, point, axis=0) for point in at]
    assert error(basis.interpolate(values, at, axis=0), np.array(singly)) < n * U  # slope times U
    assert np.array_equal(basis.interpolate(values, basis.x, axis=0), values)
    assert (basis.interpolate(np.full(n, 0.1), at) == 0.1).all()


@pytest.mark.parametrize("k", [1, 20, 500])
def test_many_points_are_as_accurate_as_one_at_a_time(k):
    basis, at = cm.MappedBasis(1000), np.random.default_rng(k).uniform(-1, 1, 500)
    values = exact.sine(k, [exact.node(1000, basis.alpha, j) for j in range(1000)], 1)
    singly, wanted = [basis.interpolate(values, point) for point in at], exact.sine(k, at, 1)
    norm = np.linalg.norm
    assert norm(basis.interpolate(values, at) - wanted) < 1.25 * norm(singly - wanted)
