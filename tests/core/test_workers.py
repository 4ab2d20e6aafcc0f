import os
import subprocess
import sys

import pytest

from chebmap_plugin._core.workers import POOL

pytestmark = pytest.mark.skipif(POOL.record["cores"][0] < 2, reason="needs two cores")

PROGRAM = """
import threading, numba, numpy as np, chebmap_plugin as cm
basis = cm.MappedBasis(65)
def slopes(basis, field):
    return basis.diff(field, workers=-1)
def count_helpers(diff):
    diff(basis, np.ones((1000, 65)))
    print(sum(thread.name == "chebmap" for thread in threading.enumerate()))
"""


def helpers(program, threads):
    environment = {**os.environ, "NUMBA_NUM_THREADS": str(threads)}
    command = [sys.executable, "-c", PROGRAM + program]
    return subprocess.check_output(command, env=environment, text=True).split()


def test_the_environment_limits_the_threads():
    assert helpers("count_helpers(slopes)", threads=1) == ["0"]


def test_set_num_threads_limits_them_in_python_and_in_jitted_code():
    program = """
numba.set_num_threads(1)
count_helpers(numba.njit(slopes))
count_helpers(slopes)
numba.set_num_threads(2)
count_helpers(slopes)
"""
    assert helpers(program, threads=2) == ["0", "0", "1"]
