"""A function keeps its singular points, and takes the limit toward them, through any operation."""

import pickle

import numpy as np
import pytest
from scipy import special

import chebmap_plugin as cm

INF = np.inf


def split(f, domain=None):
    return cm.chebfun(f, domain, splitting=True)


def left(f):
    return cm.chebfun(f, [0, 1], sing="left")


#: An expression in x on [0, 1] and t on [−1, 1], its value, and the absolute error allowed.
CASES = [
    ("np.sqrt(x).diff().min()", 0.5, 1e-10),
    ("np.sqrt(x).diff().max()", INF, 0),
    ("np.sqrt(x).diff(2).max()", -0.25, 1e-6),
    ("np.sqrt(1 - x).diff().max()", -0.5, 1e-10),
    ("np.sqrt(x).diff().sum()", 1, 1e-11),
    ("np.sqrt(x).diff()(1e-50) / 1e25", 0.5, 1e-10),
    ("(x - np.sqrt(x)).diff().roots()", [0.25], 1e-12),
    ("(np.exp(x) + x**1.5).diff().min()", 1, 1e-7),
    ("(x**3.5).diff(3).roots()", [0], 0),
    ("split(lambda x: x**3.5, [0, 1]).diff(4).min()", 6.5625, 1e-2),
    ("(x**1.5).diff().roots()", [0], 0),
    ("(x**1.5).diff(2).min()", 0.75, 1e-6),
    ("(x * np.log(x)).roots()", [0, 1], 1e-14),
    ("(x * np.log(x)).diff().roots()", [np.exp(-1)], 1e-12),
    ("(x * np.log(x)).diff().min()", -INF, 0),
    ("(np.sin(x) / np.sqrt(x))(0)", 0, 1e-15),
    ("np.exp(np.cbrt(x)).diff().sum()", np.e - 1, 1e-10),
    ("np.arccos(t).diff().max()", -1, 1e-10),
    ("np.arccos(t).roots()", [1], 0),
    ("split(lambda x: 2 * x + abs(x - 0.3) ** 1.5).diff()(0.3)", 2, 1e-9),
    ("split(lambda x: np.sin(x) + np.exp(x) * abs(x - 0.3) ** 1.5).diff()(0.3)", np.cos(0.3), 1e-7),
    ("split(lambda x: x * x + abs(x - 0.3) ** 2.5).diff(2).min()", 2, 1e-5),
    ("split(lambda x: 1 + abs(x - 0.3) ** 0.5).diff().roots()", [], 0),
    ("split(lambda x: 1 + abs(x - 0.3) ** 0.1).min()", 1, 1e-11),
    ("split(lambda x: np.sqrt(x) + (x > 1e-6), [0, 1]).diff()(1e-8)", 5e3, 1e-7),
    ("np.cbrt(t - 0.3).roots()", [0.3], 1e-15),
    ("np.sqrt(1 - t**2).roots()", [-1, 1], 0),
    ("(np.sqrt(x) - 1e-20).roots() * 1e40", [1], 1e-6),
    ("(np.sqrt(x) - np.sqrt(x)).diff().norm(np.inf)", 0, 0),
    ("(1 / (1 - x) ** 0.9).sum()", 10, 1e-11),
    ("(1 / np.sqrt(x)).sum()", 2, 1e-13),
    (
        "(np.cos(x) / np.sqrt(x)).sum()",
        np.sqrt(2 * np.pi) * special.fresnel(np.sqrt(2 / np.pi))[1],
        1e-12,
    ),
    ("(1 / np.sqrt(1 - t**2)).sum()", np.pi, 1e-12),
    ("(1 / np.sqrt(x)).cumsum()([0, 0.25, 1])", [0, 1, 2], 1e-13),
    ("(x**-1.5).sum()", INF, 0),
    ("(abs(t - 0.3) ** -0.5).sum()", 2 * (1.3**0.5 + 0.7**0.5), 1e-12),
    ("((t * t) ** -0.25).sum()", 4, 1e-12),
    ("(1 / np.cbrt(t - 0.3)).sum()", 1.5 * (0.7 ** (2 / 3) - 1.3 ** (2 / 3)), 1e-12),
    ("np.log(x).sum()", -1, 1e-13),
    ("(np.log(1 - x) ** 2).sum()", 2, 1e-12),
    ("np.log(np.sin(np.pi * x)).sum()", -np.log(2), 1e-12),
    ("np.log(np.sqrt(x)).sum()", -0.5, 1e-13),
    ("np.arctanh(x).sum()", np.log(2), 1e-11),
    ("np.log(x).norm()", 2**0.5, 1e-12),
    ("np.exp(np.log(x) / 2).roots()", [0], 0),
    ("np.maximum(np.log(x), -2).min()", -2, 1e-13),
    ("left(np.log).min()", -INF, 0),
    ("left(np.log).argmin()", 0, 0),
    ("left(np.sqrt).diff().min()", 0.5, 1e-9),
    ("left(lambda x: x**-0.5).norm()", INF, 0),
    ("left(lambda x: x**-0.5).norm(1.5)", 4 ** (2 / 3), 1e-11),
    ("left(lambda x: x**-0.5).restrict([0, 0.25]).sum()", 1, 1e-13),
    ("left(lambda x: x**-0.5).translate(2).sum()", 2, 1e-9),
    ("(1j / np.sqrt(x) + np.sqrt(x)).real().roots()", [0], 0),
    ("np.sqrt(x).conv(x**0)([0.25, 1])", [1 / 12, 2 / 3], 1e-12),
    ("pickle.loads(pickle.dumps(x + np.sqrt(x))).diff().min()", 1.5, 1e-10),
    ("pickle.loads(pickle.dumps(np.log(x))).min()", -INF, 0),
]


@pytest.mark.parametrize(("expression", "value", "error"), CASES, ids=[case[0] for case in CASES])
def test_the_value(expression, value, error):
    variables = {"x": cm.chebfun("x", [0, 1]), "t": cm.chebfun("x"), "pickle": pickle}
    with np.errstate(under="raise"):
        found = eval(expression, globals() | variables)
    assert found == pytest.approx(value, rel=0, abs=error)


def test_what_has_no_answer_is_refused():
    f = left(lambda x: x**-0.5)
    with pytest.raises(ValueError, match=r"conv takes only bounded functions.* x = 0"):
        f.conv(cm.chebfun(1, [0, 1]))
    with pytest.raises(ValueError, match="must have an integral; it diverges"):
        (f * f).cumsum()
    with pytest.raises(ValueError, match="must be bounded"):
        f.floor()
