"""Test functions with closed-form derivatives of orders 0 to 4."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.polynomial import Polynomial

U = 2.0**-53


class _Exact(np.ndarray):
    """Points at which a polynomial is to be summed in twice the working precision."""


class _Jet(list):
    """A value and four derivatives. `low` is what the rounding of the value lost."""

    low = 0


def _halves(a):
    high = 134217729.0 * a
    high = high - (high - a)
    return high, a - high


def _horner(coefficients, x):
    """Return a real polynomial and its rounding error (Graillat, Langlois and Louvet, 2005)."""
    value, low = np.zeros_like(x), 0
    for c in coefficients[::-1]:
        (a, b), (p, q), product = _halves(value), _halves(x), value * x
        value = product + c
        added = value - product
        lost = (((a * p - product) + a * q + b * p) + b * q) + (
            (product - (value - added)) + (c - added)
        )
        low = low * x + lost
    return value + low, low - ((value + low) - value)


# Each of these takes a function's value and four derivatives to those of the composition.
def _chain(f, g):
    return [
        f[0],
        f[1] * g[1],
        f[2] * g[1] ** 2 + f[1] * g[2],
        f[3] * g[1] ** 3 + 3 * f[2] * g[1] * g[2] + f[1] * g[3],
        f[4] * g[1] ** 4
        + 6 * f[3] * g[1] ** 2 * g[2]
        + f[2] * (3 * g[2] ** 2 + 4 * g[1] * g[3])
        + f[1] * g[4],
    ]


def sin(g):
    s, c, low = np.sin(g[0]), np.cos(g[0]), getattr(g, "low", 0)
    s, c = s + c * low, c - s * low
    return _chain([s, c, -s, -c, s], g)


def exp(g):
    return _chain([np.exp(g[0]) + np.exp(g[0]) * getattr(g, "low", 0)] * 5, g)


def log(g):
    y = g[0]
    return _chain([np.log(y), 1 / y, -1 / y**2, 2 / y**3, -6 / y**4], g)


def power(g, p):
    return _chain([np.prod(p - np.arange(k)) * g[0] ** (p - k) for k in range(5)], g)


def tanh(g):
    t = np.tanh(g[0])
    s = 1 - t * t
    return _chain([t, s, -2 * t * s, s * (6 * t * t - 2), 8 * t * s * (2 - 3 * t * t)], g)


def poly(x, *coefficients):
    derivatives = [Polynomial(coefficients).deriv(k) for k in range(5)]
    if not isinstance(x, _Exact):
        return [p(x) for p in derivatives]
    x = np.asarray(x)
    pairs = [np.array(_horner(p.coef.real, x)) for p in derivatives]
    if np.iscomplexobj(coefficients):
        pairs = [
            z + 1j * np.array(_horner(p.coef.imag, x))
            for z, p in zip(pairs, derivatives, strict=True)
        ]
    jet = _Jet(pair[0] for pair in pairs)
    jet.low = pairs[0][1]
    return jet


def times(f, g):
    rows = [[1], [1, 1], [1, 2, 1], [1, 3, 3, 1], [1, 4, 6, 4, 1]]
    return [sum(c * f[k] * g[m - k] for k, c in enumerate(row)) for m, row in enumerate(rows)]


@dataclass(frozen=True)
class Case:
    name: str
    jet: Callable
    domain: tuple = (-1, 1)
    singular_end: bool = False

    def __call__(self, x):
        return self.jet(np.asarray(x))[0]

    def exact(self, x, order):
        """Return a derivative, free of the large error that rounding kx puts in sin kx."""
        return self.jet(np.asarray(x, float).view(_Exact))[order]

    def __repr__(self):
        return self.name


def wave(k, phase=1.0, domain=(-1, 1)):
    return Case(f"sin({k:.5g}x+{phase:g})", lambda x: sin(poly(x, phase, k)), domain)


CASES = [
    Case("cubic", lambda x: poly(x, 1, -2, 0.5, 3)),
    Case("x(x-100)", lambda x: poly(x, 0, -100, 1), (0, 100)),
    Case("degree 12", lambda x: poly(x, *np.cos(np.arange(13)))),
    Case("exp x", lambda x: exp(poly(x, 0, 1))),
    Case("exp 3x", lambda x: exp(poly(x, 0, 3)), (2, 7)),
    Case("exp(-x^2)", lambda x: exp(poly(x, 0, 0, -1)), (-3, 4)),
    Case("exp(-5000x^2)", lambda x: exp(poly(x, 0, 0, -5000))),
    wave(2 * np.pi, 0),
    wave(30),
    wave(200, 0),
    wave(1000),
    wave(5000),
    wave(150, 0.4, (10, 20)),
    wave(3, 0, (1000, 1001)),
    Case("sin(300x^2+50x)", lambda x: sin(poly(x, 0, 50, 300))),
    Case("exp(sin 60x)", lambda x: exp(sin(poly(x, 0, 60)))),
    Case("exp(700ix)", lambda x: exp(poly(x, 0, 700j))),
    Case("exp(-4x^2) sin 600x", lambda x: times(sin(poly(x, 0, 600)), exp(poly(x, 0, 0, -4)))),
    Case("tanh 50x", lambda x: tanh(poly(x, 0, 50))),
    Case("tanh 200(x-0.3)", lambda x: tanh(poly(x, -60, 200))),
    Case("tanh 20(x-5)", lambda x: tanh(poly(x, -100, 20)), (2, 9)),
    Case("1/(1+25x^2)", lambda x: power(poly(x, 1, 0, 25), -1)),
    Case("1/(1+2500x^2)", lambda x: power(poly(x, 1, 0, 2500), -1)),
    Case("sqrt(x^2+0.001)", lambda x: power(poly(x, 0.001, 0, 1), 0.5)),
    Case("log(x+1.01)", lambda x: log(poly(x, 1.01, 1)), singular_end=True),
    Case("sqrt(1.001-x)", lambda x: power(poly(x, 1.001, -1), 0.5), singular_end=True),
    Case("1/(x+0.05)", lambda x: power(poly(x, 0.05, 1), -1), (0, 3), singular_end=True),
    Case("exp 300(x-1)", lambda x: exp(poly(x, -300, 300)), singular_end=True),
]


def crowded(domain, count=2000):
    """Return points of no grid that crowd toward the ends, and the ends."""
    left, right = domain
    unit = np.sin(np.random.default_rng(0).uniform(0, np.pi / 2, count)) ** 2
    near = np.geomspace(1e-12, 1e-2, 100)
    return np.clip(left + (right - left) * np.r_[0, near, unit, 1 - near, 1], left, right)


def error(computed, exact):
    """Return the relative error in the maximum norm; the absolute one if `exact` is zero."""
    assert np.shape(computed) == np.shape(exact)
    return float(np.abs(computed - exact).max() / (np.abs(exact).max() or 1))


def geometric_mean(numbers):
    return np.exp(np.log(numbers).mean(axis=0))
