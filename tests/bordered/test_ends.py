"""Singular ends, however the equation is written."""

import numba
import numpy as np
import pytest
from scipy.special import iv, jn_zeros

import chebmap_plugin as cm

from .test_border import vanishing


@pytest.mark.parametrize("n", [32, 63, 64, 65, 1200])
@pytest.mark.parametrize(
    ("op", "power", "laplacian"),
    [
        (lambda r, u: r**2 * u.diff(2) + r * u.diff(), 2, 4),
        (lambda r, u: (r**2 * u.diff()).diff(), 2, 6),
        (lambda r, u: (r**2 * u.diff()).diff() / r**2, 0, 6),
        (lambda r, u: r**3 * u.diff(2) + 2 * r**2 * u.diff(), 3, 6),
    ],
)
def test_the_smooth_solution_is_found(op, power, laplacian, n):
    basis = cm.MappedBasis(n, (0, 1))
    solver = cm.solver(basis, op, rbc=1)
    tolerance = 1e-12 + n**2 * 2.0**-52  # the rounding of a slope at the centre
    assert abs(solver.solve(0) - 1).max() < tolerance
    assert (
        abs(solver.solve(laplacian * basis.x**power, bc=[3]) - 2 - basis.x**2).max() < 3 * tolerance
    )


def test_jitted_code_counts_only_the_given_conditions():
    basis = cm.MappedBasis(20, (0, 1))
    solver = cm.solver(basis, lambda r, u: (r**2 * u.diff()).diff(), rbc=1)
    assert numba.njit(lambda s: s.solve(0.0, (5.0,)))(solver) == pytest.approx(5)


def test_hydrogen():
    found = cm.spectrum(
        cm.MappedBasis(64, (0, 60)),
        lambda r, u: -(r * r * u.diff()).diff() / 2 - r * u,
        rbc=0,
        B=lambda r, u: r * r * u,
    )
    assert np.sort(found.values)[:2] == pytest.approx([-1 / 2, -1 / 8], abs=1e-9)


@pytest.mark.parametrize("op", [lambda x, u: x * u.diff(2), lambda x, u: x * (u.diff(2) - u)])
def test_a_factor_makes_no_end_singular(op):
    with pytest.raises(ValueError, match="needs 2 boundary conditions; got 1"):
        cm.solver(cm.MappedBasis(32, (0, 1)), op, rbc=1)


def test_a_family_in_which_one_member_says_nothing_at_the_centre():
    basis = cm.MappedBasis(32, (0, 1))
    m = np.arange(4)[:, None]
    solver = cm.solver(basis, lambda r, u: r * (r * u.diff()).diff() - (m * m + r * r) * u, rbc=1)
    assert abs(solver.solve(0) - iv(m, basis.x) / iv(m, 1)).max() < 1e-11


def test_a_system_whose_rows_repeat_each_other_at_the_centre():
    def op(r, u, v):
        def bessel(f):
            return r * (r * f.diff()).diff() - 2 * f

        return [bessel(u) - 2j * v, bessel(v) + 2j * u]

    found = cm.spectrum(
        cm.MappedBasis(32, (0, 1)), op, rbc=0, B=lambda r, u, v: [-r * r * u, -r * r * v]
    )
    assert np.sqrt(found.values[:2].real) == pytest.approx([jn_zeros(0, 1)[0], jn_zeros(2, 1)[0]])


def test_legendre_in_flux_form_has_one_zero():
    found = cm.spectrum(cm.MappedBasis(33), lambda x, u: -((1 - x * x) * u.diff()).diff())
    assert found.values[:4] == pytest.approx([0, 2, 6, 12], abs=1e-9)
    assert abs(found.unconfirmed).min() > 100


def test_a_half_disc_and_a_ball():
    radii = cm.MappedBasis(40, (0, 1))
    angles = cm.MappedBasis(24, (0, np.pi))
    r, cosine = radii.x[:, None], np.cos(angles.x)
    slope = vanishing([1])
    arguments = (
        (radii, angles),
        lambda r, a, u: r * r * u.diff(2, 0) + r * u.diff(1, 0) + u.diff(2, 1),
        [None, slope],
        [0, slope],
    )
    exact = 1 + r * cosine + r**3 * np.cos(3 * angles.x)
    faces = exact * (np.sin(angles.x) > 1e-9)
    assert abs(cm.solver(*arguments).solve(0, bc=faces) - exact).max() < 1e-10
    assert abs(cm.stepper(*arguments).solve(exact, 0.1, bc=faces) - exact).max() < 1e-10

    def ball(r, a, u):
        return (r * r * u.diff(1, 0)).diff(1, 0) + (np.sin(a) * u.diff(1, 1)).diff(1, 1) / np.sin(a)

    exact = 1 + r**2 * (3 * cosine**2 - 1)
    solver = cm.solver((radii, angles), ball, None, [0, None])
    assert abs(solver.solve(0, bc=exact) - exact).max() < 1e-10
