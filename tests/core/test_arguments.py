from fractions import Fraction

import numpy as np
import pandas as pd
import pytest

import chebmap_plugin as cm

N = 12
BASIS = cm.MappedBasis(N)
CLEAN = np.arange(N, dtype=float) ** 2 % 7


def read_only(array):
    array.flags.writeable = False
    return array


def unaligned(array):
    view = np.zeros(array.nbytes + 1, np.uint8)[1:].view(float)
    view[:] = array
    return view


def field(array):
    records = np.zeros(array.size, "i1,f8")
    records["f1"] = array
    return records["f1"]


FORMS = {
    "list": list,
    "tuple": tuple,
    "int64": lambda u: u.astype(int),
    "uint8": lambda u: u.astype(np.uint8),
    "float32": lambda u: u.astype(np.float32),
    "complex64": lambda u: u.astype(np.complex64),
    "big-endian": lambda u: u.astype(">f8"),
    "read-only": read_only,
    "strided": lambda u: u.repeat(3)[::3],
    "reversed": lambda u: u[::-1].copy()[::-1],
    "unaligned": unaligned,
    "record field": field,
    "fractions": lambda u: [Fraction(value) for value in u],
    "nothing masked": np.ma.array,
    "pandas": lambda u: pd.DataFrame({"u": u}, index=range(N, 0, -1))["u"],
    "pandas nullable": lambda u: pd.Series(u, dtype="Float64"),
}
OPERATIONS = {
    "diff": BASIS.diff,
    "interpolate": lambda u, **axis: BASIS.interpolate(u, [0.3, 1], **axis),
    "integrate": BASIS.integrate,
    "cumsum": BASIS.cumsum,
    "to_coeffs": BASIS.to_coeffs,
    "to_values": BASIS.to_values,
    "error_estimate": lambda u: BASIS.error_estimate(u).total,
}


@pytest.mark.parametrize("operation", OPERATIONS.values(), ids=OPERATIONS)
@pytest.mark.parametrize("form", FORMS.values(), ids=FORMS)
def test_input_as_users_bring_it(form, operation):
    given = form(CLEAN.copy())
    result = operation(given)
    assert np.array_equal(result, operation(CLEAN))
    assert result.dtype in (np.float64, np.complex128)
    assert np.array_equal(np.asarray(given), CLEAN)


@pytest.mark.parametrize("operation", OPERATIONS.values(), ids=OPERATIONS)
def test_fortran_order_and_no_lines(operation):
    batch = np.outer([1, 2, 4], CLEAN)
    assert np.array_equal(operation(np.asfortranarray(batch)), operation(batch))
    assert operation(batch[:0]).shape == operation(batch)[:0].shape


def test_numpy_integers():
    basis = cm.MappedBasis(np.uint8(N), np.array([-1, 1]))
    result = basis.diff(CLEAN, np.int8(2), np.int32(0), workers=np.int64(1))
    assert np.array_equal(result, BASIS.diff(CLEAN, 2))
    assert cm.balance_alpha(np.uint8(255)) == cm.balance_alpha(255)


@pytest.mark.parametrize(
    ("arguments", "kind", "message"),
    [
        (
            {"values": CLEAN[1:]},
            ValueError,
            "values has 11 points along axis 0, but the basis has 12",
        ),
        ({"values": np.ones((N, 3))}, ValueError, "3 points along axis 1.*or pass axis=0"),
        ({"values": 1.0}, ValueError, "values must be an array of 12 samples; got the number 1"),
        ({"values": ["1"] * N}, TypeError, "values must hold numbers; got"),
        ({"values": [None] * N}, TypeError, "values must hold numbers; got"),
        ({"values": [[1], [1, 2]]}, ValueError, "values must be a rectangular array"),
        ({"values": np.ma.masked_equal(CLEAN, 0)}, ValueError, "no masked entries; got 2"),
        ({"values": [np.ma.masked_equal(CLEAN, 0)]}, ValueError, "no masked entries; got 2"),
        ({"axis": 1}, ValueError, "axis must name one of the 1 dimensions of values; got 1"),
        ({"axis": -(10**30)}, ValueError, "axis must name"),
        ({"axis": 0.0}, TypeError, "axis must be an integer; got 0.0"),
        ({"order": -1}, ValueError, "order must be between 0 and 128; got -1"),
        ({"order": 10**30}, ValueError, "order must be between 0 and 128; got 1000"),
        ({"order": 1.5}, TypeError, "order must be an integer; got 1.5"),
        ({"workers": 0}, ValueError, "workers must be positive, or -1 for as many as Numba"),
        ({"values": 1j * CLEAN}, TypeError, "out must have dtype complex128.*got float64"),
        (
            {"out": np.zeros(N + 1)},
            ValueError,
            r"out must have the shape of values, \(12,\); got \(13,\)",
        ),
        ({"out": np.zeros(N, "f4")}, TypeError, "out must have dtype float64.*got float32"),
        ({"out": np.zeros(N, ">f8")}, TypeError, "out must have dtype float64.*got >f8"),
        ({"out": [0.0] * N}, TypeError, "out must be an unmasked NumPy array; got list"),
        ({"out": read_only(np.zeros(N))}, ValueError, "out must be writable"),
        ({"out": np.ndarray(N, buffer=np.zeros(1), strides=0)}, ValueError, "not be a broadcast"),
    ],
)
def test_bad_input_is_refused_before_anything_is_written(arguments, kind, message):
    arguments = {"values": CLEAN, "out": np.zeros(N)} | arguments
    with pytest.raises(kind, match=message):
        BASIS.diff(**arguments)
    assert not np.any(arguments["out"])


@pytest.mark.parametrize(
    ("arguments", "kind", "message"),
    [
        ({"n": 1}, ValueError, "n must be between 2 and 67108865; got 1"),
        ({"n": 10**12}, ValueError, "n must be between 2 and 67108865; got 1000000000000"),
        ({"n": 9.0}, TypeError, "n must be an integer; got 9.0"),
        (
            {"n": 10**6, "method": "matrix"},
            ValueError,
            "at most 16385 for a dense matrix; got 1000000",
        ),
        ({"method": "fft"}, ValueError, "method must be one of .*; got 'fft'"),
        ({"alpha": "0.5"}, TypeError, "alpha must be a real number; got '0.5'"),
        ({"domain": (1, 1)}, ValueError, r"domain must have left < right; got \(1.0, 1.0\)"),
        ({"domain": (2, 1)}, ValueError, "domain must have left < right"),
        (
            {"domain": (0, np.inf)},
            ValueError,
            r"domain must be finite, unless scale is given; got \(0.0, inf\)",
        ),
        ({"domain": (np.nan, 1)}, ValueError, "domain must be finite"),
        ({"domain": (0, 1, 2)}, ValueError, "domain must be a pair"),
        ({"domain": (0, 1j)}, TypeError, "domain must be real"),
        ({"domain": (1e15, 1e15 + 1)}, ValueError, "domain is too narrow for 100 distinct nodes"),
        ({"domain": (0, 1e-310)}, ValueError, "domain is too narrow"),
    ],
)
def test_bad_bases(arguments, kind, message):
    with pytest.raises(kind, match=message):
        cm.MappedBasis(**({"n": 100} | arguments))


def test_dense_results_past_the_limit_are_refused():
    basis = cm.MappedBasis(100_000)
    with pytest.raises(
        ValueError, match=r"at most 16385 for a dense matrix; got 100000; use operator"
    ):
        basis.matrix()
    with pytest.raises(ValueError, match=r"at has 100000 points.*take the points in batches"):
        basis.matrix(0, at=basis.x)


@pytest.mark.parametrize("at", [1.0001, -3, np.nan, [0, np.inf]])
def test_points_outside_the_domain_are_refused(at):
    for call in (lambda: BASIS.interpolate(CLEAN, at), lambda: BASIS.matrix(1, at)):
        with pytest.raises(ValueError, match=r"at must lie in the domain \[-1.0, 1.0\]; got"):
            call()


def test_a_point_outside_by_rounding_is_the_end():
    assert BASIS.interpolate(CLEAN, np.nextafter(1, 2)) == CLEAN[-1]
