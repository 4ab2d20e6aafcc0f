import math

import mpmath as mp
import numpy as np
import pytest

import chebmap_plugin as cm

from .. import exact
from ..catalogue import U, error


@mp.workdps(40)
def at_exact_nodes(basis, f):
    left, right = map(mp.mpf, basis.domain)
    unit = (exact.node(basis.n, basis.alpha, j) for j in range(basis.n))
    return np.array([float(f((left + right) / 2 + (right - left) / 2 * t)) for t in unit])


@pytest.mark.parametrize("options", [{}, {"alpha": 0}], ids=str)
@pytest.mark.parametrize("left", [1000, 1000.1, -1e6, 2.0**-60 * 1000, 0])
def test_samples_are_those_at_the_exact_nodes(left, options):
    half = 2.0**-60 if 0 < left < 1 else 1
    basis, k = cm.MappedBasis(513, (left, left + 2 * half), **options), 256 / half
    expected = at_exact_nodes(basis, lambda x: mp.sin(k * (x - left)))
    assert error(np.sin(k * (basis.x - left)), expected) > 100 * U
    assert error(basis.sample(lambda x: np.sin(k * (x - left))), expected) < 8 * U


def test_a_fourth_derivative_far_from_zero():
    basis = cm.MappedBasis(513, (1000, 1002))
    values = basis.sample(lambda x: np.sin(200 * (x - 1000)))
    assert error(basis.diff(values, 4), 200**4 * values) < 1e-9


@pytest.mark.parametrize("n", [2, 5, 9, 17, 64, 301])
@pytest.mark.parametrize(
    "f",
    [
        lambda t, m: m.sign(t - 0.7),
        lambda t, m: abs(t - 0.7),
        lambda t, m: m.sqrt(abs(t)),
        lambda t, m: m.sin(4096 * t),
        lambda t, m: m.sin(512 * t),
        lambda t, m: m.tanh(256 * (t - 1)),
        lambda t, m: m.sin(t) + m.sign(t - 0.7) / 1024,
    ],
)
def test_rough_and_unresolved_functions_are_no_worse(f, n):
    basis = cm.MappedBasis(n, (1000, 1002))
    expected = at_exact_nodes(basis, lambda x: f(x - 1000, mp))
    before = abs(f(basis.x - 1000, np) - expected)
    assert (abs(basis.sample(lambda x: f(x - 1000, np)) - expected) <= before + 8 * U).all()


def test_batches_constants_and_functions_of_one_number():
    basis = cm.MappedBasis(40, (0, 2))
    assert error(basis.sample(math.exp), np.exp(basis.x)) < 4 * U
    assert basis.sample(lambda x: 2j).tolist() == [2j] * 40
    batch = basis.sample(lambda x: [np.exp(1j * x), np.where(x == 2, np.nan, x)])
    assert error(batch[0], np.exp(1j * basis.x)) < 4 * U
    assert np.isnan(batch[1]).tolist() == [False] * 39 + [True]
    assert basis.sample(lambda x: x).flags.writeable
    with pytest.raises(TypeError, match="f must be callable"):
        basis.sample(basis.x)
    with pytest.raises(ValueError, match="one value a point"):
        basis.sample(lambda x: x[1:])
