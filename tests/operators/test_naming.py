import numpy as np
import pytest

import chebmap_plugin as cm

BASIS = cm.MappedBasis(12)


def test_a_function_of_time_is_named():
    with pytest.warns(UserWarning, match="lbc is a function of t, which names a coordinate"):
        cm.stepper(BASIS, lambda x, u: u.diff(2), lambda t: 2 * t, 0)


def test_a_function_along_a_face_is_named():
    with pytest.warns(UserWarning, match="rbc is a function of eta"):
        cm.solver(
            (BASIS, BASIS),
            lambda xi, eta, u: u.diff(2, 0) + u.diff(2, 1),
            0,
            [lambda eta: 1 - eta, 0],
        )


@pytest.mark.parametrize(
    ("op", "lbc"),
    [
        (lambda x, y: y.diff(2), lambda y: y - 1),
        (lambda t, x: x.diff(2), lambda x: x - 1),
        (lambda x, u: u.diff(2), lambda w: w - 1),
        (lambda x, u: u.diff(2), lambda y: y.diff() + y - 1),
    ],
)
def test_an_unknown_may_have_any_name(op, lbc):
    assert np.allclose(cm.solver(BASIS, op, lbc, 1).solve(0), 1)
