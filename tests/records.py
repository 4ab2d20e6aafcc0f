"""A seeded sweep of records as people measure them, and the splines that `fit` must match."""

import itertools
import warnings

import numpy as np
from scipy.interpolate import CubicSpline, make_smoothing_spline

import chebmap_plugin as cm

POINTS = {
    "even": lambda count, rng: np.linspace(0, 1, count),
    "graded": lambda count, rng: (np.geomspace(1, 1000, count) - 1) / 999,
    "wall": lambda count, rng: 1 - np.cos(np.linspace(0, np.pi / 2, count)),
    "random": lambda count, rng: np.r_[0, np.sort(rng.uniform(0, 1, count - 2)), 1],
}
#: Each takes x, two random numbers in (0, 1), and a sharpness that grows with the samples.
SHAPES = {
    "peak": lambda x, a, b, k: x + np.exp(-((k * (1 + b) * (x - 0.2 - 0.6 * a)) ** 2)),
    "layer": lambda x, a, b, k: np.log(1 + k * k * (1 + 9 * b) * x) / 4,
    "front": lambda x, a, b, k: np.tanh(k * (1 + b) * (x - 0.2 - 0.6 * a)),
    "wave": lambda x, a, b, k: np.sin(2 * k * (1 + b) * x + 6 * a),
    "trend": lambda x, a, b, k: 5 * x + np.exp(a * x) + 0.3 * np.sin(3 * k * (1 + b) * x),
}
ERRORS = {
    "exact": lambda y, rng: y,
    "rounded": lambda y, rng: np.array([float(f"{value:.4e}") for value in y]),
    "noisy": lambda y, rng: y + 10 ** rng.uniform(-4, -1) * rng.standard_normal(y.size),
}


def sweep(sizes, seed=0):
    """Yield a label, a record, and the function behind it."""
    rng = np.random.default_rng(seed)
    for label in itertools.product(sizes, POINTS, SHAPES, ERRORS):
        count, points, shape, errors = label
        x, numbers = POINTS[points](count, rng), rng.uniform(size=2)

        def exact(x, shape=shape, numbers=numbers, count=count):
            return SHAPES[shape](x, *numbers, np.sqrt(count) / 2)

        yield label, x, ERRORS[errors](exact(x), rng), exact


def ratios(x, y, exact):
    """Return our error over the better spline's: in values, slopes, and slopes at the ends."""
    with warnings.catch_warnings(action="ignore"):
        ours = cm.fit(x, y)
    fits = [(ours, ours.diff())]
    for make in (CubicSpline, make_smoothing_spline):
        try:
            fits.append((spline := make(x, y), spline.derivative()))
        except ValueError:  # SciPy finds some graded grids ill posed
            continue
    between, ends = (x[1:] + x[:-1]) / 2, x[[0, -1]]

    def slope(x):
        return exact(x + 1e-100j).imag / 1e-100

    def misfits(f, df):
        return f(between) - exact(between), df(between) - slope(between), df(ends) - slope(ends)

    errors = np.array([list(map(np.linalg.norm, misfits(*fit))) for fit in fits])
    return np.maximum(errors[0], 1e-15) / np.maximum(errors[1:].min(axis=0), 1e-15)
