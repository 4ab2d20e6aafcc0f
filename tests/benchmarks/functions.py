"""`chebfun` against ChebPy, and `fd_weights` against Fornberg's recurrence."""

import itertools
from functools import partial

import chebpy
import numba
import numpy as np

import chebmap_plugin as cm

from .timing import duration, heading, looped, race, row


def chebfun():
    heading("chebfun", "function", "task", "chebmap", "ChebPy", "lead")
    points = np.random.default_rng(0).uniform(-1, 1, 10_000)
    fresh = itertools.count()  # a new grid has no tables to reuse
    tasks = {
        "build": lambda make, function: looped(make, function),
        "build and `diff()` on a new domain": lambda make, function: looped(
            lambda: make(function, [-1, 1 + 1e-9 * next(fresh)]).diff()
        ),
        "`diff()`": lambda make, function: looped(make(function).diff),
        "10,000 values": lambda make, function: looped(make(function), points),
        "`f * f`": lambda make, function: looped(lambda f: f * f, make(function)),
        "`f + g`": lambda make, function: looped(make(function).__add__, make(np.cos)),
        "`roots()`": lambda make, function: looped(lambda f: f.copy().roots(), make(function)),
    }
    for name, function in {
        "sin(1000x + 1)": lambda x: np.sin(1000 * x + 1),
        "exp x": np.exp,
    }.items():
        for task, prepare in tasks.items():
            field = {make: prepare(make, function) for make in (cm.chebfun, chebpy.chebfun)}
            ours, theirs = race(field, rounds=25).values()
            row(name, task, duration(ours), duration(theirs), f"{theirs / ours:.1f}×")
        f = cm.chebfun(function)
        field = {
            work: looped(lambda g, work: work(g.copy()), f, work)
            for work in (type(f).max, type(f).roots)
        }
        extreme, roots = race(field).values()
        row(
            name, "`max()`, beside our `roots()`", duration(extreme), "–", f"{roots / extreme:.1f}×"
        )


@numba.njit(error_model="numpy")
def fornberg(x, at, order):
    """The recurrence of B. Fornberg, Math. Comp. 51 (1988), adding one node at a time."""
    w = np.zeros((x.size, order + 1))
    w[0, 0] = previous = 1.0
    for i in range(1, x.size):
        top, product = min(i, order), 1.0
        for j in range(i):
            product *= x[i] - x[j]
        ratio, behind, ahead = previous / product, x[i - 1] - at, x[i] - at
        for k in range(top, 0, -1):
            w[i, k] = ratio * (k * w[i - 1, k - 1] - behind * w[i - 1, k])
        w[i, 0] = -ratio * behind * w[i - 1, 0]
        for j in range(i):
            inverse = 1 / (x[i] - x[j])
            for k in range(top, 0, -1):
                w[j, k] = (ahead * w[j, k] - k * w[j, k - 1]) * inverse
            w[j, 0] *= ahead * inverse
        previous = product
    return w[:, order]


def _in_jitted_loop(function):
    @numba.njit
    def run(x, at, order, repeats):
        total = 0.0
        for _ in range(repeats):
            total += function(x, at, order)[0]
        return total

    return run


def weights():
    heading("fd_weights, order 4", "nodes", "called from", "chebmap", "Fornberg", "lead")
    loops = [_in_jitted_loop(function) for function in (cm.fd_weights, fornberg)]
    for n in (17, 129):
        args = (cm.MappedBasis(n, alpha=0).x.copy(), 0.3, 4)
        expected = fornberg(*args)
        assert abs(cm.fd_weights(*args) - expected).max() < 1e-10 * abs(expected).max()
        fields = {
            "jitted code": {loop: partial(loop, *args) for loop in loops},
            "Python": {f: looped(f, *args) for f in (cm.fd_weights, fornberg)},
        }
        for caller, field in fields.items():
            ours, theirs = race(field).values()
            row(n, caller, duration(ours), duration(theirs), f"{theirs / ours:.1f}×")
