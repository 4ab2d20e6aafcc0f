import numpy as np
import pytest

import chebmap_plugin as cm

from .common import heat, problem_of, system_of

LINE = cm.MappedBasis(50, (-np.inf, np.inf), scale=1)
FIRST = lambda u, v: u


@pytest.mark.parametrize(
    ("op", "initial", "options", "message"),
    [
        (heat, 0, {"lbc": 0}, "order 2 in x needs 2 boundary conditions; got 1"),
        (heat, 0, {"lbc": [0, 0], "rbc": 0}, "needs 2 boundary conditions; got 3"),
        (heat, 0, {"lbc": 0, "bc": "periodic"}, "leave out lbc and rbc"),
        (heat, 0, {"lbc": [0, 0]}, "the right end needs 1 of the conditions"),
        (lambda x, u: -u.diff(), 0, {"rbc": 0}, "the left end needs 1 of the conditions"),
        (lambda x, u: -u.diff(2), 0, {"lbc": 0, "rbc": 0}, "ill posed.*Check the sign"),
        (lambda x, u: u.diff(4), 0, {"bc": "periodic"}, "ill posed.*Check the sign"),
        (lambda x, u: (u * u.diff()).diff(), np.sin, {"lbc": -1, "rbc": 1}, "near x = -0.9"),
        (lambda x, u, v: [v.diff(), -u.diff()], [0, 0], {"lbc": FIRST, "rbc": FIRST}, "ill posed"),
        (heat, 0, {"lbc": 0, "rbc": 0, "B": lambda x, u: 0 * u}, "use chebop"),
        (lambda x, u, s: [u, u], [0, 0], {"scalars": 1}, "equation in op must be a number"),
        (lambda x, u: u, 0, {"until": lambda t, u: u - 1}, "what until returns must be a number"),
        (heat, 0, {"domain": LINE, "lbc": 0, "rbc": lambda u: u.diff() - 1}, "must be zero; rbc"),
        (lambda x, u: np.log(u), np.sin, {}, "op at the initial state must be finite"),
    ],
)  # fmt: skip
def test_what_is_not_well_posed_is_refused(op, initial, options, message):
    with pytest.raises(ValueError, match=message):
        problem_of(op, initial, **options)


@pytest.mark.parametrize(
    ("op", "order"),
    [
        (lambda x, u: -u.diff(2) - 1e-9 * u.diff(4), 4),
        (lambda x, u: -u * u.diff(), 1),  # its coefficient is zero at the start
        (lambda x, u: (u**3 * u.diff()).diff(), 2),
        (lambda t, x, u: t * u.diff(2), 2),
        (lambda x, u: 1e6 * u - u.diff(3), 3),
    ],
)
def test_the_order_does_not_depend_on_the_first_state(op, order):
    assert problem_of(op, 0, bc="periodic").structure.orders == [order]


def test_the_time_scale_is_that_of_the_longest_wave():
    problem = problem_of(lambda x, u: 3 * u.diff(2), 0, domain=(0, 2), lbc=0, rbc=0)
    assert problem.structure.time_scale == pytest.approx(4 / (3 * np.pi**2))


@pytest.mark.parametrize(
    ("speed", "end", "free_rows"), [(1, "lbc", [0, 9, 18]), (-1, "rbc", [8, 17, 26])]
)
def test_a_flow_takes_its_values_from_upstream_on_each_piece(speed, end, free_rows):
    problem = problem_of(lambda x, u: -speed * u.diff(), 0, domain=(0, 1, 2, 3), **{end: 0})
    assert system_of(problem, 9)[0].columns.free_rows.tolist() == free_rows
