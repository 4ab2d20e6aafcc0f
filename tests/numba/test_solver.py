import numba
import numpy as np
import pytest

import chebmap_plugin as cm

from ..processes import run

K = np.arange(1.0, 4)[:, None]


@numba.njit
def solve(solver, f, bc, axis, out):
    return solver.solve(f, bc, axis, out)


def solvers(factor=1):
    for n, a in ((33, 0), (600, 0), (600, 1)):
        basis = cm.MappedBasis(n)
        yield basis.x, basis.solver(lambda x, u, a=a: u.diff(2) - factor * (2 + a * x) * u, 0, 1)


def test_one_line_is_solved_as_in_python():
    for x, solver in solvers():
        u = np.cos(x)
        expected = solver.solve(u, (2, 0.5))
        assert solve(solver, u, (2, 0.5), -1, u) is u
        assert (u == expected).all()
        assert (solve(solver, 1.5, None, -1, None) == solver.solve(1.5)).all()


def test_a_family_with_a_value_for_each_line():
    for x, solver in solvers(K):
        f = (np.exp(1j * K * x)).T
        for bc in ((0, np.arange(3.0)), np.arange(6.0).reshape(2, 3)):
            assert (solve(solver, f, bc, 0, None) == solver.solve(f, bc, 0)).all()


def test_a_complex_equation_gives_complex_results():
    for x, solver in solvers(1j):
        assert (solve(solver, x, None, -1, None) == solver.solve(x)).all()


def test_bad_calls():
    (x, solver), (_, family) = next(solvers()), next(solvers(K))
    out = np.full(33, 7.0)
    for arguments, message in [
        ((solver, x[1:].copy(), (2, 0.5)), "f has 32 points"),
        ((family, x.copy(), (2, 0.5)), "one line for each equation"),
        ((solver, x.copy(), (2,)), "bc must hold 2 values"),
        ((solver, x.copy(), (2, 1j)), "out must have dtype complex128"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            solve(*arguments, -1, out)
    with pytest.raises(ValueError, match="one value for each line"):
        solve(family, np.ones((3, 33), complex).T, (0, np.ones(4)), 0, None)
    assert (out == 7).all()


SCRIPT = """
import numba, numpy as np, chebmap_plugin as cm
basis = cm.MappedBasis(600)
held = basis.solver(lambda x, u: (2 + x) * u.diff(2), 0, 0)

from chebmap_plugin._solvers import choice as module
given = basis.solver(lambda x, u: u.diff(2), 0, 0)
module.candidates = None  # from here on, nothing can be factored

@numba.njit(cache=True, parallel=True)
def lines(solver, f):
    for i in numba.prange(len(f)):
        solver.solve(f[i], (1.0 * i, 1.0 * i), out=f[i])
    return f + held.solve(2 + basis.x)

u = lines(given, np.zeros((8, 600)))
assert abs(u - np.arange(8)[:, None] - (basis.x**2 - 1) / 2).max() < 1e-13
print(len(lines.stats.cache_hits))
"""


def test_cached_parallel_code_with_a_global_solver(tmp_path):
    (tmp_path / "script.py").write_text(SCRIPT)
    assert [run(tmp_path / "script.py").strip() for _ in range(2)] == ["0", "1"]


def test_an_array_of_no_dimensions_as_bc():
    solver = cm.MappedBasis(33).solver(lambda x, u: u.diff(), 0)
    assert (solve(solver, 1.0, np.array(2.0), -1, None) == solver.solve(1, np.array(2.0))).all()
