"""Layered materials, in which a flux is continuous and not a slope."""

import numpy as np
import pytest
from scipy.interpolate import PPoly
from scipy.optimize import brentq

from .common import C, D, error


def layers(x, contrast=10.0):
    return np.where(x < 0.3, 1, contrast)


def resistance(x, contrast=10.0):
    return np.minimum(x, 0.3) + np.maximum(x - 0.3, 0) / contrast


@pytest.mark.parametrize("domain", [(0, 1), (0, 0.3, 1)])
@pytest.mark.parametrize("contrast", [10, 1e-8, 1e12, -1])
def test_two_layers(domain, contrast):
    u = C(lambda x, u: D(layers(x, contrast) * D(u)), domain, 0, resistance(1, contrast)).solve()
    assert error(u, lambda x: resistance(x, contrast)) < 1e-13


def test_a_thin_coating():
    u = C(lambda x, u: D(np.where(x < 1e-9, 1e-9, 1) * D(u)), (0, 1), 0, 2 - 1e-9).solve()
    assert error(u, lambda x: np.minimum(1e9 * x, 1) + np.maximum(x - 1e-9, 0)) < 1e-13


def test_as_an_initial_value_problem():
    u = C(lambda x, u: D(layers(x) * D(u)) / (1 + x), (0, 1), [0, 1]).solve()
    assert error(u, resistance) < 1e-14


def test_a_nonlinear_flux():
    u = C(lambda x, u: D(layers(x) * u * D(u)), (0, 1), 1, np.sqrt(1 + resistance(1))).solve()
    assert error(u, lambda x: np.sqrt(1 + resistance(x))) < 1e-13


def test_a_drift_that_jumps_is_part_of_the_flux():
    u = C(lambda x, u: u.diff(2) + D(np.sign(x) * u), lbc=1, rbc=1).solve()
    assert error(u, lambda x: np.exp(1 - abs(x))) < 1e-13


def test_a_stepped_cantilever():
    def free(u):
        return [u.diff(2), 10 * u.diff(3) + 1]

    u = C(lambda x, u: (layers(x) * u.diff(2)).diff(2), (0, 1), [0, 0], free).solve()
    assert error(u, PPoly([[-1, -0.1], [1, 0.07]], [0, 0.3, 1]).antiderivative(2)) < 1e-13


def test_cross_diffusion():
    def op(x, u, v):
        return [D(layers(x) * D(u) + D(v)), v.diff(2)]

    u, v = C(op, (0, 1), [0, 0], [resistance(1), 1]).solve()
    assert max(error(u, resistance), error(v, lambda x: x)) < 1e-13


def test_eigenvalues_of_two_layers():
    k = brentq(lambda k: np.tan(0.3 * k) * 2 + np.tan(0.35 * k), 4.5, 5.2, xtol=1e-15)
    values, _ = C(lambda x, u: -D(layers(x, 4) * D(u)), (0, 1), 0, 0).eigs(1)
    assert values == pytest.approx([k * k], rel=1e-13)
