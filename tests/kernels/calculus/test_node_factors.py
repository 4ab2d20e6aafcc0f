import numpy as np
import pytest

import chebmap_plugin as cm

from ...catalogue import error


@pytest.mark.parametrize("n", [5, 8, 33])
@pytest.mark.parametrize("factor", [1, 1 + 2j])
def test_any_strides_get_each_factor(n, factor):
    basis = cm.MappedBasis(n, (0, 9), center=2, scale=3)
    field = factor * np.random.default_rng(n).normal(size=(2 * n, 2 * n))
    for values in (field[:n, :n], field[::2, ::2], field[:n, :n].T, field[:n, :n][::-1, ::-1]):
        out = np.empty_like(field)[::2, ::2]
        assert error(basis.diff(values), values @ basis.matrix().T) < 1e-13
        assert error(basis.diff(values, out=out), values @ basis.matrix().T) < 1e-13


@pytest.mark.parametrize("n", [3, 4, 9])
def test_an_integrand_that_is_constant_in_s(n):
    basis = cm.MappedBasis(n, (-np.inf, np.inf), scale=1, alpha=0)
    assert basis.cumsum(1 / (1 + basis.x**2)) == pytest.approx(np.arctan(basis.x) + np.pi / 2)


@pytest.mark.parametrize("n", [20, 65, 97, 129, 200, 257, 289])
@pytest.mark.parametrize("lines", [1, 5, 37])
@pytest.mark.parametrize("factor", [1, 1 + 2j])
def test_every_kernel_applies_the_factors_once(n, lines, factor):
    basis = cm.MappedBasis(n, (-1, 2), center=0.3, scale=0.5)
    s = np.arctan((basis.x - 0.3) / 0.5)
    in_s = cm.MappedBasis(n, s[[0, -1]], alpha=basis.alpha, method="matrix")
    noise = factor * np.random.default_rng(n).normal(size=(lines, n))
    expected = noise
    for order in range(4):
        along = basis.diff(noise, order)
        across = basis.diff(noise.T.copy(), order, axis=0).T
        assert abs(np.array([along, across]) - expected).max() < 1e-12 * abs(expected).max()
        expected = in_s.diff(expected) * np.cos(s) ** 2 / 0.5
