"""Derivatives of products, taken as they are written."""

import pickle

import numba
import numpy as np
import pytest

import chebmap_plugin as cm

from .test_border import distance_from_unit_interval, vanishing

LINE = cm.MappedBasis(80, (-np.inf, np.inf), scale=3)


def layered(x, u):
    return (np.where(x < 0.3, 1, 100) * u.diff()).diff()


@pytest.mark.parametrize("n", [33, 64, 513, 1001, 4097])
def test_a_layered_wall_keeps_its_flux(n):
    basis = cm.MappedBasis(n, (0, 1))
    with pytest.warns(RuntimeWarning, match=r"jumps between x = 0\.[23].*chebop"):
        solver = cm.solver(basis, layered, 0, 1)
    exact = np.where(basis.x < 0.3, basis.x, 0.3 + (basis.x - 0.3) / 100) / 0.307
    assert abs(solver.solve(0) - exact).max() < 3 / n


def test_a_layered_wall_only_cools():
    with pytest.warns(RuntimeWarning, match="jumps"):
        step = cm.stepper(cm.MappedBasis(65, (0, 1)), layered, 0, 0)
    for dt in (1e-8, 1e-5, 1e-2):
        assert abs(np.linalg.eigvals(step.solve(np.eye(65), dt))).max() < 1


def test_a_stepped_cantilever_is_told_to_make_its_moment_an_unknown():
    basis = cm.MappedBasis(200, (0, 1))
    stiffness = np.where(basis.x < 0.5, 8.0, 1.0)
    with pytest.warns(RuntimeWarning, match="jumps.*make the flux an unknown"):
        cm.solver(basis, lambda x, u: (stiffness * u.diff(2)).diff(2), [0, 0], vanishing([2, 3]))
    with pytest.warns(RuntimeWarning, match="jumps"):
        beam = cm.solver(
            basis,
            lambda x, w, moment: [stiffness * w.diff(2) - moment, moment.diff(2)],
            lambda w, moment: [w, w.diff()],
            lambda w, moment: [moment, moment.diff() + 1],
        )
    assert beam.solve(0)[0, -1] == pytest.approx(7 / 24 / 8 + 1 / 24, rel=1e-3)


def test_a_flux_in_a_condition():
    basis = cm.MappedBasis(30, (0, 1))
    stiffness = np.exp(basis.x)
    beam = cm.solver(
        basis,
        lambda x, u: (stiffness * u.diff(2)).diff(2),
        [0, 0],
        lambda u: [u.diff(2), (stiffness * u.diff(2)).diff() + 1],
    )
    assert beam.solve(0)[-1] == pytest.approx(1 - 2 / np.e, rel=1e-9)


@pytest.mark.parametrize(("power", "tolerance"), [(1, 1e-10), (3, 1e-5)])
@pytest.mark.parametrize("ends", [(0, 0), (None, None)])
def test_a_steady_density_on_the_whole_line_stays(power, tolerance, ends):
    steady = u = np.exp(-(LINE.x ** (power + 1)) / (power + 1))
    step = cm.stepper(LINE, lambda x, u: (x**power * u + u.diff()).diff(), *ends)
    for _ in range(100):
        u = step.solve(u, 0.01)
    assert abs(u - steady).max() < tolerance


@pytest.mark.parametrize("n", [40, 41, 1200])
@pytest.mark.parametrize(
    ("op", "rbc", "power"),
    [
        (lambda r, u: (r * r * u.diff()).diff(), 0, 1),
        (lambda r, u: (r**4 * u.diff()).diff() / r**4, 0, 3),
        (lambda r, u: (r * u).diff(2), 0, 1),
        (lambda r, u: (r * r * u).diff(), None, 2),
    ],
)
def test_a_flux_that_is_constant_at_infinity(op, rbc, power, n):
    basis = cm.MappedBasis(n, (1, np.inf), scale=2)
    assert abs(cm.solver(basis, op, 1, rbc).solve(0) - basis.x**-power).max() < 1e-8


def test_a_flux_takes_its_limit_at_a_pole():
    basis = cm.MappedBasis(30, (0, 1))
    solver = cm.solver(basis, lambda r, psi: r * (psi.diff() / r).diff(), 0, 1)
    assert abs(solver.solve(8 * basis.x**2) - basis.x**4).max() < 1e-11


def wavy(x):
    return np.sin(3 * x + 1)


@pytest.mark.parametrize("n", [40, 289, 1025, 1700])
@pytest.mark.parametrize("factor", [1, 1 + 2j])
def test_nested_fluxes_in_a_family_by_each_method(n, factor):
    basis = cm.MappedBasis(n, (0, 1))
    k = np.array([[1.0], [2.0]])

    def op(x, u):
        return (np.exp(factor * x) * (np.exp(k * x) * u + x).diff()).diff()

    x = basis.x
    f = (k + 1) * (k + 1 + factor) * np.exp((k + 1 + factor) * x) + factor * np.exp(factor * x)
    solver = pickle.loads(pickle.dumps(cm.solver(basis, op, 1, np.e)))
    assert abs(solver.solve(f) - np.exp(x)).max() < 1e-10


def test_a_symmetric_flux_is_folded_and_pickled():
    basis = cm.MappedBasis(65)
    step = cm.stepper(basis, lambda x, u: ((2 + x * x) * u.diff()).diff(), 0, 0)
    assert step._pencil.op.border.is_symmetric
    u = (1 - basis.x**2) * (1 + basis.x)
    f = u - 0.1 * basis.diff((2 + basis.x**2) * basis.diff(u))
    jitted = numba.njit(lambda step, f: step.solve(f, 0.1))
    assert abs(jitted(pickle.loads(pickle.dumps(step)), f) - u).max() < 1e-12


def test_a_flux_in_the_mass_and_in_a_real_form():
    basis = cm.MappedBasis(40, (0, 1))
    x = basis.x

    def op(x, u, v):
        return [(np.exp(x) * (u.diff() + 1j * v)).diff(), v.diff(2) - 1j * u]

    def mass(x, u, v):
        return [u - ((1 + x) * u.diff()).diff(), v]

    step = cm.stepper(basis, op, [1, 1], [np.e, np.e], mass)
    assert step._pencil.op.phases is not None
    u = np.exp(x)
    f = [-(1 + x) * u - 0.2 * (1 + 1j) * u * u, u - 0.1 * (1 - 1j) * u]
    assert abs(step.solve(f, 0.1) - u).max() < 1e-11


@pytest.mark.parametrize("left", [[0, 1], [0, 2], [2, 3]])
def test_a_beam_of_varying_stiffness_has_real_eigenvalues(left):
    def op(x, u):
        return -(np.exp(x) * u.diff(2)).diff(2)

    step = cm.stepper(cm.MappedBasis(65, (0, 1)), op, vanishing(left), [0, 0])
    assert distance_from_unit_interval(step.solve(np.eye(65), 1e-7)) < 1e-10


def test_fluxes_on_a_box():
    across = cm.MappedBasis(65, (0, 1))
    along = cm.MappedBasis(12)

    def op(x, y, u):
        return (np.where(x < 0.3, 1, 100) * (2 + y) * u.diff(1, 0)).diff(1, 0) / (2 + y) + u.diff(
            2, 1
        )

    slope = vanishing([1])
    with pytest.warns(RuntimeWarning, match="jumps along axis 0, between x = 0.3"):
        box = cm.solver((across, along), op, [0, slope], [1, slope])
    u = pickle.loads(pickle.dumps(box)).solve(0)
    assert across.interpolate(u, 0.3, axis=0) == pytest.approx(0.977, abs=0.03)
    with pytest.raises(ValueError, match="separable"):
        cm.solver(
            (across, along),
            lambda x, y, u: ((2 + x + y) * u.diff(1, 0)).diff(1, 0) + u.diff(2, 1),
            0,
            0,
        )


def test_what_cannot_be_differentiated_is_refused():
    with pytest.raises(ValueError, match="term without u must be bounded"):
        cm.solver(LINE, lambda x, u: (u.diff() + x).diff() - u, 0, 0)
    with pytest.raises(ValueError, match=r"inside diff\(\) must be finite, and is not at x = 0"):
        cm.solver(cm.MappedBasis(21), lambda x, u: (u.diff() / x).diff(), 0, 0)


@pytest.mark.parametrize("n", [64, 65])
def test_a_density_whose_diffusivity_vanishes_inside_two_derivatives(n):
    """The variance of the Cox–Ingersoll–Ross model, as its Fokker–Planck equation is written."""
    basis = cm.MappedBasis(n, (0, 1))
    steady = p = np.exp(-basis.x / 0.04)
    step = cm.stepper(
        basis, lambda r, p: (0.08 * r * p).diff(2) - (2 * (0.04 - r) * p).diff(), rbc=steady[-1]
    )
    for _ in range(1000):
        p = step.solve(p, 0.01)
    assert abs(p - steady).max() < 1e-7
