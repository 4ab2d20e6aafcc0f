"""What a fit must follow or report at the ends of the data, and across a gap."""

import warnings

import numpy as np
import pytest

import chebmap_plugin as cm

T = np.linspace(0, 1, 200)
NOISE = np.random.default_rng(0).normal(0, 1e-3, T.size)


@pytest.mark.parametrize("place", [0, 1, 2, 3, 4, 100, 196, 197, 198, 199])
def test_an_outlier_is_reported_wherever_it_is(place):
    y = np.sin(3 * T) + NOISE
    y[place] += 0.5
    with pytest.warns(UserWarning):  # noqa: PT030
        cm.fit(T, y)


def test_clean_ends_are_not_reported():
    for seed in range(20):
        y = np.sin(3 * T) + np.random.default_rng(seed).normal(0, 1e-3, T.size)
        assert abs(cm.fit(T, y).diff()(T) - 3 * np.cos(3 * T)).max() < 0.2


def test_the_nose_of_an_aerofoil_is_followed():
    x = (1 - np.cos(np.linspace(0, np.pi, 30))) / 2
    terms = 0.2969 * np.sqrt(x) - 0.126 * x - 0.3516 * x**2 + 0.2843 * x**3 - 0.1015 * x**4
    thickness = np.round(0.6 * terms, 5)
    assert abs(cm.fit(x, thickness)(x) - thickness).max() < 3e-5


def test_the_steep_ends_of_a_discharge_curve_are_followed_or_reported():
    volts = 4 - 0.3 * T - 1.5 * np.exp(60 * (T - 1)) + 0.2 * np.exp(-300 * T)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        f = cm.fit(T, volts + NOISE)
    assert caught or abs(f(T) - volts).max() < 1e-2


def test_a_swing_across_a_gap_is_reported():
    x = np.r_[np.linspace(0, 0.3, 30), np.linspace(0.8, 1, 30)]
    with pytest.warns(UserWarning, match="gap"):
        cm.fit(x, np.sin(40 * x) * np.exp(x) + NOISE[:60])
