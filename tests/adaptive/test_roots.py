import numpy as np
import pytest
from numpy.polynomial.chebyshev import chebroots
from scipy.special import j0, jn_zeros

import chebmap_plugin as cm

from ..catalogue import U


def assert_roots(f, expected, tolerance):
    found = f.roots()
    assert found.shape == np.shape(expected)
    np.testing.assert_allclose(found, expected, rtol=0, atol=tolerance)


@pytest.mark.parametrize("options", [{}, {"alpha": 0}, {"n": 3000}], ids=str)
@pytest.mark.parametrize(
    ("f", "domain", "expected", "tolerance"),
    [
        (lambda t: np.sin(1000 * t + 1), [-1, 1], (np.arange(-317, 319) * np.pi - 1) / 1000, 8 * U),
        (j0, [0, 100], jn_zeros(0, 32), 1e-13),
        (lambda t: (t * t - 2) ** 2, [-2, 2], [-(2**0.5), 2**0.5], 1e-12),
        (lambda t: np.sin(10 * t) ** 2, [-1, 1], np.arange(-3, 4) * np.pi / 10, 1e-13),
        (lambda t: np.sin(300 * t) ** 2, [-1, 1], np.arange(-95, 96) * np.pi / 300, 1e-13),
        (lambda t: (t - 0.3) ** 3, [-1, 1], [0.3], 1e-8),
        (lambda t: np.sin(np.pi * t), [-2, 0, 0.5, 1], [-2, -1, 0, 1], 1e-15),
        (lambda t: np.sin(np.pi * t) ** 2, [-2, 0, 1], [-2, -1, 0, 1], 1e-13),
        (lambda t: t * t + 1e-13, [-1, 1], [], 0),
        (lambda t: np.sin(10 * t) ** 2 + 1e-13, [-1, 1], [], 0),
        (lambda t: (t - 0.3) * (t - 0.300001), [-1, 1], [0.3, 0.300001], 1e-9),
        (lambda t: t * (t - 1e-4) * (t - 2e-4), [-1, 1], [0, 1e-4, 2e-4], 1e-7),
        (lambda t: t - (1 - 1e-12), [-1, 1], [1 - 1e-12], 4 * U),
        (lambda t: t - (1 + 1e-12), [-1, 1], [], 0),
        (lambda t: t**20, [-1, 1], [0], 0.02),
        (lambda t: np.exp(-300 * t * t), [-1, 1], [], 0),
        (lambda t: t * np.exp(-300 * t * t), [-1, 1], [0], 4 * U),
        (lambda t: np.exp(9j * t) * (t * t - 0.25), [-1, 1], [-0.5, 0.5], 1e-15),
        (lambda t: np.exp(9j * t), [-1, 1], [], 0),
        (lambda t: np.sin(t / 1e-12), [1e-12, 5e-12], [np.pi * 1e-12], 2e-27),
        (lambda t: np.sin(9 * (t - 1e6)), [1e6, 1e6 + 1], 1e6 + np.arange(3) * np.pi / 9, 2e-10),
        (lambda t: 1e-200 * np.cos(3 * t), [0, 1], [np.pi / 6], 4 * U),
        (lambda t: 0 * t, [0, 1], [], 0),
    ],
)
def test_known_roots(f, domain, expected, tolerance, options):
    assert_roots(cm.chebfun(f, domain, **options), expected, tolerance)


def test_random_double_roots_and_near_misses():
    rng = np.random.default_rng(0)
    for _ in range(150):
        k, phase = 10 ** rng.uniform(0.3, 2.5), rng.uniform(0, np.pi)
        expected = (np.arange(-200, 200) * np.pi - phase) / k
        expected = expected[abs(expected) < 1]
        sine = cm.chebfun(lambda t, k=k, phase=phase: np.sin(k * t + phase))
        cosine = cm.chebfun(lambda t, k=k, phase=phase: np.cos(2 * (k * t + phase)))
        for f in (sine**2, sine * sine, 1 - cosine):
            assert_roots(f, expected, 1e-11)
            assert_roots(f + 1e-11, [], 0)
            assert (f - 1e-11).roots().size == 2 * expected.size


@pytest.mark.parametrize("n", [2, 3, 4, 9, 40, 200])
def test_random_polynomials_against_the_colleague_matrix(n):
    basis = cm.MappedBasis(n, alpha=0)
    for coeffs in np.random.default_rng(n).normal(size=(20, n)):
        z = chebroots(coeffs)
        f = cm.MappedChebfun.from_values(basis, basis.to_values(coeffs))
        assert_roots(f, z[(z.imag == 0) & (abs(z) < 1)].real, 1e-12)


def test_noise_that_is_handed_down_gives_no_roots():
    peak, step = cm.chebfun(lambda t: np.exp(-300 * t * t)), cm.chebfun(lambda t: np.tanh(50 * t))
    assert_roots(peak.diff(), [0], 1e-15)
    assert_roots(peak.diff(2), np.array([-1, 1]) / 600**0.5, 1e-13)
    assert_roots(step.diff(), [], 0)
    assert_roots(step - 1, [], 0)
    assert_roots(peak.restrict([0.5, 1]), [], 0)
    assert_roots(cm.chebfun(lambda t: 1000 + (t - 0.3) ** 2) - 1000, [0.3], 1e-11)
    assert_roots(cm.chebfun(np.exp).diff(8), [], 0)


def test_a_long_recurrence_keeps_its_roots():
    x = cm.chebfun("x")
    older, f = 1 + 0 * x, x
    for _ in range(59):
        older, f = f, 2 * x * f - older
    assert_roots(f, -np.cos((np.arange(60) + 0.5) * np.pi / 60), 1e-14)


def test_other_kinds_of_pieces():
    assert_roots(cm.chebfun(lambda t: (t - 2) ** 2 * np.exp(-t), [0, np.inf]), [2], 1e-12)
    assert_roots(cm.chebfun(lambda t: t * np.exp(-t * t), [-np.inf, np.inf]), [0], 1e-15)
    assert_roots(cm.chebfun(lambda t: np.sqrt(t) - 0.5, [0, 1], sing="left"), [0.25], 1e-14)
    assert cm.chebfun("x", [-1, 0, 1]).roots(merge=False).tolist() == [0, 0]
