"""A user's script, whose cached functions call all that 3179398 added in jitted code."""

import numba
import numpy as np

import chebmap_plugin as cm

BASIS, K = cm.MappedBasis(33, (0, 2)), np.arange(3.0)[:, None]
HELD = BASIS.solver(lambda x, u: (2 + x) * u.diff(2), 0, 4)
FAMILY = BASIS.solver(lambda x, u: u.diff(2) - 1j * K * u, 0, 0)


@numba.njit(cache=True)
def solved(f, lines, ends):
    line = HELD.solve(f, (0, 4.0), out=np.empty(33))
    return line, HELD.solve(f), FAMILY.solve(lines, (0, ends))


@numba.njit(cache=True)
def spectral(u, order):
    return BASIS.to_values(BASIS.to_coeffs(u)), BASIS.filter(0 * u + 1, order)


@numba.njit(cache=True)
def step(solver, f):
    return solver.solve(f, out=np.empty(33))


x, ends = BASIS.x, np.full(3, 4.0)
f, lines = 4 + 2 * x, 2 - 1j * K * x**2
found = [*solved(f, lines, ends), step(HELD, f), *spectral(x**2, 16)]
for value, expected in zip(found, [x**2] * 5 + [1], strict=True):
    assert abs(value - expected).max() < 1e-12
for call in (
    lambda: solved(f[1:].copy(), lines, ends),
    lambda: solved(f, lines[:2], ends[:2]),
    lambda: solved(f, lines, ends[:2]),
    lambda: spectral(x**2, 0),
):
    try:
        call()
    except ValueError as error:
        print(error)
print([len(function.stats.cache_hits) for function in (solved, spectral)])
