"""Jumps, kinks, noise and singularities in the coefficients and the forcing."""

import numpy as np
import pytest
from scipy.interpolate import PPoly

import chebmap_plugin as cm

from .common import C, D, error, second


@pytest.mark.parametrize("at", [0.25, 0, 1 / 3, -0.9999, 1 - 1e-7])
@pytest.mark.parametrize("power", range(4))
def test_a_jump_in_the_forcing_or_its_derivatives(at, power):
    def integral(x):
        return np.maximum(x - at, 0) ** (power + 2) / ((power + 1) * (power + 2))

    u = C(lambda x, u: u.diff(2), lbc=0, rbc=1).solve(lambda x: (x > at) * (x - at) ** power)
    assert error(u, lambda x: integral(x) + (1 - integral(1)) * (x + 1) / 2) < 1e-14
    if abs(at) < 0.5:
        assert u.breakpoints == pytest.approx([-1, at, 1], abs=1e-13)


def test_the_step_load():
    u = C(lambda x, u: u.diff(2), lbc=0, rbc=0).solve(lambda x: 1.0 * (x > 0.25))
    assert u(0.25) == pytest.approx(-0.17578125, abs=1e-15)


def test_a_beam_under_a_chebfun_with_a_breakpoint():
    exact = PPoly([[-1.0, 1.0]], [-1, 0.2, 1]).antiderivative(4)
    ends = [exact(1), exact(1, 1)]
    u = C(lambda x, u: u.diff(4), lbc=[0, 0], rbc=ends).solve((cm.chebfun("x") - 0.2).sign())
    assert error(u, exact) < 1e-14
    assert u.funs.size == 2


def test_a_table_of_many_kinks():
    knots = np.linspace(0, 1, 201)
    values = np.random.default_rng(0).standard_normal(knots.size)
    exact = PPoly([np.diff(values) / np.diff(knots), values[:-1]], knots).antiderivative(2)
    u = C(lambda x, u: u.diff(2), (0, 1), 0, exact(1)).solve(lambda x: np.interp(x, knots, values))
    assert error(u, exact) < 1e-13


def test_a_jump_in_a_coefficient():
    u = C(lambda x, u: u.diff(2) + np.where(x < 0, 1, 4) * u, lbc=np.sin(-1), rbc=np.sin(2) / 2)
    assert error(u.solve(), lambda x: np.where(x < 0, np.sin(x), np.sin(2 * x) / 2)) < 1e-14


def test_breakpoints_are_kept():
    u = C(second, (0, 0.3, 0.5, 1), 0, 0).solve(2)
    assert u.breakpoints.tolist() == [0, 0.3, 0.5, 1]
    assert error(u, lambda x: x * (1 - x)) < 1e-15


@pytest.mark.parametrize("rbc", [None, 4 / 3])
def test_a_singular_forcing(rbc):
    u = C(lambda x, u: u.diff(2), (0, 1), 0 if rbc else [0, 0], rbc).solve(lambda x: x**-0.5)
    assert error(u, lambda x: 4 / 3 * x**1.5) < 1e-12


def test_a_forcing_that_cancels_near_an_end():
    u = C(lambda x, u: D(u), (0, 1), rbc=np.e - 1).solve(lambda x: (np.exp(x) * (x - 1) + 1) / x**2)
    assert abs(u(0.5) - 2 * np.expm1(0.5)) < 1e-13
    assert u.funs.size == 1


def test_a_forcing_in_single_precision():
    u = C(second, (0, np.pi), 0, 0).solve(lambda x: np.sin(x).astype("f4"))
    assert error(u, np.sin) < 1e-7


def test_noise_is_refused():
    generator = np.random.default_rng(0)
    with pytest.raises(ValueError, match="is noise"):
        C(second, lbc=0, rbc=0).solve(lambda x: generator.standard_normal(x.size))


def test_a_pole_inside_is_not_passed_over():
    with pytest.warns(UserWarning, match=r"near x = 0\.(3|2999)"):
        C(second, lbc=0, rbc=0).solve(lambda x: (x - 0.3) ** -2)


def test_coefficients_that_were_tabulated_for_the_grid():
    x = cm.MappedBasis(50).x
    u = C(lambda _, u: u.diff(2) / np.exp(x), lbc=1 / np.e, rbc=np.e).solve(1, n=50)
    assert error(u, np.exp) < 1e-14


@pytest.mark.parametrize("reduced", [np.sum, np.mean, np.max, np.min, len])
def test_a_reduction_over_hidden_points_is_refused(reduced):
    with pytest.raises(ValueError, match="which points x holds"):
        cm.chebop(lambda x, u: u.diff(2) + u / reduced(x), (1, 2), 0, 1).solve()
    with pytest.raises(ValueError, match="which points x holds"):
        cm.chebop(second, (1, 2), 0, bc=lambda x, u: u.sum() - reduced(x)).solve()


def test_the_integral_of_a_coefficient():
    cup = lambda r, u: (r * (1 - r * r) * u).sum() / (r * (1 - r * r) + 0 * u).sum() - 1
    u = cm.chebop(lambda r, u: u.diff(2) + u.diff() / r + 1, (0, 1), bc=cup).solve()
    assert u(0.0) == pytest.approx(13 / 12, abs=1e-12)
