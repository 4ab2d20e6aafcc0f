import numpy as np
import pytest
from chebpy.algorithms import standard_chop
from numpy.polynomial.chebyshev import chebder, chebval

from chebmap_plugin._kernels.evaluation.chebyshev import chop, clenshaw, differentiate

from ...catalogue import error


@pytest.mark.parametrize("n", [1, 2, 3, 40])
def test_recurrences_against_numpy(n):
    a, t = np.random.default_rng(n).normal(size=n), np.linspace(-1, 1, 150)
    values, slope = np.empty(150), np.zeros(max(n - 1, 1))
    clenshaw(a, t, values)
    differentiate(a, slope)
    assert error(values, chebval(t, a)) < 1e-14
    assert error(slope, chebder(a)) < 1e-14


def test_chop_agrees_with_chebpy():
    rng = np.random.default_rng(0)
    for _ in range(1000):
        n, tol = rng.integers(1, 200), 10 ** rng.uniform(-16, -5)
        sizes = np.exp(-rng.uniform(0, 3) * np.arange(n)) + 10 ** rng.uniform(-22, -8) * rng.random(
            n
        )
        sizes[rng.integers(2 * n) + 1 :] = 0
        assert chop(sizes.copy(), tol) == standard_chop(sizes, tol)
