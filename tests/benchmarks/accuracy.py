"""The tables of docs/accuracy.md: relative errors in the maximum norm, against closed forms."""

import chebpy
import numpy as np

import chebmap_plugin as cm

from ..catalogue import CASES, crowded, error, geometric_mean, wave
from .timing import heading, row

ORDERS = (1, 2, 3, 4)


def _on_grids(near, **options):
    errors = []
    for n in range(near - 3, near + 3):
        basis, f = cm.MappedBasis(n, **options), wave((n - 1) * np.pi / 4, 0.3)
        errors.append([error(basis.diff(f(basis.x), m), f.exact(basis.x, m)) for m in ORDERS])
    return [f"{mean:.1e}" for mean in geometric_mean(errors)]


def grids():
    heading("Four points a wavelength", "n near", "method", "order 1", 2, 3, 4)
    for near in (1025, 4097, 65537):
        for method in ("auto", "matrix", "products") if near == 1025 else ("auto",):
            row(f"{near:,}", f'`"{method}"`', *_on_grids(near, method=method))
        row(f"{near:,}", "plain, `alpha=0`", *_on_grids(near, alpha=0))


def functions():
    heading("Fourth derivatives", "f", "ChebPy's size", "our size", "α", "ChebPy's error", "ours")
    ratios, gains = [], []
    for case in CASES:
        pair = chebpy.chebfun(case, case.domain), cm.chebfun(case, case.domain)
        x, floor = crowded(case.domain), 1e-15 * 10.0 ** np.arange(5)
        theirs, ours = ([error(f.diff(m)(x), case.exact(x, m)) for m in range(5)] for f in pair)
        ratios.append(max(np.maximum(ours, floor) / np.maximum(theirs, floor)))
        if len(pair[0]) > 500 and not case.singular_end:
            gains.append(theirs[4] / ours[4])
        alpha = pair[1].funs[0].basis.alpha
        name = case.name + ("" if case.domain == (-1, 1) else f" on {list(case.domain)}")
        row(name, *map(len, pair), f"{alpha:.5g}", f"{theirs[4]:.0e}", f"{ours[4]:.0e}")
    print(f"\nOrders 0 to 4: at worst {max(ratios):.1f} times ChebPy's error.")
    print(f"The {len(gains)} hard functions gain {geometric_mean(gains):.1e} at order 4.")
