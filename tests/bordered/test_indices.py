import numpy as np
import pytest

import chebmap_plugin as cm


def wright_fisher(x, f):
    return (x * (1 - x) * f).diff(2) - ((2 * (1 - x) - 3 * x) * f).diff()


@pytest.mark.parametrize("n", [16, 65])
@pytest.mark.parametrize("make", [cm.stepper, cm.spectrum])
def test_an_end_that_needs_a_condition_says_so(make, n):
    with pytest.warns(RuntimeWarning, match="at x = 1, and that end needs a condition.*Give rbc"):
        make(cm.MappedBasis(n, (0, 1)), wright_fisher)


def test_with_its_conditions_the_density_settles():
    basis = cm.MappedBasis(32, (0, 1))
    x = basis.x
    step = cm.stepper(basis, wright_fisher, 0, 0)
    f = 6 * x * (1 - x)
    for _ in range(200):
        f = step.solve(f, 0.1)
    assert abs(f / basis.integrate(f) - 12 * x * (1 - x) ** 2).max() < 1e-9


@pytest.mark.parametrize("radius", [1e-6, 1e4])
@pytest.mark.parametrize(
    "op", [lambda r, u: (r * u.diff()).diff(), lambda r, u: u.diff(2) + 2 / r * u.diff()]
)
def test_a_value_on_the_axis_is_named(op, radius):
    with pytest.warns(RuntimeWarning, match="takes no value of u.*leave lbc out"):
        cm.solver(cm.MappedBasis(33, (0, radius)), op, 0, 0)


@pytest.mark.parametrize(
    ("op", "lbc"),
    [
        (lambda r, u: u.diff(2) + u.diff() / r - u / r**2, 0),
        (lambda r, u: u.diff(2) + u.diff() / r, lambda u: u.diff()),
        (lambda s, u: s * s * u.diff(2) - s * u.diff() - u, None),
        (lambda x, u: x * u.diff(2), None),
    ],
)
def test_right_conditions_bring_no_warning(op, lbc):
    step = cm.stepper(cm.MappedBasis(33, (0, 1)), op, lbc, 0)
    assert np.isfinite(step.solve(1, 0.1)).all()
