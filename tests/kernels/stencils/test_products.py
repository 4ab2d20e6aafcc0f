import numpy as np
import pytest

import chebmap_plugin as cm

from ... import exact
from ...catalogue import error


def chebyshev(n):
    return np.cos(np.arange(n) * np.pi / (n - 1))


def check(x, at, order):
    expected = np.array(exact.weights(x, at, order), float)
    assert error(cm.fd_weights(x, at, order), expected) < 1e-13
    assert error(cm.fd_weights(x, [at], order)[0], expected) < 1e-13


@pytest.mark.parametrize("at", [1.0, 0.0, 0.3, -0.999])
def test_order_16_at_129_chebyshev_nodes(at):
    check(chebyshev(129), at, 16)


@pytest.mark.parametrize("spacing", [1e-9, 1e9, 1e-60, 1e60])
@pytest.mark.parametrize("n", [9, 33, 70])
def test_any_scale(spacing, n):
    check(spacing * np.arange(n), 2.5 * spacing, 4)


@pytest.mark.parametrize("n", [*range(1, 12), 23, 24, 25, 47, 48, 49])
def test_random_nodes_in_any_order(n):
    rng = np.random.default_rng(n)
    x = rng.permutation(np.arange(n) + rng.uniform(-0.4, 0.4, n))
    for order in {0, min(n - 1, 3), min(n - 1, 7), min(n - 1, 8)}:
        for nodes in (x, np.sort(x)):
            check(nodes, rng.uniform(-1, n), order)


def test_graded_nodes():
    check(np.r_[0, np.geomspace(1e-20, 1, 21)], 0.0, 2)


def test_5000_nodes_do_not_overflow():
    x, at = chebyshev(5000), np.array([-0.7, 0.1])
    assert error(cm.fd_weights(x, at, 1) @ np.sin(x), np.cos(at)) < 1e-10


def test_the_one_sided_formula():
    harmonic = sum(1 / k for k in range(1, 17))
    assert cm.fd_weights(range(17), 0, 1)[:2] == pytest.approx([-harmonic, 16], rel=1e-14)


def test_an_array_of_points_gives_a_row_each():
    assert cm.fd_weights([0, 1, 3], np.zeros((2, 4)), 1).shape == (2, 4, 3)
    assert cm.fd_weights([0, 1, 3], [], 1).shape == (0, 3)


@pytest.mark.parametrize(
    ("x", "at", "order", "message"),
    [
        ([0, 1, 1], 0, 1, "x must hold distinct nodes; got 1.0 more than once"),
        ([0, 1], 0, 2, "x must have more nodes than the order, 2; got 2"),
        ([], 0, 0, "x must have more nodes"),
        ([0, 1], 0, -1, "order must be between 0 and 128; got -1"),
        ([0, np.nan], 0, 1, "x must be finite; got nan"),
        ([0, 1], np.inf, 1, "at must be finite; got inf"),
        ([0, 1], np.nan, 1, "at must be finite; got nan"),
        ([[0, 1]], 0, 1, r"x must be one-dimensional; got shape \(1, 2\)"),
        ([0, 1e-200, 2e-200], 0, 2, "weights overflow"),
    ],
)
def test_bad_stencils(x, at, order, message):
    with pytest.raises(ValueError, match=message):
        cm.fd_weights(np.array(x, float), float(at), order)


@pytest.mark.parametrize("form", [np.int64, np.uint64, list, lambda t: [k + 10**30 for k in t]])
def test_long_integers_keep_their_digits(form):
    x = form([1_717_171_717_171_717_171 + 1000 * k for k in range(5)])
    expected = np.array([1, -8, 0, 8, -1]) / 12000
    assert error(cm.fd_weights(x, x[2], 1), expected) < 1e-15
    assert (
        error(cm.fd_weights(x, x, 1), cm.fd_weights(1e3 * np.arange(5), 1e3 * np.arange(5), 1))
        < 1e-15
    )


def test_a_long_integer_among_floats():
    x = 2.0**60 + np.array([0, 1024])
    assert cm.fd_weights(x, 2**60 + 1, 0).tolist() == [1023 / 1024, 1 / 1024]
    assert cm.fd_weights([2**60 - 1, 2**60 + 3], 2.0**60, 0).tolist() == [0.75, 0.25]
