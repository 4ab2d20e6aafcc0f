import numpy as np
import pytest

import chebmap_plugin as cm
from chebmap_plugin._evolution.yardstick import Yardstick

from .catalogue import PI, slope
from .common import heat


def test_a_layer_is_judged_more_strictly_as_it_ages():
    yardstick = Yardstick(np.ones(2), 1e-6, order=2)
    yardstick.begin_layer(np.array([True, False]), 1.0, youth=4.0, max_relaxation=1e3)
    found = [yardstick.relaxations(t) for t in (1 + 1e-9, 1.25, 9)]
    assert np.transpose(found).tolist() == [[1e3, 16, 1], [1, 1, 1]]
    assert yardstick.relaxations_of_grid(1.25).tolist() == [4, 1]


def test_a_decaying_solution_keeps_its_relative_accuracy():
    run = cm.evolve(heat, np.sin, [0, 12], (0, PI), 0, 0)
    assert run(12, PI / 2) == pytest.approx(np.exp(-12), rel=1e-6, abs=0)


def test_an_unknown_may_pass_through_zero_at_a_listed_time():
    fixed = lambda u, v: u
    run = cm.evolve(
        lambda x, u, v: [v, u.diff(2)], [np.sin, 0], [0, PI / 2, PI], (0, PI), fixed, fixed
    )
    assert run.error < 1e-6
    assert abs(run(run.t[1:], PI / 2) - [[0, -1], [-1, 0]]).max() < 1e-6


def test_an_unknown_may_stay_zero_or_leave_it_late():
    op = lambda t, x, u, v: [u.diff(2) + max(t - 1, 0), v.diff(2)]
    wall = lambda u, v: [slope(u), v]
    assert cm.evolve(op, [0, 0], [0, 2], lbc=wall, rbc=wall)(2, 0) == pytest.approx(
        [0.5, 0], abs=1e-7
    )


def test_a_smooth_inflow_into_nothing_is_no_shock():
    inflow = lambda t: 1000 * np.exp(-4 / np.maximum(t, 1e-9))
    op = lambda z, c: -0.1 * c.diff() - 1e-4 * c**2
    run = cm.evolve(op, 0, [0, 10], (0, 2), lambda t, c: c - inflow(t), rtol=1e-4)
    z = np.linspace(0, 2, 41)
    entered = inflow(10 - 10 * z)
    assert run(10, z) == pytest.approx(entered / (1 + 1e-3 * entered * z), abs=0.07)
