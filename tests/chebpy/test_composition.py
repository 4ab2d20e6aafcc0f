"""Singular terms beside smooth ones, and under another function."""

import warnings

import numpy as np
import pytest

import chebmap_plugin as cm


@pytest.mark.parametrize("length", [1e-6, 1, 1e6])
def test_a_composition_keeps_the_singular_point(length):
    s = cm.chebfun("x", [0, 1])
    t = cm.chebfun("x", [0, length]) / length
    slope = np.sqrt(s)(t * t / 2 + t / 2).diff()
    assert slope.min() * length == pytest.approx(0.75, rel=1e-10)
    assert slope.max() == np.inf


def test_a_singular_point_that_is_touched_inside():
    s = cm.chebfun("x", [0, 1])
    x = cm.chebfun("x", [-1, 1])
    f = (np.cbrt(s) + np.sign(s - 0.25))(x * x)
    assert f.sum() == pytest.approx(1.2, rel=1e-12)
    assert f([1e-9, 0.6]) == pytest.approx([1e-6 - 1, 0.36 ** (1 / 3) + 1], rel=1e-12)


@pytest.mark.parametrize("power", [1.5, 2.2, 2.5, 3.5])
def test_a_power_on_a_constant(power):
    curvature = cm.chebfun(lambda x: 1 + x**power, [0, 1], splitting=True).diff(2)
    at_one = curvature.min() if power < 2 else curvature.max()
    assert at_one == pytest.approx(power * (power - 1), rel=1e-7)


def test_lost_digits_are_warned_of():
    with pytest.warns(UserWarning, match="near the singular point x = 0, this derivative may be"):
        curvature = cm.chebfun(lambda x: np.cos(x) + x**2.5, [0, 1], splitting=True).diff(2)
    assert curvature.max() == pytest.approx(3.75 - np.cos(1), abs=1e-8)
    assert curvature.min() == pytest.approx(-1, abs=1e-4)
    x = cm.chebfun("x", [0, 1])
    with pytest.warns(UserWarning, match="this derivative may be wrong"):
        assert (np.cos(x) + x**2.5).diff(2)(0) == pytest.approx(-1, abs=1e-4)
    with pytest.warns(UserWarning, match="this derivative may be wrong"):
        cm.chebfun(lambda x: 1 + np.sqrt(x), [0, 1], splitting=True).diff(3)


@pytest.mark.parametrize("function", [lambda f: f**0.8, np.sqrt])
def test_a_complex_function_with_real_values(function):
    x = np.linspace(-2, 0.5, 57)
    f = function(cm.chebfun(lambda x: np.sin(10 * x), [-2, 0.5]) + 0j)
    assert abs(f(x) - function(np.sin(10 * x) + 0j)).max() < 1e-11


@pytest.mark.parametrize("amplitude", [1, 10, 100])
@pytest.mark.parametrize("wavenumber", [1, 3, 10])
@pytest.mark.parametrize("power", [0.3, 0.9, 1.1, 1.5, 1.9, 2.2, 2.9, 3.5])
def test_extrema_of_derivatives_are_right_or_warned_of(amplitude, wavenumber, power):
    x = np.r_[0, np.geomspace(1e-12, 1e-4, 200), np.linspace(0, 1, 40001)[4:]]
    f = cm.chebfun(lambda x: amplitude * np.cos(wavenumber * x) + x**power, [0, 1], splitting=True)
    for order in (1, 2):
        with warnings.catch_warnings(record=True) as caught, np.errstate(divide="ignore"):
            warnings.simplefilter("always")
            derivative = f.diff(order)
            exact = np.prod(power - np.arange(order)) * x ** (power - order)
        exact += amplitude * wavenumber**order * np.cos(wavenumber * x + order * np.pi / 2)
        extrema = pytest.approx((exact.min(), exact.max()), abs=5e-6 * abs(exact[x > 0.01]).max())
        is_warned = any("may be wrong" in str(warning.message) for warning in caught)
        assert is_warned or (derivative.min(), derivative.max()) == extrema
