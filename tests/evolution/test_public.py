"""`evolve` on textbook problems. `sweep.py` runs each of them at every tolerance."""

import numpy as np
import pytest
from scipy import optimize, special

import chebmap_plugin as cm

from .catalogue import CASES, PI, slope
from .common import heat
from .sweep import UNITS, broken_promises
from .units import in_units


@pytest.mark.parametrize("name", CASES)
def test_the_error_is_as_promised(name):
    case = CASES[name]()
    assert broken_promises(case, case.run(), 1e-6) == []


@pytest.mark.parametrize(("number", "name"), list(enumerate(CASES)))
def test_the_error_is_as_promised_in_other_units(number, name):
    case = in_units(CASES[name](), *UNITS[1 + number % 2])
    assert broken_promises(case, case.run(rtol=1e-3), 1e-3) == []


@pytest.mark.parametrize(
    "name", ["burgers", "cahn_hilliard", "sudden_flux", "layers", "constraint", "melting_front"]
)
def test_the_error_is_as_promised_at_a_tight_tolerance(name):
    case = CASES[name]()
    assert broken_promises(case, case.run(rtol=1e-10), 1e-10) == []


def test_the_steepest_slope_of_burgers_equation():
    """Basdevant et al. (1986) give 152.00516 at t = 1.6037/π."""
    run = CASES["steep_burgers"]().run(rtol=1e-8)
    assert -run(1.6037 / PI).diff()(0) == pytest.approx(152.00516, abs=2e-5)


def test_cahn_hilliard_keeps_its_mass_from_data_that_miss_the_conditions():
    wall = lambda u: [u.diff(), u.diff(3)]
    op = lambda x, u: (u**3 - u - 1e-3 * u.diff(2)).diff(2)
    run = cm.evolve(
        op, lambda x: 0.1 + 0.3 * np.sin(7 * x), [0, 0.5], (0, 1), wall, wall, rtol=1e-5
    )
    assert abs(run(0.5)).max() > 0.99  # the phases have parted
    assert run(0.5).sum() == pytest.approx(0.1 + 0.3 * (1 - np.cos(7)) / 7, abs=1e-5)


def test_a_scalar_may_be_the_multiplier_of_a_constraint():
    """With ∫u held at 2, the steady state is the parabola for the source 24/π³."""
    op = lambda x, u, p: [u.diff(2) + p, u.sum() - 2]
    run = cm.evolve(op, [np.sin, 5], [0, 5], (0, PI), 0, 0, B=lambda x, u, p: [u, 0], scalars=1)
    assert run(5)[1] == pytest.approx(24 / PI**3, rel=1e-6)
    assert run(0)[1] == pytest.approx(2 / PI, rel=0.05)  # and not the guess


def test_a_condition_on_an_integral():
    """A population whose births are in proportion to its size grows like exp(t − 2a)."""
    births = lambda a, u: u(0) - 2 / (1 - np.exp(-2)) * u.sum()
    run = cm.evolve(lambda a, u: -u.diff() - u, lambda a: np.exp(-2 * a), [0, 3], (0, 1), bc=births)
    assert run(3, 0.5) == pytest.approx(np.exp(2), rel=1e-6)


def test_sudden_heating_of_a_half_line():
    run = cm.evolve(heat, 0, [0, 1], cm.MappedBasis(129, (0, np.inf), scale=2), 1, 0)
    x = np.linspace(0, 8, 50)
    assert abs(run(1, x) - special.erfc(x / 2)).max() < 1e-6


def test_a_melting_front_in_an_enthalpy():
    """The latent heat is spread over 0.05 of a degree, so the front is near Neumann's."""
    enthalpy = lambda x, u: u + np.tanh(u / 0.05)
    run = cm.evolve(heat, -1, [0, 0.02], (0, 1), 1, slope, B=enthalpy, rtol=1e-3)
    fluxes = lambda a: np.exp(-a * a) * (1 / special.erf(a) - 1 / special.erfc(a)) - 2 * a * PI**0.5
    (front,) = run(0.02).roots()
    assert front == pytest.approx(2 * optimize.brentq(fluxes, 0.01, 1) * 0.02**0.5, rel=0.02)


@pytest.mark.parametrize("rtol", [0, 1e-13, 0.5, np.nan])
def test_a_tolerance_out_of_range_is_refused(rtol):
    with pytest.raises(ValueError, match="rtol must be between"):
        cm.evolve(heat, 0, [0, 1], lbc=0, rbc=0, rtol=rtol)


def test_a_flux_that_tends_to_a_constant_at_infinity():
    outside = cm.MappedBasis(65, (1, np.inf), scale=2)
    run = cm.evolve(
        lambda r, u: (r**2 * u.diff()).diff() / r**2, lambda r: 1 / r, [0, 1], outside, 1, 0
    )
    assert run(1, [2, 10]) == pytest.approx([0.5, 0.1], abs=1e-7)


def test_a_steep_drift_from_infinity():
    """Finite differences fail here, and the exact Jacobian takes over."""
    line = cm.MappedBasis(160, (-np.inf, np.inf), scale=2)
    steady = lambda x: np.exp(-(x**4) / 4)
    run = cm.evolve(lambda x, u: (x**3 * u + u.diff()).diff(), steady, [0, 1], line, 0, 0)
    assert abs(run(1, line.x) - steady(line.x)).max() < 1e-6
