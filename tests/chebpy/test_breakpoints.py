"""The unit of length does not matter."""

import numpy as np
import pytest
from chebpy.exceptions import NotSubdomain, SupportMismatch

import chebmap_plugin as cm

from ..catalogue import error


def test_an_integral_in_si_units():
    f = cm.chebfun(lambda e: np.exp(-e / 1.6e-19), [0, 8e-19])
    assert f.sum() == pytest.approx(1.6e-19 * -np.expm1(-5), rel=1e-15, abs=0)


def results(unit):
    f = cm.chebfun(lambda t: np.sin(60 * t / unit) + 0.3, unit * np.array([1, 1.5, 3]))
    g = cm.chebfun(lambda t: np.exp(-t / unit), unit * np.array([1, 2, 3]))
    x = cm.chebfun("x", [unit, 3 * unit]) / unit
    functions = [f * g, f / g, np.exp(f), abs(f), f.sign(), (3 * g).floor(), f.maximum(g), x**3]
    functions += [f.diff(2) * unit**2, f.cumsum() / unit, f.translate(unit).translate(-unit)]
    functions += [g.conv(x).translate(-2 * unit) / unit, g((2 + f / 2) * unit), cm.chebfun(f, n=99)]
    functions += [f.restrict(unit * np.array([1.2, 2.9])), (f + g).simplify()]
    numbers = [f.roots() / unit, f.sum() / unit, f.norm(1) / unit, f.norm(np.inf), f == g, f == +f]
    t = unit * np.linspace(1.2, 2.9, 77)
    return numbers + [np.r_[h(t), h.breakpoints / unit, len(h)] for h in functions]


@pytest.mark.parametrize("power", [-200, -70, -40, 50, 200])
def test_a_power_of_two_changes_nothing_but_the_scale(power):
    for ours, expected in zip(results(2.0**power), results(1.0), strict=True):
        np.testing.assert_array_equal(ours, expected)


def test_narrow_domains_that_differ_are_told_apart():
    f, g = cm.chebfun(1, [0, 1e-19]), cm.chebfun(1, [0, 2e-19])
    assert f != g
    with pytest.raises(SupportMismatch):
        f + g
    with pytest.raises(NotSubdomain):
        f.restrict(g.domain)


def test_breakpoints_that_differ_by_rounding_are_one():
    f, g = cm.chebfun(np.exp, [0, 0.1 + 0.2, 0.7 + 0.1]), cm.chebfun(np.sin, [0, 0.3, 0.8])
    assert (f * g).funs.size == 2
    assert (f * g)(0.5) == pytest.approx(np.exp(0.5) * np.sin(0.5), rel=1e-15)


UNARY = [np.sin, np.tanh, np.arctan, abs, lambda f: np.exp(-f * f), lambda f: 1 / (2 + f * f)]
BINARY = [
    lambda f, g: f + g,
    lambda f, g: f * g,
    lambda f, g: f / (1 + g**2),
    lambda f, g: f.maximum(g) if hasattr(f, "funs") else np.maximum(f, g),
]


def expression(rng, depth):
    """Return a random function of t, which may be an array or a Chebfun."""
    if depth == 0:
        k, c = rng.normal(size=2) * (3, 1)
        return lambda t: k * t + c
    f, g = expression(rng, depth - 1), expression(rng, rng.integers(depth))
    unary, binary = rng.choice(UNARY), rng.choice(BINARY)
    return (lambda t: unary(f(t))) if rng.random() < 0.5 else (lambda t: binary(f(t), g(t)))


@pytest.mark.parametrize("seed", range(150))
def test_random_expressions_on_random_domains(seed):
    rng = np.random.default_rng(seed)
    width, place = 10 ** rng.uniform(-15, 15), rng.choice([0, -0.5, rng.uniform(-10, 10)])
    left, right = width * place, width * (place + 1)
    formula, x = expression(rng, 3), np.r_[left, np.sort(rng.uniform(left, right, 500)), right]
    f, expected = (
        formula((cm.chebfun("x", [left, right]) - left) / width),
        formula((x - left) / width),
    )
    assert abs(f(x) - expected).max() < 1e-12 * max(abs(expected).max(), 1)
    assert f.norm(np.inf) >= abs(expected).max() - 1e-12
    assert error(f.cumsum()(right), f.sum()) < 1e-12
    level = np.median(expected) + 1e-6
    roots = (f - level).roots()
    assert (np.diff(roots) > 0).all()
    assert (abs(formula((roots - left) / width) - level) < 1e-11).all()
    crossings = np.flatnonzero(np.diff(np.sign(expected - level)))
    assert (np.searchsorted(roots, x[crossings + 1]) > np.searchsorted(roots, x[crossings])).all()
