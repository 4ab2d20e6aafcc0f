import numpy as np
import pytest
import scipy.linalg

from chebmap_plugin._eigen.matrix_norms import exponential_norms, resolvent_norms


def triangle(size):
    real, imag = np.random.default_rng(size).normal(size=(2, size, size))
    return np.triu(real + 1j * imag) - 3 * np.eye(size)


@pytest.mark.parametrize("size", [1, 2, 9, 40])
@pytest.mark.parametrize("unit", [1, 1e-100])
def test_resolvent_norms(size, unit):
    matrix = unit * triangle(size)
    real, imag = np.random.default_rng(0).uniform(-6, 6, (2, 600))
    points = unit * (real + 1j * imag)
    exact = np.linalg.norm(np.linalg.inv(points[:, None, None] * np.eye(size) - matrix), 2, (1, 2))
    with np.errstate(all="ignore"):
        found = resolvent_norms(matrix, points)
    has_converged = ~np.isnan(found)
    assert has_converged.all() or size < 3
    assert found[has_converged] == pytest.approx(exact[has_converged], rel=1e-7)


def test_exponential_norms_at_times_in_any_order():
    matrix = triangle(12)
    times = np.r_[np.linspace(0, 2, 21)[::-1], 0.123, 0.123, 7]
    exact = [np.linalg.norm(scipy.linalg.expm(t * matrix), 2) for t in times]
    assert exponential_norms(matrix, times) == pytest.approx(exact, rel=1e-11)
