"""Layers, turning points and waves: those of Cash and Mazzia's problems with closed forms."""

import numpy as np
import pytest
from numpy import cos, exp, pi, sin, sqrt
from scipy.special import airy, erf

from .common import C, D, error


def _corner(x, e):
    return x * erf(x / sqrt(2 * e)) + sqrt(2 * e / pi) * exp(-x * x / (2 * e))


def _helmholtz(x, u, e):
    return e * u.diff(2) - u + (1 + e * pi**2) * cos(pi * x)


def _wall(gap, e):
    return exp(-gap / sqrt(e))


#: By number: the operator, the domain, the solution, and the least ε to try.
PROBLEMS = {
    1: (
        lambda x, u, e: e * u.diff(2) - u,
        (0, 1),
        lambda x, e: (_wall(x, e) - _wall(2 - x, e)) / (1 - _wall(2, e)),
        1e-24,
    ),
    2: (
        lambda x, u, e: e * u.diff(2) - D(u),
        (0, 1),
        lambda x, e: np.expm1((x - 1) / e) / np.expm1(-1 / e),
        1e-12,
    ),
    3: (
        lambda x, u, e: _helmholtz(x, u, e) + (2 + cos(pi * x)) * (D(u) + pi * sin(pi * x)),
        (-1, 1),
        lambda x, e: cos(pi * x),
        1e-10,
    ),
    4: (
        lambda x, u, e: e * u.diff(2) + D(u) - (1 + e) * u,
        (-1, 1),
        lambda x, e: exp(x - 1) + exp(-(1 + e) * (1 + x) / e),
        1e-12,
    ),
    5: (
        lambda x, u, e: _helmholtz(x, u, e) - x * (D(u) + pi * sin(pi * x)),
        (-1, 1),
        lambda x, e: cos(pi * x),
        1e-10,
    ),
    6: (
        lambda x, u, e: e * (u.diff(2) + pi**2 * cos(pi * x)) + x * (D(u) + pi * sin(pi * x)),
        (-1, 1),
        lambda x, e: cos(pi * x) + erf(x / sqrt(2 * e)) / erf(1 / sqrt(2 * e)),
        1e-10,
    ),
    7: (
        lambda x, u, e: _helmholtz(x, u, e) + x * (D(u) + pi * sin(pi * x)),
        (-1, 1),
        lambda x, e: cos(pi * x) + x + _corner(x, e) / _corner(1, e),
        1e-10,
    ),
    8: (
        lambda x, u, e: e * u.diff(2) + D(u),
        (0, 1),
        lambda x, e: 1 + np.expm1(-x / e) / np.expm1(-1 / e),
        1e-12,
    ),
    9: (
        lambda x, u, e: (e + x * x) * u.diff(2) + 4 * x * D(u) + 2 * u,
        (-1, 1),
        lambda x, e: 1 / (e + x * x),
        1e-4,
    ),
    10: (
        lambda x, u, e: e * u.diff(2) + x * D(u),
        (-1, 1),
        lambda x, e: 1 + erf(x / sqrt(2 * e)) / erf(1 / sqrt(2 * e)),
        1e-12,
    ),
    11: (_helmholtz, (-1, 1), lambda x, e: cos(pi * x), 1e-16),
    12: (_helmholtz, (-1, 1), lambda x, e: cos(pi * x) + _wall(1 - x, e), 1e-16),
    13: (_helmholtz, (-1, 1), lambda x, e: cos(pi * x) + _wall(1 + x, e), 1e-16),
    14: (_helmholtz, (-1, 1), lambda x, e: cos(pi * x) + _wall(1 - x, e) + _wall(1 + x, e), 1e-16),
    15: (
        lambda x, u, e: e * u.diff(2) - x * u,
        (-1, 1),
        lambda x, e: airy(x / e ** (1 / 3))[0],
        1e-6,
    ),
    16: (
        lambda x, u, e: e * e * u.diff(2) + pi**2 / 4 * u,
        (0, 1),
        lambda x, e: sin(pi * x / (2 * e)),
        1 / 501,
    ),
    17: (
        lambda x, u, e: u.diff(2) + 3 * e * u / (e + x * x) ** 2,
        (-0.1, 0.1),
        lambda x, e: x / sqrt(e + x * x),
        1e-8,
    ),
    18: (lambda x, u, e: e * u.diff(2) + D(u), (0, 1), lambda x, e: exp(-x / e), 1e-12),
    20: (
        lambda x, u, e: e * u.diff(2) + D(u) ** 2 - 1,
        (0, 1),
        lambda x, e: 1 + e * (np.logaddexp((x - 0.745) / e, (0.745 - x) / e) - np.log(2)),
        1e-3,
    ),
    21: (
        lambda x, u, e: e * u.diff(2) - u - u * u + _wall(2 * x, e),
        (0, 1),
        lambda x, e: _wall(x, e),
        1e-12,
    ),
}


@pytest.mark.parametrize("power", [0.3, 0.6, 1])
@pytest.mark.parametrize("number", PROBLEMS)
def test_cash_and_mazzia(number, power):
    op, domain, exact, least = PROBLEMS[number]
    e = 1 / (round(least**-power) | 1)  # in number 16, an even 1/ε would be singular
    u = C(lambda x, u: op(x, u, e), domain, *(exact(end, e) for end in domain)).solve()
    assert error(u, lambda x: exact(x, e), [0]) < 1e-12


def test_a_layer_inside_and_off_centre():
    u = C(lambda x, u: 1e-10 * u.diff(2) + 2 * (x - 0.3) * D(u), lbc=-1, rbc=1).solve()
    assert error(u, lambda x: erf((x - 0.3) / 1e-5), [0.3]) < 1e-12


def test_layers_of_a_beam_on_a_stiff_foundation():
    u = C(lambda x, u: 1e-24 * u.diff(4) + 4 * u, (0, 1), [0, 0], [1, 0]).solve(4)
    assert error(u, lambda x: 1 - exp(-1e6 * x) * (cos(1e6 * x) + sin(1e6 * x))) < 1e-12


def test_too_many_waves_are_refused():
    with pytest.raises(ValueError, match="limit of 20000 panels: it has too many waves"):
        C(lambda x, u: 1e-14 * u.diff(2) - x * u, lbc=1, rbc=0).solve()
