import pickle

import numpy as np
import pytest

import chebmap_plugin as cm

from ..catalogue import error, geometric_mean
from ..records import ratios, sweep

X = np.linspace(-1, 1, 2001)
WAVE, SLOPE = np.sin(20 * X), 20 * np.cos(20 * X)


def noise(level, size=2001, seed=0):
    return level * np.random.default_rng(seed).standard_normal(size)


def slope_error(x, y, slope, **options):
    return error(cm.fit(x, y, **options).diff()(x), slope)


def growing(k, x, phase=0.0):
    z = np.exp(x + 1j * (k * x + phase))
    return z.imag, ((1 + 1j * k) * z).imag


def test_ten_samples_a_wavelength():
    assert slope_error(X, *growing(600, X, 0.3)) < 1e-8


@pytest.mark.parametrize("seed", range(12))
def test_noise(seed):
    assert slope_error(X, WAVE + noise(1e-4, seed=seed), SLOPE) < 1e-3


@pytest.mark.parametrize("x", [X, X.astype("f4")], ids=["y", "x and y"])
def test_single_precision(x):
    assert error(cm.fit(x, WAVE.astype("f4")).diff()(X), SLOPE) < 1e-6


def test_rounded_points_that_are_the_true_ones():
    x = X.astype("f4")
    assert slope_error(x, *growing(20, x.astype(float))) < 1e-12


@pytest.mark.parametrize("step", [1, -1])
@pytest.mark.parametrize("angles", [np.arange(64) / 63, (np.arange(64) + 0.5) / 64])
def test_chebyshev_points(angles, step):
    x = np.cos(np.pi * angles)[::step]
    assert slope_error(x, *growing(20, x)) < 1e-10


def test_chebyshev_points_that_barely_resolve_a_wave():
    x = np.cos(np.linspace(0, np.pi, 1000))
    assert slope_error(x, *growing(800, x)) < 1e-10


def test_a_long_record():
    x = np.linspace(-1, 1, 40_000)
    assert slope_error(x, np.sin(2000 * x), 2000 * np.cos(2000 * x)) < 1e-8


def test_a_faint_fast_wave_is_not_taken_for_noise():
    y = np.sin(X) + 1e-3 * np.sin(600 * X)
    assert error(cm.fit(X, y + noise(1e-5))(X), y) < 1e-4


@pytest.mark.parametrize(
    "x",
    [
        np.random.default_rng(0).uniform(-1, 1, 500),
        X + noise(3e-4),
        np.tile(X[::10], 3),
        X[abs(X - 0.2) > 0.15],
        np.geomspace(1e-3, 1, 500),
    ],
    ids=["random", "jittered", "repeated", "gap", "geometric"],
)
def test_any_points(x):
    f = cm.fit(x, np.exp(20j * x))
    assert f.support.tolist() == [x.min(), x.max()]
    assert error(f.diff()(x), 20j * np.exp(20j * x)) < 1e-11


def test_copies_are_no_evidence():
    y = WAVE + noise(1e-4)
    assert np.array_equal(cm.fit(np.tile(X, 3), np.tile(y, 3))(X), cm.fit(X, y)(X))


@pytest.mark.parametrize(("width", "height"), [(1e-200, 1e100), (1e15, 1e-280)])
def test_any_scale(width, height):
    assert slope_error(width * X, height * WAVE, height / width * SLOPE) < 1e-12


@pytest.mark.parametrize(("step", "k"), [(10**9, 20), (1000, 20), (1000, 300), (100, 300)])
def test_timestamps_keep_every_digit(step, k):
    ticks = 1_700_000_000_000_000_123 + step * np.arange(2001)
    y, slope = growing(k, X)
    assert slope_error(ticks, y, slope / (1000 * step)) < 1e-9


@pytest.mark.parametrize("y", [0 * X, 3 + 0 * X, 2 * X + 1], ids=["zero", "constant", "line"])
def test_simple_data_gets_a_simple_fit(y):
    f = cm.fit(X, y)
    assert len(f) == 2
    assert error(f(X), y) < 1e-15


def test_a_given_size_and_domain():
    f = cm.fit(X, WAVE, (-1.01, 1.01), 60)
    assert (len(f), f.support.tolist()) == (60, [-1.01, 1.01])
    assert error(f(1.01), np.sin(20.2)) < 1e-11
    with pytest.raises(ValueError, match=r"2001 samples support n up to 12\d\d; got n = 1500"):
        cm.fit(X, WAVE, n=1500)
    with pytest.raises(ValueError, match="y must have one dimension"):
        cm.fit(X, [WAVE, WAVE])


def test_the_result_is_a_function_like_any_other():
    f = pickle.loads(pickle.dumps(cm.fit(X, WAVE + noise(1e-4))))
    assert isinstance(f, cm.MappedChebfun)
    assert error(f.roots(), np.arange(-6, 7) * np.pi / 20) < 1e-5
    assert error((f * f).sum(), 1 - np.sin(40) / 40) < 1e-4
    assert error(abs(f).norm(np.inf), 1.0) < 1e-4


@pytest.mark.parametrize(
    "y",
    [
        np.sign(X - 0.3),
        np.sign(X - 0.3) + noise(0.01),
        X > 0.3,
        3 * (X > 0.3),
        abs(X - 0.3),
        abs(X - 0.3) + noise(1e-4),
        WAVE + noise(1e-3) + 0.1 * (np.arange(2001) == 1300),
    ],
    ids=["jump", "noisy jump", "Booleans", "three counts", "kink", "noisy kink", "outlier"],
)
def test_a_flaw_is_located(y):
    with pytest.warns(UserWarning, match=r"not smooth near x = 0\.(3|299)") as caught:
        cm.fit(X, y)
    assert caught[0].filename == __file__


@pytest.mark.parametrize("height", [3, 30, 300, 3000])
def test_the_steps_of_rounded_counts_are_no_flaws(height):
    counts = np.rint(height * np.sin(5 * X)).astype(int)
    assert abs(cm.fit(X, counts)(X) - height * np.sin(5 * X)).max() < 0.5


def test_too_few_samples_a_wavelength():
    with pytest.warns(UserWarning, match="y is not resolved"):
        cm.fit(X[::4], np.sin(640 * X[::4] + 1))


@pytest.mark.parametrize(
    ("exact", "spoil"),
    [
        (np.exp(5 * X), lambda y: y * (1 + noise(0.01))),
        (1000 * np.exp(-20 * X**2), np.random.default_rng(0).poisson),
        (1000 * WAVE, lambda y: np.rint(y).astype("i2")),
        (np.exp(10 * X), np.float32),
    ],
    ids=["proportional", "counts", "integers", "rounded"],
)
def test_uneven_noise_gives_no_warning(exact, spoil):
    y = spoil(exact)
    assert error(cm.fit(X, y)(X), exact) < error(y, exact)


def between(x):
    return (x[1:] + x[:-1]) / 2


def test_a_short_record():
    x = np.linspace(-1, 1, 31)
    f = cm.fit(x, np.exp(-((x / 0.12) ** 2)) + noise(1e-3, 31))
    assert abs(f(X) - np.exp(-((X / 0.12) ** 2))).max() < 5e-3


def test_a_graded_grid():
    x = np.geomspace(1e-3, 1, 100)
    f = cm.fit(x, np.log(x))
    assert abs(f(between(x)) - np.log(between(x))).max() < 1e-7  # a cubic spline has 4e-6
    assert f.diff()(x[[0, -1]]) == pytest.approx([1000, 1], rel=1e-5)


def test_a_trend_with_a_cycle():
    def exact(x):
        return x / 2 + np.sin(2 * np.pi * x) + 0.3 * np.cos(4 * np.pi * x)

    x = np.arange(730) / 7
    f = cm.fit(x, exact(x) + noise(0.1, 730, 1))
    assert np.std(f(between(x)) - exact(between(x))) < 0.1


@pytest.mark.parametrize("seed", range(6))
def test_a_local_feature_in_noise(seed):
    x = np.linspace(0, 1, 300)
    f = cm.fit(x, x + np.exp(-(((x - 0.6) / 0.03) ** 2)) + noise(0.01, 300, seed))
    assert f.diff()(x[[0, -1]]) == pytest.approx([1, 1], abs=0.25)


@pytest.mark.parametrize("level", [0, 1e-3])
def test_pieces_join_with_two_derivatives(level):
    x = 1 - np.cos(np.linspace(0, np.pi / 2, 400))
    f = cm.fit(x, (1 + 1j) * np.log(1 + 6e4 * x) + noise(level, 400))
    assert 1 < f.funs.size < 40
    for order in range(3):
        ends = np.array([piece.endvalues for piece in f.diff(order)])
        assert abs(ends[1:, 0] / ends[:-1, 1] - 1).max() < 1e-6


@pytest.mark.parametrize("level", [0, 1e-6, 1e-2])
@pytest.mark.parametrize("size", [60, 500, 2001])
def test_an_even_record_of_a_wave_stays_one_piece(level, size):
    x = np.linspace(-1, 1, size)
    assert cm.fit(x, np.sin(size**0.5 * x) + noise(level, size)).funs.size == 1


def test_a_spline_on_timestamps_with_repeats_and_a_wider_domain():
    ticks = 1_700_000_000_000_000_123 + np.rint(np.geomspace(1e6, 1e10, 200)).astype(int).repeat(2)
    y = np.log((ticks - 1_700_000_000_000_000_123).astype(float))
    f = cm.fit(ticks, y + noise(1e-5, 400), (1.7e18 + 9.9e5, 1.7e18 + 1.01e10))
    assert f.funs.size > 1
    assert abs(f(ticks) - y).max() < 3e-5


@pytest.mark.parametrize("size", range(2, 20))
def test_very_few_samples(size):
    x = np.geomspace(1, 3, size)
    assert abs(cm.fit(x, np.log(x))(between(x)) - np.log(between(x))).max() < 2 / size**3


def test_a_sweep_beside_scipys_splines():
    found = np.array([ratios(*record) for _, *record in sweep([90])])
    assert found[:, 0].max() < 2
    assert (geometric_mean(found) < [0.05, 0.05, 0.1]).all()


#: The first gap is 140 times the next spacing, but hardly wider than those further on.
GRADED = np.r_[0, 1 / (1 + np.exp(np.linspace(5, -7, 1700)))]
GAP = np.linspace(0, GRADED[1], 50)


def packet(x, k, height):
    """A short wave in the middle, which calls for a spline of high degree."""
    return np.cos(3 * x) + height * np.sin(k * x) * np.exp(-((20 * x - 10) ** 2))


@pytest.mark.parametrize("side", [1, -1])
@pytest.mark.parametrize(("k", "height", "digits"), [(600, 0.1, 5), (1000, 0.001, 7)])
def test_rounding_does_not_swing_in_a_gap_beside_close_samples(k, height, digits, side):
    f = cm.fit(side * GRADED, packet(GRADED, k, height).round(digits))
    assert abs(f(side * GAP) - packet(GAP, k, height)).max() < 2e-5


def test_a_swing_that_no_rival_avoids_is_named():
    with pytest.warns(UserWarning, match=r"may be off by .* in the gap from x = 0 to 0\.00669"):
        cm.fit(GRADED, packet(GRADED, 600, 0.1).round(7))
