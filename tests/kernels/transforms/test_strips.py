import itertools

import numba
import numpy as np
import pytest
import scipy.fft

import chebmap_plugin as cm

from ...catalogue import U, error

#: n − 1 is each radix and product of radices, a prime, and past the limits of the method.
SIZES = [*range(2, 70), 100, 122, 128, 129, 144, 256, 257, 385, 510, 512, 513, 692, 702, 2**15 + 2]


def coefficients(values):
    """By SciPy, in extended precision where there is any."""
    wide = values.astype(np.promote_types(values.dtype, np.longdouble))
    coeffs = scipy.fft.dct(wide[..., ::-1], 1) / (values.shape[-1] - 1)
    coeffs[..., [0, -1]] /= 2
    return coeffs.astype(values.dtype)


@pytest.mark.parametrize("n", SIZES)
def test_fields_to_coefficients_and_back(n):
    basis, generator = cm.MappedBasis(n), np.random.default_rng(n)
    for lines, dtype in itertools.product((2, 8, 21), (float, complex)):
        u = generator.normal(size=(lines, n * np.dtype(dtype).itemsize // 8)).view(dtype)
        for work, given, expected in (
            (basis.to_coeffs, u, coefficients(u)),
            (basis.to_values, coefficients(u), u),
        ):
            spaced = given.repeat(2, axis=1)[::-1, ::2]
            for found in (work(given), work(given.T.copy(), 0).T, work(spaced)[::-1]):
                assert error(found, expected) < 24 * U


def test_three_axes_from_python_and_from_jitted_code():
    @numba.njit
    def both(basis, u, axis):
        return basis.to_coeffs(u, axis), basis.to_values(basis.to_coeffs(u, axis), axis)

    u = np.random.default_rng(0).normal(size=(9, 21, 2 * 702)).view(complex)
    for axis, n in enumerate(u.shape):
        basis, expected = cm.MappedBasis(n), coefficients(u.swapaxes(axis, 2)).swapaxes(axis, 2)
        coeffs, values = both(basis, u, axis)
        assert max(error(coeffs, expected), error(basis.to_coeffs(u, axis), expected)) < 24 * U
        assert error(values, u) < 48 * U


def test_no_line_disturbs_another():
    basis, u = cm.MappedBasis(45), np.random.default_rng(0).normal(size=(19, 45))
    u[2, 5], u[9], u[18] = np.nan, 1e250 * u[9], 1e-250 * u[18]
    found = basis.to_coeffs(u)
    assert np.isnan(found[2]).all()
    assert max(error(found[i], coefficients(u[i])) for i in range(19) if i != 2) < 24 * U


@pytest.mark.parametrize("n", [111, 113, 114, 161, 221, 225, 257, 322, 385, 513, 2049, 4097, 4098])
def test_derivatives_of_many_lines(n):
    basis, generator = cm.MappedBasis(n, (0, 3)), np.random.default_rng(n)
    for lines, dtype, order in itertools.product((15, 16, 37), (float, complex), (0, 1, 2)):
        u = generator.normal(size=(lines, n * np.dtype(dtype).itemsize // 8)).view(dtype)
        expected, across = np.array([basis.diff(line, order) for line in u]), u.T.copy()
        for found in (basis.diff(u, order), basis.diff(across, order, 0, across).T):
            assert error(found, expected) < 200 * U
    assert not basis.diff(np.full((n, 40), np.pi), axis=0).any()
