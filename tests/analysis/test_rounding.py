import itertools
import math

import mpmath as mp
import numpy as np
import pytest

import chebmap_plugin as cm
from chebmap_plugin import analysis

from .. import exact
from ..catalogue import U


def gamma(k):
    return k * U / (1 - k * U)


def chebyshev(n):
    return -np.cos(np.arange(n) * np.pi / (n - 1))


@pytest.mark.parametrize("seed", range(40))
def test_measured_errors_stay_under_both_bounds_on_random_grids(seed):
    rng = np.random.default_rng(seed)
    n = rng.integers(5, 60)
    x = rng.uniform(-1, 1, n) * 10.0 ** rng.integers(-3, 4)
    at, order, f = rng.choice(x) * rng.choice([1, 0.7]), rng.integers(5), rng.uniform(-3, 3, n)
    weights = exact.weights(x, at, order)
    backward = sum(float(w) * value for w, value in zip(weights[::-1], f[::-1], strict=True))
    with mp.workdps(120):
        truth = mp.fdot(weights, f)
        assert abs(cm.fd_weights(x, at, order) @ f - truth) <= analysis.rounding_bound(
            x, at, order, 3
        )
        assert abs(backward - truth) <= analysis.exact_weights_bound(x, at, order, 3)


@pytest.mark.parametrize("order", range(5))
def test_bounds_equal_their_definitions(order):
    x, at, total = [0.3, -1.0, 0.9, 2.0, -0.2, 1.4], 0.5, 0
    for node in x:
        others = [other for other in x if other != node]
        choices = itertools.combinations([abs(other - at) for other in others], 5 - order)
        total += sum(map(math.prod, choices)) / abs(math.prod(node - other for other in others))
    expected = gamma(34 - order) * 2 * math.factorial(order) * total
    assert analysis.rounding_bound(x, [at, at], order, 2) / expected == pytest.approx([1, 1])
    terms = [abs(w) * gamma(k + 2) for k, w in enumerate(exact.weights(x, at, order))]
    assert analysis.exact_weights_bound(x, at, order) / float(sum(terms)) == pytest.approx(1)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_bound_at_a_chebyshev_end_and_its_large_n_form(order):
    bound = analysis.rounding_bound(chebyshev(401), 1.0, order)
    slope = np.polynomial.Chebyshev.basis(400).deriv(order)(1)
    assert bound / (gamma(2404 - order) * slope) == pytest.approx(1, rel=1e-9)
    assert analysis.asymptotic_rounding_bound(401, order) / bound == pytest.approx(1, rel=1e-3)


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_exact_weights_bound_grows_at_half_the_rate_of_its_large_n_form(order):
    def growth(bound):  # of the factor that multiplies N^2m
        return bound(4001) / 4000 ** (2 * order) - bound(1001) / 1000 ** (2 * order)

    actual = growth(lambda n: analysis.exact_weights_bound(chebyshev(n), -1.0, order))
    stated = growth(lambda n: analysis.asymptotic_exact_weights_bound(n, order))
    assert stated / actual == pytest.approx(2, rel=0.01)


def test_bad_arguments():
    with pytest.raises(ValueError, match="fmax must be finite and not negative; got -1"):
        analysis.rounding_bound([0, 1], 0, 1, -1)
    with pytest.raises(ValueError, match="n must be more than the order, 4; got 3"):
        analysis.asymptotic_rounding_bound(3, 4)
