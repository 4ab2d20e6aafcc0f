import numpy as np
import pytest

import chebmap_plugin as cm
from chebmap_plugin._solvers import iteration

from .reference import constant, error_of, imaginary, variable


@pytest.mark.parametrize("coefficients", [constant, variable, imaginary])
@pytest.mark.parametrize("n", [9, 64, 130])
def test_against_a_dense_solve(n, coefficients, monkeypatch):
    assert error_of(iteration.factor, monkeypatch, n, coefficients) < 1e-10


@pytest.mark.parametrize("n", [951, 971, 991, 1011, 1025])
def test_a_condition_on_the_slope_costs_no_digits(n):
    basis = cm.MappedBasis(n)
    solver = basis.solver(
        lambda x, u: (2 + x) * u.diff(2), lambda u: u.diff(), lambda u: u.diff() + u
    )
    assert "iteration" in repr(solver)
    for load in (1, 3, 0.7):
        found = solver.solve(load * (2 + basis.x)) / load
        assert abs(found - (basis.x**2 / 2 + basis.x - 3.5)).max() < 2e-13


@pytest.mark.parametrize("n", [1601, 1700, 2049])
def test_the_rows_left_out_bring_no_rounding_back(n):
    basis = cm.MappedBasis(n)
    solver = basis.solver(lambda x, u: u.diff(4) + x * u, [1 / np.e] * 2, [np.e] * 2)
    assert "iteration" in repr(solver)
    assert abs(solver.solve((1 + basis.x) * np.exp(basis.x)) - np.exp(basis.x)).max() < 2e-13


def test_order_six_needs_no_iteration_at_a_fast_size():
    basis = cm.MappedBasis(257)
    solver = basis.solver(lambda x, u: u - u.diff(6), [1 / np.e] * 3, [np.e] * 3)
    assert "inverse" in repr(solver)
    assert abs(solver.solve(0) - np.exp(basis.x)).max() < 1e-11
