import pickle

import chebpy
import numpy as np
import pytest
from chebpy.exceptions import CompactFunConstructionError, NotSubdomain, SupportMismatch

import chebmap_plugin as cm

HALF, WHOLE = [0, np.inf], [-np.inf, np.inf]


def test_integrals_and_norms():
    f, g = (cm.chebfun(lambda t, k=k: np.exp(-k * t), HALF) for k in (1, 2))
    assert (f * g).sum() == pytest.approx(1 / 3, rel=1e-14)
    assert (chebpy.chebfun(lambda t: np.exp(-t), HALF) * g).sum() == pytest.approx(1 / 3, rel=1e-14)
    assert [f.norm(), f.norm(1), f.norm(np.inf)] == pytest.approx([0.5**0.5, 1, 1], rel=1e-13)
    assert f * f == g != f
    planck = cm.chebfun(lambda t: t**3 / np.expm1(t), HALF)
    assert planck.sum() == pytest.approx(np.pi**4 / 15, rel=1e-14)
    wave = cm.chebfun(lambda t: np.exp((2j - 1) * t), HALF)
    assert [wave.sum(), wave.norm()] == pytest.approx([1 / (1 - 2j), 0.5**0.5], rel=1e-14)


OPERATIONS = [
    lambda f, g: f + g,
    lambda f, g: f * g - 1j,
    lambda f, g: (g + 3) / 2,
    lambda f, g: f / (g + 2),
    lambda f, g: (2 + g) ** f,
    lambda f, g: 2**g,
    lambda f, g: np.exp(g) - np.sin(f),
    lambda f, g: abs(f - 0.1),
    lambda f, g: (g - 0.25).sign() if hasattr(f, "funs") else np.sign(g - 0.25),
    lambda f, g: (2.5 * g).floor() if hasattr(f, "funs") else np.floor(2.5 * g),
    lambda f, g: f.maximum(g) if hasattr(f, "funs") else np.maximum(f, g),
]


@pytest.mark.parametrize("domain", [WHOLE, HALF, [-np.inf, 1], [-np.inf, -1, 2, np.inf]], ids=str)
@pytest.mark.parametrize("operation", OPERATIONS)
def test_operations_keep_the_domain_and_the_tails(operation, domain):
    def f(t):
        return np.exp(-(t**2)) * np.cos(3 * t)

    def g(t):
        return np.tanh(t / 3)

    result = operation(cm.chebfun(f, domain), cm.chebfun(g, domain))
    x = np.r_[-1e9, np.linspace(-300, 300, 2000), np.linspace(-3, 3, 100), 1e9]
    x = x[(domain[0] < x) & (x < domain[-1])]
    assert result.support.tolist() == [domain[0], domain[-1]]
    for h in (result, pickle.loads(pickle.dumps(result))):
        np.testing.assert_allclose(h(x), operation(f(x), g(x)), rtol=0, atol=1e-13)


def test_restriction():
    f = cm.chebfun(lambda t: np.exp(-abs(t)), [-np.inf, 0, np.inf])
    assert f.restrict([1, np.inf]).sum() == pytest.approx(1 / np.e, rel=1e-13)
    assert f.restrict([-500, 500]).sum() == pytest.approx(2, rel=1e-13)
    assert f.restrict([500, np.inf]).support.tolist() == [500, np.inf]
    with pytest.raises(NotSubdomain):
        f.restrict(HALF).restrict(WHOLE)
    with pytest.raises(SupportMismatch):
        f + f.restrict(HALF)


@pytest.mark.parametrize("length", [1e4, 1e5, 1e7, 1e20])
def test_a_long_unit_of_length(length):
    decay = cm.chebfun(lambda t: np.exp(-(t - 3) / length), [3, np.inf])
    bump = cm.chebfun(lambda t: np.exp(-((t / length + 70) ** 2)), WHOLE)
    assert [decay.sum(), bump.sum()] == pytest.approx([length, length * np.pi**0.5], rel=1e-12)


@pytest.mark.parametrize("length", [1, 1e9])
def test_a_heavy_tail_is_refused_in_any_unit(length):
    with pytest.raises(CompactFunConstructionError):
        cm.chebfun(lambda t: 1 / (1 + (t / length) ** 2), WHOLE)
