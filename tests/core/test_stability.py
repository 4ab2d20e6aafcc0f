import numba
import numpy as np
import pytest

import chebmap_plugin as cm


def advection(basis, speed=1.0):
    def rate(u):
        du = -speed * basis.diff(u)
        du[0] = 0
        return du

    return rate


def agrees(found, matrix, tolerance=1e-8):
    eigenvalues = np.linalg.eigvals(matrix)
    radius = abs(eigenvalues).max()
    assert found.radius == pytest.approx(radius, rel=tolerance)
    assert found.step == pytest.approx(2.6 / radius, rel=tolerance)
    assert found.growth == pytest.approx(eigenvalues.real.max(), abs=tolerance * radius)


def test_the_false_mode_of_a_variable_speed_is_found():
    basis = cm.MappedBasis(257)
    speed = 1 + 0.3 * np.sin(3 * basis.x)
    matrix = -speed[:, None] * basis.matrix()
    matrix[0] = 0
    found = cm.stability(advection(basis, speed), np.exp(-50 * basis.x**2))
    agrees(found, matrix)
    assert found.growth > 0.1


@pytest.mark.parametrize(("unit", "time"), [(1, 1), (1e-30, 1e9), (1e25, 1e-12)])
@pytest.mark.parametrize("amplitude", [0, 1])
def test_a_nonlinear_rate_with_forcing_in_any_units(unit, time, amplitude):
    basis = cm.MappedBasis(33)
    u = amplitude * np.sin(3 * basis.x)

    def rate(v):
        dv = -basis.diff(v) * (1 + v / unit) + unit * (np.exp(v / unit) + 5 * basis.x)
        dv[0] = unit - v[0]
        return dv / time

    matrix = -(1 + u[:, None]) * basis.matrix() + np.diag(np.exp(u) - basis.diff(u))
    matrix[0] = -np.eye(33)[0]
    agrees(cm.stability(rate, unit * u), matrix / time, 1e-6)


def test_a_nonlinear_term_that_vanishes_at_a_state_of_zeros():
    for rate in (lambda u: np.exp(2 * u) - 1, lambda u: np.sin(2 * u), lambda u: 2 * u - u**3):
        agrees(cm.stability(rate, np.zeros(3)), 2 * np.eye(3))


def test_a_state_near_the_edge_of_the_domain_of_its_rate():
    state = np.array([1e-8, 1.0, 100.0])
    agrees(cm.stability(np.sqrt, state), np.diag(0.5 / np.sqrt(state)), 1e-6)


@pytest.mark.parametrize("dtype", [float, complex])
def test_the_modulational_instability_needs_two_real_unknowns_for_each(dtype):
    """About u = 1, i·u_t + u″ + 2(|u|² − 1)·u = 0 grows at the rate k·√(4 − k²)."""
    basis = cm.MappedBasis(24, (0, np.pi))

    def rate(u):
        du = 1j * (basis.diff(u, 2) + 2 * (abs(u) ** 2 - 1) * u)
        du[[0, -1]] = 0
        return du

    assert cm.stability(rate, np.ones(24, dtype)).growth == pytest.approx(np.sqrt(3), rel=1e-6)


def test_a_jitted_rate_may_overwrite_its_argument_and_reuse_its_output():
    @numba.njit
    def kernel(basis, u, out):
        u[0] = 0
        basis.diff(u, out=out)
        out *= -1
        out[0] = 0
        return out

    basis, out, state = cm.MappedBasis(40), np.empty(40), np.arange(1.0, 41)
    matrix = -basis.matrix()
    matrix[0] = matrix[:, 0] = 0
    agrees(cm.stability(lambda u: kernel(basis, u, out), state), matrix)
    assert (state == np.arange(1, 41)).all()


@pytest.mark.parametrize("impedance", [1, 1.5e6, 1e-12])
@pytest.mark.parametrize("n", [20, 65])
def test_sound_in_a_box_on_both_sides_of_the_dense_limit(n, impedance):
    basis = cm.MappedBasis(n)

    def rate(state):
        p, u, v = state
        du, dv = -basis.diff(p, axis=0) / impedance, -basis.diff(p, axis=1) / impedance
        du[[0, -1]] = dv[:, [0, -1]] = 0
        return np.array([-impedance * (basis.diff(u, axis=0) + basis.diff(v, axis=1)), du, dv])

    line = basis.matrix()[:, 1:-1] @ basis.matrix()[1:-1]
    found = cm.stability(rate, np.zeros((3, n, n)))
    assert found.radius == pytest.approx(np.sqrt(2 * abs(np.linalg.eigvals(line)).max()), rel=0.01)
    assert (found.growth is None) == (3 * n * n > 3000)


@pytest.mark.parametrize("grid", [{}, {"alpha": 0}])
def test_arnoldi_on_advection_which_is_far_from_normal(grid):
    basis = cm.MappedBasis(200, **grid)
    radius = abs(np.linalg.eigvals(basis.matrix()[1:, 1:])).max()
    speeds = np.linspace(1, 2, 16)

    def rate(u):
        du = -speeds * basis.diff(u, axis=0)
        du[0] = 0
        return du

    assert cm.stability(rate, np.ones((200, 16))).radius == pytest.approx(2 * radius, rel=0.01)


@pytest.mark.parametrize("size", [3, 3001])
def test_a_constant_rate_allows_any_step(size):
    assert cm.stability(np.ones_like, np.zeros(size)).step == np.inf


@pytest.mark.parametrize(
    ("rate", "state", "message"),
    [
        (3, [1.0], "rate must be a function"),
        (np.sum, [1.0, 2], r"shape of state, \(2,\); got \(\)"),
        (lambda u: None, [1.0], "what rate returns must hold numbers"),
        (np.negative, [np.nan], "state must be finite"),
        (np.negative, [], "at least one number"),
        (lambda u: u + np.inf, [1.0], "rate must be finite at state"),
        (np.sqrt, [0.0], "finite on both sides"),
    ],
)
def test_bad_input_is_named(rate, state, message):
    with pytest.raises((TypeError, ValueError), match=message):
        cm.stability(rate, state)


@pytest.mark.parametrize("width", [40, 0.4])
@pytest.mark.parametrize("size", [5, 3001])
def test_a_feature_that_is_narrow_beside_the_state(size, width):
    """A valve opens over a small range of a large pressure, on top of a slow leak."""

    def rate(p):
        return -0.01 * p - 50 * width * np.tanh((p - 1e5) / width)

    state = 1e5 + width * np.linspace(0, 2, size)
    tolerance = 1e-6 if size < 3000 else 0.01
    assert cm.stability(rate, state).radius == pytest.approx(50.01, rel=tolerance)


def test_each_entry_has_a_scale_of_its_own():
    def rate(state):
        pressure, trace = state
        return np.array([-pressure, -trace - 8e-9 * trace / (1e-9 + trace)])

    agrees(cm.stability(rate, [1e5, 1e-9]), np.diag([-1, -3]), 1e-6)


@pytest.mark.parametrize("tail", [1e-8, 1e-13, 1e-22, 0])
def test_a_small_entry_is_not_lost_in_a_sum(tail):
    found = cm.stability(lambda u: np.exp(u) - 1 + u, [-1, tail])
    assert found.radius == pytest.approx(2, rel=1e-6)


@pytest.mark.parametrize("hottest", [333.3, 398.9999])
def test_a_rate_that_indexes_a_table(hottest):
    table = -(np.arange(100.0) ** 2)
    seen = []

    def rate(temperature):
        seen.append(temperature.copy())
        row = (temperature - 300).astype(int)
        return table[row] + (table[row + 1] - table[row]) * (temperature - 300 - row)

    state = np.array([310.5, hottest])
    agrees(cm.stability(rate, state), np.diag(-2 * np.floor(state - 300) - 1))
    assert abs(np.array(seen) / state - 1).max() < 2e-3


@pytest.mark.parametrize("rate", [np.sign, np.cbrt])
def test_a_derivative_that_never_settles_is_reported(rate):
    with pytest.warns(RuntimeWarning, match="no step gives a settled derivative"):
        cm.stability(lambda u: rate(u - 1), [1.0, 2.0])
