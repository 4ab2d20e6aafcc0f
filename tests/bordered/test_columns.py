"""The columns of systems: on infinite domains, at singular ends, and for short steps."""

import numpy as np
import pytest
from scipy.special import j0, jn_zeros

import chebmap_plugin as cm

from ..solvers.test_coupled import propagator


def second(u, v):
    return v


def sound(x, p, v):
    return [-v.diff(), -p.diff()]


@pytest.mark.parametrize("n", [80, 81])
def test_the_dirac_oscillator(n):
    line = cm.MappedBasis(n, (-np.inf, np.inf), scale=3)
    found = cm.spectrum(line, lambda x, u, v: [-v.diff() + x * v, u.diff() + x * u], second, second)
    assert abs(found.values[:7]) ** 2 == pytest.approx([0, 2, 2, 4, 4, 6, 6], abs=1e-7)
    assert abs(found.modes[0] - [np.exp(-(line.x**2) / 2) / np.pi**0.25, 0 * line.x]).max() < 1e-7


@pytest.mark.parametrize("left", [-np.inf, 0])
def test_sound_on_an_infinite_domain(left):
    line = cm.MappedBasis(120, (left, np.inf), scale=4)
    x = line.x
    step = cm.stepper(line, sound, second, second)
    state = np.array([1 + np.exp(-x * x), 0 * x])
    for _ in range(1000):
        state = 2 * step.solve(state, 5e-4) - state
    assert abs(state[0] - 1 - (np.exp(-((x - 1) ** 2)) + np.exp(-((x + 1) ** 2))) / 2).max() < 1e-6
    assert abs(2 * np.linalg.eigvals(propagator(step, 2, 120, 0.1)) - 1).max() < 1 + 1e-6


@pytest.mark.parametrize("lbc", [None, second])
@pytest.mark.parametrize("rbc", [lambda p, v: p, second, lambda p, v: p - v])
@pytest.mark.parametrize("n", [24, 33, 60])
def test_sound_in_a_sphere_does_not_grow(n, rbc, lbc):
    basis = cm.MappedBasis(n, (0, 1))
    step = cm.stepper(
        basis,
        lambda r, p, v: [-(r * r * v).diff(), -p.diff()],
        lbc,
        rbc,
        lambda r, p, v: [r * r * p, v],
    )
    states = np.eye(2 * n).reshape(-1, 2, n) * [basis.x**2, 1 + 0 * basis.x]
    matrix = step.solve(states.swapaxes(0, 1), 0.03).swapaxes(0, 1).reshape(2 * n, -1)
    assert abs(2 * np.linalg.eigvals(matrix) - 1).max() < 1 + 1e-6


def pinned(u, v):
    return [u, u.diff(2)]


@pytest.mark.parametrize("dt", [0, 1e-14, 1e-9, 1e-4, 1e3])
@pytest.mark.parametrize(
    ("op", "ends", "frequency"),
    [
        (lambda x, u, v: [v, u.diff(2)], lambda u, v: u, np.pi),
        (lambda x, u, v: [v, u.diff(2)], second, np.pi),
        (lambda x, u, v: [v, -u.diff(4)], pinned, np.pi**2),
    ],
)
def test_strings_and_beams_take_steps_of_any_length(op, ends, frequency, dt):
    basis = cm.MappedBasis(65, (0, 1))
    shape = np.sin(np.pi * basis.x)
    step = cm.stepper(basis, op, ends, ends)
    exact = np.array([shape, -(frequency**2) * dt * shape]) / (1 + (frequency * dt) ** 2)
    for _ in range(20):  # by a Schur form, and then by an inverse
        assert abs(step.solve([shape, 0], dt) - exact).max() < 1e-9


@pytest.mark.parametrize("n", [33, 64])
def test_a_beam_in_two_fields_is_neutral(n):
    step = cm.stepper(cm.MappedBasis(n, (0, 1)), lambda x, u, v: [v, -u.diff(4)], pinned, pinned)
    for dt in (1e-7, 1e-3):
        factors = 2 * np.linalg.eigvals(propagator(step, 2, n, dt)) - 1
        assert abs(abs(factors) - 1).max() < 1e-6


def test_a_patch_of_load_leaves_no_velocity_behind():
    basis = cm.MappedBasis(65, (0, 1))
    step = cm.stepper(basis, lambda x, u, v: [v, -u.diff(4) - 20 * v], pinned, pinned)
    state = np.zeros((2, 65))
    for _ in range(500):
        state = step.solve(state + np.outer([0, 0.01], basis.x < 0.4), 0.01)
    assert abs(state[1]).max() < 1e-2 * abs(state[0]).max()


def test_many_unknowns_have_no_limit_on_their_total_order():
    basis = cm.MappedBasis(8, (0, 1))
    solver = cm.solver(basis, lambda x, *u: [each.diff(2) for each in u], 0, 1, unknowns=65)
    assert abs(solver.solve(0) - basis.x).max() < 1e-13


@pytest.mark.parametrize("dt", [0, 1e-13, 1e-3])
def test_a_drum_takes_steps_of_any_length(dt):
    (frequency,) = jn_zeros(0, 1)
    basis = cm.MappedBasis(40, (0, 1))
    shape = j0(frequency * basis.x)
    step = cm.stepper(
        basis,
        lambda r, u, v: [v, (r * u.diff()).diff()],
        None,
        lambda u, v: u,
        lambda r, u, v: [u, r * v],
    )
    exact = np.array([shape, -(frequency**2) * dt * shape]) / (1 + (frequency * dt) ** 2)
    assert abs(step.solve([shape, 0], dt) - exact).max() < 1e-11
