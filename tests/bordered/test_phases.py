import numba
import numpy as np
import pytest

import chebmap_plugin as cm

BASIS = cm.MappedBasis(30, (0, 1))
X = BASIS.x


def coupled(a, b, c):
    """Return op and the conditions, whose solution for `forces` is (eˣ, i·cos x, x)."""

    def op(x, u, v, w):
        return [u.diff(2) + a * v + 2j, 1j * (v.diff(2) - x * v) + b * u.diff(), w.diff(2) - w]

    def left(u, v, w):
        return [u.diff() + c * v - (1 + 1j * c), 2 * v - 2j, w]

    return op, left, [np.e, 1j * np.cos(1), 1]


def forces(a, b):
    return np.array([np.exp(X) + 1j * a * np.cos(X) + 2j, (1 + X) * np.cos(X) + b * np.exp(X), -X])


@pytest.mark.parametrize(
    ("a", "b", "c", "is_real"),
    [
        (1j, 1, 2j, True),
        (1, 1j, 2, True),
        (0, 0, 1j, True),
        (1j, 1j, 2j, False),
        (1j, 1, 2, False),
        (1 + 1j, 1, 0, False),
    ],
)
def test_the_real_form_has_the_same_solution(a, b, c, is_real):
    exact = np.array([np.exp(X), 1j * np.cos(X), X])
    solver = cm.solver(BASIS, *coupled(a, b, c))
    assert solver._system.equation.is_complex != is_real
    assert abs(solver.solve(forces(a, b)) - exact).max() < 1e-13
    bc = 1 + 1j * c, 2j, 0, np.e, 1j * np.cos(1), 1
    assert abs(solver.solve(forces(a, b), bc) - exact).max() < 1e-13

    step = cm.stepper(BASIS, *coupled(a, b, c), B=lambda x, u, v, w: [u, 1j * v, w])
    assert step._pencil.op.is_complex != is_real
    jitted = numba.njit(lambda step, f, dt: step.solve(f, dt))
    for dt in [0.1 + 0.2j] + 20 * [0.1 + 0j]:  # the last have an inverse of their own
        f = exact * [[1], [1j], [1]] - dt * forces(a, b)
        assert abs(jitted(step, f, dt) - exact).max() < 1e-13


def test_modes_are_those_of_the_complex_system():
    found = cm.spectrum(
        BASIS, lambda x, u, v: [u.diff(2) + 3j * v, v.diff(2) - 3j * u], [0, 0], [0, 0]
    )
    assert found.values[:2] == pytest.approx([3 - np.pi**2, -3 - np.pi**2])
    for (u, v), sign in zip(found.modes, (-1, 1), strict=False):
        assert abs(v - sign * 1j * u).max() < 1e-12
