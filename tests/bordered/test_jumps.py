import numpy as np
import pytest

import chebmap_plugin as cm


def made(basis, coefficient):
    return cm.solver(basis, lambda x, u: (coefficient(x) * u.diff()).diff() - u, 0, 0)


@pytest.mark.parametrize("n", [9, 16, 65, 300, 2000])
@pytest.mark.parametrize("length", [1e-9, 1, 1e7])
def test_a_jump_is_named_at_every_size(n, length):
    with pytest.warns(RuntimeWarning, match="jumps between") as caught:
        made(cm.MappedBasis(n, (0, length)), lambda x: np.where(x < 0.4 * length, 1e12, 3e12))
    left, _, right = str(caught[0].message).partition("x = ")[2].split()[:3]
    assert float(left) <= 0.4 * length <= float(right[:-1])
    assert caught[0].filename == __file__


@pytest.mark.parametrize(
    "coefficient",
    [
        lambda x: np.exp(5 * x) * np.where(x < 0.4, 1, 1.02),
        lambda x: np.where(abs(x - 0.5) < 0.01, 50, 1),
        lambda x: 1 + np.floor(6 * x) % 2,
    ],
)
def test_small_and_close_jumps(coefficient):
    with pytest.warns(RuntimeWarning, match="jumps"):
        made(cm.MappedBasis(65, (0, 1)), coefficient)


@pytest.mark.parametrize("n", [8, 20, 65, 400])
@pytest.mark.parametrize(
    "coefficient",
    [
        lambda x: np.interp(x, [0, 0.3, 0.5, 1], [1, 2, 2, 0.5]),
        lambda x: np.exp(x).astype(np.float32),
        lambda x: np.sin(x) ** 2 + np.cos(x) ** 2,
        lambda x: 1 + np.sqrt(x),
        lambda x: 2 + np.sin(7 * x),
    ],
)
def test_what_is_continuous_gets_no_warning(coefficient, n):
    assert np.isfinite(made(cm.MappedBasis(n, (0, 1)), coefficient).solve(1)).all()
