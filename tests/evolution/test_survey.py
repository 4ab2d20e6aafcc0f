import numpy as np
import pytest

import chebmap_plugin as cm
from chebmap_plugin._evolution import survey

from .catalogue import slope
from .common import problem_of

ENDS = np.array([-1.0, 1.0])


@pytest.mark.parametrize(
    ("f", "edges"),
    [
        (np.exp, []),
        (lambda x: np.tanh(300 * x), []),
        (lambda x: np.maximum(x - 0.3, 0), [0.3]),
        (lambda x: 1.0 * (abs(x) < 0.25), [-0.25, 0.25]),
        (lambda x: abs(np.sin(200 * x)), []),  # too many
    ],
)
def test_edges_are_found(f, edges):
    assert survey.edges_of(lambda x: f(x)[None], ENDS) == pytest.approx(edges, abs=1e-12)


def test_an_edge_that_comes_later_gets_a_break_and_one_that_moves_does_not():
    op = lambda t, x, u: u.diff(2) + (x > 0.5) * (t > 0.6) + 1.0 * (x < t - 0.9)
    assert problem_of(op, 0, lbc=0, rbc=0).breaks.tolist() == [-1, 0.5, 1]


def test_a_narrow_source_is_not_missed():
    op = lambda x, u: u.diff(2) + np.exp(-4e4 * (x - 0.3) ** 2)
    run = cm.evolve(op, 0, [0, 1], lbc=slope, rbc=slope, rtol=1e-4)
    assert run(1).sum() == pytest.approx(np.pi**0.5 / 200, rel=1e-4)


def test_a_pole_at_an_end_asks_for_no_points():
    assert survey.least_sizes(lambda x: 1 / (1 + x)[None], ENDS).tolist() == [0]
