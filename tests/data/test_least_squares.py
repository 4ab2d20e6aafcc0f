import re

import numpy as np
import pytest
import scipy.linalg
from numpy.polynomial import chebyshev

import chebmap_plugin as cm

from ..catalogue import error

X = np.linspace(-1, 1, 2001)


@pytest.mark.parametrize(
    ("n", "size", "alpha"), [(2, 2, 0), (7, 40, 0), (60, 400, 0.9), (1250, 3000, None)]
)
def test_random_data_against_a_dense_solve(n, size, alpha):
    basis, rng = cm.MappedBasis(n, (2, 5), alpha=alpha), np.random.default_rng(n)
    x = np.linspace(2, 5, size) + rng.uniform(-1, 1, size) / size
    x = rng.permutation(np.r_[x, x[::3]].clip(2, 5))
    y, a = rng.normal(size=(x.size, 2)), basis.alpha
    xi = np.sin(np.arcsin(a) * (x - 3.5) / 1.5) / a if a else (x - 3.5) / 1.5
    coeffs = scipy.linalg.lstsq(chebyshev.chebvander(xi, n - 1), y, lapack_driver="gelsy")[0]
    expected = chebyshev.chebval(-np.cos(np.linspace(0, np.pi, n)), coeffs).T
    assert error(basis.fit(x, y, axis=0), expected) < 1e-13 * n**1.5


@pytest.mark.parametrize("axis", [0, 1, -1])
def test_complex_lines_of_any_scale_along_any_axis(axis):
    basis, k = cm.MappedBasis(70), np.arange(1, 7).reshape(2, 3, 1)
    scales = np.array([1e-300, 1, 1e300])[:, None]
    found = basis.fit(X, np.moveaxis(scales * np.exp(1j * k * X), -1, axis), axis)
    assert error(np.moveaxis(found, axis, -1) / scales, np.exp(1j * k * basis.x)) < 1e-13


def test_no_lines():
    assert cm.MappedBasis(9).fit(X, np.ones((0, 2001))).shape == (0, 9)


@pytest.mark.parametrize(("n", "size"), [(1000, 2001), (10_000, 20_001)])
def test_two_samples_a_node_suffice(n, size):
    basis, x = cm.MappedBasis(n), np.linspace(-1, 1, size)
    assert error(basis.fit(x, np.sin(60 * x)), np.sin(60 * basis.x)) < 1e-10


@pytest.mark.parametrize("n", [65, 3000])
def test_chebyshev_points_determine_as_many_plain_terms(n):
    basis, x = cm.MappedBasis(n, alpha=0), np.cos((np.arange(n) + 0.5) * np.pi / n)
    assert error(basis.fit(x, np.sin(3 * x)), np.sin(3 * basis.x)) < 1e-14


@pytest.mark.parametrize(
    ("x", "n", "alpha"),
    [
        (X[::50], 60, None),
        (X, 1800, None),
        (X, 400, 0),
        (X[abs(X) > 0.2], 300, None),
        (X[X < 0.5], 100, 0.5),
        (np.linspace(-1, 1, 9).repeat(50), 20, None),
        (np.linspace(-1, 1, 6000), 4000, None),
    ],
)
def test_the_error_says_what_the_samples_support(x, n, alpha):
    with pytest.raises(ValueError, match="x must determine the fit") as caught:
        cm.MappedBasis(n, alpha=alpha).fit(x, x)
    most = int(re.search(r"support n up to (\d+)", str(caught.value))[1])
    basis = cm.MappedBasis(most, alpha=alpha)
    assert error(basis.fit(x, np.full(x.size, 3.0)), np.full(most, 3.0)) < 1e-8
    with pytest.raises(ValueError, match="x must determine the fit"):
        cm.MappedBasis(most + most // 10 + 2, alpha=alpha).fit(x, x)


def test_the_error_shows_the_gap():
    with pytest.raises(ValueError, match=r"widest gap is from -0.2 to 0.2$"):
        cm.MappedBasis(300).fit(X[abs(X) > 0.1995], X[abs(X) > 0.1995])


def test_a_misfit_that_grows_between_the_samples_warns():
    x = 1 - np.cos(np.linspace(0, np.pi / 2, 129))
    basis, y = cm.MappedBasis(64, (0, 1)), np.log(1 + 600 * x)
    with pytest.warns(
        UserWarning, match="may be off by .* between the samples.*Use fewer"
    ) as caught:
        basis.fit(x, y)
    assert caught[0].filename == __file__
    assert error(basis.sample(cm.fit(x, y)), np.log(1 + 600 * basis.x)) < 1e-5
