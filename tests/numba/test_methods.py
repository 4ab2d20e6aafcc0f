import numba
import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

import chebmap_plugin as cm

BASIS = cm.MappedBasis(12, (0, 2))


@numba.njit
def diff(basis, values, order=1, axis=-1, out=None):
    return basis.diff(values, order, axis, out)


@numba.njit
def calculus(basis, values, at, axis):
    return (
        basis.diff(values, order=2, axis=axis),
        basis.interpolate(values, at, axis=axis),
        basis.interpolate(values, at[0], axis),
        basis.integrate(values, axis=axis),
        basis.cumsum(values, axis),
        basis.filter(values, axis=axis),
    )


@numba.njit
def spectral(basis, values, order, axis, out):
    coeffs = basis.to_coeffs(values, axis)
    return coeffs, basis.to_values(values, axis=axis), basis.filter(values, order, axis, out)


@pytest.mark.parametrize(("ndim", "dtype"), [(1, float), (3, complex)])
@given(st.integers(2, 150), st.integers(0, 5), st.integers(1, 40))
def test_series_and_the_filter_agree_with_python(ndim, dtype, n, axis, order):
    basis, axis, shape = cm.MappedBasis(n), axis % (2 * ndim) - ndim, [2, 9, 3][:ndim]
    shape[axis] = n
    values = np.random.default_rng(n).normal(size=shape) * (1 + 2j if dtype is complex else 1)
    expected = spectral.py_func(basis, values, order, axis, None)
    for found, wanted in zip(spectral(basis, values, order, axis, values), expected, strict=True):
        assert abs(found - wanted).max() < 1e-15 * n
    assert np.array_equal(values, expected[2])


def test_series_and_the_filter_check_too():
    out = np.zeros(12)
    with pytest.raises(ValueError, match="order must be between 1 and 128; got 0"):
        spectral(BASIS, np.ones(12), 0, 0, out)
    with pytest.raises(ValueError, match="values has 5 points along axis 0"):
        spectral(BASIS, np.ones(5), 4, 0, out)
    with pytest.raises(ValueError, match=r"coeffs must have 12 terms along axis -1; got shape \(5"):
        numba.njit(lambda basis, coeffs: basis.to_values(coeffs))(BASIS, np.ones(5))
    assert not out.any()


@pytest.mark.parametrize(("ndim", "dtype"), [(1, float), (1, complex), (2, float), (3, complex)])
@given(st.integers(2, 150), st.integers(0, 5), st.sampled_from(["dct", "matrix", "products"]))
def test_python_and_jitted_calls_agree_bit_for_bit(ndim, dtype, n, axis, method):
    basis, axis = cm.MappedBasis(n, (0, 2), method=method), axis % (2 * ndim) - ndim
    shape, rng = [2, 9, 3][:ndim], np.random.default_rng(n)
    shape[axis] = n
    values = rng.normal(size=shape) * (1 + 2j if dtype is complex else 1)
    arguments = (basis, values, rng.uniform(0, 2, 4), axis)
    assert all(map(np.array_equal, calculus(*arguments), calculus.py_func(*arguments)))


@pytest.mark.parametrize(
    "form", [tuple, np.int32, np.float32, lambda u: u[::-1], lambda u: BASIS.x]
)
def test_other_input_is_converted(form):
    values = form(np.arange(12.0) ** 2)
    assert np.array_equal(diff(BASIS, values), BASIS.diff(values))


@pytest.mark.parametrize(
    "views",
    [
        lambda a: (a[1:, 1:],) * 2,
        lambda a: (a[:-1, 1:], a[1:, 1:]),
        lambda a: (a[0, 1:], a[0, :-1]),
    ],
)
def test_out_may_overlap_the_input(views):
    values, out = views(np.random.default_rng(0).normal(size=(13, 13)))
    expected = BASIS.diff(values)
    diff(BASIS, values, 1, -1, out)
    assert np.array_equal(out, expected)


@pytest.mark.parametrize(
    ("shape", "order", "axis", "out_shape"),
    [
        (11, 1, -1, 11),
        (12, -1, -1, 12),
        (12, 129, -1, 12),
        (12, 1, 1, 12),
        (12, 1, 0, 11),
        ((12, 3), 1, 1, (12, 3)),
        ((12, 3), 1, -3, (12, 3)),
        ((12, 3), -1, 0, (12, 3)),
        ((12, 3), 1, 0, (12, 2)),
    ],
)
def test_bad_values_get_the_same_error_as_in_python(shape, order, axis, out_shape):
    messages, out = [], np.zeros(out_shape)
    for function in (diff, diff.py_func):
        with pytest.raises(ValueError, match=r"^(values|order|axis|out) ") as caught:
            function(BASIS, np.random.default_rng(0).normal(size=shape), order, axis, out)
        messages.append(str(caught.value))
    assert messages[0] == messages[1]
    assert not out.any()


@pytest.mark.parametrize(
    ("arguments", "kind", "message"),
    [
        ((BASIS.x, 1.5), TypeError, "order must be an integer"),
        (("text",), TypeError, "values must hold numbers"),
        ((BASIS.x, 1, -1, np.zeros(12, "f4")), TypeError, "out must have dtype float64"),
        ((1j * BASIS.x, 1, -1, np.zeros(12)), TypeError, "out must have dtype complex128"),
        ((BASIS.x, 1, -1, BASIS.x), ValueError, "out must be writable"),
        ((BASIS.x, 1, -1, np.zeros((1, 12))), ValueError, "out must have the shape of values"),
    ],
)
def test_bad_types_get_the_same_kind_of_error(arguments, kind, message):
    with pytest.raises(kind, match=message):
        diff(BASIS, *arguments)


def test_the_other_methods_check_too():
    with pytest.raises(ValueError, match=r"at must lie in the domain \[0.0, 2.0\]; got 2.5"):
        calculus(BASIS, np.ones(12), np.array([1, 2.5]), 0)
    for call in (
        lambda b, u: b.integrate(u),
        lambda b, u: b.cumsum(u),
        lambda b, u: b.interpolate(u, 1),
    ):
        with pytest.raises(ValueError, match="values has 5 points along axis 0"):
            numba.njit(call)(BASIS, np.ones(5))


@pytest.mark.parametrize("n", [33, 700])
def test_a_new_basis_is_shared_across_prange(n):
    basis, u = cm.MappedBasis(n), np.random.default_rng(n).normal(size=(64, n))
    assert np.array_equal(_parallel(basis, u), [basis.diff(line) for line in u])


@numba.njit(parallel=True)
def _parallel(basis, u):
    out = np.empty_like(u)
    for i in numba.prange(len(u)):
        basis.diff(u[i], out=out[i])
    return out
