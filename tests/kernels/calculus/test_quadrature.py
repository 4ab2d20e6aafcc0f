import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import chebmap_plugin as cm

from ...catalogue import U, error


@pytest.mark.parametrize("options", [{}, {"alpha": 0}], ids=str)
@pytest.mark.parametrize("n", [40, 41, 1022, 65537])
def test_integrals_reach_rounding_level(n, options):
    basis, c = cm.MappedBasis(n, (0, 2), **options), 1 + 1j
    values, primitive = np.exp(c * basis.x), np.expm1(c * basis.x) / c
    assert error(basis.integrate(values), primitive[-1]) < 8 * U
    assert error(basis.weights @ values, primitive[-1]) < 40 * U
    assert error(basis.cumsum(values), primitive) < 16 * U
    assert basis.cumsum(values)[0] == 0


@pytest.mark.parametrize("n", range(2, 10))
def test_plain_grids_integrate_polynomials_exactly(n):
    basis = cm.MappedBasis(n, (0, 1), alpha=0)
    assert error(basis.cumsum(basis.x ** (n - 1)), basis.x**n / n) < 16 * U
    assert error(basis.integrate(basis.x ** (n - 1)), 1 / n) < 8 * U


@given(st.integers(60, 900), st.floats(0.1, 10), st.floats(-3, 3))
def test_diff_undoes_cumsum(n, k, left):
    basis = cm.MappedBasis(n, (left, left + 2))
    u = np.cos(k * basis.x)
    assert abs(basis.diff(basis.cumsum(u)) - u).max() < 500 * n * U
