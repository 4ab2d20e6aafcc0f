import numpy as np
import pytest

import chebmap_plugin as cm
from chebmap_plugin._eigen import shift_invert


@pytest.mark.parametrize("n", [16, 40, 41])
def test_a_damped_string_and_its_modes(n):
    basis = cm.MappedBasis(n, (0, np.pi))
    found = cm.spectrum(
        basis, lambda x, u, lam: u.diff(2) - lam * (lam + 1) * u, 0, 0, parameters=1
    )
    k = np.array([1, 1, 2, 2])
    assert found.values[:4].real == pytest.approx(-0.5)
    assert abs(found.values[:4].imag) == pytest.approx(np.sqrt(k**2 - 0.25))
    exact = np.sqrt(2 / np.pi) * np.sin(k[:, None] * basis.x)
    assert abs(abs(found.modes[:4]) - abs(exact)).max() < 1e-7
    assert abs(basis.integrate(found.modes[:4] * exact)) == pytest.approx(1)


def test_a_shift_on_an_eigenvalue_is_moved(monkeypatch):
    monkeypatch.setattr(shift_invert, "_SHIFTS", (0.0, 0.61))
    slope = lambda u: u.diff()
    found = cm.spectrum(cm.MappedBasis(30, (0, np.pi)), lambda x, u: -u.diff(2), slope, slope)
    assert found.values[:3] == pytest.approx([0, 1, 4], abs=1e-12)
