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
