import pytest

from chebmap_plugin._solvers import inverse

from .reference import constant, error_of, imaginary, variable


@pytest.mark.parametrize("coefficients", [constant, variable, imaginary])
@pytest.mark.parametrize("n", [4, 17, 64, 65, 130])
def test_against_a_dense_solve(n, coefficients, monkeypatch):
    assert error_of(inverse.factor, monkeypatch, n, coefficients) < 1e-10
