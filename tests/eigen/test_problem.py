import numpy as np
import pytest

import chebmap_plugin as cm


def test_a_flux_from_this_grid_is_interpolated():
    basis = cm.MappedBasis(40, (1, 2))
    stiffness = basis.x**2
    found = cm.spectrum(basis, lambda x, u: -(stiffness * u.diff()).diff(), 0, 0)
    assert found.values[:3] == pytest.approx(1 / 4 + (np.pi * np.arange(1, 4) / np.log(2)) ** 2)


@pytest.mark.parametrize("power", [100, 3000, 10**9])
def test_a_high_power_is_refused_at_once(power):
    with pytest.raises(ValueError, match="at most 2000"):
        cm.spectrum(
            cm.MappedBasis(30), lambda x, u, lam: u.diff(2) + lam**power * u, 0, 0, parameters=1
        )
