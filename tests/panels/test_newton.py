import re
import warnings

import numpy as np
import pytest
import scipy.integrate

import chebmap_plugin as cm

from .common import C, D, error


def test_a_guess_at_which_the_matrix_is_singular():
    u = C(lambda x, u: u.diff(2) - u**3 + 2 + np.cos(x), (0, 2), D, D).solve()
    assert u(0) == pytest.approx(1.418978601555, abs=1e-12)


@pytest.mark.parametrize("guess", [None, 0, 1e3])
@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
def test_a_guess_that_is_far_off(guess, unit):
    problem = C(lambda x, u: u.diff(2) - (u / unit) ** 3 * unit + 8 * unit, (0, 2), bc="periodic")
    assert problem.solve(guess=guess and guess * unit)(1.0) == pytest.approx(2 * unit, rel=1e-13)


def test_an_equation_that_is_not_finite_at_zero():
    assert C(lambda x, u: u.diff(2) - np.log(u) + 1, lbc=D, rbc=D).solve()(0) == pytest.approx(np.e)


def test_troesch():
    """The first integral gives the width over which u climbs from its slope at zero."""
    u = C(lambda x, u: u.diff(2) - 15 * np.sinh(15 * u), (0, 1), 0, 1).solve()
    slope, points = u(1e-3) * 15 / np.sinh(15e-3), np.geomspace(1e-9, 0.5, 30)
    width, _ = scipy.integrate.quad(
        lambda v: 1 / np.hypot(slope, 2 * np.sinh(7.5 * v)), 0, 1, points=points, limit=200
    )
    assert width == pytest.approx(1, abs=1e-7)


def test_blasius_needs_no_guess():
    u = C(lambda x, u: 2 * u.diff(3) + u * u.diff(2), (0, 20), [0, 0], lambda u: D(u) - 1).solve()
    assert 20 - u(20) == pytest.approx(1.7207876575205, abs=1e-12)  # the displacement thickness


@pytest.mark.parametrize("epsilon", [1e-2, 1e-4])
def test_a_shock_that_must_travel(epsilon):
    """Outside the shock u is x − 1 and x + 1/2, which balance at x = 1/4."""
    u = C(lambda x, u: epsilon * u.diff(2) + u * D(u) - u, (0, 1), -1, 1.5).solve()
    assert u.roots() == pytest.approx([0.25], abs=1e-6)


def test_a_nearly_singular_problem_warns():
    with pytest.warns(UserWarning, match="may be wrong by .* nearly singular"):
        C(lambda x, u: u.diff(2) + (1 + 1e-11) * u, (0, np.pi), 0, 0).solve(1)


@pytest.mark.parametrize(("f", "end"), [(0, D), (np.cos, D), (1, D)])
def test_a_singular_problem_is_refused_whatever_f_is(f, end):
    with pytest.raises(ValueError, match="singular"):
        C(lambda x, u: D(np.exp(x) * D(u)), (0, np.pi), end, end).solve(f)


@pytest.mark.parametrize("panels", [1, 2, 7, 21, 100])
@pytest.mark.parametrize("ends", [{"bc": "periodic"}, {"lbc": D, "rbc": D}])
def test_a_constant_null_vector_is_seen_on_any_mesh(panels, ends):
    with pytest.raises(ValueError, match="singular"):
        C(lambda x, u: u.diff(2), np.linspace(0, 2 * np.pi, panels + 1), **ends).solve(np.cos)


def test_conditions_on_high_derivatives_cost_no_digits():
    def free(u):
        return [u.diff(2) + 400 * np.sin(20), u.diff(3) + 8000 * np.cos(20)]

    u = C(lambda x, u: u.diff(4) - 160_000 * u, (0, 1), [0, 20], free).solve()
    assert error(u, lambda x: np.sin(20 * x)) < 1e-13


def test_order_eight():
    u = C(
        lambda x, u: u.diff(8) - u,
        (0, 30),
        [0, 1, 0, -1],
        list(np.sin(30 + np.pi / 2 * np.arange(4))),
    )
    assert error(u.solve(), np.sin) < 1e-13


def test_a_warning_is_as_large_as_the_error():
    """The shock of Burgers' equation belongs at 0, but rounding can move it anywhere."""
    problem = cm.chebop(lambda x, u: 0.01 * u.diff(2) - u * u.diff(), (-1, 1), 1, -1)
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        try:
            u = problem.solve()
        except RuntimeError:
            pytest.skip("with this platform's rounding, Newton's method refuses the problem")
    assert float(re.search(r"\de[+-]\d\d", str(caught[0].message))[0]) > abs(u(0)) / 3


def test_a_small_end_keeps_its_digits():
    troesch = cm.chebop(lambda x, u: u.diff(2) - 20 * np.sinh(20 * u), (0, 1), 0, 1)
    assert troesch.solve().diff()(0) == pytest.approx(1.648773e-8, rel=1e-6, abs=0)
