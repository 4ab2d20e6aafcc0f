"""The vector tools, each against NumPy, with four lanes and with eight."""

import numba
import numpy as np
import pytest

from chebmap_plugin._codegen import vectors
from chebmap_plugin._codegen.span import span_of
from chebmap_plugin._codegen.vectors import Register, Vector, cases, codelet, loop


def emitted(body, lanes, x, out_size, number=0):
    """Return what ``body(x, number, out)`` stores, once it is compiled."""
    function = codelet(body, lanes)
    out = np.full(out_size, np.nan)
    numba.njit(lambda x, number, out: function(span_of(x), number, span_of(out)))(x, number, out)
    return out


def through(transform, rows):
    """Apply a function from a list of vectors to a list of vectors, to the rows of an array."""
    count, lanes = rows.shape

    def body(x, _, out):
        for i, vector in enumerate(transform([x[i * lanes] for i in range(count)])):
            out[i * lanes] = vector

    out = emitted(body, lanes, np.ascontiguousarray(rows), 64 * lanes).reshape(-1, lanes)
    return out[~np.isnan(out[:, 0])]


@pytest.fixture(params=[4, 8])
def square(request):
    return np.random.default_rng(0).integers(-99, 99, (request.param,) * 2).astype(float)


def test_arithmetic_and_shuffles(square):
    def transform(rows):
        a, b, *_ = rows
        larger = (a > b).choose(a, b)
        return [a * b - a, abs(-a), larger, a.reversed(), a.shifted(1), a.shifted(-2), a.total()]

    a, b = square[:2]
    expected = [a * b - a, abs(a), np.maximum(a, b), a[::-1], np.r_[0, a[:-1]], np.r_[a[2:], 0, 0]]
    assert np.array_equal(through(transform, square), [*expected, 0 * a + a.sum()])


def test_transposed_and_totals(square):
    found = through(lambda rows: [*vectors.transposed(rows), vectors.totals(rows)], square)
    assert np.array_equal(found, [*square.T, square.sum(axis=1)])


def test_interleaved_and_separated(square):
    found = through(lambda pair: vectors.interleaved(pair) + vectors.separated(pair), square[:2])
    assert np.array_equal(found[:2].ravel(), square[:2].T.ravel())
    assert np.array_equal(found[2:], square[:2].reshape(-1, 2).T)


def test_a_loop_that_ends_in_part_of_a_vector(square):
    def body(x, n, out):
        total = Register()
        for k in loop(0, n):
            total.value += x.partial(k, n - k)
            out.set_partial(k + 1, n - k, x.partial(k, n - k) * 2)
        out.set_scalar(0, total.value.total())

    x = square.ravel()
    found = emitted(body, len(square), x, 20, number=11)
    assert np.array_equal(found, np.r_[x[:11].sum(), 2 * x[:11], [np.nan] * 8], equal_nan=True)


def test_only_one_case_runs():
    def body(x, number, out):
        for option in cases(number, range(3)):
            out.set_scalar(option, Vector.of([10 + option] * 4))

    assert np.array_equal(emitted(body, 4, np.zeros(4), 3, 1), [np.nan, 11, np.nan], equal_nan=True)


def test_product_block(square):
    lanes = len(square)

    def body(x, depth, out):
        for i, (row,) in enumerate(vectors.product_block(x, (lanes, 1), x, lanes, depth, 3, 1)):
            out[i * lanes] = row

    found = emitted(body, lanes, square.ravel(), 3 * lanes, lanes)
    assert np.array_equal(found, (square @ square)[:3].ravel())
