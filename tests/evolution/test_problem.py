import numpy as np
import pytest

import chebmap_plugin as cm

from .catalogue import PI, slope
from .common import heat, problem_of

BASIS = cm.MappedBasis(40, (0, PI))


@pytest.mark.parametrize(
    ("changes", "message"),
    [
        ({"t": 1}, r"t must list the start .* as in \[0, 1\]"),
        ({"t": [0, 2, 1]}, "t must be finite and increasing"),
        ({"domain": (0, np.inf)}, r"needs a basis, as in domain=cm.MappedBasis\(200, \(0.0, inf\)"),
        ({"domain": (0, 2, 1)}, "ascending"),
        ({"initial": np.ones(40)}, "pass that basis as domain"),
        ({"initial": lambda x: np.sqrt(x)}, "initial must be finite"),
        ({"initial": lambda x: [x, x]}, "a list with a function for each unknown"),
        ({"scalars": 1}, "scalars must leave one"),
        ({"op": lambda x, u: np.ones(5) * u.diff(2)}, "Compute it from x"),
        ({"op": lambda x, u, s: [u.diff(2), s], "initial": [0, np.sin], "scalars": 1}, "numbers"),
    ],
)
def test_bad_arguments_are_refused(changes, message):
    with pytest.raises(ValueError, match=message):
        problem_of(**{"op": heat, "initial": 0, "lbc": 0, "rbc": 0} | changes)


def test_a_chebfun_must_cover_the_domain():
    with pytest.raises(ValueError, match="Pass its ends as domain"):
        problem_of(heat, cm.chebfun(np.sin, (0, 1)), lbc=0, rbc=0)


def test_a_run_may_start_from_a_chebfun_with_a_kink():
    tent = cm.chebfun(lambda x: abs(x - 0.2), [-1, 0.2, 1])
    run = cm.evolve(heat, tent, [0, 0.1], lbc=slope, rbc=slope)
    assert run(0.1).sum() == pytest.approx(1.04, abs=1e-7)


def test_on_a_basis_the_data_may_be_values_at_its_nodes():
    source = np.sin(BASIS.x)
    run = cm.evolve(
        lambda x, u: u.diff(2) + source + 0 * x * source, 3 * source, [0, 1], BASIS, 0, 0
    )
    assert abs(run(1, BASIS.x) - (1 + 2 / np.e) * source).max() < 1e-6
    assert run(1).funs[0].basis.n == BASIS.n


def test_a_jump_gets_a_break():
    op = lambda x, u: (np.where(x < 0.3, 1, 100) * u.diff()).diff()
    run = cm.evolve(op, 0, [0, 1], (0, 1), 0, 1)
    assert run(1).breakpoints.tolist() == [0, 0.3, 1]
    assert run(1, 0.3) == pytest.approx(0.3 / 0.307, abs=1e-6)


def test_a_jump_inside_a_basis_is_refused_with_its_place():
    op = lambda x, u: (np.where(x < 0.3, 1, 100) * u.diff()).diff()
    with pytest.raises(ValueError, match=r"jumps at x = 0.3, .* pass domain=\(0, 0.3, 3.14159\)"):
        problem_of(op, 0, domain=BASIS, lbc=0, rbc=1)


def test_a_sum_over_hidden_points_is_refused():
    with pytest.raises(ValueError, match="which points x holds"):
        cm.evolve(lambda x, u: u.diff(2) + x / x.sum(), 0, [0, 1], (0, 1), 0, 0)
