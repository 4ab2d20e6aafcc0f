import math

import numpy as np
import pytest

import chebmap_plugin as cm

from .common import heat, problem_of


@pytest.mark.parametrize(
    ("op", "takes_time"),
    [
        (heat, False),
        (lambda x, u, nu=0.1: nu * u.diff(2), False),
        (lambda x, *u: u[0].diff(2), False),
        (lambda t, x, u: u.diff(2) + math.sin(t), True),
        (lambda s, y, u: u.diff(2) + (1 if s > 0.5 else 0), True),
        (lambda t, x, *u: u[0].diff(2), True),
    ],
)
def test_the_arguments_tell_whether_op_takes_the_time(op, takes_time):
    assert problem_of(op, 0, lbc=0, rbc=0).model.takes_time["op"] == takes_time


@pytest.mark.parametrize(
    ("lbc", "value"),
    [
        (2, 2),
        (lambda u: u - 2, 2),
        (lambda t, u: u - t, 1),
        (lambda u, s: u - s, 3),
        (lambda t, u, s: u - s * t / 2, 1.5),
    ],
)
def test_a_condition_may_take_the_time_and_may_leave_out_the_scalars(lbc, value):
    run = cm.evolve(
        lambda x, u, s: [u.diff(2), 0], [0, 3], [0, 1], lbc=lbc, rbc=0, scalars=1, rtol=1e-3
    )
    assert run(1, -1)[0] == pytest.approx(value)


@pytest.mark.parametrize("lbc", [lambda t: np.sin(t), lambda t: 2.0, lambda x: x, lambda x, u: u])
def test_a_condition_that_does_not_name_the_unknown_is_refused(lbc):
    with pytest.raises(ValueError, match=r"write lbc=lambda t, u: u - g\(t\)"):
        problem_of(heat, 0, lbc=lbc, rbc=0)


def test_an_unknown_may_be_called_t():
    model = problem_of(lambda x, t: t.diff(2), 0, lbc=lambda t: t - 1, rbc=0).model
    assert not model.varies_in_time


@pytest.mark.parametrize(
    ("op", "initial", "options", "message"),
    [
        (lambda t, u: u.diff(2), 0, {}, "op must be written as lambda x, u"),
        (lambda x, u, v: [v, u], 0, {}, "initial has 1 entry"),
        (heat, [0, 0], {}, "initial has 2 entries"),
        (lambda x, u, v: u.diff(2), [0, 0], {}, "one expression for each unknown, 2 in all"),
        (heat, 0, {"B": lambda t, x, u: u}, "B must be written as lambda x, u"),
        (heat, 0, {"until": lambda u: u(0)}, "until must be written as lambda t, u"),
        (heat, 0, {"bc": "dirichlet"}, 'bc must be "periodic"'),
    ],
)
def test_functions_of_the_wrong_form_are_refused(op, initial, options, message):
    with pytest.raises(ValueError, match=message):
        problem_of(op, initial, lbc=0, rbc=0, **options)


def test_only_the_unknowns_that_are_complex_are_split():
    op = lambda x, u, v, w: [1j * u.diff(2), v.diff(2) + abs(u) ** 2, w.diff(2) + u]
    assert problem_of(op, [1, 0, 0], lbc=0, rbc=0).model.are_complex == [True, False, True]
    assert problem_of(heat, 0, lbc=1j, rbc=0).model.are_complex == [True]
