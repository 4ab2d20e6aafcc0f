"""Switches in boundary value problems."""

import numpy as np
import pytest
from scipy.optimize import brentq

import chebmap_plugin as cm


@pytest.mark.parametrize(("length", "size"), [(1, 1), (1e-6, 1e9), (1e6, 1e-9)])
@pytest.mark.parametrize(
    "positive",
    [
        lambda u: np.maximum(u, 0),
        lambda u: -np.minimum(0, -u),
        lambda u: np.clip(u, 0, None),
        lambda u: np.where(u > 0, u, 0),
        lambda u: u * ~(u < 0),
    ],
)
def test_a_term_that_acts_on_one_side(positive, length, size):
    problem = cm.chebop(
        lambda x, u: length**2 * u.diff(2) - 100 * positive(u), (0, length), -size, size
    )
    u = problem.solve()
    point = brentq(lambda x: np.sinh(10 * (1 - x)) - 10 * x, 0, 1, xtol=1e-16)
    x = np.linspace(0, 1, 101)
    exact = np.where(x < point, x / point - 1, np.sinh(10 * (x - point)) / (10 * point))
    assert u.breakpoints / length == pytest.approx([0, point, 1], abs=1e-13)
    assert abs(u(x * length) / size - exact).max() < 1e-14


def test_a_beam_on_a_bed_that_only_pushes():
    free = lambda u: [u.diff(2), u.diff(3)]
    problem = cm.chebop(lambda x, u: u.diff(4) + 4 * np.maximum(u, 0), (-8, 8), free, free)
    u = problem.solve(lambda x: np.exp(-((x / 0.01) ** 2)))
    assert u.roots() == pytest.approx([-np.pi / 2, np.pi / 2], abs=1e-4)  # Weitsman (1970)
    assert 4 * u.maximum(0).sum() == pytest.approx(0.01 * np.sqrt(np.pi), rel=1e-11)


@pytest.mark.parametrize(("low", "high", "level"), [(1, 10, 0.5), (1000, 1, 0.9), (1, 1000, 0.1)])
def test_a_conductivity_that_jumps_keeps_the_flux(low, high, level):
    problem = cm.chebop(
        lambda x, u: (np.where(u < level, low, high) * u.diff()).diff(), (0, 1), 0, 1
    )
    point = low * level / (low * level + high * (1 - level))
    assert problem.solve().breakpoints == pytest.approx([0, point, 1], abs=1e-13)


def test_a_source_that_jumps():
    problem = cm.chebop(lambda x, u: u.diff(2) + np.where((u > 0.5) & (u < 9), 8, 0), (0, 1), 0, 1)
    point = brentq(lambda x: 0.5 / x - 4 * (1 - x) ** 2 - 1, 0.01, 0.5, xtol=1e-16)
    assert problem.solve().breakpoints == pytest.approx([0, point, 1], abs=1e-13)


def test_a_jump_that_leaves_no_solution():
    with pytest.raises(RuntimeError, match=r"no solution.*steep ramp"):
        cm.chebop(lambda x, u: u.diff(2) - np.where(u > 0, 1, -1), (0, 10), 1, 1).solve()


def test_what_is_not_chosen_may_be_undefined():
    with_where, with_maximum = (
        cm.chebop(lambda x, u, law=law: u.diff(2) - law(u), (0, 1), -1, 1).solve()
        for law in (lambda u: np.where(u > 0, u**1.5, 0), lambda u: np.maximum(u, 0) ** 1.5)
    )
    assert (with_where - with_maximum).norm(np.inf) < 1e-13
    assert with_where.diff(2)(0.9) == pytest.approx(with_where(0.9) ** 1.5, rel=1e-9)


def test_a_switch_in_a_condition_and_one_in_x():
    u = cm.chebop(lambda x, u: u.diff(2), (0, 1), 1, lambda u: u.diff() + np.maximum(u, 0)).solve()
    assert u(1) == pytest.approx(0.5, abs=1e-15)
    u = cm.chebop(lambda x, u: u.diff() - np.where(x < 0.5, u, 0), (0, 1), 1).solve()
    assert u(1) == pytest.approx(np.exp(0.5), rel=1e-15)


@pytest.mark.parametrize(
    "step", [np.sign, lambda v: np.heaviside(v, 0), lambda v: np.heaviside(v, 0.5)]
)
def test_a_step_has_its_own_value_where_its_argument_stays_zero(step):
    def op(x, u, v):
        return [u.diff() - step(v), v.diff()]

    marched, _ = cm.chebop(op, (0, 1), lambda u, v: [u, v]).solve()
    solved, _ = cm.chebop(op, (0, 1), lambda u, v: u, lambda u, v: v).solve()
    assert [marched(1.0), solved(1.0)] == pytest.approx([step(0.0)] * 2, abs=1e-14)


@pytest.mark.parametrize(
    ("step", "integral"), [(np.sign, 0.4), (lambda v: np.heaviside(v, 0.5), 0.7)]
)
def test_a_step_whose_argument_passes_zero(step, integral):
    def op(x, u, v):
        return [u.diff() - step(v), v.diff() - 1]

    marched, _ = cm.chebop(op, (0, 1), lambda u, v: [u, v + 0.3]).solve()
    solved, _ = cm.chebop(op, (0, 1), lambda u, v: u, lambda u, v: v - 0.7).solve()
    assert [marched(1.0), solved(1.0)] == pytest.approx([integral] * 2, abs=1e-13)
