import numpy as np
import pytest
from scipy.interpolate import BarycentricInterpolator

import chebmap_plugin as cm

from ..catalogue import U, error, wave

METHODS = ["auto", "dct", "matrix", "products"]


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("n", [2, 3, 4, 16, 33, 130])
def test_matrices_are_exactly_symmetric(n, method):
    basis = cm.MappedBasis(n, method=method)
    for order in range(5):
        matrix = basis.matrix(order)
        assert np.array_equal(matrix, (-1) ** order * matrix[::-1, ::-1])


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("order", range(4))
def test_plain_matrix_against_scipy(method, order):
    basis, at = cm.MappedBasis(12, (1, 4), alpha=0, method=method), [1, 1.01, 2.7, 4]
    cardinal = BarycentricInterpolator(basis.x, np.eye(12), rng=0)
    assert error(basis.matrix(order), cardinal.derivative(basis.x, order)) < 1e-12
    assert error(basis.matrix(order, at=at), cardinal.derivative(at, order)) < 1e-12


@pytest.mark.parametrize("method", METHODS)
@pytest.mark.parametrize("order", range(4))
def test_rows_at_points_differentiate(method, order):
    basis, f, at = cm.MappedBasis(120, method=method), wave(30), np.array([[-1, -0.9999], [0.2, 1]])
    rows = basis.matrix(order, at=at)
    assert error(rows @ f(basis.x), f.exact(at, order)) < 100 * U * 200**order
    assert basis.matrix(order, at=1).shape == (120,)


def test_a_boundary_row_needs_no_dense_matrix():
    basis = cm.MappedBasis(200_001)
    assert basis.matrix(1, at=1) @ np.sin(basis.x) == pytest.approx(np.cos(1), abs=1e-8)


def test_the_matrix_is_the_callers_own():
    basis = cm.MappedBasis(9)
    basis.matrix()[:] = 0
    assert error(basis.matrix() @ basis.x, np.ones(9)) < 1e-13


def test_spectral_radius_with_an_inflow_condition():
    bases = cm.MappedBasis(1025, alpha=0), cm.MappedBasis(1025)
    radii = [abs(np.linalg.eigvals(basis.matrix()[1:, 1:])).max() for basis in bases]
    assert radii == pytest.approx([92_900, 4_760], rel=0.01)


def test_overflow_is_refused():
    with pytest.raises(ValueError, match=r"order is too high for this grid.*100"):
        cm.MappedBasis(200, (0, 1e-3)).matrix(100)
