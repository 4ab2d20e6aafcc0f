import math

import mpmath as mp
import numpy as np
import pytest

import chebmap_plugin as cm
from chebmap_plugin import analysis

from .. import exact

K = 2 * np.pi


def wave(x):
    return mp.sin(K * x)


def runge(x):
    return 1 / (1 + 25 * x**2)


def measured(n, order, at):
    x = cm.MappedBasis(n, alpha=0).x
    truth = K**order * np.sin(K * np.asarray(at) + order * np.pi / 2)
    return truth - cm.fd_weights(x, at, order) @ np.sin(K * x)


@pytest.mark.parametrize("order", range(5))
@pytest.mark.parametrize("n", [9, 14, 20])
def test_formula_matches_the_measured_error_before_the_transition(n, order):
    x, at = cm.MappedBasis(n, alpha=0).x, [-1, -0.77, 0.31, 1]
    formula, error = analysis.discretization_error(wave, x, at, order), measured(n, order, at)
    assert abs(formula - error).max() < 1e-5 * abs(error).max()


def test_errors_far_below_rounding_on_an_unsorted_grid():
    x = np.random.default_rng(0).uniform(0, 1, 40)
    with mp.workdps(120):
        truth = mp.exp(x[3]) - mp.fdot(exact.weights(x, x[3], 2), map(mp.exp, x))
    assert abs(truth) < 1e-55
    assert analysis.discretization_error(mp.exp, x, x[3], 2) / float(truth) == pytest.approx(1)


def test_polynomials_and_complex_functions():
    assert analysis.discretization_error(lambda t: t**2, [0, 0.3, 1], 0.1, 1) == 0
    assert analysis.discretization_error(lambda t: 1j * t**2, [0, 1], 0, 1) == -1j


@pytest.mark.parametrize("order", [1, 2, 3, 4])
def test_large_n_form(order):
    x = cm.MappedBasis(200, alpha=0).x
    form = analysis.asymptotic_discretization_error(wave, 200, order)
    assert form / analysis.discretization_error(wave, x, 1, order) == pytest.approx(1, rel=2e-3)


@pytest.mark.parametrize("f", [wave, runge, lambda x: mp.sin(100 * x), lambda x: mp.log(x + 1.2)])
def test_transition_hardly_moves_with_the_order(f):
    sizes = [analysis.transition_size(f, order) for order in (1, 2, 3, 4)]
    assert max(sizes) - min(sizes) <= max(2, 0.06 * sizes[0])


@pytest.mark.parametrize("order", [1, 4])
def test_measured_errors_stop_falling_at_the_transition(order):
    n = analysis.transition_size(wave, order)
    before, there, after = (abs(measured(k, order, [-1, 1])).max() for k in (n - 7, n, n + 7))
    assert before > 1000 * there
    assert after > there / 10


def test_map_error_is_proportional_to_the_maps_coefficients():
    basis = cm.MappedBasis(1001, alpha=0.99)
    coeffs = basis.to_coeffs(basis.x)
    ratios = [coeffs[k] / analysis.map_error(k + 1, 0.99) for k in (61, 91, 121)]
    assert max(ratios) < 1.05 * min(ratios)
    assert analysis.map_error(9, 0) == 0


@pytest.mark.parametrize("f", [math.sin, np.sin])
def test_a_function_in_double_precision_is_refused(f):
    with pytest.raises(TypeError, match="f must take and return mpmath numbers"):
        analysis.discretization_error(f, [0, 1, 2], 0.5, 1)


def test_repeated_nodes_are_refused_and_the_precision_is_restored():
    with pytest.raises(ValueError, match="distinct"):
        analysis.discretization_error(mp.sin, [0, 1, 1], 0.5, 1)
    analysis.discretization_error(mp.sin, [0, 1, 2], 0.5, 1)
    assert mp.mp.prec == 53
