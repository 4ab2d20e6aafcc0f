"""`fit` against the usual ways to differentiate equispaced samples."""

import warnings

import chebpy
import numpy as np
from scipy.interpolate import make_interp_spline
from scipy.signal import savgol_filter

import chebmap_plugin as cm

from .. import records
from ..catalogue import error, geometric_mean
from .resources import measured
from .timing import duration, heading, looped, race, row


def _cases():
    """Yield a name, the points, one or several records, and the exact derivative."""
    x, few = np.linspace(-1, 1, 2001), np.linspace(-1, 1, 41)
    noise = np.random.default_rng(0).standard_normal((10, x.size))
    z, slope = np.exp(x + 1j * (600 * x + 0.3)), 20 * np.cos(20 * x)
    yield "eˣ sin(600x + 0.3)", x, [z.imag], ((1 + 600j) * z).imag
    yield "sin 20x", x, [np.sin(20 * x)], slope
    yield "sin 20x, as float32", x, [np.sin(20 * x).astype("f4")], slope
    yield "sin 20x, noise of 1e-4", x, np.sin(20 * x) + 1e-4 * noise, slope
    yield "sin 20x, noise of 0.1", x, np.sin(20 * x) + 0.1 * noise, slope
    yield "tanh 200x", x, [np.tanh(200 * x)], 200 / np.cosh(200 * x) ** 2
    yield "tanh 5x, 41 samples", few, [np.tanh(5 * few)], 5 / np.cosh(5 * few) ** 2
    kink = np.where(abs(x - 0.3) > 0.05, np.sign(x - 0.3), np.nan)
    yield "abs(x − 0.3), 0.05 or more from the kink", x, [abs(x - 0.3)], kink


def _error(found, exact):
    judged = np.isfinite(exact)
    return error(found[judged], exact[judged])


def _best_savgol(x, y, exact):
    """Return the derivative at the degree and window that knowing the answer would choose."""
    windows = np.unique(np.geomspace(3, min(x.size, 401), 24).astype(int) | 1)
    options = [(window, degree) for degree in (2, 4, 6) for window in windows if window > degree]
    found = (savgol_filter(y, *option, deriv=1, delta=x[1] - x[0]) for option in options)
    return min(found, key=lambda slope: _error(slope, exact))


METHODS = {
    "`cm.fit`": lambda x, y, _: cm.fit(x, y).diff()(x),
    "`np.gradient`": lambda x, y, _: np.gradient(y.astype(float), x, edge_order=2),
    "Quintic spline": lambda x, y, _: make_interp_spline(x, y, 5)(x, 1),
    "Savitzky–Golay": lambda x, y, exact: _best_savgol(x, y.astype(float), exact),
    "`equifun`": lambda x, y, _: chebpy.equifun(y.astype(float)).diff()(x),
}


def accuracy():
    heading("Relative error in f′", "samples", *METHODS)
    with warnings.catch_warnings(action="ignore"):
        for name, x, noisy, exact in _cases():
            errors = [[_error(f(x, y, exact), exact) for f in METHODS.values()] for y in noisy[:10]]
            row(name, *(f"{mean:.0e}" for mean in geometric_mean(np.maximum(errors, 1e-16))))


def sweep():
    heading(
        "The error of `fit` over the better spline's",
        "samples",
        "values",
        "slopes",
        "slopes at the ends",
    )
    everything = []
    for size in (20, 50, 200, 1000, 10_000):
        found = np.array([records.ratios(*record) for _, *record in records.sweep([size], size)])
        everything += list(found)
        row(size, *(f"{geometric_mean(r):.2g}, at worst {r.max():.2g}" for r in found.T))
    row(
        "all",
        *(f"{geometric_mean(r):.2g}, at worst {r.max():.2g}" for r in np.transpose(everything)),
    )


def growth():
    heading("sin(Mx/20) at M equispaced points", "M", "work", "time", "peak bytes a sample")
    for size in (10**5, 10**6):
        setup = f"x = np.linspace(-1, 1, {size}); y = np.sin({size / 20} * x)\n"
        setup += "cm.fit(x[::200], np.exp(x[::200])); cm.MappedBasis(1300).fit(x, y)"
        for work in ("cm.fit(x, y)", f"cm.MappedBasis({size // 16}).fit(x, y)"):
            seconds, peak = measured(work, setup)
            row(size, f"`{work}`", duration(seconds), round(peak / size))
    x = np.linspace(-1, 1, 10**6)
    slope = cm.fit(x, np.sin(5e4 * x)).diff()(x)
    print(f"\nAt a million the error in f′ is {error(slope, 5e4 * np.cos(5e4 * x)):.0e}.")
    x, y = x[::500], np.sin(20 * x[::500]) + 1e-4 * np.random.default_rng(0).standard_normal(2000)
    times = race({"fit": looped(cm.fit, x, y), "spline": looped(make_interp_spline, x, y, 5)})
    print("2,000 noisy samples:", *(f"{name} {duration(time)};" for name, time in times.items()))
