import numpy as np
import pytest

import chebmap_plugin as cm

from ..catalogue import crowded, error


def test_abs_and_maximum_with_a_tie_at_the_left_end():
    f, x = cm.chebfun(np.sin, [0, 10], n=60), crowded((0, 10))
    assert error(abs(f)(x), abs(np.sin(x))) < 1e-14
    assert error(f.maximum(0)(x), np.maximum(np.sin(x), 0)) < 1e-14
    assert error(f.minimum(0)(x), np.minimum(np.sin(x), 0)) < 1e-14
    assert (f**2).maximum(0).funs.size == f.maximum(f).funs.size == 1
    assert f.maximum(cm.chebfun(1, [11, 12])).isempty


@pytest.mark.parametrize("k", [3, 20, 100, 130])
def test_steps_of_a_function_that_touches_its_levels(k):
    f, x = 3 * np.sin(k * cm.chebfun("x")), np.random.default_rng(0).uniform(-1, 1, 3000)
    values = 3 * np.sin(k * x)
    assert np.array_equal(f.floor()(x), np.floor(values))
    assert np.array_equal(f.ceil()(x), np.ceil(values))
    assert np.array_equal((3 - f).sign()(x), np.ones(3000))


def test_levels_reached_only_between_nodes():
    assert cm.chebfun(lambda x: 30 * (1 - x**2), n=4).floor()(0.01) == 29


def test_values_at_the_jumps():
    f = cm.chebfun(lambda x: 2.5 * x + 0.1)
    for steps in (f.floor(), f.ceil()):
        assert steps(steps.breakpoints[1:-1]).tolist() == [-2, -1, 0, 1, 2]
    assert f.sign()(f.sign().breakpoints).tolist() == [-1, 0, 1]
    assert cm.chebfun("x", [-1, 0, 1]).sign()(0) == 0


def test_complex_functions_are_refused():
    with pytest.raises(TypeError, match="must be real"):
        cm.chebfun(1j).maximum(0)
