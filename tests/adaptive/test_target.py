import math

import numpy as np
import pytest
from scipy.special import sici

import chebmap_plugin as cm

from ..catalogue import U, crowded, error


def sinc(t):
    return np.sin(t) / t


@pytest.mark.parametrize("options", [{}, {"n": 201}, {"alpha": 0.5}], ids=str)
@pytest.mark.parametrize(
    ("f", "domain", "at", "limit", "integral"),
    [
        (sinc, [-50, 50], 0, 1, 2 * sici(50)[0]),
        (sinc, [0, 1], 0, 1, sici(1)[0]),
        (sinc, [-1, 0, 2], 0, 1, sici(1)[0] + sici(2)[0]),
        (lambda t: t / np.expm1(t), [-30, 30], 0, 1, 450 + np.pi**2 / 3 - 62 * np.exp(-30)),
        (lambda t: math.sin(t) / float(t), [-1, 0], 0, 1, sici(1)[0]),
        (lambda t: np.expm1(1j * t) / t, [-1, 1], 0, 1j, 2j * sici(1)[0]),
        (lambda t: np.sin(t - 5) / (t - 5), [4, 6], 5, 1, 2 * sici(1)[0]),
    ],
)
def test_zero_over_zero_takes_its_limit(f, domain, at, limit, integral, options):
    g = cm.chebfun(f, domain, **options)
    assert abs(g(at) - limit) < 16 * U * g.vscale
    assert g.sum() == pytest.approx(integral, rel=2e-15)


def test_limits_through_cancellation_and_rounding():
    assert cm.chebfun(lambda t: (1 - np.cos(t)) / t**2)(0) == pytest.approx(0.5, abs=1e-12)
    f = cm.chebfun(lambda t: np.sin(np.pi * t) / (t - 1), [0, 2])  # 1e-16/0
    assert f(1) == pytest.approx(-np.pi, abs=1e-13)
    x = cm.chebfun("x")
    assert (np.sin(x) / x).sum() == pytest.approx(2 * sici(1)[0], abs=1e-13)
    assert cm.chebfun(sinc, [-50, 50], n=5)(0) == pytest.approx(1, abs=1e-14)


@pytest.mark.parametrize("n", [None, 33])
@pytest.mark.parametrize(
    "f",
    [
        lambda t: 1 / t,
        lambda t: np.sin(t) / t**2,
        lambda t: np.sin(t) / t**3,
        lambda t: np.log(abs(t)),
        lambda t: np.sqrt(t - 1e-3),
        lambda t: np.where(abs(t) < 0.01, np.nan, 1.0),
    ],
)
@pytest.mark.parametrize("domain", [[0, 1], [-2, 0, 1]], ids=str)
def test_poles_and_stretches_of_nan_are_refused(f, n, domain):
    with pytest.raises(ValueError, match="f must be finite on the domain"):
        cm.chebfun(f, domain, n)


@pytest.mark.parametrize("f", [lambda t: np.sin(t) / t**2, lambda t: abs(t) / t, lambda t: t**-2.0])
def test_a_pole_or_a_jump_at_the_middle_node_is_refused(f):
    with pytest.raises(ValueError, match=r"must be finite on the domain; got \w+ at x = 0\.0"):
        cm.chebfun(f, n=33)


@pytest.mark.parametrize("n", [None, 40])
@pytest.mark.parametrize("at", [0, 0.3, 1 / 3])
def test_a_jump_at_a_breakpoint(at, n):
    f = cm.chebfun(lambda t: np.where(3 * t < 3 * at, 0.0, 1.0), [-1, at, 1], n)
    assert f.diff()([-0.5, 0.5]).tolist() == [0, 0]
    assert f([-0.5, at, 0.5]).tolist() == [0, 1, 1]
    assert n or [piece.size for piece in f] == [1, 1]
    g = cm.chebfun(lambda t: np.sin(5 * t) + 1e-9 * np.sign(t - at), [-1, at, 1], n)
    x = crowded((-1, 1))
    assert error(g.diff()(x), 5 * np.cos(5 * x)) < 1e-12


def test_jumps_at_every_breakpoint_and_at_the_ends():
    assert [piece.size for piece in cm.chebfun(np.floor, np.arange(-3, 4))] == [1] * 6
    assert cm.chebfun(np.sign, [0, 1])([0, 1e-9]).tolist() == [0, 1]
    assert cm.chebfun(lambda t: abs(t) / t, [-1, 0, 1])([-1e-9, 1e-9]).tolist() == [-1, 1]


def test_callables_that_take_one_number():
    x = crowded((-1, 1))
    assert error(cm.chebfun(math.exp)(x), np.exp(x)) < 1e-15
    assert error(cm.chebfun(lambda t: t if t > 0 else -t, [-1, 0, 1])(x), abs(x)) < 1e-15
    assert error(cm.chebfun(lambda t: np.sum([t, t * t]))(x), x + x * x) < 1e-15
    assert cm.chebfun(lambda t: math.exp(-t), [0, np.inf]).sum() == pytest.approx(1, rel=1e-14)
    assert cm.chebfun(math.sqrt, [0, 1], sing="left").sum() == pytest.approx(2 / 3, rel=1e-9)


def test_the_users_own_errors_reach_them():
    def checked(t):
        raise ValueError(f"my own complaint about {len(t)} points")

    with pytest.raises(ValueError, match="my own complaint"):
        cm.chebfun(checked)
    with pytest.raises(ValueError, match=r"math domain error|expected a positive input"):
        cm.chebfun(math.log)
    with pytest.raises(ZeroDivisionError):
        cm.chebfun(lambda t: 1 / float(t), [0, 1])


def test_values_may_stand_for_a_function_with_an_explicit_n():
    values = np.random.default_rng(0).normal(size=60)
    assert np.array_equal(cm.chebfun(lambda _: values, n=60, alpha=0).funs[0].values(), values)
