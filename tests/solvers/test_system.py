"""Each method solves the one bordered system, for rough right sides too."""

import numpy as np
import pytest

import chebmap_plugin as cm
from chebmap_plugin._solvers import inverse, iteration

from ..bordered.test_border import vanishing
from ..bordered.test_equation import equation_of


@pytest.mark.parametrize("method", [inverse.factor, iteration.factor])
@pytest.mark.parametrize("factor", [1, 1 + 2j])
@pytest.mark.parametrize("n", [16, 17, 40])
@pytest.mark.parametrize(
    ("left", "right"), [([1], []), ([0], [1]), ([0], [0, 1]), ([0, 2], [0, 2]), ([0, 1], [2, 3])]
)
def test_against_a_dense_solve(left, right, n, factor, method):
    order = len(left + right)
    basis = cm.MappedBasis(n, (0, n / 4))
    equation = equation_of(
        basis, lambda x, u: factor * u.diff(order) + 3.3 * u, vanishing(left), vanishing(right)
    )
    rows = [basis.matrix(k)[end] for end, own in ((0, left), (-1, right)) for k in own]
    matrix = np.zeros((n + equation.extra,) * 2, complex)
    matrix[:n, :n] = factor * basis.matrix(order) + 3.3 * np.eye(n)
    matrix[:n, n:] = equation.border.tau_columns[0]
    matrix[equation.condition_rows, :n] = rows * equation.border.signs[:, None]
    b = np.random.default_rng(n).normal(size=(len(matrix), 2)) @ [1, 1j]
    expected = np.linalg.solve(matrix, b)[:n]
    assert abs(method(equation).solve(b[None])[0] - expected).max() < 1e-9 * abs(expected).max()
