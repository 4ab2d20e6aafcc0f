import multiprocessing
from concurrent.futures import ThreadPoolExecutor

import numpy as np
import pytest

import chebmap_plugin as cm

RNG = np.random.default_rng(0)
BATCH = RNG.normal(size=(700, 300))


@pytest.mark.parametrize("axis", range(5))
def test_any_axis_of_five(axis):
    u = RNG.normal(size=(3, 4, 2, 5, 6, 2)).view(complex)[..., 0]
    basis = cm.MappedBasis(u.shape[axis])
    for operation in (basis.diff, basis.cumsum, basis.integrate):
        assert np.array_equal(operation(u, axis=axis), np.apply_along_axis(operation, axis, u))


@pytest.mark.parametrize("n", [7, 40, 300])
@pytest.mark.parametrize(
    "views",
    [
        lambda a: (a[1:, 1:], a[:-1, :-1]),
        lambda a: (a[:-1, 1:], a[1:, 1:]),
        lambda a: (a[1:, 1:], a[1:, 1:].T),
        lambda a: (a[1:, 1:], a[:0:-1, :0:-1]),
        lambda a: (a[0, 1:], a[0, :-1]),
        lambda a: (a[0, :-1], a[0, 1:]),
        lambda a: (a[1, 1:], a[1:, 1]),
    ],
)
def test_out_may_overlap_the_input(n, views):
    basis = cm.MappedBasis(n)
    values, out = views(RNG.normal(size=(n + 1, n + 1)))
    expected = basis.diff(values.copy(), 2)
    assert basis.diff(values, 2, out=out) is out
    assert np.array_equal(out, expected)


@pytest.mark.parametrize("axis", [0, 1])
@pytest.mark.parametrize("workers", [2, 5, -1])
def test_workers_change_no_bit(axis, workers):
    basis = cm.MappedBasis(BATCH.shape[axis])
    assert np.array_equal(basis.diff(BATCH, 2, axis, workers=workers), basis.diff(BATCH, 2, axis))


@pytest.mark.parametrize("n", [40, 129, 300, 2049, 2050, 4097, 4098])
@pytest.mark.parametrize("parts", [1, 2])
def test_workers_change_no_bit_whatever_is_left_over(n, parts):
    basis, rng = cm.MappedBasis(n), np.random.default_rng(n)
    for lines in (2**16 // n + extra for extra in (1, 2, 9, 18, 35, 100)):
        for axis, shape in enumerate([(n, lines), (lines, n)]):
            u = rng.normal(size=(*shape, parts)).view([float, complex][parts - 1])[..., 0]
            assert np.array_equal(basis.diff(u, 1, axis, workers=2), basis.diff(u, 1, axis))


@pytest.mark.parametrize("method", ["dct", "matrix", "products"])
def test_one_new_basis_under_many_threads(method):
    def work(basis, k):
        return basis.diff(BATCH, 1 + k % 3, workers=2), basis.cumsum(BATCH[k]), basis.weights

    shared, serial = (cm.MappedBasis(300, method=method) for _ in range(2))
    with ThreadPoolExecutor(12) as pool:
        results = list(pool.map(work, [shared] * 24, range(24)))
    for k, result in enumerate(results):
        assert all(map(np.array_equal, result, work(serial, k)))


def _threaded_derivative(basis):
    return basis.diff(BATCH, workers=2)


@pytest.mark.skipif("fork" not in multiprocessing.get_all_start_methods(), reason="needs fork")
@pytest.mark.filterwarnings("ignore:.*fork:DeprecationWarning")
def test_workers_after_a_fork():
    basis = cm.MappedBasis(300)
    expected = _threaded_derivative(basis)
    with multiprocessing.get_context("fork").Pool(1) as pool:
        assert np.array_equal(pool.apply_async(_threaded_derivative, [basis]).get(120), expected)
