"""`workers` gives the bits of one thread, wherever it is called from."""

from concurrent.futures import ThreadPoolExecutor

import numba
import numpy as np
import pytest

import chebmap_plugin as cm

from ...processes import run


@numba.njit
def shared(basis, values, order, axis, workers):
    return basis.diff(values, order, axis, workers=workers)


@pytest.mark.parametrize("n", [33, 65, 100, 129, 200, 257, 1025, 5000])
@pytest.mark.parametrize("kind", [float, complex])
def test_the_same_bits(n, kind):
    basis = cm.MappedBasis(n)
    generator = np.random.default_rng(n)
    for shape in [(1, 3 + 30_000 // n), (3, 77), (9, 41), (1, 1), (0, 5)]:
        field = generator.normal(size=(*shape, n)).astype(kind)
        for axis in (0, 1, 2):
            values = np.moveaxis(field, -1, axis).copy()
            for order in (1, 2):
                alone = basis.diff(values, order, axis)
                assert np.array_equal(shared(basis, values, order, axis, 2), alone)
                assert np.array_equal(basis.diff(values, order, axis, workers=-1), alone)


@pytest.mark.parametrize("workers", [0, -2])
def test_a_bad_number_is_refused(workers):
    with pytest.raises(ValueError, match="workers must be"):
        shared(cm.MappedBasis(9), np.ones((1, 1, 9)), 1, 2, workers)


def test_callers_in_many_threads():
    basis = cm.MappedBasis(257)
    fields = np.random.default_rng(0).normal(size=(8, 257, 257))
    with ThreadPoolExecutor(4) as pool:
        for _ in range(30):
            found = list(pool.map(lambda field: basis.diff(field, workers=2), fields))
            assert np.array_equal(found, [basis.diff(field) for field in fields])


IN_PRANGE = """
import os, sys, warnings, numba, numpy as np, chebmap_plugin as cm

@numba.njit(parallel=True)
def each(basis, fields, out):
    for i in numba.prange(len(fields)):
        basis.diff(fields[i], 1, 0, out[i], 2)

basis = cm.MappedBasis(257)
fields = np.random.default_rng(0).normal(size=(6, 257, 257))
out = np.empty_like(fields)
try:
    for _ in range(50):
        each(basis, fields, out)
except ValueError as error:
    print("missing" if "threading layer" in str(error) else error)
    sys.exit()
print(np.array_equal(out, [basis.diff(field, axis=0) for field in fields]))
"""


@pytest.mark.parametrize("layer", ["workqueue", "omp", "tbb"])
def test_inside_prange(layer):
    printed = run("-c", IN_PRANGE, NUMBA_THREADING_LAYER=layer).strip()
    if printed == "missing":
        pytest.skip(f"{layer} is not installed")
    assert printed == "True"


AFTER_FORK = """
import os, numpy as np, chebmap_plugin as cm
basis, field = cm.MappedBasis(257), np.random.default_rng(0).normal(size=(257, 257))
first = basis.diff(field, workers=2)
if hasattr(os, "fork") and os.fork() == 0:
    os._exit(not np.array_equal(basis.diff(field, workers=2), first))
print(os.wait()[1] if hasattr(os, "fork") else 0)
"""


def test_after_a_fork():
    assert run("-c", AFTER_FORK).strip() == "0"


def test_it_is_not_compiled_unless_it_is_passed():
    def alone(basis, field):
        return basis.diff(field)

    function = numba.njit(alone)
    function(cm.MappedBasis(9), np.ones((9, 9)))
    assert "diff_shared" not in function.inspect_llvm(function.signatures[0])
