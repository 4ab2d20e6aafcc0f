import numba
import numpy as np
import pytest

import chebmap_plugin as cm


@numba.njit
def weights(x, at, order):
    return cm.fd_weights(x, at, order)


@numba.njit
def alphas(n):
    return cm.balance_alpha(n), cm.balance_alpha(n, 1), cm.balance_alpha(n, tol=2.0**-24)


@pytest.mark.parametrize("x", [np.arange(9), np.arange(90.0), np.cos(np.arange(20.0))])
@pytest.mark.parametrize("at", [0, 0.4, np.array([0.1, 0.2])])
def test_fd_weights(x, at):
    assert np.array_equal(weights(x, at, 3), cm.fd_weights(x, at, 3))


@pytest.mark.parametrize(
    ("order", "message"), [(1, "distinct"), (3, "more nodes"), (-1, "between")]
)
def test_fd_weights_checks(order, message):
    with pytest.raises(ValueError, match=message):
        weights(np.array([0.0, 1, 1]), 0.5, order)


def test_balance_alpha():
    assert all(alphas(n) == alphas.py_func(n) for n in range(2, 3000))
    with pytest.raises(ValueError, match="n must be between 2 and 67108865; got 1"):
        alphas(1)
