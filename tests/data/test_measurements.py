import datetime

import numpy as np
import pandas as pd
import pytest

import chebmap_plugin as cm

from ..catalogue import error

X = np.linspace(-1, 1, 201)
HOLED = np.where(np.isin(np.arange(201), [3, 9]), np.nan, X)
DAYS = pd.date_range("2024-01-01", periods=201)


@pytest.mark.parametrize("fit", [cm.MappedBasis(9).fit, lambda x, y: cm.fit(x, y, (-1, 1))])
@pytest.mark.parametrize(
    ("x", "y", "kind", "message"),
    [
        (X, HOLED, ValueError, r"y must have no NaN.*got 2, at index 3, 9\..*np.isfinite\(y\)"),
        (HOLED, X, ValueError, r"x must have no NaN.*index 3, 9\..*np.isfinite\(x\)"),
        (X, X + np.inf, ValueError, "got 201, at index 0, 1, 2, 3, 4, …"),
        (X, np.ma.masked_invalid(HOLED), ValueError, "no masked.*index 3, 9.*getmaskarray"),
        (X, pd.Series(HOLED, dtype="Float64"), ValueError, "index 3, 9"),
        (DAYS, X, TypeError, "got dates. Convert them to seconds"),
        (pd.Series(DAYS.tz_localize("UTC")), X, TypeError, "got dates"),
        ([datetime.date(2024, 1, 1)] * 201, X, TypeError, "got dates.*datetime64"),
        (DAYS - DAYS[0], X, TypeError, "got time spans"),
        (X, X[1:], ValueError, "a sample for each of the 201 points"),
        (X[:, None], X, ValueError, "x must have one dimension"),
        (1j * X, X, TypeError, "x must be real"),
        (2 * X, X, ValueError, r"x must lie in the domain \[-1.0, 1.0\]; got -2"),
        (0 * X, X, ValueError, "at least two distinct points"),
        ([], [], ValueError, "at least two distinct points"),
    ],
)
def test_bad_samples(fit, x, y, kind, message):
    with pytest.raises(kind, match=message):
        fit(x, y)


@pytest.mark.parametrize("form", [list, tuple, lambda a: pd.Series(a, a[::-1]), np.ma.array])
def test_other_containers(form):
    basis = cm.MappedBasis(30)
    assert np.array_equal(basis.fit(form(X), form(X**2)), basis.fit(X, X**2))


@pytest.mark.parametrize("start", [0, 123, 200])  # the ends round in each direction
@pytest.mark.parametrize("form", [np.asarray, np.ndarray.tolist, np.uint64])
def test_timestamps_keep_every_digit(start, form):
    ticks = 1_700_000_000_000_000_000 + start + 10_007 * np.arange(201)
    basis, y = cm.MappedBasis(50, (ticks[0], ticks[-1])), np.sin(3 * X)
    values = basis.fit(form(ticks), y)
    assert error(basis.interpolate(values, form(ticks[1:-1])), y[1:-1]) < 1e-13
    slope = basis.interpolate(basis.diff(values), form(ticks[1:-1])) * 1_000_700
    assert error(slope, 3 * np.cos(3 * X[1:-1])) < 1e-12


@pytest.mark.parametrize("step", [0.5, 0.1, 1 / 16])
def test_readings_of_a_slow_signal_give_no_stairs(step):
    t = np.arange(2000.0)
    f = cm.fit(t, step * np.round((20 + 70 * np.exp(-t / 400)) / step))
    assert f.diff()(t) == pytest.approx(-0.175 * np.exp(-t / 400), abs=step / 25)
