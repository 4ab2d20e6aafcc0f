"""The radix fold, for one line and in lanes, against the textbook's derivative."""

import numpy as np
import pytest

import chebmap_plugin as cm
from chebmap_plugin._kernels.calculus.radix_fold import RADICES

from ...catalogue import U, error, geometric_mean, wave
from .test_derivative import textbook

SIZES = [intervals + 1 for intervals in RADICES]


@pytest.mark.parametrize("n", SIZES)
def test_every_column_of_the_matrix(n):
    basis = cm.MappedBasis(n)
    exact = np.array([textbook(unit, basis.alpha) for unit in np.eye(n)])
    singly = np.array([basis.diff(unit) for unit in np.eye(n)])
    for found in (singly, basis.diff(np.eye(n)), basis.diff(np.eye(n), axis=0).T):
        assert error(found, exact) < 10 * n * U


@pytest.mark.parametrize("n", SIZES)
@pytest.mark.parametrize("lines", [15, 16, 17, 32, 39, 70])
@pytest.mark.parametrize("layout", "CF")
@pytest.mark.parametrize("order", [1, 2, 3])
def test_fields_in_place_agree_with_their_lines(n, lines, layout, order):
    basis = cm.MappedBasis(n, (2, 5))
    field = np.random.default_rng(n).normal(size=(lines, 2 * n)).view(complex)
    for values in (field.copy(layout), field.real.copy(layout)):
        singly = np.array([basis.diff(line.copy(), order) for line in values])
        assert error(basis.diff(values, order, out=values), singly) < 10 * n * U


@pytest.mark.parametrize("n", SIZES)
def test_it_is_as_accurate_as_the_method_of_the_sizes_beside_it(n):
    folded = cm.MappedBasis(n)
    other = cm.MappedBasis(n, alpha=folded.alpha, method="matrix" if n < 100 else "dct")
    ratios = []
    for wavenumber, phase in np.random.default_rng(n).uniform([2, 0], [n / 2, 3], (100, 2)):
        f = wave(wavenumber, phase)
        for order in (1, 2):
            exact = f.exact(folded.x, order)
            ours, theirs = (error(b.diff(f(b.x), order), exact) for b in (folded, other))
            ratios.append(ours / theirs)
    assert geometric_mean(ratios) < 1.05


@pytest.mark.parametrize("n", SIZES)
def test_a_constant_gives_zero_and_a_nan_keeps_to_its_line(n):
    field = np.full((40, n), 1e9 / 7)
    field[3, 5] = np.nan
    slopes = cm.MappedBasis(n).diff(field)
    assert not np.delete(slopes, 3, axis=0).any()
    assert np.isnan(slopes[3]).any()
