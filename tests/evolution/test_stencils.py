import numpy as np
import pytest

from chebmap_plugin._bordered.chain import Chain, shared_grid
from chebmap_plugin._evolution.stencils import Stencils

CHAINS = {
    "pieces": Chain([shared_grid(60, (-3.0, 0.5), 0.0), shared_grid(50, (0.5, 3.0), 0.9)]),
    "the whole line": Chain([shared_grid(150, (-np.inf, np.inf), 0.9, 0.0, 2.0)]),
}


def _applied(stencils, weights, values):
    return (weights * values[stencils.neighbours]).sum(axis=1)


@pytest.mark.parametrize("name", CHAINS)
def test_the_derivatives_of_a_gaussian(name):
    x = CHAINS[name].x
    stencils = Stencils(CHAINS[name], [2])
    u = np.exp(-(x**2))
    for order, factor in enumerate([1, -2 * x, 4 * x**2 - 2]):
        assert abs(_applied(stencils, stencils.derivative(order), u) - factor * u).max() < 1e-4
    assert abs(_applied(stencils, stencils.damping(1), u)).max() < 1e-4


def test_the_corrections_make_the_outer_rows_exact_on_noise():
    chain = CHAINS["pieces"]
    stencils = Stencils(chain, [1])
    noise = np.random.default_rng(0).standard_normal(chain.n)
    found = _applied(stencils, stencils.derivative(1), noise)
    corrections = stencils.end_corrections(1)
    assert [node for node, _, _ in corrections] == [0, 1, 2, *range(57, 63), 107, 108, 109]
    for node, piece, row in corrections:
        assert found[node] + row @ noise[piece] == pytest.approx(chain.diff(noise)[node])
