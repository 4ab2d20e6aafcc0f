import chebpy
import numpy as np
import pytest

import chebmap_plugin as cm

from ...catalogue import CASES, wave


def ratios(basis, case, values):
    for order in (1, 2, 3, 4):
        true = abs(basis.diff(values, order) - case.exact(basis.x, order)).max()
        yield basis.error_estimate(values, order).total / max(float(true), 1e-200)


@pytest.mark.parametrize("options", [{}, {"alpha": 0}, {"method": "matrix"}], ids=str)
def test_total_covers_the_error_without_overstating_it(options):
    found, most = [], 1500 if "method" in options else 50_000
    for case in CASES:
        needed = len(chebpy.chebfun(case, case.domain))
        for n in {int(needed * k) for k in (0.3, 0.45, 0.6, 0.8, 1, 1.5, 3, 10, 30, 100)}:
            if 5 <= n <= most:
                basis = cm.MappedBasis(n, case.domain, **options)
                found.extend(ratios(basis, case, case(basis.x)))
    found = np.array(found)
    covered, close = np.mean(found >= 1), np.mean((found >= 1) & (found <= 100))
    print(f"{options}: {found.size} cases, {covered:.1%} covered, {close:.1%} within 100 times")
    assert covered >= 0.95
    assert close >= 0.90


def test_noise_is_read_from_the_samples():
    rng, case, found = np.random.default_rng(0), wave(9), []
    for n in (100, 333, 1025, 5000):
        basis = cm.MappedBasis(n)
        noisy = [case(basis.x) + size * rng.normal(size=n) for size in (1e-13, 1e-10, 1e-7, 1e-4)]
        for values in [*noisy, case(basis.x).astype(np.float32)]:
            found.extend(ratios(basis, case, values))
            estimate = basis.error_estimate(values)
            assert estimate.rounding > estimate.discretization
    assert np.mean(np.array(found) >= 1) >= 0.95
    assert max(found) <= 100


@pytest.mark.parametrize(
    ("f", "n", "more_help"),
    [(wave(100), 90, True), (wave(100), 2000, False), (lambda x: abs(x - 0.2) ** 3, 500, True)],
)
def test_it_tells_whether_more_points_would_help(f, n, more_help):
    basis = cm.MappedBasis(n)
    estimate = basis.error_estimate(f(basis.x), 2)
    assert (estimate.discretization > estimate.rounding) == more_help
    assert estimate.total == estimate.discretization + estimate.rounding


def test_lines_are_independent_and_scale_exactly():
    basis = cm.MappedBasis(40)
    u = np.sin(20 * basis.x)
    total = basis.error_estimate([u, u * 2.0**900, u * 2.0**-900, 0 * u, np.nan * u]).total
    expected = basis.error_estimate(u).total * np.array([1, 2.0**900, 2.0**-900, 0, np.nan])
    np.testing.assert_array_equal(total, expected)


@pytest.mark.parametrize("n", [2, 3, 4, 5])
def test_tiny_grids_admit_their_error(n):
    basis = cm.MappedBasis(n)
    u = np.exp(basis.x)
    for order in (1, 2, 3):
        assert basis.error_estimate(u, order).total > abs(basis.diff(u, order) - u).max()
