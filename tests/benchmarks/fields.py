"""Two-dimensional fields, and the other work of a simulation, against BLAS and DUCC."""

import itertools
from functools import partial

import ducc0
import numba
import numpy as np
from specderiv import cheb_deriv

import chebmap_plugin as cm

from .timing import duration, heading, looped, race, row, summary

SIZES = [32, 48, 65, 128, 129, 257, 513]


def two_transforms(u, axis, work, out):
    ducc0.fft.dct(u, 1, axes=(axis,), out=work, nthreads=1)
    ducc0.fft.dct(work, 1, axes=(axis,), out=out, nthreads=1)


def _lead(n, dtype, axis, order):
    basis, generator = cm.MappedBasis(n), np.random.default_rng(n)
    v = generator.standard_normal((n, n * np.dtype(dtype).itemsize // 8)).view(dtype)
    out, matrix = np.empty_like(v), basis.matrix(order)
    if axis == 0:
        product = matrix, v.view(float), out.view(float)
    else:
        product = v, matrix.T.astype(dtype, order="C"), out
    pairs = [array.view(float).reshape(n, n, -1) for array in (v, np.empty_like(v), out)]
    times = race({
        "chebmap": looped(basis.diff, v, order, axis, out),
        "dot": looped(np.dot, *product),
        "ducc0": looped(two_transforms, pairs[0], axis, *pairs[1:]),
    }, burst=0.004)  # fmt: skip
    return min(times["dot"], times["ducc0"]) / times["chebmap"]


def fields():
    heading("n × n fields: the lead at orders 1 and 2", "field", "axis", *SIZES)
    ratios = []
    for dtype, axis in itertools.product((float, complex), (0, 1)):
        leads = [[_lead(n, dtype, axis, order) for order in (1, 2)] for n in SIZES]
        row("real" if dtype is float else "complex", axis, *(f"{a:.1f}, {b:.1f}" for a, b in leads))
        ratios += itertools.chain(*leads)
    summary("Lead", ratios)


def series():
    sizes, ratios = [33, 48, 65, 100, 128, 129, 200, 256, 257, 385, 510, 513], []
    heading("`to_coeffs` and `to_values` on n × n fields: the lead over one DCT-I", "axis", *sizes)
    for axis in (0, 1):
        leads = []
        for n in sizes:
            basis, v = cm.MappedBasis(n), np.random.default_rng(n).standard_normal((n, n))
            *ours, theirs = race({
                "to_coeffs": looped(basis.to_coeffs, v, axis),
                "to_values": looped(basis.to_values, v, axis),
                "ducc0": looped(ducc0.fft.dct, v, 1, axes=(axis,), out=v.copy(), nthreads=1),
            }, burst=0.004).values()  # fmt: skip
            leads.append([theirs / seconds for seconds in ours])
        row(axis, *(f"{a:.1f}, {b:.1f}" for a, b in leads))
        ratios += itertools.chain(*leads)
    summary("Lead", ratios)


def _against_ducc(n):
    basis, generator = cm.MappedBasis(n), np.random.default_rng(n)
    u, at = np.sin(n / 2 * basis.x), generator.uniform(-1, 1, n)
    modes, angles = generator.standard_normal(2 * n - 1) + 0j, np.arccos(at)[:, None]
    nufft = {"grid": modes, "coord": angles, "forward": True, "epsilon": 3e-14, "nthreads": 1}
    yield (
        "`interpolate` at n points",
        looped(basis.interpolate, u, at),
        looped(ducc0.nufft.u2nu, **nufft),
    )
    yield "`cumsum`", looped(basis.cumsum, u), looped(two_transforms, u, 0, *np.empty((2, n)))


def others():
    heading("Other operations", "work", "n", "chebmap", "peer", "lead")
    contests = [(n, *contest) for n in (4097, 30000) for contest in _against_ducc(n)]
    for n in (1025, 65537):
        x = np.cos(np.arange(n) * np.pi / (n - 1))
        anew = looped(lambda u: cm.MappedBasis(u.size).diff(u), np.sin(x))
        contests.append((n, "A new basis and `diff`", anew, looped(cheb_deriv, np.sin(x), x, 1)))
    for n, name, ours, theirs in sorted(contests, key=lambda contest: contest[1]):
        times = race({"chebmap": ours, "peer": theirs})
        row(name, n, *map(duration, times.values()), f"{times['peer'] / times['chebmap']:.1f}×")


@numba.njit
def _derivatives(basis, values, axis, out, repeats):
    for _ in range(repeats):
        basis.diff(values, 1, axis, out)


def stretched():
    heading("A stretched grid's derivative over a plain one's", "n", "line", "axis 0", "axis 1")
    for n in (17, 65, 129, 257, 512, 513, 1025):
        bases = cm.MappedBasis(n), cm.MappedBasis(n, (0, np.inf), scale=2)
        cells = []
        for values, axis in ((np.ones(n), 0), (np.ones((n, n)), 0), (np.ones((n, n)), 1)):
            out = values.copy()
            turns = {basis: partial(_derivatives, basis, values, axis, out) for basis in bases}
            plain, ours = race(turns).values()
            cells.append(f"{ours / plain:.2f}")
        row(n, *cells)
