import numpy as np
import pytest

import chebmap_plugin as cm
from chebmap_plugin._evolution.preconditioner import Preconditioner

from .catalogue import CASES
from .common import heat, problem_of, system_of
from .test_jacobian import PROBLEMS, residual_of_change


@pytest.mark.parametrize("name", PROBLEMS)
def test_it_is_nearly_exact_on_smooth_changes(name):
    system, state = system_of(PROBLEMS[name](), 100)
    solve = Preconditioner(system, 0.3, state, system.sizes(state)).factor(30 + 20j)
    assert abs(solve(residual_of_change(system, state, state, 30 + 20j)) - state).max() < 1e-3


@pytest.mark.parametrize(
    ("op", "options", "shift", "radius"),
    [
        (heat, {"lbc": 0, "rbc": 0}, 4 + 6j, 0.6),
        (lambda x, u: -u.diff(), {"bc": "periodic"}, 400 + 600j, 0.7),
        (lambda x, u: -u.diff(3), {"lbc": 0, "rbc": [0, 0]}, 400 + 600j, 1.6),
    ],
)
def test_it_gathers_the_eigenvalues_round_one(op, options, shift, radius):
    system, state = system_of(problem_of(op, 0, **options), 150, 0.99)
    solve = Preconditioner(system, 0.3, state, np.ones(1)).factor(shift)
    product = [solve(residual_of_change(system, state, unit, shift)) for unit in np.eye(150)]
    assert abs(np.linalg.eigvals(product) - 1).max() < radius


def test_a_singular_matrix_gives_no_result(capfd):
    system, state = system_of(problem_of(heat, 0, lbc=lambda u: u**2, rbc=0), 30)
    with np.errstate(all="ignore"):
        solve = Preconditioner(system, 0, state, np.ones(1)).factor(1.0)
    assert np.isnan(solve(np.ones(30))).all()
    assert capfd.readouterr() == ("", "")


@pytest.mark.parametrize("name", ["kdv", "integrals", "rod_in_tank", "cahn_hilliard", "bbm"])
def test_a_run_on_many_points(name):
    case = CASES[name]()
    basis = cm.MappedBasis(513, case.domain)
    run = cm.evolve(case.op, case.initial, case.t[:2], basis, **case.options, rtol=1e-4)
    assert case.error(run) < 1e-4
