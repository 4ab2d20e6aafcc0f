import numpy as np
import pytest

import chebmap_plugin as cm


@pytest.mark.parametrize("n", [80, 81])
def test_modes_that_level_off_are_confirmed_where_the_weight_fades(n):
    def slope(u):
        return u.diff()

    line = cm.MappedBasis(n, (-np.inf, np.inf), scale=3)
    tanh = np.tanh(line.x)
    found = cm.spectrum(
        line, lambda x, u: -u.diff(2), slope, slope, lambda x, u: u / np.cosh(x) ** 2
    )
    assert found.values[:4] == pytest.approx([0, 2, 6, 12], abs=1e-6)
    assert abs(abs(found.modes[1]) - np.sqrt(3 / 2) * abs(tanh)).max() < 1e-6


@pytest.mark.parametrize("n", [60, 81])
def test_equatorial_waves_have_no_false_zero(n):
    def op(y, u, v, h):
        return [1j * y * v + h, -1j * y * u - 1j * h.diff(), u - 1j * v.diff()]

    def wall(u, v, h):
        return v

    found = cm.spectrum(cm.MappedBasis(n, (0, np.inf), scale=3), op, wall, wall)
    assert np.isfinite(found.modes).all()
    # Matsuno (1966): the Kelvin wave, and ω² − 1 − 1/ω = 2m + 1 for odd m.
    waves = found.values.real[abs(found.values - 1) > 1e-6]
    numbers = (waves**2 - 1 / waves - 2) / 2
    assert waves.size == found.values.size - 1 > 10
    assert abs(numbers % 2 - 1).max() < 0.02
