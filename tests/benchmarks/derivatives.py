"""Derivatives on a grid against BLAS, FFTW, DUCC, ChebPy and spectral-derivatives.

The transform peers do two bare DCT-I, which is less work than a derivative.
"""

from functools import partial

import numba
import numpy as np
import pyfftw
import rocket_fft
from chebpy.chebtech import Chebtech
from specderiv import cheb_deriv

import chebmap_plugin as cm

from .fields import two_transforms
from .timing import duration, heading, looped, race, row, summary

SIZES = [17, 33, 65, 129, 257, 513, 1001, 1022, 1025, 4097, 65537, 2**20 + 1]
LARGEST_MATRIX = 4097


@numba.njit
def _ours(basis, u, du, repeats):
    for _ in range(repeats):
        basis.diff(u, out=du)


@numba.njit
def _blas(matrix, u, du, repeats):
    for _ in range(repeats):
        np.dot(matrix, u, du)


@numba.njit
def _rocket(u, work, du, repeats):
    axes = np.zeros(1, np.int64)
    for _ in range(repeats):
        rocket_fft.dct(u, work, axes, 1, 1.0, False, 1)
        rocket_fft.dct(work, du, axes, 1, 1.0, False, 1)


def _fftw(u):
    a, b, c = (pyfftw.empty_aligned(u.size) for _ in range(3))
    plan = partial(pyfftw.FFTW, direction="FFTW_REDFT00", flags=["FFTW_MEASURE"])
    there, back = plan(a, b).execute, plan(b, c).execute
    a[:] = u

    def run(repeats):
        for _ in range(repeats):
            there()
            back()

    return run


def _problem(n):
    basis = cm.MappedBasis(n)
    return basis, np.sin((n - 1) * np.pi / 4 * basis.x + 0.3), np.empty(n)


def jitted(plot=None):
    peers, results, ratios = ["BLAS", "FFTW", "rocket-fft"], [], []
    heading("One derivative in a jitted loop", "n", "chebmap", *peers, "lead over the fastest")
    for n in SIZES:
        basis, u, du = _problem(n)
        field = {
            "chebmap": partial(_ours, basis, u, du),
            "FFTW": _fftw(u),
            "rocket-fft": partial(_rocket, u, np.empty(n), du),
        }
        if n <= LARGEST_MATRIX:
            field["BLAS"] = partial(_blas, basis.matrix(), u, du)
        results.append(times := race(field))
        ratios.append(min(times.get(peer, np.inf) for peer in peers) / times["chebmap"])
        row(n, *(duration(times.get(name)) for name in ["chebmap", *peers]), f"{ratios[-1]:.1f}×")
    summary("Lead", ratios)
    if plot:
        _draw(results, plot)


def _draw(results, path):
    import matplotlib.pyplot as plt

    figure, ax = plt.subplots(figsize=(7, 4), layout="constrained")
    labels = {"chebmap": "basis.diff", "BLAS": "BLAS, matrix × vector"}
    for name in ["chebmap", "BLAS", "FFTW", "rocket-fft"]:
        points = [(n, 1e9 * t[name] / n) for n, t in zip(SIZES, results, strict=True) if name in t]
        ax.loglog(*np.transpose(points), "o-", ms=4, label=labels.get(name, f"{name}, two DCT-I"))
    prime = results[SIZES.index(1022)]["FFTW"] * 1e9 / 1022
    note = "At n = 1022, n − 1 is prime,\nwhich slows a cosine transform"
    ax.annotate(note, (1022, prime), (6000, 2 * prime), arrowprops={"arrowstyle": "->"}, size=9)
    ax.set(xlabel="points n", ylabel="nanoseconds a point", title="One derivative, one thread")
    ax.grid(alpha=0.3)
    ax.legend()
    figure.savefig(path, dpi=110)


def _batch(n, axis):
    u = np.random.default_rng(n).standard_normal((n, 1024) if axis == 0 else (1024, n))
    return cm.MappedBasis(n), u, np.empty_like(u)


def batches():
    ratios = []
    heading("1,024 lines", "n", "axis", "chebmap", "BLAS", "ducc0", "lead over the faster")
    for n in [33, 65, 129, 257, 1025]:
        for axis in (0, 1):
            basis, u, du = _batch(n, axis)
            matrix = basis.matrix()
            factors = (matrix, u) if axis == 0 else (u, matrix.T.copy())
            times = race({
                "chebmap": looped(basis.diff, u, axis=axis, out=du),
                "BLAS": looped(np.matmul, *factors, out=du),
                "ducc0": looped(two_transforms, u, axis, np.empty_like(u), du),
            })  # fmt: skip
            ratios.append(min(times["BLAS"], times["ducc0"]) / times["chebmap"])
            row(n, axis, *map(duration, times.values()), f"{ratios[-1]:.2f}×")
    summary("Lead", ratios)


@numba.njit
def _shared(basis, u, axis, du, workers, repeats):
    for _ in range(repeats):
        basis.diff(u, 1, axis, du, workers)


def threads():
    heading("The gain from `workers=2`, along axes 0 and 1", "field", "jitted", "from Python")
    for n in (65, 129, 257, 1025):
        basis, u = cm.MappedBasis(n), np.random.default_rng(n).standard_normal((n, n))
        du, jitted_gains, python_gains = np.empty_like(u), [], []
        for axis in (0, 1):
            times = race({k: partial(_shared, basis, u, axis, du, k) for k in (1, 2)})
            jitted_gains.append(f"{times[1] / times[2]:.1f}")
            times = race({k: looped(basis.diff, u, 1, axis, du, k) for k in (1, 2)})
            python_gains.append(f"{times[1] / times[2]:.1f}")
        row(f"{n}²", ", ".join(jitted_gains), ", ".join(python_gains))


def python():
    peers = {"ChebPy": [], "spectral-derivatives": []}
    heading("One call from Python", "n", "chebmap", *peers)
    for n in SIZES[:-1]:
        basis, u, _ = _problem(n)
        descending = np.cos(np.arange(n) * np.pi / (n - 1))
        times = race({
            "chebmap": looped(basis.diff, u),
            "ChebPy": looped(lambda v: Chebtech.initvalues(v).diff().values(), u),
            "spectral-derivatives": looped(cheb_deriv, u, descending, 1),
        }, rounds=5)  # fmt: skip
        for name, ratios in peers.items():
            ratios.append(times[name] / times["chebmap"])
        row(n, duration(times["chebmap"]), *(f"{ratios[-1]:.0f}×" for ratios in peers.values()))
    for name, ratios in peers.items():
        summary(f"Lead over {name}", ratios)
    basis, u, _ = _problem(33)
    matrix = basis.matrix()
    times = race({"ours": looped(lambda: basis.diff(u)), "matrix": looped(lambda: matrix @ u)})
    print(
        f"\nAt n = 33 a call takes {times['ours'] / times['matrix']:.2f} times as long as `D @ u`."
    )
