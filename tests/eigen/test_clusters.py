import numpy as np
import pytest

import chebmap_plugin as cm


@pytest.mark.parametrize("n", [30, 64, 200])
def test_the_errors_of_defective_eigenvalues_are_not_understated(n):
    def op(x, u, v, w):
        return [-u.diff(2) + v, -v.diff(2) + u + w, -w.diff(2) - v]

    found = cm.spectrum(cm.MappedBasis(n, (0, np.pi)), op, 0, 0)
    errors = abs(found.values[:, None] - np.arange(1, n) ** 2).min(axis=1)
    assert found.values.size > n
    assert (errors < 3 * found.errors).all()


def test_true_twins_keep_their_small_errors_and_their_own_modes():
    basis = cm.MappedBasis(40, (0, np.pi))
    found = cm.spectrum(basis, lambda x, u, v: [-u.diff(2), -v.diff(2)], 0, 0)
    assert found.values[:4] == pytest.approx([1, 1, 4, 4])
    assert found.errors[:4].max() < 1e-11
    assert np.linalg.matrix_rank(found.modes[:2].reshape(2, -1), 1e-3) == 2
