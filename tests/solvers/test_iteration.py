import pytest

from chebmap_plugin._solvers import iteration

from .reference import constant, error_of, imaginary, variable


@pytest.mark.parametrize("coefficients", [constant, variable, imaginary])
@pytest.mark.parametrize("n", [9, 64, 130])
def test_against_a_dense_solve(n, coefficients, monkeypatch):
    assert error_of(iteration.factor, monkeypatch, n, coefficients) < 1e-10
