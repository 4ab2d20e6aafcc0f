"""One method of a solver on its own, beside a dense solve of the same collocation system."""

import numpy as np

import chebmap_plugin as cm
from chebmap_plugin._solvers import choice

from ..catalogue import error


def error_of(method, monkeypatch, n, coefficients, alpha=None, matrices="matrix"):
    """Return the error for c₀u + c₁u′ + c₂u″ = noise, with u = 1 on the left and u′ + u = 2."""
    monkeypatch.setattr(choice, "candidates", lambda equation: [method])
    basis = cm.MappedBasis(n, (0, 3), alpha=alpha)

    def op(x, u):
        return sum(c * u.diff(k) for k, c in enumerate(coefficients(x)))

    f = np.random.default_rng(n).normal(size=n)
    found = cm.solver(basis, op, 1, lambda u: u.diff() + u - 2).solve(f)

    dense = cm.MappedBasis(n, (0, 3), alpha=basis.alpha, method=matrices)
    terms = enumerate(coefficients(basis.x))
    matrix = sum(np.reshape(c, (-1, 1)) * dense.matrix(k) for k, c in terms)
    matrix[0] = np.eye(n)[0]
    matrix[-1] = dense.matrix()[-1] + np.eye(n)[-1]
    return error(found, np.linalg.solve(matrix, np.r_[1, f[1:-1], 2]))


def constant(x):
    return -4.0, 0.0, 0.5


def variable(x):
    return -1 - x**2, np.cos(x), 2 + x


def imaginary(x):
    return 3j - x, 0.0, 1 + 0.5j
