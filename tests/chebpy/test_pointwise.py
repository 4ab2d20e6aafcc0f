import chebpy
import numpy as np
import pytest

import chebmap_plugin as cm

from ..catalogue import crowded, error, wave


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


def test_the_sign_of_a_narrow_peak():
    f = cm.chebfun(lambda x: np.exp(-3000 * (x - 0.9) ** 2))
    assert f.sign()([-0.5, 0.9]).tolist() == [1, 1]
    assert f.maximum(0)(0.9) == pytest.approx(1)


@pytest.mark.parametrize("make", [cm.chebfun, chebpy.chebfun])
def test_composition(make):
    x, inner = crowded((-1, 1)), make(np.sin)
    assert error(cm.chebfun(np.exp)(inner)(x), np.exp(np.sin(x))) < 1e-15
    assert error(cm.chebfun(wave(300))(inner)(x), np.sin(300 * np.sin(x) + 1)) < 1e-12
    full = make(lambda t: np.sin(20 * t))  # its range is the whole domain
    assert error(abs(cm.chebfun("x") - 0.5)(full)(x), abs(np.sin(20 * x) - 0.5)) < 1e-13
    assert cm.chebfun("x").sign()(full)([-0.1, 0.1, 0.2]).tolist() == [-1, 1, -1]
    decay = cm.chebfun(lambda t: np.exp(-t), [0, np.inf])
    assert error(decay(100 * inner**2)(x), np.exp(-100 * np.sin(x) ** 2)) < 1e-13
    assert cm.chebfun(np.cos)(decay)([1, np.inf]) == pytest.approx(np.cos([1 / np.e, 0]))
    spike = cm.chebfun(lambda t: np.exp(-1e6 * (t - 0.3) ** 2), n=20_000)
    assert spike(inner)(np.arcsin(0.3)) == pytest.approx(1, abs=1e-11)


def test_a_composition_that_leaves_the_domain_is_refused():
    with pytest.raises(ValueError, match=r"range of the inner function must lie in the domain"):
        cm.chebfun(np.exp)(cm.chebfun(lambda t: 1.000001 * np.cos(t - 0.123)))
    with pytest.raises(TypeError, match="must be real"):
        cm.chebfun(np.exp)(cm.chebfun(0.5j))
