"""What the tests of the modules share."""

import itertools

import numpy as np

from chebmap_plugin._bordered.chain import Chain, shared_grid
from chebmap_plugin._evolution.problem import Problem


def heat(x, u):
    return u.diff(2)


def problem_of(op, initial, t=(0, 1), domain=(-1, 1), scalars=0, **others):
    given = dict.fromkeys(["B", "lbc", "rbc", "bc", "until"]) | {"op": op} | others
    with np.errstate(all="ignore"):
        return Problem(given, initial, t, domain, scalars)


def chain_of(breaks, n, alpha=0.0):
    return Chain([shared_grid(n, (a, b), alpha) for a, b in itertools.pairwise(breaks)])


def system_of(problem, n, alpha=0.0):
    """Return a problem's system with n points on each piece, and its initial state."""
    chain = chain_of(problem.breaks.tolist(), n, alpha)
    state = problem.state_on(chain)
    with np.errstate(all="ignore"):
        return problem.system_on(chain, state), state


def every_kind_of_term():
    """Return a problem with layers, fluxes, integrals, a complex field, a scalar and a B."""

    def op(t, x, u, v, s):
        flux = np.where(x < 0.2, 1, 3) * (1 + u**2) * u.diff()
        return [
            flux.diff() + s * u.cumsum() + abs(v) ** 2 * np.cos(t),
            1j * ((2 + x) * v.diff()).diff() + (u * v).sum() - v(0.5) * u.diff(),
            u.diff()(1) * s - (u**2).sum(),
        ]

    return problem_of(
        op,
        [np.cos, lambda x: np.exp(1j * x), 0.7],
        lbc=lambda u, v, s: [u.diff() - u**3, v],
        rbc=lambda t, u, v, s: [u - s * t, v.diff() + 1j * v],
        B=lambda x, u, v, s: [u + u**3, (2 + x) * v, np.exp(s)],
        scalars=1,
    )
