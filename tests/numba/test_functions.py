import numba
import numpy as np
import pytest
import scipy.fft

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


@pytest.mark.parametrize("dtype", [np.int64, np.uint64])
def test_long_integers_keep_their_digits(dtype):
    weights = numba.njit(lambda x, at: cm.fd_weights(x, at, 1))
    x = (1_717_171_717_171_717_171 + 1000 * np.arange(5)).astype(dtype)
    for row in (weights(x, x[2]), weights(x, x)[2]):
        np.testing.assert_allclose(12000 * row, [1, -8, 0, 8, -1], rtol=0, atol=1e-14)


def test_next_fast_size():
    jitted = numba.njit(lambda n: cm.next_fast_size(n))
    for n in [*range(2, 700), 2**26 - 5, 2**26 + 1]:
        assert jitted(n) == cm.next_fast_size(n)
        assert scipy.fft.next_fast_len(jitted(n) - 1, real=True) == jitted(n) - 1
    with pytest.raises(ValueError, match="n must be between 2 and"):
        jitted(1)
