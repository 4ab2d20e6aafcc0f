import pickle

import chebpy
import numpy as np
import pytest
from scipy.special import beta

import chebmap_plugin as cm


def test_two_singular_ends():
    f = cm.chebfun(lambda x: np.sqrt(1 - x * x), sing="both")
    for g in (f, pickle.loads(pickle.dumps(f))):
        assert g.cumsum()([-1, 0, 1.0]) == pytest.approx([0, np.pi / 4, np.pi / 2], abs=1e-13)
    assert (f(1.0), f.max()) == pytest.approx((0, 1), abs=1e-10)
    assert f.diff()([-0.6, 0.8]) == pytest.approx([0.75, -4 / 3], rel=1e-9)


@pytest.mark.parametrize(
    ("f", "domain", "sing", "integral"),
    [
        (lambda x: x**-0.75, [0, 1], "left", 4),
        (lambda x: x**-0.99, [0, 1], "left", 100),
        (lambda x: np.log(x) / np.sqrt(x), [0, 1], "left", -4),
        (lambda x: (1 - x) ** -0.75, [0, 1], "right", 4),
        (lambda x: (x - 3) ** -0.5 + 1, [3, 4], "left", 3),
        (lambda x: 1 / np.sqrt(1 - x * x), [-1, 1], "both", np.pi),
        (lambda x: x**-0.3 * (1 - x) ** -0.6, [0, 1], "both", beta(0.7, 0.4)),
        (lambda x: 1 + np.sqrt(x), [0, 0.5, 1], "left", 5 / 3),
        (lambda x: 1j * (1e9 * x) ** -0.75, [0, 1e-9], "left", 4e-9j),
    ],
)
def test_integrals_have_ten_digits(f, domain, sing, integral):
    found, x = cm.chebfun(f, domain, sing=sing), domain[0] + 0.3 * np.ptp(domain)
    assert found.sum() == pytest.approx(integral, rel=1e-11, abs=0)
    assert found.cumsum()(domain[-1]) == pytest.approx(integral, rel=1e-11, abs=0)
    assert found(x) == pytest.approx(f(x), rel=1e-13)


def test_what_is_missed_is_said():
    with pytest.warns(UserWarning, match="diverges"):
        assert cm.chebfun(lambda x: 1 / x, [0, 1], sing="left")(0.25) == pytest.approx(4, 1e-14)
    with pytest.warns(UserWarning, match="may be wrong by"):
        cm.chebfun(lambda x: 1 / (x * np.log(x) ** 2), [0, 0.5], sing="left")
    converted = cm.chebfun(chebpy.chebfun(lambda x: x**-0.5, [0, 1], sing="left"))
    with pytest.warns(UserWarning, match=r"about 2e-05, is only estimated"):
        assert converted.sum() == pytest.approx(2, 1e-8)


@pytest.mark.parametrize(("sing", "sign"), [("left", 1), ("right", -1)])
def test_derivatives(sing, sign):
    f = cm.chebfun(lambda x: np.sqrt(sign * x), sorted([0, sign]), sing=sing)
    assert f.diff()(sign * 0.25) == pytest.approx(sign, rel=1e-12)
    assert f.diff()(sign * 1e-6) == pytest.approx(sign * 500, rel=1e-9)
    assert f.diff(2)(sign * 0.25) == pytest.approx(-2, rel=1e-10)
    assert f.diff().sum() == pytest.approx(sign, rel=1e-10)


@pytest.mark.parametrize("k", [20, 500, 2000])
@pytest.mark.parametrize(("sing", "sign"), [("left", 1), ("right", -1)])
def test_the_derivative_of_a_singular_wave(k, sing, sign):
    f = cm.chebfun(lambda x: np.sqrt(sign * x) * np.cos(k * x), sorted([0, sign]), sing=sing)
    t = np.geomspace(1e-5, 1, 300)
    exact = np.cos(k * t) / (2 * np.sqrt(t)) - k * np.sqrt(t) * np.sin(k * t)
    assert abs(sign * f.diff()(sign * t) - exact).max() < 1e-9 * abs(exact).max()
    assert f.diff().sum() == pytest.approx(sign * np.cos(k), abs=1e-9)
