import mpmath as mp
import numpy as np
import pytest
from chebpy.utilities import IntervalMap
from hypothesis import given
from hypothesis import strategies as st

import chebmap_plugin as cm

from .. import exact
from ..catalogue import U


@pytest.mark.parametrize("options", [{}, {"beta": 0}, {"alpha": 0}, {"alpha": 1 - U}], ids=str)
@pytest.mark.parametrize("n", [2, 3, 4, 17, 100, 1025, 65538, 2**20 + 1])
def test_nodes_are_within_three_roundoffs_and_symmetric(n, options):
    basis = cm.MappedBasis(n, **options)
    picks = np.r_[0 : min(n, 150), np.random.default_rng(n).integers(n, size=1000)]
    assert max(abs(exact.node(n, basis.alpha, j) - basis.x[j]) for j in set(picks)) <= 3 * U
    assert np.array_equal(basis.x, -basis.x[::-1])


@pytest.mark.parametrize(
    "domain", [(0.1, 0.7), (-1e308, 1.7e308), (1e-200, 3e-200), (1e6, 1e6 + 1)]
)
def test_nodes_ascend_and_end_exactly_at_the_ends(domain):
    x = cm.MappedBasis(64, domain).x
    assert (x[0], x[-1]) == domain
    assert (np.diff(x) > 0).all()


@given(st.floats(0, 0.9999), st.floats(-1, 1), st.floats(-9, 9), st.floats(0.5, 9))
def test_map_round_trips(alpha, y, left, width):
    g = cm.MappedBasis(2, (left, left + width), alpha=alpha).map
    x = g.formap(y)
    assert left <= x <= left + width
    assert abs(g.invmap(x) - y) <= 8 * U * (1 + (abs(left) + width) / width)


def test_map_and_its_derivative_against_mpmath():
    g, y = cm.MappedBasis(2, (2, 8), alpha=0.99).map, np.linspace(-1, 1, 21)

    def reference(t):
        return 5 + 3 * mp.asin(0.99 * mp.mpf(t)) / mp.asin(0.99)

    with mp.workdps(40):
        np.testing.assert_allclose(g.formap(y), [float(reference(t)) for t in y], rtol=4 * U)
        np.testing.assert_allclose(g.drvmap(y), [float(mp.diff(reference, t)) for t in y], 8 * U)
    assert isinstance(g, IntervalMap)


def test_map_never_folds_back():
    xi = cm.MappedBasis(50).map.invmap(np.linspace(1.001, 20, 500))
    assert not (xi <= 1).any()
    assert (np.diff(xi[np.isfinite(xi)]) > 0).all()
