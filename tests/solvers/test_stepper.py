import pickle
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import chebmap_plugin as cm

from .test_solver import wave

#: The operator, written on d(k) = u^(k), and the orders given at each end.
PROBLEMS = {
    "heat": (lambda x, d: d(2), [0], [0]),
    "insulated": (lambda x, d: d(2), [1], [1]),
    "variable": (lambda x, d: (2 + x) * d(2) / 100 + np.cos(x) * d(1) - x * x * d(0), [0], [1]),
    "advection": (lambda x, d: -d(1), [0], []),
    "Schrödinger": (lambda x, d: 1j * (d(2) - x * x * d(0)), [0], [0]),
    "growth": (lambda x, d: d(2) + 1024 * d(0), [0], [0]),
    "dispersion": (lambda x, d: -d(3), [0], [0, 1]),
    "clamped": (lambda x, d: -d(4), [0, 1], [0, 1]),
    "Cahn-Hilliard": (lambda x, d: 2 * d(2) - 0.0025 * d(4), [1, 3], [1, 3]),
}


def compared(name, n, steps):
    """Yield the errors of a stepper, and of a solver that is built for each dt."""
    (op, left, right), basis = PROBLEMS[name], cm.MappedBasis(n)
    x, lbc = basis.x, lambda u: [u.diff(m) - wave(-1.0, m, 5) for m in left]
    rbc = (lambda u: [u.diff(m) - wave(1.0, m, 5) for m in right]) if right else None
    step = cm.stepper(basis, lambda x, u: op(x, u.diff), lbc, rbc)
    for dt in steps:
        f = wave(x, 0, 5) - dt * op(x, lambda m: wave(x, m, 5))
        solver = basis.solver(lambda x, u, dt=dt: u - dt * op(x, u.diff), lbc, rbc)
        yield [abs(u - wave(x, 0, 5)).max() for u in (step.solve(f, dt), solver.solve(f))]


@pytest.mark.parametrize("n", [40, 257])
@pytest.mark.parametrize("name", PROBLEMS)
def test_any_step_is_about_as_accurate_as_its_own_solver(name, n):
    steps = [*np.geomspace(1e-8, 100, 15), 1e-3 + 2e-3j, 0.3 + 0.1j]
    for ours, fresh in compared(name, n, steps):
        assert ours < max(100 * fresh, 1e-11)


@pytest.mark.parametrize(("name", "n"), [("variable", 1025), ("insulated", 1101), ("heat", 20_001)])
def test_large_grids(name, n):
    for ours, fresh in compared(name, n, [1e-3, 2e-3, 1e-3 + 1e-3j, 1e-3]):
        assert ours < max(100 * fresh, 1e-11)


def second(x, u):
    return u.diff(2)


@pytest.mark.parametrize("n", [33, 1200])
def test_a_family_with_its_own_term_along_any_axis(n):
    basis, k = cm.MappedBasis(n), np.arange(6.0).reshape(2, 3, 1)
    viscosity = np.array([1, 2.0]).reshape(2, 1, 1)
    step = cm.stepper(basis, lambda x, u: viscosity * (u.diff(2) - k**2 * u) + x, 0, 0)
    exact = np.sin(k * basis.x + 1)
    for dt in (0.1, 0.1j, 0):
        f = np.moveaxis(exact * (1 + 2 * dt * viscosity * k**2) - dt * basis.x, -1, 0)
        assert step.solve(f, dt, (exact[..., 0], exact[..., -1]), 0, out=f) is f
        assert abs(np.moveaxis(f, 0, -1) - exact).max() < 1e-11


def test_either_sign_and_an_imaginary_step():
    basis = cm.MappedBasis(129, (0, np.pi))
    step, u = cm.stepper(basis, lambda x, u: -u.diff(2), 0, 0), np.sin(3 * basis.x)
    for dt in (-0.01, 0.01j, -50, 0.3):
        assert abs(step.solve((1 - 9 * dt) * u, dt) - u).max() < 1e-11


@pytest.mark.parametrize("n", [65, 1200])
def test_bad_steps_leave_out_alone(n):
    step, out = cm.stepper(cm.MappedBasis(n, (0, np.pi)), second, 0, 0), np.full(n, 7.0)
    for dt, message in [
        (-0.25, "singular"),
        (np.nan, "finite"),
        ([1, 2], "one number"),
        (1j, "dtype"),
    ]:
        with pytest.raises((ValueError, TypeError), match=message):
            step.solve(1, dt, out=out)
    assert (out == 7).all()


@pytest.mark.parametrize("n", [65, 1200])
def test_it_is_immutable_picklable_and_safe_between_threads(n):
    step, steps = cm.stepper(cm.MappedBasis(n), second, 0, 1), np.geomspace(1e-7, 1, 24)
    with ThreadPoolExecutor(4) as pool:
        results = list(pool.map(lambda dt: step.solve(1, dt), steps))
    twin = pickle.loads(pickle.dumps(step))
    assert all((u == twin.solve(1, dt)).all() for u, dt in zip(results, steps, strict=True))
    with pytest.raises(AttributeError, match="immutable"):
        step.op = 1
