import numpy as np
import pytest
from scipy.optimize import brentq

import chebmap_plugin as cm


@pytest.mark.filterwarnings("ignore:values has a hole")  # far up the damped branch
def test_spatial_growth_in_poiseuille_flow():
    def op(y, v, alpha):
        def laplacian(f):
            return f.diff(2) - alpha**2 * f

        inertia = (alpha * (1 - y**2) - 0.26) * laplacian(v) + 2 * alpha * v
        return inertia - laplacian(laplacian(v)) / 6000j

    found = cm.spectrum(cm.MappedBasis(64), op, [0, 0], [0, 0], parameters=1)
    assert abs(found.values - (1.00047 - 0.00086j)).min() < 1e-5  # Bridges and Morris (1984)


def test_the_eigenvalue_in_a_condition():
    basis = cm.MappedBasis(40, (0, 1))
    found = cm.spectrum(
        basis,
        lambda x, u, lam: u.diff(2) + u * lam,
        0,
        lambda u, lam: u.diff() - lam * u,
        parameters=1,
    )
    roots = [
        brentq(lambda k: k * np.sin(k) - np.cos(k), j * np.pi, j * np.pi + 1.5) for j in range(5)
    ]
    assert found.values[:5] == pytest.approx(np.square(roots), rel=1e-11)


@pytest.mark.parametrize(
    "op",
    [
        lambda x, u, lam: u.diff(2) + np.exp(lam) * u,
        lambda x, u, lam: u.diff(2) + u / lam,
        lambda x, u, lam: u.diff(2) + lam**0.5 * u,
        lambda x, u, lam: u.diff(2) + lam**-1 * u,
    ],
)
def test_only_polynomials_are_taken(op):
    with pytest.raises(ValueError, match="must be polynomials in the eigenvalue"):
        cm.spectrum(cm.MappedBasis(20), op, 0, 0, parameters=1)
