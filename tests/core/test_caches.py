import gc
import platform
import tracemalloc

import numpy as np
import pytest

import chebmap_plugin as cm

from ..processes import run


def test_dropped_functions_leave_little_behind():
    cm.chebfun(np.sin, n=999).diff()(0.1)
    tracemalloc.start()
    for n in [*range(150_000, 150_008), 2**20 + 1]:
        assert abs(cm.chebfun(np.sin, n=n).diff()(0.1) - np.cos(0.1)) < 1e-8
    gc.collect()
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 70e6


DROPPED = """
import numpy as np, chebmap_plugin as cm

def resident():
    with open("/proc/self/status") as status:
        return next(int(line.split()[1]) * 1024 for line in status if line.startswith("VmRSS"))

cm.chebfun(np.sin, n=4097).diff(2)(0.1)
before = resident()
for end in range(1, 4):
    cm.chebfun(np.sin, [0, end], n=2**20 + 1).diff(2)(0.1)
print(resident() - before)
"""


@pytest.mark.skipif(platform.libc_ver()[0] != "glibc", reason="the heap is glibc's")
def test_their_memory_goes_back_to_the_system():
    assert int(run("-c", DROPPED)) < 110e6
