import gc
import itertools
import math

import numba
import pytest

from chebmap_plugin._codegen.jit import helper
from chebmap_plugin._codegen.pipeline import without_collection


@helper
def builtins(a, b, k):
    return min(a, b), max(a, b), max(a, k), min(k, 3), int(0.75 * k)


def test_inlined_builtins_are_pythons():
    jitted = numba.njit(lambda a, b, k: builtins(a, b, k))
    for a, b, k in itertools.product((-1.5, 2.0, math.nan), (0.0, math.inf, math.nan), (-7, 5)):
        assert jitted(a, b, k) == pytest.approx(builtins(a, b, k), nan_ok=True)


def test_collection_resumes_after_an_error():
    with pytest.raises(ZeroDivisionError), without_collection():
        print(1 / gc.isenabled())
    assert gc.isenabled()
