"""A user's script, whose cached functions call everything that 78830b8 offered in jitted code."""

import numba
import numpy as np

import chebmap_plugin as cm

SMALL, LARGE = cm.MappedBasis(33), cm.MappedBasis(300, (0, 2))


@numba.njit(cache=True)
def calculus(u, field, at):
    slopes = SMALL.diff(field, 2, 0), LARGE.diff(u)
    integrals = LARGE.cumsum(u), LARGE.integrate(u), (LARGE.weights * LARGE.x**2).sum()
    return slopes, integrals, LARGE.interpolate(u, at)


@numba.njit(cache=True)
def stencils(x, n):
    return cm.fd_weights(x, 0.0, 2), cm.fd_weights(x[::-1], x, 1), cm.balance_alpha(n)


@numba.njit(cache=True)
def step(basis, u):
    return basis.diff(u)


x, field = LARGE.x, 1j * np.outer(SMALL.x**2, np.ones(9))
slopes, integrals, values = calculus(x**2, field, np.array([0.5]))
found = [*slopes, *integrals, values, step(LARGE, x**2), *stencils(np.array([-1.0, 0, 1]), 65)]
rows = [[-0.5, 2, -1.5], [0.5, 0, -0.5], [1.5, -2, 0.5]]
expected = [2j, 2 * x, x**3 / 3, 8 / 3, 8 / 3, 0.25, 2 * x, [1, -2, 1], rows, cm.balance_alpha(65)]
for pair in zip(found, expected, strict=True):
    np.testing.assert_allclose(*pair, rtol=0, atol=1e-9)
for call in (
    lambda: calculus(x[1:].copy(), field, np.array([0.5])),
    lambda: calculus(x**2, field, np.array([2.5])),
    lambda: stencils(np.zeros(3), 65),
    lambda: stencils(np.arange(3.0), 1),
):
    try:
        call()
    except ValueError as error:
        print(error)
print([len(f.stats.cache_hits) for f in (calculus, stencils)])
