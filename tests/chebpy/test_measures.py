import mpmath as mp
import numpy as np
import pytest
from chebpy.exceptions import DivergentIntegralError

import chebmap_plugin as cm

X = cm.chebfun("x")


@pytest.mark.parametrize(
    ("f", "expected"),
    [
        (1 - abs(X - 0.3), 1),
        (2 * X - 3 * X.sign(), 3),
        (cm.chebfun(lambda t: np.exp(1j * t) * (2 - t * t)), 2),
        (cm.chebfun(lambda t: np.exp(90j * t) * (2 - (t - 0.123) ** 2)), 2),
        (cm.chebfun(lambda t: np.exp(1j * np.pi * t)), 1),
        (1 - (X - 0.1) ** 4, 1),
        (cm.chebfun(lambda t: -t * np.exp(-t), [0, np.inf]), 1 / np.e),
        (cm.chebfun(lambda t: np.sqrt(t) - t, [0, 1], sing="left"), 0.25),
    ],
)
def test_the_maximum_norm(f, expected):
    assert f.norm(np.inf) == pytest.approx(expected, rel=3e-14)
    assert isinstance(f.norm(np.inf), float)


@pytest.mark.parametrize("p", [0.5, 1, 1.5, 2, 3, 4, 100])
@pytest.mark.parametrize("scale", [1, 1e-200, 1e200])
def test_norms_are_real_for_every_p(p, scale):
    for f, modulus, cuts in [
        (lambda t: np.exp(1j * np.pi * t), lambda t: 1, [-1, 1]),
        (lambda t: np.sin(3 * t), lambda t: abs(mp.sin(3 * t)), np.linspace(-1, 1, 21)),
        (lambda t: np.exp(5j * t) * (t - 0.25), lambda t: abs(t - 0.25), [-1, -0.9, 0.25, 1]),
        (lambda t: t + 1e-4j, lambda t: mp.hypot(t, 1e-4), [-1, -1e-2, 0, 1e-2, 1]),
    ]:
        with mp.workdps(25):
            expected = float(mp.quad(lambda t, g=modulus: g(t) ** p, cuts) ** (1 / mp.mpf(p)))
        norm = (scale * cm.chebfun(f)).norm(p)
        assert isinstance(norm, float)
        assert norm / scale == pytest.approx(expected, rel=1e-14)


def test_dot_stays_unconjugated():
    f = cm.chebfun(lambda t: np.exp(1j * np.pi * t))
    assert abs(f.dot(f)) < 1e-15


def test_norms_of_singular_and_endless_functions():
    assert cm.chebfun(np.sqrt, [0, 1], sing="left").norm() == pytest.approx(0.5**0.5, rel=1e-9)
    with pytest.raises(DivergentIntegralError, match="norm is infinite"):
        cm.chebfun(np.tanh, [0, np.inf]).norm()
    with pytest.raises(ValueError, match="p must be positive; got -1"):
        X.norm(-1)


@pytest.mark.parametrize(
    ("make", "top", "bottom"),
    [
        (lambda x: 1 - abs(x - 0.3), (0.3, 1), (-1, -0.3)),
        (lambda x: x * np.exp(-2 * x), (0.5, 0.5 / np.e), (-1, -(np.e**2))),
        (lambda x: (x - 0.2).sign() - x * 2, (-1, 1), (0.2, -1.4)),
        (lambda x: np.cos(300 * x) * np.exp(x), None, None),
        (lambda _: cm.chebfun(lambda x: np.exp(-x), [0, np.inf]), (0, 1), (np.inf, 0)),
        (lambda _: cm.chebfun(np.tanh, [-np.inf, np.inf]), (np.inf, 1), (-np.inf, -1)),
        (
            lambda _: cm.chebfun(lambda x: x - np.sqrt(x), [0, 0.5], sing="left"),
            (0, 0),
            (0.25, -0.25),
        ),
    ],
)
def test_extrema(make, top, bottom):
    f = make(cm.chebfun("x"))
    if top is None:
        peaks = (np.pi * np.array([94, 95]) + np.arctan(1 / 300)) / 300
        top, bottom = zip(peaks, np.cos(300 * peaks) * np.exp(peaks), strict=True)
    assert (f.argmax(), f.max()) == pytest.approx(top, abs=1e-12)
    assert (f.argmin(), f.min()) == pytest.approx(bottom, abs=1e-12)


def test_what_has_no_extremum_or_mean():
    with pytest.raises(TypeError, match="must be real"):
        (1j * cm.chebfun("x")).max()
    with pytest.raises(ValueError, match="must be finite for a mean"):
        cm.chebfun(np.tanh, [0, np.inf]).mean()
