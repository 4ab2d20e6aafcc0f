import numpy as np
import pytest

import chebmap_plugin as cm

from ...catalogue import U, error


@pytest.mark.parametrize("n", [2, 3, 9, 64, 102, 515])
@pytest.mark.parametrize("order", [1, 4, 16, 128])
def test_the_filter_damps_each_wave_by_its_factor(n, order):
    basis, k = cm.MappedBasis(n, (2, 5)), np.arange(n)
    waves = np.cos(np.pi * (np.outer(k, k) % (2 * n - 2)) / (n - 1)) * (1 + 2j)
    expected = waves * np.exp(np.log(2.0**-52) * (k[:, None] / (n - 1)) ** order)
    assert error(basis.filter(waves, order), expected) < 8 * n**0.5 * U
    assert error(basis.filter(waves.T.copy(), order, axis=0), expected.T) < 8 * n**0.5 * U


def test_the_filter_leaves_smooth_values_alone():
    basis = cm.MappedBasis(1001)
    assert (basis.filter(np.full(1001, 0.1)) == 0.1).all()
    assert error(basis.filter(np.sin(3 * basis.x), 64), np.sin(3 * basis.x)) < 1e-9
    plain = cm.MappedBasis(1001, alpha=0)
    assert error(plain.filter(np.exp(plain.x)), np.exp(plain.x)) < 4 * U


def test_out_may_overlap_and_no_line_disturbs_another():
    basis, block = cm.MappedBasis(30), np.random.default_rng(0).normal(size=(21, 30))
    block[4, 7] = np.nan
    expected = np.array([basis.filter(line) for line in block[:-1]])
    assert np.isfinite(expected).sum() == 19 * 30
    np.testing.assert_array_equal(basis.filter(block[:-1], out=block[1:]), expected)


@pytest.mark.parametrize(("order", "kind"), [(0, ValueError), (129, ValueError), (2.5, TypeError)])
def test_a_bad_order(order, kind):
    values = np.arange(9.0)
    with pytest.raises(kind, match="order must be"):
        cm.MappedBasis(9).filter(values, order, out=values)
    assert np.array_equal(values, np.arange(9.0))
