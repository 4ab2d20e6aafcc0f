import sys
from concurrent.futures import ThreadPoolExecutor

import pytest

import chebmap_plugin as cm

from ..processes import run

LOOPS = """
import numba, numpy as np, chebmap_plugin as cm

@numba.njit(parallel=True)
def work(basis, rows, at, out):
    for i in numba.prange(len(rows)):
        out[i] = basis.interpolate(basis.diff(rows[i]), at[i])

for n, last in ((11, 0.0), (12, 7.0)):
    try:
        work(cm.MappedBasis(12), np.ones((8, n)), np.r_[np.zeros(7), last], np.empty(8))
    except SystemError:
        __import__("traceback").print_exc()
"""


@pytest.mark.parametrize("layer", ["workqueue", "default"])
def test_an_error_in_prange_is_never_silent(layer):
    printed = run("-c", LOOPS, stderr=True, NUMBA_THREADING_LAYER=layer, NUMBA_NUM_THREADS=2)
    assert "values has 11 points along axis 0" in printed
    assert "at must lie in the domain [-1.0, 1.0]; got 7.0" in printed


def test_pythons_own_threads_print_nothing(capfd):
    with ThreadPoolExecutor(1) as pool, pytest.raises(ValueError, match="values has 2 points"):
        pool.submit(cm.MappedBasis(12).diff, [1, 2]).result()
    assert capfd.readouterr().err == ""


CONTROLLER = """
import numba, numpy as np, chebmap_plugin as cm

@numba.njit
def caught(stepper, f, dt):
    try:
        stepper.solve(f, dt)
    except Exception:
        return True
    return False

@numba.njit
def uncaught(stepper, f, dt):
    return stepper.solve(f, dt)

for n in (65, 1101):
    stepper = cm.stepper(cm.MappedBasis(n, (0, np.pi)), lambda x, u: u.diff(2), 0, 0)
    print(caught(stepper, np.ones(n), -1.0), caught(stepper, np.ones(n), 1.0))
    try:
        uncaught(stepper, np.ones(n), -1.0)
    except ValueError as error:
        print(error)
"""


def test_a_singular_step_in_a_jitted_try_at_every_size():
    printed = run("-c", CONTROLLER, PYTHONIOENCODING="utf-8").splitlines()
    assert printed[:2] == printed[2:]
    assert printed[0] == "True False"
    assert "1/dt is an eigenvalue of op" in printed[1]


INTERRUPTED = """
import signal, numba, numpy as np, chebmap_plugin as cm
from chebmap_plugin._core.tables import Tables

@numba.njit
def guarded(basis, u):
    try:
        basis.cumsum(u)
    except Exception:
        return True
    return False

@numba.njit
def endless(basis, u):
    while u[0] > 0:
        basis.cumsum(u)

basis, build = cm.MappedBasis(300), Tables._build
Tables._build = lambda *arguments: signal.raise_signal(signal.SIGINT)
signal.signal(signal.SIGINT, signal.default_int_handler)
print(guarded(basis, np.ones(300)))
try:
    endless(basis, np.ones(300))
except KeyboardInterrupt:
    print("stopped")
Tables._build = build
print(guarded(basis, np.ones(300)))
"""


def test_ctrl_c_while_a_table_is_built():
    assert run("-c", INTERRUPTED).split() == ["True", "stopped", "False"]


SMALL_STACKS = """
import ctypes
libc, attributes = ctypes.CDLL(None), ctypes.create_string_buffer(256)
assert libc.pthread_attr_init(attributes) == 0
assert libc.pthread_attr_setstacksize(attributes, ctypes.c_size_t(512 * 1024)) == 0
assert libc.pthread_setattr_default_np(attributes) == 0
import numba, numpy as np, chebmap_plugin as cm

@numba.njit(parallel=True)
def steps(stepper, f, dts, out):
    for i in numba.prange(len(dts)):
        stepper.solve(f, dts[i], out=out[i])

def check(stepper, mode, rates):
    dts, out = np.array([1e-6, 1e-2]), np.empty((2, *mode.shape))
    for _ in range(2):
        steps(stepper, mode, dts, out)
        assert all(abs(u * (1 + dt * rates) - mode).max() < 1e-9 for dt, u in zip(dts, out))

for n in (129, 257, 1200):
    basis, ends = cm.MappedBasis(n, (0, np.pi)), lambda u: [u, u.diff(2)]
    check(cm.stepper(basis, lambda x, u: -u.diff(4), ends, ends), np.sin(basis.x), 1)
basis = cm.MappedBasis(200, (0, np.pi))
box = cm.stepper((basis, basis), lambda x, y, u: u.diff(2, 0) + u.diff(2, 1), 0, 0)
check(box, np.outer(np.sin(basis.x), np.sin(basis.x)), 2)
print("whole")
"""


@pytest.mark.skipif(sys.platform != "linux", reason="it sets the default stack through glibc")
def test_tables_are_built_safely_from_workers_with_small_stacks():
    threads = {"NUMBA_NUM_THREADS": 2, "OPENBLAS_NUM_THREADS": 2}
    assert run("-c", SMALL_STACKS, NUMBA_THREADING_LAYER="workqueue", **threads) == "whole\n"
