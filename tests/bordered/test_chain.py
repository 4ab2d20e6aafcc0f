import numpy as np
import pytest

from chebmap_plugin._bordered.chain import Chain, shared_grid

CHAIN = Chain([shared_grid(20, (0.0, 0.3), 0.0), shared_grid(41, (0.3, 2.0), 0.6)])


def test_calculus_runs_across_the_pieces():
    rates = np.array([[1], [2j]])
    values = np.exp(rates * CHAIN.x)
    assert abs(CHAIN.diff(values) - rates * values).max() < 1e-11
    assert abs(CHAIN.cumsum(values) - (values - 1) / rates).max() < 1e-13
    assert CHAIN.weights @ values[0] == pytest.approx(np.exp(2) - 1)


def test_a_break_is_sampled_on_each_side_and_belongs_to_the_next_piece():
    step = 1.0 * (CHAIN.sample_points() > 0.3)
    assert step.tolist() == [0] * 20 + [1] * 41
    points = np.array([2, 0.3, 0.1, 0])
    assert CHAIN.interpolate(step, points) == pytest.approx([1, 1, 0, 0])
    assert [CHAIN.row_at(x) @ step for x in points] == pytest.approx([1, 1, 0, 0])


def test_values_are_carried_to_other_grids():
    other = Chain([CHAIN.grids[0], shared_grid(30, (0.3, 2.0), 0.0)])
    assert abs(CHAIN.carried_to(other, np.sin(CHAIN.x)) - np.sin(other.x)).max() < 1e-14
