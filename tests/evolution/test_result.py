import doctest
import functools
import pickle

import matplotlib.pyplot as plt
import numpy as np
import pytest

import chebmap_plugin as cm
from chebmap_plugin._evolution import result

from ..processes import ROOT
from .catalogue import CASES, PI


@functools.cache
def mixed_run():
    """Return u = exp(−t)·sin x, v = exp(−it)·sin x and s = 2 − 2·exp(−t), in two pieces."""
    op = lambda x, u, v, s: [u.diff(2), 1j * v.diff(2), u.sum()]
    return cm.evolve(op, [np.sin, np.sin, 0], [0, 1, 2], (0, 1, PI), 0, 0, scalars=1)


def _check_mixed(run):
    t = np.array([[0, 0.37], [1, 2]])
    x = np.linspace(0, PI, 7)
    decay = np.exp(-t)[..., None]
    exact = [decay * np.sin(x), decay**1j * np.sin(x), 2 - 2 * decay + 0 * x]
    assert run(t, x).shape == (3, 2, 2, 7)
    assert abs(run(t, x) - exact).max() < 2e-6
    u, v, s = run(1)
    assert (u.sum(), v(PI / 2), s) == pytest.approx((2 / np.e, np.exp(-1j), 2 - 2 / np.e), abs=1e-6)
    assert isinstance(s, float)
    assert run.t.tolist() == [0, 1, 2]
    assert 0 < run.error < 1e-6


def test_values_and_functions():
    _check_mixed(mixed_run())


def test_a_pickle_needs_no_op():
    _check_mixed(pickle.loads(pickle.dumps(mixed_run())))


def test_a_stored_run():
    """Never regenerate this file."""
    runs = pickle.loads((ROOT / "tests" / "stored" / "format_3_run.pickle").read_bytes())
    _check_mixed(runs["mixed"])
    assert runs["whole line"](1, 1) == pytest.approx(np.exp(-1 / 5) / 5**0.5, abs=1e-4)


@pytest.mark.parametrize("name", ["burgers", "sudden_heating", "kdv"])
def test_the_solution_is_nearly_as_accurate_between_the_listed_times(name):
    case = CASES[name]()
    run = case.run()
    for t in np.linspace(0.1, 1, 12):
        assert abs(run(t, case.points) - case.exact(t, case.points)).max() < 1e-5
    assert isinstance(run(1, 0.5), float)


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ((2.1, 0), r"t must lie in the run, \[0.0, 2.0\]; got 2.1"),
        ((1, [1, -1]), "x must lie in the domain"),
        ((np.nan, 0), "t must lie"),
        (([0, 1],), r"Use run\(t, x\)"),
    ],
)
def test_what_is_outside_the_run_is_refused(arguments, message):
    with pytest.raises(ValueError, match=message):
        mixed_run()(*arguments)


def test_the_picture_has_a_panel_for_each_unknown():
    figure = mixed_run().plot()
    assert [axes.get_title() for axes in figure.axes if axes.get_title()] == ["u", "|v|", "s"]
    plt.close(figure)


def test_a_picture_of_the_whole_line_shows_where_the_solution_is():
    figure = CASES["schrodinger"]().run(rtol=1e-3).plot()
    assert figure.axes[0].get_xlim() == pytest.approx((-5.3, 6.8), abs=0.3)
    plt.close(figure)


def test_the_examples_in_the_docstrings():
    outcome = doctest.testmod(result, extraglobs={"cm": cm})
    plt.close("all")
    assert outcome.attempted > 0
    assert outcome.failed == 0
