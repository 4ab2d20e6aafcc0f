import numpy as np
import pytest

from chebmap_plugin._evolution.grids import Chooser, Needs, Spectrum

from .common import chain_of


def _chooser(breaks=(-1.0, 1.0), limit=6145, has_even_sizes=False):
    none = np.zeros(len(breaks) - 1, int)
    return Chooser(Needs(np.array(breaks), none, none, has_even_sizes), 1e-8, limit, ladder=1)


def _spectrum(chain, f):
    return Spectrum(chain, f(chain.x)[None], np.array([1e-8]))


def _refined(chooser, f):
    chain = chooser.first()
    while (finer := chooser.finer(_spectrum(chain, f))) is not None:
        chain = finer
    return chain


@pytest.mark.parametrize(
    ("f", "is_plain"), [(lambda x: np.tanh(50 * x), False), (lambda x: np.exp(1e4 * (x - 1)), True)]
)
def test_a_front_gets_a_mapped_grid_and_a_wall_layer_a_plain_one(f, is_plain):
    chain = _refined(_chooser(), f)
    x = np.cos(np.linspace(0, np.pi, 3000))
    assert abs(chain.interpolate(f(chain.x), x) - f(x)).max() < 1e-8
    assert (chain.grids[0].alpha == 0) == is_plain
    assert chain.n <= 1025


def test_only_the_piece_that_needs_points_gets_them():
    chain = _refined(_chooser((-1.0, 0.0, 1.0), 200), lambda x: abs(x - 0.3))
    assert [grid.n for grid in chain.grids] == [17, 200]
    assert _spectrum(chain, lambda x: abs(x - 0.3)).roughest_place() == pytest.approx(0.3, abs=0.02)


def test_a_grid_shrinks_to_one_that_does_not_grow_again():
    f = lambda x: np.sin(20 * x)
    chain = _chooser().coarser(_spectrum(chain_of([-1.0, 1.0], 1025), f))
    assert chain.n < 100
    assert _chooser().finer(_spectrum(chain, f)) is None


def test_sizes_may_be_kept_even():
    assert _refined(_chooser(has_even_sizes=True), lambda x: np.sin(30 * x)).n % 2 == 0
