import numpy as np
from hypothesis import given
from hypothesis import strategies as st

import chebmap_plugin as cm

from ..catalogue import error


@given(st.integers(6, 150), st.integers(0, 3), st.sampled_from(["dct", "matrix", "products"]))
def test_operator_and_its_transpose_are_the_matrix(n, order, method):
    basis, rng = cm.MappedBasis(n, (0, 3), method=method), np.random.default_rng(n)
    operator, matrix = basis.operator(order), basis.matrix(order)
    for v in (rng.normal(size=n), rng.normal(size=(n, 1)), rng.normal(size=(n, 3)) * (1 + 2j)):
        assert error(operator @ v, matrix @ v) < 1e-11
        assert error(operator.T @ v, matrix.T @ v) < 1e-11


def test_a_large_operator_is_adjoint_to_its_transpose():
    operator = cm.MappedBasis(100_003).operator()
    u, v = np.random.default_rng(0).normal(size=(2, 100_003))
    assert error(operator.rmatvec(v) @ u, v @ operator.matvec(u)) < 1e-11
