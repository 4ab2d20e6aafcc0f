import numba
import numpy as np
import pytest

from chebmap_plugin._codegen.span import span_of
from chebmap_plugin._kernels.systems.small import eliminate


@numba.njit
def solve(augmented):
    eliminate(span_of(augmented), augmented.shape[0], augmented.shape[1])


@pytest.mark.parametrize("size", [2, 3, 6, 12])
def test_against_lapack_with_a_zero_pivot(size):
    augmented = np.random.default_rng(size).normal(size=(size, size + 2))
    augmented[0, 0] = 0
    exact = np.linalg.solve(augmented[:, :size], augmented[:, size:])
    solve(augmented)
    assert augmented[:, size:] == pytest.approx(exact, abs=1e-12)
