"""Finding the switches, as an initial value problem meets them."""

import numpy as np
import pytest

import chebmap_plugin as cm


def test_a_spring_that_is_stiffer_on_one_side():
    u = cm.chebop(lambda t, u: u.diff(2) + np.where(u > 0, 1, 4) * u, (0, 50), [0, 1]).solve()
    assert u(15.5 * np.pi) == pytest.approx(1, abs=1e-13)
    assert u.breakpoints[1:5] / np.pi == pytest.approx([1, 1.5, 2.5, 3], abs=1e-14)


def test_backward_and_with_a_jump():
    u = cm.chebop(lambda t, u: u.diff() - np.maximum(u, 1), (-2, 1), rbc=np.e).solve()
    assert u([-2, 0]) == pytest.approx([-1, 1], abs=1e-14)
    u = cm.chebop(lambda t, u: u.diff(2) + np.sign(u), (0, 11), [0, 1]).solve()
    assert u.breakpoints == pytest.approx([0, 2, 4, 6, 8, 10, 11], abs=1e-13)


def test_a_brief_contact_is_not_missed():
    gap = 1 - 1e-6
    u = cm.chebop(lambda t, u: u.diff(2) + u + np.maximum(u - gap, 0), (0, 3), [0, 1]).solve()
    assert u.breakpoints[1] == pytest.approx(np.arcsin(gap), abs=1e-11)
    assert u.funs.size == 3


def test_dry_friction_is_followed_until_it_sticks():
    def op(t, u):
        return u.diff(2) + u + 0.3 * np.sign(u.diff())

    assert cm.chebop(op, (0, 6), [1, 0]).solve()(np.pi) == pytest.approx(-0.4, abs=1e-14)
    with pytest.raises(RuntimeError, match=r"no solution: from x = 6\.28318"):
        cm.chebop(op, (0, 30), [1, 0]).solve()
