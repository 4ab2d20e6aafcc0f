import numpy as np
import pytest
from numpy.polynomial import chebyshev

import chebmap_plugin as cm


@pytest.mark.parametrize("n", [2, 3, 8, 30, 65])
def test_coefficients_are_chebyshev_coefficients_in_xi(n):
    rng, basis = np.random.default_rng(n), cm.MappedBasis(n, (2, 5))
    coeffs = rng.normal(size=(n, 3)) + 1j * rng.normal(size=(n, 3))
    values = chebyshev.chebval(-np.cos(np.arange(n) * np.pi / (n - 1)), coeffs).T
    np.testing.assert_allclose(basis.to_values(coeffs, axis=0), values, rtol=0, atol=1e-14 * n)
    np.testing.assert_allclose(basis.to_coeffs(values, axis=0), coeffs, rtol=0, atol=1e-14 * n)


def test_next_fast_size_is_the_next_with_small_factors():
    fast = sorted(2**a * 3**b * 5**c + 1 for a in range(12) for b in range(8) for c in range(6))
    fast = [size for size in fast if size < 257 or size % 32 == 1]
    for n in range(2, 1500):
        assert cm.next_fast_size(n) == next(size for size in fast if size >= n)
