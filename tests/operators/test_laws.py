import numpy as np
import pytest
from scipy.interpolate import CubicSpline, make_interp_spline

import chebmap_plugin as cm

X = np.linspace(0, 1, 101)
T = np.linspace(0, 1, 11)


def conduction(law, left, right, source=0):
    return cm.chebop(lambda x, u: (law(u) * u.diff()).diff() + source, (0, 1), left, right).solve()


@pytest.mark.parametrize(
    ("law", "pieces"), [(lambda u: cm.fit(T, 1 + T)(u), 1), (lambda u: np.interp(u, T, 1 + T), 10)]
)
def test_a_linear_law(law, pieces):
    u = conduction(law, 0, 1)
    assert abs(u(X) - np.sqrt(1 + 3 * X) + 1).max() < 1e-14
    assert u.funs.size == pieces


@pytest.mark.parametrize(
    ("knots", "values"),
    [
        (np.linspace(300, 1200, 40), np.random.default_rng(0).uniform(1, 3, 40)),
        ([4, 10, 20, 40, 80, 300], [600, 1500, 2400, 1500, 550, 400]),
        ([0, 0.5, 0.501, 1], [2.2, 2.2, 0.55, 0.55]),
        (1e-9 * np.arange(6), 1e9 * 100 ** np.random.default_rng(1).uniform(size=6)),
    ],
)
def test_tables_against_kirchhoffs_transform(knots, values):
    u = conduction(lambda u: np.interp(u, knots, values), knots[-1], knots[0])
    transform = make_interp_spline(knots, values, 1).antiderivative()
    assert abs(transform(u(X)) / transform(knots[-1]) - (1 - X)).max() < 1e-12
    assert u(u.breakpoints) == pytest.approx(knots[::-1], abs=1e-11 * knots[-1])


def test_a_spline_is_told_what_to_write():
    spline = CubicSpline(T, 2 + np.sin(9 * T))
    with pytest.raises(ValueError, match=r"law = cm\.chebfun\(s, T\)"):
        conduction(spline, 0, 1)
    transform = spline.antiderivative()
    assert (
        abs(transform(conduction(cm.chebfun(spline, T), 0, 1)(X)) / transform(1) - X).max() < 1e-13
    )


def test_values_on_a_basis_are_told_what_to_write():
    basis = cm.MappedBasis(30, (0, 1))
    with pytest.raises(ValueError, match=r"law = cm\.MappedChebfun\.from_values\(basis, values\)"):
        conduction(lambda u: basis.interpolate(1 + basis.x, u), 0, 1)
    law = cm.MappedChebfun.from_values(basis, 1 + basis.x)
    assert abs(conduction(law, 0, 1)(X) - np.sqrt(1 + 3 * X) + 1).max() < 1e-14


def test_only_a_solution_that_leaves_the_table_is_warned_of():
    u = conduction(
        lambda u: np.interp(u, [0, 1], [0.01, 10]), 0, 0, 20
    )  # its first step reaches 250
    assert 0.01 * u(0.5) + 4.995 * u(0.5) ** 2 == pytest.approx(2.5, rel=1e-13)
    with pytest.warns(
        UserWarning, match=r"leaves the table of a law, \[0, 1\].*reaches about 1\.[45]"
    ):
        assert conduction(cm.chebfun(lambda t: 1 + t, [0, 1]), 0, 0, 20)(0.5) == pytest.approx(1.5)


def test_a_table_in_an_initial_value_problem():
    u = cm.chebop(lambda x, u: u.diff() - np.interp(u, [0, 1, 9], [1, 2, 2]), (0, 2), 0).solve()
    assert u(2) == pytest.approx(5 - 2 * np.log(2), rel=1e-14)


@pytest.mark.parametrize(
    ("knots", "values"), [([1, 0], [1, 2]), ([0, 1], [1, np.nan]), ([0, 1], [1])]
)
def test_bad_tables(knots, values):
    with pytest.raises(ValueError, match=r"np\.interp needs"):
        conduction(lambda u: np.interp(u, knots, values), 0, 1)
