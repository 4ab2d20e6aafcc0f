import numpy as np
import pytest

import chebmap_plugin as cm


def test_a_constraint_is_tried_from_the_boundary_values():
    def pendulum(t, x, y, tension):
        return [x.diff(2) + tension * x, y.diff(2) + tension * y + 1, x * x + y * y - 1]

    x, y, _ = cm.chebop(pendulum, (0, 1), lambda x, y, tension: [x - 0.6, x.diff()]).solve()
    t = np.linspace(0, 1, 9)
    assert abs(x(t) ** 2 + y(t) ** 2 - 1).max() < 1e-12
    assert np.ptp((x.diff()(t) ** 2 + y.diff()(t) ** 2) / 2 + y(t)) < 1e-11

    ends = lambda u, v: u + 1e4, lambda u, v: u + 4e4
    u, _ = cm.chebop(
        lambda x, u, v: [u.diff(2) - v, np.sqrt(-v) - np.sqrt(-u)], (0, 1), *ends
    ).solve()
    assert u(t) == pytest.approx(-1e4 * (np.sinh(1 - t) + 4 * np.sinh(t)) / np.sinh(1), rel=1e-13)


def test_a_singular_jacobian_is_named():
    problem = cm.chebop(lambda x, u, v: [u.diff(2) - v, v**2 + 1 + u * u], (0, 1))
    problem.lbc = problem.rbc = lambda u, v: u
    with pytest.raises(
        RuntimeError, match=r"differential-algebraic system is singular.*try a guess"
    ):
        problem.solve()
