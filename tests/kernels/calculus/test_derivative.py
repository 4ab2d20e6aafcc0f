import itertools

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.polynomial import chebyshev
from scipy.fft import dct

import chebmap_plugin as cm

from ...catalogue import U, error, geometric_mean, wave

METHODS = ["auto", "dct", "matrix", "products"]
LIMITS = {
    1025: [2e-12, 4e-11, 6e-10, 6e-9],
    4097: [1.2e-11, 2e-10, 2.5e-9, 2e-8],
    65537: [2e-10, 3e-9, 4e-8, 3e-7],
}


@pytest.mark.parametrize(
    ("near", "method"),
    [(1025, method) for method in METHODS] + [(n, m) for n in (4097, 65537) for m in METHODS[:2]],
)
def test_four_points_a_wavelength(near, method):
    errors = []
    for n in range(near - 3, near + 3):
        basis, f = cm.MappedBasis(n, method=method), wave((n - 1) * np.pi / 4, 0.3)
        errors.append([error(basis.diff(f(basis.x), m), f.exact(basis.x, m)) for m in (1, 2, 3, 4)])
    assert (geometric_mean(errors) <= LIMITS[near]).all()


def textbook(values, alpha):
    """The derivative by SciPy's transform and NumPy's recurrence."""
    last = values.size - 1
    coeffs = dct(values[::-1], 1) / last
    coeffs[[0, -1]] /= 2
    slope = np.r_[chebyshev.chebder(coeffs), 0]
    slope[1:-1] /= 2
    root = np.hypot(
        np.sqrt((1 - alpha) * (1 + alpha)), alpha * np.sin(np.arange(last + 1) * np.pi / last)
    )
    return dct(slope, 1)[::-1] * root * np.arcsin(alpha) / alpha


@pytest.mark.parametrize("method", METHODS[1:])
def test_every_small_size_on_random_data(method):
    for n in range(2, 200):
        basis, u = cm.MappedBasis(n, method=method), np.random.default_rng(n).normal(size=n)
        assert error(basis.diff(u), textbook(u, basis.alpha)) < 100 * n * U, n


@pytest.mark.parametrize("block", [64, 128, 256, 512, 1024, 2048, 8192])
def test_every_shape_of_transform_on_random_data(block):
    for n in (radix * block + extra for radix in (4, 5, 6, 7) for extra in (-7, 0, 1, 2)):
        basis, u = cm.MappedBasis(n, method="dct"), np.random.default_rng(n).normal(size=n)
        assert error(basis.diff(u), textbook(u, basis.alpha)) < 100 * n * U, n


@pytest.mark.parametrize("method", METHODS)
class TestCasesThatBreakLibraries:
    def test_two_and_three_points(self, method):
        line, parabola = (cm.MappedBasis(n, (1, 4), method=method) for n in (2, 3))
        assert error(line.diff([5, 11]), [2, 2]) < 8 * U
        assert error(parabola.diff(parabola.x**2), 2 * parabola.x) < 1e-14
        assert abs(line.diff([5, 11], 2)).max() < 8 * U

    @pytest.mark.parametrize("n", [32, 33, 200])
    def test_parabola_on_a_long_domain(self, method, n):
        basis = cm.MappedBasis(n, (0, 100), method=method)
        u = basis.x * (basis.x - 100)
        assert error(basis.diff(u), 2 * basis.x - 100) < 1e-12
        assert error(basis.diff(u, 2), np.full(n, 2.0)) < 1e-8

    @pytest.mark.parametrize("n", [2, 9, 64, 201])
    def test_a_constant_gives_exactly_zero(self, method, n):
        basis = cm.MappedBasis(n, (0.1, 7), method=method)
        assert not any(basis.diff(np.full(n, np.pi), order).any() for order in (1, 2, 3))

    def test_the_imaginary_part_is_kept(self, method):
        basis = cm.MappedBasis(20, method=method)
        assert error(basis.diff((0.4 + 1j) * basis.x), np.full(20, 0.4 + 1j)) < 1e-13

    def test_a_mixed_partial_derivative(self, method):
        first, second = cm.MappedBasis(40, method=method), cm.MappedBasis(47, (0, 2), method=method)
        x, y = first.x[:, None], second.x
        assert error(first.diff(second.diff(x**2 * y**3), axis=0), 6 * x * y**2) < 1e-10

    def test_order_zero_copies(self, method):
        u = np.arange(9.0)
        result = cm.MappedBasis(9, method=method).diff(u, 0)
        assert np.array_equal(result, u)
        assert not np.shares_memory(result, u)

    @pytest.mark.parametrize("n", [3, 8, 9, 16, 33, 66, 75, 130, 600])
    @pytest.mark.parametrize("lines", [1, 8, 13, 75])
    def test_a_batch_is_its_lines_and_none_disturbs_another(self, method, n, lines):
        basis, u = (
            cm.MappedBasis(n, method=method),
            np.random.default_rng(n).normal(size=(lines, n)),
        )
        u[2::7, 1], u[3::7] = np.nan, 1e200 * u[3::7]
        for order in (0, 1, 2, 3):
            expected = np.array([basis.diff(line, order) for line in u])
            across = u.T.copy()
            spaced = u.repeat(2, axis=0)[::2, ::-1].copy()[:, ::-1]
            results = [basis.diff(u, order), basis.diff(across, order, 0).T]
            results += [basis.diff(across, order, 0, out=across).T, basis.diff(spaced, order)]
            z = np.stack([u, u[::-1]], axis=-1).view(complex)[..., 0]
            for found in (basis.diff(z, order), basis.diff(z.T.copy(), order, 0).T):
                results += [found.real, found.imag[::-1]]
            sizes = abs(np.nan_to_num(expected)).max(axis=1, keepdims=True) + 1
            for found in results:
                np.testing.assert_allclose(found / sizes, expected / sizes, 0, 200 * U)


@given(st.integers(2, 700), st.sampled_from(METHODS[:3]), st.floats(-5, 5), st.integers(0, 3))
def test_linearity(n, method, c, order):
    basis = cm.MappedBasis(n, method=method)
    u, v = np.random.default_rng(n).normal(size=(2, n))
    du, dv = basis.diff([u, v], order)
    assert abs(basis.diff(u + c * v, order) - (du + c * dv)).max() < 1e-13 * (60 * n) ** order


@given(st.integers(2, 400), st.floats(0, 0.999), st.integers(1, 3))
def test_transform_and_matrix_agree(n, alpha, order):
    u = np.random.default_rng(n).normal(size=n)
    a, b = (cm.MappedBasis(n, alpha=alpha, method=m).diff(u, order) for m in ("dct", "matrix"))
    assert abs(a - b).max() < 50 * U * n ** (2 * order)


@given(st.integers(60, 200), st.integers(1, 4), st.floats(1, 12))
def test_products_agree_with_the_transform_on_resolved_data(n, order, k):
    direct, iterated = (cm.MappedBasis(n, beta=0, method=m) for m in ("products", "dct"))
    u = np.sin(k * direct.x)
    assert (
        abs(direct.diff(u, order) - iterated.diff(u, order)).max() < 50 * k * U * (30 * n) ** order
    )


@pytest.mark.parametrize("n", [32, 48, 65, 128, 160, 200, 257])
@pytest.mark.parametrize("axis", [0, 1])
def test_a_field_is_as_accurate_as_its_lines(n, axis):
    basis = cm.MappedBasis(n)
    waves = [wave(n / 8, phase) for phase in np.linspace(0, 3, 24)]
    u = np.array([f(basis.x) + 30 for f in waves])
    for order in (1, 2, 3, 4):
        exact = np.array([f.exact(basis.x, order) for f in waves])
        field = basis.diff(u, order) if axis else basis.diff(u.T.copy(), order, 0).T
        assert error(field, exact) < 1.5 * error(np.array([basis.diff(f, order) for f in u]), exact)


@pytest.mark.parametrize("n", [9, 10, 13, 18, 23, 33, 48, 57, 66])
def test_blocks_of_every_shape(n):
    basis, generator = cm.MappedBasis(n), np.random.default_rng(n)
    for lines, dtype, order in itertools.product(range(1, 28), (float, complex), (1, 2)):
        u = generator.normal(size=(n, lines * np.dtype(dtype).itemsize // 8)).view(dtype)
        matrix, rows = basis.matrix(order), u.T.copy()
        for found in (basis.diff(u, order, 0), basis.diff(rows, order, 1, rows).T):
            assert abs(found - matrix @ u).max() < 200 * U * (abs(matrix) @ abs(u)).max()
