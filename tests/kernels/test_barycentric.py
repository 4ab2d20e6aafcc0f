import numpy as np
import pytest
from scipy.interpolate import BarycentricInterpolator

import chebmap_plugin as cm

from .. import exact
from ..catalogue import U, error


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
