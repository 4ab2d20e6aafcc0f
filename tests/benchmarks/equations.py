"""`chebop` against SciPy's solve_bvp and DOP853."""

from functools import partial

import numpy as np
import scipy.special
from scipy.integrate import solve_bvp, solve_ivp

import chebmap_plugin as cm

from .timing import duration, heading, looped, race, row

X = np.linspace(-1, 1, 20001)


def _airy(epsilon):
    def exact(x):
        return scipy.special.airy(epsilon ** (-1 / 3) * x)[0]

    problem = cm.chebop(lambda x, u: epsilon * u.diff(2) - x * u, (-1, 1), exact(-1), exact(1))
    peer = partial(
        solve_bvp,
        lambda x, y: np.array([y[1], x * y[0] / epsilon]),
        lambda a, b: np.array([a[0] - problem.lbc, b[0] - problem.rbc]),
        np.linspace(-1, 1, 1000),
        np.zeros((2, 1000)),
        tol=1e-6,
        max_nodes=10**6,
    )
    return problem, exact(X), peer if epsilon == 1e-6 else None


def _layer(epsilon):
    exact = scipy.special.erf(X / epsilon**0.5)
    return (
        cm.chebop(lambda x, u: epsilon * u.diff(2) + 2 * x * u.diff(), (-1, 1), -1, 1),
        exact,
        None,
    )


def _system():
    """The solution is u = sin 5x and v = cos 5x. SciPy's tol is the one that gives our error."""
    left, right = ([np.sin(5 * x), np.cos(5 * x)] for x in (-1, 1))

    def terms(x, u, v):
        s, c = np.sin(5 * x), np.cos(5 * x)
        return u**3 + v - 25 * s - s**3 - c, v**3 - u - 25 * c - c**3 + s

    def op(x, u, v):
        return [w.diff(2) - term for w, term in zip((u, v), terms(x, u, v), strict=True)]

    peer = partial(
        solve_bvp,
        lambda x, y: np.array([y[2], y[3], *terms(x, y[0], y[1])]),
        lambda a, b: np.r_[a[:2] - left, b[:2] - right],
        np.linspace(-1, 1, 100),
        np.zeros((4, 100)),
        tol=1e-10,
        max_nodes=10**6,
    )
    return cm.chebop(op, (-1, 1), left, right), np.sin(5 * X), peer


def _pendulum():
    """It swings 15 times, and the solution is 2·arcsin(k·sn(60(t + 1), k²)) with k = 0.8."""
    exact = 2 * np.arcsin(0.8 * scipy.special.ellipj(60 * (X + 1), 0.64)[0])
    peer = partial(
        solve_ivp, lambda t, y: [y[1], -3600 * np.sin(y[0])], (-1, 1), [0, 96], "DOP853",
        dense_output=True, rtol=1e-13, atol=1e-13,
    )  # fmt: skip
    return cm.chebop(lambda t, u: u.diff(2) + 3600 * np.sin(u), lbc=[0, 96]), exact, peer


def chebop():
    heading("chebop", "problem", "time", "error", "SciPy's time", "its error", "lead")
    problems = {
        "εu″ = xu, ε = 1e-6": _airy(1e-6),
        "ε = 1e-9": _airy(1e-9),
        "εu″ + 2xu′ = 0, ε = 1e-3": _layer(1e-3),
        "ε = 1e-6": _layer(1e-6),
        "Two nonlinear equations": _system(),
        "A pendulum, 15 swings": _pendulum(),
    }
    field = {(name, 0): looped(problem.solve) for name, (problem, _, _) in problems.items()}
    field |= {(name, 1): looped(peer) for name, (_, _, peer) in problems.items() if peer}
    times = race(field, rounds=5)
    for name, (problem, exact, peer) in problems.items():
        u, ours, cells = problem.solve(), times[name, 0], ["–"] * 3
        if peer:
            error, theirs = abs(peer().sol(X)[0] - exact).max(), times[name, 1]
            cells = [duration(theirs), f"{error:.0e}", f"{theirs / ours:.2g}×"]
        found = (u[0] if isinstance(u, tuple) else u)(X)
        row(name, duration(ours), f"{abs(found - exact).max():.0e}", *cells)


def tables():
    heading("`eigs(20)` with a coefficient from a table", "rows", "−u″ + a·u", "−(a·u′)′")
    for rows in (400, 800):
        knots = np.linspace(0, 1, rows)
        values = 200 * np.sin(7 * knots) ** 2 + np.random.default_rng(0).uniform(50, 70, rows)
        a = partial(np.interp, xp=knots, fp=values)
        operators = (
            lambda x, u, a=a: a(x) * u - u.diff(2),
            lambda x, u, a=a: -(a(x) * u.diff()).diff(),
        )
        times = race({op: looped(cm.chebop(op, (0, 1), 0, 0).eigs, 20) for op in operators}, 2)
        row(rows, *map(duration, times.values()))
