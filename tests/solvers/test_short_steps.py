import numba
import numpy as np
import pytest

import chebmap_plugin as cm

BASIS = cm.MappedBasis(65, (0, 1))
SHAPE = np.sin(np.pi * BASIS.x)


def damped_beam():
    def pinned(u, v):
        return [u, u.diff(2)]

    return cm.stepper(BASIS, lambda x, u, v: [v, -(u + v / 100).diff(4)], pinned, pinned)


@pytest.mark.parametrize("dt", [1e-10, 1e-9, 1e-8, 1e-6])
def test_a_step_that_divides_by_dt_is_right_from_its_first_call(dt):
    _, v = damped_beam().solve([SHAPE, 0], dt)
    assert abs(v + np.pi**4 * dt * SHAPE).max() < 1e-14 / dt


def test_shorter_steps_warn_and_zero_is_refused():
    step = damped_beam()
    with pytest.warns(RuntimeWarning, match="divides rounding errors by dt"):
        step.solve([SHAPE, 0], 1e-13)
    for solve in (step.solve, numba.njit(lambda f, dt: step.solve(f, dt))):
        with pytest.raises(ValueError, match=r"dt = 0 is singular.*only through op"):
            solve(np.array([SHAPE, SHAPE]), 0.0)


@pytest.mark.parametrize(
    ("op", "mass"),
    [
        (lambda x, u: u.diff(2), lambda x, u: np.maximum(x - 0.5, 0) ** 3 * u),
        (lambda x, u: u.diff(2), lambda x, u: np.array([[1.0], [0.0]]) * u),
        (lambda x, u, v: [u.diff(2), v.diff(2) - v], lambda x, u, v: [u + v, 2 * (u + v)]),
    ],
)
def test_a_partly_singular_mass_refuses_zero(op, mass):
    with pytest.raises(ValueError, match="B alone does not determine every unknown"):
        cm.stepper(BASIS, op, 0, 0, mass).solve(1, 0)
