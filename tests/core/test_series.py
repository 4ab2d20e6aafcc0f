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


def test_next_fast_size_never_changes():
    """Users store values on these grids. So a faster rule needs a new name."""
    asked = [2, 50, 100, 252, 256, 258, 500, 1000, 1026, 5000, 10**4, 10**5, 10**6, 10**7, 2**26]
    sizes = [
        2,
        51,
        101,
        257,
        257,
        289,
        513,
        1025,
        1153,
        5121,
        10241,
        100001,
        1000001,
        10000001,
        67108865,
    ]
    assert [cm.next_fast_size(n) for n in asked] == sizes
    every = np.array(sorted({cm.next_fast_size(int(n)) for n in np.geomspace(2, 2**26, 20_000)}))
    assert (every.size, every.sum()) == (627, 6399627839)
