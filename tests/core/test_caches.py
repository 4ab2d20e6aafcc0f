import gc
import tracemalloc

import numpy as np

import chebmap_plugin as cm


def test_dropped_functions_leave_little_behind():
    cm.chebfun(np.sin, n=999).diff()(0.1)
    tracemalloc.start()
    for n in [*range(150_000, 150_008), 2**20 + 1]:
        assert abs(cm.chebfun(np.sin, n=n).diff()(0.1) - np.cos(0.1)) < 1e-8
    gc.collect()
    held = tracemalloc.get_traced_memory()[0]
    tracemalloc.stop()
    assert held < 70e6
