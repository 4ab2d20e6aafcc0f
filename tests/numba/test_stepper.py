"""Steppers, and solvers on boxes, in jitted code."""

import numba
import numpy as np
import pytest

import chebmap_plugin as cm

from ..processes import run

BOX = cm.MappedBasis(17), cm.MappedBasis(20)


@numba.njit
def step(stepper, f, dt, bc, out):
    return stepper.solve(f, dt, bc, out=out)


@numba.njit
def solve(solver, f, bc, out):
    return solver.solve(f, bc, out=out)


def poisson(x, y, u):
    return u.diff(2, 0) + u.diff(2, 1)


@pytest.mark.parametrize("n", [33, 1200])
def test_a_stepper_agrees_with_python(n):
    basis = cm.MappedBasis(n)
    stepper, u = cm.stepper(basis, lambda x, u: u.diff(2), 0, 1), np.cos(basis.x)
    expected = stepper.solve(u, 0.1, (2, 0.5))
    assert step(stepper, u, 0.1, (2, 0.5), u) is u
    assert (u == expected).all()
    assert (step(stepper, 1.0, 0.1j, None, None) == stepper.solve(1, 0.1j)).all()
    for dt, message in ((np.inf, "dt must be finite"), (-4 / np.pi**2, "singular")):
        with pytest.raises(ValueError, match=message):
            step(stepper, u, dt, (2, 0.5), u)
    assert (u == expected).all()


def test_boxes_agree_with_python():
    solver, stepper = cm.solver(BOX, poisson, 0, 1), cm.stepper(BOX, poisson, 0, 1)
    f, out = np.outer(BOX[0].x, BOX[1].x), np.empty((17, 20))
    assert (solve(solver, f, f, out) == solver.solve(f, f)).all()
    assert (step(stepper, 2, 0.1j, None, None) == stepper.solve(2, 0.1j)).all()
    cube = cm.solver((*BOX, BOX[0]), lambda x, y, z, u: poisson(x, y, u) + u.diff(2, 2), 0, 1)
    assert (solve(cube, 1.0, None, None) == cube.solve(1)).all()
    with pytest.raises(ValueError, match="bc must have the shape of the box"):
        solve(solver, f, f.T.copy(), out)


SCRIPT = """
import numba, numpy as np, chebmap_plugin as cm
from numba.core.runtime import rtsys
basis = cm.MappedBasis(33)
line = cm.stepper(basis, lambda x, u: u.diff(2), 1, 1)
box = cm.stepper((basis, basis), lambda x, y, u: u.diff(2, 0) + u.diff(2, 1), 1, 1)

@numba.njit(cache=True)
def steps(u, field, count):
    for i in range(count):
        line.solve(u, 1 + i / count, (1.0, 1.0), out=u)
        box.solve(field, 1 + i / count, out=field)

def allocations(count):
    before = rtsys.get_allocation_stats().alloc
    steps(u, field, count)
    return rtsys.get_allocation_stats().alloc - before

u, field = np.zeros(33), np.zeros((33, 33))
steps(u, field, 100)
assert allocations(1) == allocations(100)
assert max(abs(u - 1).max(), abs(field - 1).max()) < 1e-12
print(len(steps.stats.cache_hits))
"""


def test_cached_code_with_globals_allocates_nothing(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    assert [run(tmp_path / "script.py", NUMBA_NRT_STATS=1).strip() for _ in range(2)] == ["0", "1"]
