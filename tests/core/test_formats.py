"""What a release has pickled opens in every later one. Never regenerate a stored file."""

import pickle

import numpy as np
import pytest

import chebmap_plugin as cm

from ..catalogue import U, error
from ..processes import ROOT


@pytest.fixture
def stored():
    return pickle.loads((ROOT / "tests" / "stored" / "format_1.pickle").read_bytes())


def test_a_stored_basis_and_values_on_its_grid(stored):
    basis = stored["basis"]
    assert basis == cm.MappedBasis(65, (0, 2), method="dct")
    assert abs(basis.x - stored["x"]).max() <= 4 * U
    assert error(basis.diff(stored["values"]), 9 * np.cos(9 * basis.x)) < 1e-12


def test_stored_functions(stored):
    x = np.linspace(-1, 1, 101)
    assert [piece.basis.alpha > 0 for piece in stored["function"]] == [True, False]
    assert error(stored["function"].diff()(x), 90j * np.exp(90j * x)) < 1e-11
    assert np.exp(stored["fixed alpha"]).funs[0].basis.alpha == 0.5
    assert stored["sign"]([-1, 0, 1]).tolist() == [-1, 0, 1]
    assert stored["from values"].funs[0].basis == stored["basis"]
    assert np.array_equal(stored["from values"].funs[0].values(), stored["values"])


def test_a_stored_solver():
    """It is for (1 + x)u″ − iku + x = f with k = 0, 1, 2, u(0) = 1 and u′(2) + 2u(2) = 3e²."""
    solver = pickle.loads((ROOT / "tests" / "stored" / "format_1_solver.pickle").read_bytes())
    x, k = cm.MappedBasis(33, (0, 2)).x, np.arange(3)[:, None]
    assert abs(solver.solve((1 + x - 1j * k) * np.exp(x) + x) - np.exp(x)).max() < 1e-13


def test_all_that_3179398_pickled():
    """Each solver is for the stored f, and its solution is sin(20x + 1)."""
    stored = pickle.loads((ROOT / "tests" / "stored" / "3179398.pickle").read_bytes())
    assert list(stored["solvers"]) == ["dense", "folded", "transforms", "banded"]
    for basis, solver, f in stored["solvers"].values():
        assert error(solver.solve(f), np.sin(20 * basis.x + 1)) < 1e-10
    x = np.linspace(0, 1, 101)
    for function in (stored["solution"], stored["fit"], stored["chebop"].solve(np.exp)):
        assert error(function(x), np.exp(x) - 1) < 1e-13
    assert error(stored["singular"](x[1:]), np.sqrt(x[1:])) < 1e-13
    assert error(stored["singular"].diff()(x[1:]), 0.5 / np.sqrt(x[1:])) < 1e-10
    assert stored["infinite"].sum() == pytest.approx(np.sqrt(np.pi), rel=1e-13)
    assert stored["estimate"].total < 1e-11


@pytest.fixture
def latest():
    return pickle.loads((ROOT / "tests" / "stored" / "8009648.pickle").read_bytes())


def test_the_solvers_and_steppers_that_8009648_pickled(latest):
    basis, across = latest["bases"]
    x, k, u = basis.x, np.arange(3)[:, None], np.exp(basis.x)
    assert abs(latest["stepper"].solve(u * (1 - 0.1 * (1 + x - k)), 0.1) - u).max() < 1e-12
    f = u * (1 - 0.1 * (np.sinc(x / np.pi) - 1))
    assert abs(latest["third order"].solve(f, 0.1) - u).max() < 1e-11
    wave = np.cos(np.pi * x)
    assert abs(latest["zero mean"].solve(1 - np.pi**2 * wave) - wave).max() < 1e-12
    field = np.outer(u, np.exp(across.x))
    assert abs(latest["box solver"].solve(2 * field, field) - field).max() < 1e-11
    assert abs(latest["box stepper"].solve(0.8 * field, 0.1, field) - field).max() < 1e-11
    assert isinstance(latest["box solver"], cm.Solver)
    assert isinstance(latest["stepper"], cm.Stepper)


def test_the_functions_that_8009648_pickled(latest):
    x = np.linspace(0.01, 1, 77)
    assert error(latest["split"](x), abs(x - 0.3) + 1) < 1e-14
    assert error(latest["graded"](x), np.sqrt(x)) < 1e-14
    assert error(latest["graded inside"](x), abs(x - 0.3) ** 1.5) < 1e-14
    assert error(latest["logarithm"](x), np.log(x)) < 1e-14
    assert latest["logarithm"].sum() == pytest.approx(-1, rel=1e-13)


def test_the_equations_that_549ea1a_pickled():
    stored = pickle.loads((ROOT / "tests" / "stored" / "549ea1a.pickle").read_bytes())
    x = cm.MappedBasis(40, (0, 1)).x
    u = np.exp(x)
    assert abs(stored["beam"].solve((2.01 + x) * u, 0.01) - u).max() < 1e-9
    assert abs(stored["slope"].solve(u + np.sinc(x / np.pi) * u) - u).max() < 1e-12
    wave = np.outer(np.sin(np.pi * x), np.sin(np.pi * x))
    assert abs(stored["box"].solve(wave * (1 + 0.1 * np.pi**2 * (2 + x)), 0.1) - wave).max() < 1e-12


def test_stored_stretched_grids_and_systems():
    stored = pickle.loads((ROOT / "tests" / "stored" / "format_2.pickle").read_bytes())
    line = stored["half line"]
    assert line == cm.MappedBasis(60, (0, np.inf), scale=3)
    assert error(line.diff(stored["values"]), -np.exp(-line.x)) < 1e-9
    assert error(stored["decay"].solve(0), np.exp(-line.x)) < 1e-9
    u = np.exp(stored["gathered"].x)
    f = np.array([[1 + 1j, 1 + 2j], [1 - 1j, 1 - 1j]])[..., None] * u
    assert abs(stored["solver"].solve(f) - u).max() < 1e-12
    assert abs(stored["stepper"].solve([u - 0.1 * f[0], -0.1 * f[1]], 0.1) - u).max() < 1e-12


def test_stored_fluxes():
    """Each equation has the term (eˣ·u′)′, and the solution eˣ."""
    stored = pickle.loads((ROOT / "tests" / "stored" / "format_3.pickle").read_bytes())
    u = np.exp(cm.MappedBasis(24, (0, 1)).x)
    assert abs(stored["solver"].solve(2 * u * u) - u).max() < 1e-12
    assert abs(stored["stepper"].solve(u - 0.2 * u * u, 0.1) - u).max() < 1e-12
    field = np.outer(u, u)
    assert abs(stored["box"].solve(field * (1 + 2 * u[:, None]), field) - field).max() < 1e-11


def test_what_has_no_flux_keeps_format_2():
    basis = cm.MappedBasis(12, center=0, scale=1)
    assert basis.__getstate__()[0] == 2
    assert cm.solver(basis, lambda x, u: x * u + u.diff(2), 0, 0).__getstate__()[0] == 2


def test_a_later_format_is_refused():
    with pytest.raises(ValueError, match=r"has format 4.*upgrade chebmap_plugin"):
        object.__new__(cm.MappedBasis).__setstate__((4, "anything"))
