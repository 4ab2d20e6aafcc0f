import math

import numpy as np
import pytest
import scipy.special

import chebmap_plugin as cm

from ..catalogue import error

X = np.random.default_rng(0).uniform(-1, 1, 5000)


def split(f, domain=None, **options):
    return cm.chebfun(f, domain, splitting=True, **options)


def test_the_kinks_of_a_rectified_sine():
    f = split(lambda x: abs(np.sin(5 * x + 1)))
    assert f.breakpoints[1:-1] == pytest.approx((np.pi * np.arange(-1, 2) - 1) / 5, abs=1e-15)
    assert error(f(X), abs(np.sin(5 * X + 1))) < 1e-14


@pytest.mark.parametrize("k", [1, 300])
@pytest.mark.parametrize("at", [0, 0.3, 1 / 7, -0.9])
@pytest.mark.parametrize(("order", "allowed"), [(0, 0), (1, 1e-14), (2, 1e-12), (3, 1e-9)])
def test_a_jump_in_any_of_the_first_derivatives(order, allowed, at, k):
    def formula(x):
        return np.sin(k * x) + (x > at) * (k * (x - at)) ** order / (1 + (k * (x - at)) ** 4)

    f = split(formula)
    assert f.breakpoints == pytest.approx([-1, at, 1], abs=allowed + np.spacing(abs(at)))
    assert error(f(X), formula(X)) < 1e-14 * k


def test_a_jump_keeps_its_own_value():
    f = split(np.sign)
    assert f([-1e-300, 0, 1e-300]).tolist() == [-1, 0, 1]
    assert split(lambda x: math.floor(100 * x), [0, 1]).sum() == pytest.approx(49.5, rel=1e-14)


@pytest.mark.parametrize("gap", [1e-3, 1e-7, 1e-12])
def test_a_jump_near_an_end_or_another(gap):
    assert split(lambda x: x < gap, [0, 1]).breakpoints.tolist() == [0, gap, 1]
    f = split(lambda x: 1.0 * (x > 0.3) + (x > 0.3 + gap))
    assert f.breakpoints == pytest.approx([-1, 0.3, 0.3 + gap, 1], abs=1e-16)


@pytest.mark.parametrize(
    "f",
    [
        np.exp,
        lambda x: np.sin(1000 * x + 1),
        lambda x: np.sin(1e5 * x),
        lambda x: np.tanh(500 * (x - 0.1)),
        lambda x: 1 / (1 + 1e5 * x * x),
        lambda x: np.sin(300 * x) / x,
        lambda x: np.sqrt(x + 1.0001),
        lambda x: np.exp(300j * x),
    ],
)
def test_a_smooth_function_stays_one_piece(f):
    found = split(f)
    assert found.funs.size == 1
    assert error(found(X), f(X)) < 1e-15 * max(len(found), 10)


@pytest.mark.parametrize(
    ("f", "domain", "integral"),
    [
        (np.sqrt, [0, 1], 2 / 3),
        (np.cbrt, [-1, 8], 45 / 4),
        (lambda x: np.sqrt(1 - x * x), [-1, 1], np.pi / 2),
        (lambda x: abs(x - 0.3) ** 0.5, [0.3 - 1, 1.3], 4 / 3),
        (lambda x: abs(x - 0.25) ** 1.5, [-0.75, 1.25], 4 / 5),
        (lambda x: x**0.1 * np.cos(50 * x**1.1), [0, 1], np.sin(50) / 55),
        (lambda x: scipy.special.xlogy(x, x), [0, 1], -1 / 4),
        (np.log, [0, 1], -1),
        (lambda x: np.sqrt(x) + (x > 1e-3), [0, 1], 5 / 3 - 1e-3),
    ],
)
def test_singular_points(f, domain, integral):
    found, x = split(f, domain), domain[0] + np.ptp(domain) * (1 + X) / 2
    assert found.funs.size < 80
    assert found.sum() == pytest.approx(integral, abs=1e-13)
    assert error(found(x), f(x)) < 1e-13


def test_a_root_is_right_all_the_way_down():
    x = np.geomspace(1e-30, 1, 500)
    f = split(np.sqrt, [0, 1])
    assert abs(f(x) / np.sqrt(x) - 1).max() < 1e-14
    assert abs(2 * f.diff()(x) * np.sqrt(x) - 1).max() < 1e-10


def test_an_infinite_domain():
    assert split(lambda x: np.exp(-abs(x - 1)), [-np.inf, np.inf]).sum() == pytest.approx(2, 1e-13)


@pytest.mark.parametrize(
    ("f", "message"),
    [
        (lambda x: np.random.default_rng(0).standard_normal(x.size), "did not converge"),
        (lambda x: np.sin(1 / (x - 0.1)), "did not converge"),
        (lambda x: np.floor(1e4 * x), "did not converge"),
        (lambda x: 1 / (x - 0.1), "too singular at x = 0.1 .* diverges"),
    ],
)
def test_what_is_hopeless_warns(f, message):
    with pytest.warns(UserWarning, match=message):
        assert split(f).funs.size < 2300


def test_the_default_warns_and_names_the_option():
    with pytest.warns(UserWarning, match="splitting=True"):
        assert cm.chebfun(abs).funs.size == 1
    with pytest.raises(ValueError, match="n cannot be given with splitting"):
        split(abs, n=9)
    with pytest.raises(ValueError, match="f must be finite"):
        split(np.sqrt)
