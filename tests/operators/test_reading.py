import re

import pytest

import chebmap_plugin as cm

BASIS = cm.MappedBasis(12)
TERMS = {"u.cumsum()": lambda u: u.cumsum(), "u.sum()": lambda u: u.sum(), "u(x0)": lambda u: u(0)}


@pytest.mark.parametrize("name", TERMS)
@pytest.mark.parametrize("build", [cm.solver, cm.stepper, cm.spectrum])
def test_a_grid_refuses_integrals_and_point_values_by_name(build, name):
    term = TERMS[name]
    message = "must act point by point; got " + re.escape(name) + ".*chebop"
    with pytest.raises(ValueError, match="op " + message):
        build(BASIS, lambda x, u: u.diff(2) + term(u), 0, 0)
    with pytest.raises(ValueError, match="op " + message):
        build(BASIS, lambda x, u, v: [u.diff() - v, v.diff() + term(u)], [0, 0])
    with pytest.raises(ValueError, match="rbc " + message):
        build(BASIS, lambda x, u: u.diff(2), 0, term)
    if build is not cm.solver:
        with pytest.raises(ValueError, match="B " + message):
            build(BASIS, lambda x, u: u.diff(2), 0, 0, B=lambda x, u: u + term(u))
    if build is not cm.spectrum:
        with pytest.raises(ValueError, match="op " + message):
            build((BASIS, BASIS), lambda x, y, u: u.diff(2, 0) + u.diff(2, 1) + term(u), 0, 0)
