import mpmath
import numpy as np
import pytest

import chebmap_plugin as cm


@pytest.mark.parametrize(
    ("formula", "edges"),
    [
        (lambda x, m: m.sqrt(abs(m.sin(5 * x))), [-np.pi / 5, 0, np.pi / 5]),
        (lambda x, m: abs(m.sin(5 * x)) ** 0.3, [-np.pi / 5, 0, np.pi / 5]),
        (lambda x, m: m.sqrt(1 - x * x), []),
        (lambda x, m: (1 - x * x) ** 2.5, []),
        (lambda x, m: m.sqrt((x - 0.3) ** 2), [0.3]),
        (lambda x, m: m.sqrt(1 - m.cos(7 * x)), [-2 * np.pi / 7, 0, 2 * np.pi / 7]),
        (lambda x, m: (x**4) ** 0.75, [0]),
        (lambda x, m: m.sqrt(1e-24 * (1 + x)) * 1e12, []),
        (lambda x, m: m.acos(x), []),
        (lambda x, m: m.sqrt(1e-4 + x * x), [0]),
    ],
)
def test_roots_and_powers_of_what_touches_zero(formula, edges):
    f, x = formula(cm.chebfun("x"), np), np.linspace(-0.99, 0.99, 100)
    integral = mpmath.quad(lambda x: formula(x, mpmath), [-1, *edges, 1])
    assert f.sum() == pytest.approx(float(integral), rel=1e-12)
    assert abs(f(x) - formula(x, np)).max() < 1e-11


def test_a_cube_root_through_zero():
    assert np.cbrt(cm.chebfun("x", [-1, 8])).sum() == pytest.approx(45 / 4, rel=1e-13)


def test_the_root_of_what_dies_away_has_half_its_digits():
    for domain in ([-9, 9], [-np.inf, np.inf]):
        f = np.sqrt(cm.chebfun(lambda x: np.exp(-2 * x * x), domain))
        assert f.sum() == pytest.approx(np.sqrt(np.pi), rel=1e-6)


def test_what_is_truly_negative_is_refused():
    with pytest.raises(ValueError, match="must be finite"):
        np.sqrt(cm.chebfun("x") + 0.999999)
