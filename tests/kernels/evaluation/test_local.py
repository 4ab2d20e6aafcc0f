import numpy as np
import pytest

import chebmap_plugin as cm

from ...catalogue import U, crowded


@pytest.mark.parametrize("n", [2, 3, 4, 17, 102, 1025])
@pytest.mark.parametrize("options", [{}, {"alpha": 0}], ids=str)
def test_random_data_agrees_with_the_barycentric_formula(n, options):
    basis, at = cm.MappedBasis(n, (0, 3), **options), crowded((0, 3), 300)
    values = np.random.default_rng(n).uniform(-1, 1, (n, 2)) @ [1, 1j]
    f = cm.MappedChebfun.from_values(basis, values)
    assert abs(f(at) - basis.interpolate(values, at)).max() < 8 * n * U


def test_flat_parts_stay_exact():
    f = cm.chebfun(lambda x: np.tanh(50 * x), n=1001)
    assert (f(np.linspace(0.6, 1, 500)) == 1).all()
