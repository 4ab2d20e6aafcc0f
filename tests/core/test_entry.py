"""The quick way in takes only what it can do, and gives what the general way gives."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import chebmap_plugin as cm

from ..catalogue import U, error

STEPS = st.sampled_from([1, 1, 1, 2, -1])


def _view(data, shape, dtype):
    """Return random numbers of this shape, in memory that is permuted and strided."""
    axes = data.draw(st.permutations(range(len(shape))))
    steps = [data.draw(STEPS) for _ in shape]
    sizes = [shape[axis] * abs(step) for axis, step in zip(axes, steps, strict=True)]
    block = np.random.default_rng(0).normal(size=[*sizes, 2]).view(complex)[..., 0]
    block = block.real.copy() if dtype is float else block
    return block[tuple(slice(None, None, step) for step in steps)].transpose(np.argsort(axes))


@settings(max_examples=300)
@given(st.data(), st.sampled_from([5, 17, 40, 131]), st.sampled_from([float, complex]))
def test_any_strides(data, n, dtype):
    shape = data.draw(st.lists(st.sampled_from([1, 2, 9, 20]), max_size=2))
    axis, order = data.draw(st.integers(0, len(shape))), data.draw(st.integers(0, 3))
    shape.insert(axis, n)
    basis, values = cm.MappedBasis(n), _view(data, shape, dtype)
    out = values if data.draw(st.booleans()) else _view(data, shape, dtype)
    expected = np.moveaxis(np.tensordot(basis.matrix(order), values, (1, axis)), 0, axis)
    assert basis.diff(values, order, axis, out) is out
    assert error(out, expected) < 300 * n * U


@pytest.mark.parametrize(
    "form",
    [
        lambda u: u.astype(">f8"),
        lambda u: u.astype("f4"),
        lambda u: u.astype("i8"),
        lambda u: u.astype("c8"),
        lambda u: np.frombuffer(b"." + u.tobytes(), offset=1).reshape(u.shape),
        lambda u: np.broadcast_to(u[0], u.shape),
        np.ma.array,
        np.ndarray.tolist,
    ],
)
def test_other_arrays_are_converted(form):
    basis, values = cm.MappedBasis(20), form(np.arange(240.0).reshape(12, 20) ** 2)
    assert error(basis.diff(values), np.array(values) @ basis.matrix().T) < 1e-10


@pytest.mark.parametrize("shape", [(0, 20), (3, 0, 20), (0, 3, 20)])
def test_no_lines(shape):
    assert cm.MappedBasis(20).diff(np.ones(shape)).shape == shape


@pytest.mark.parametrize("n", [2, 30, 65, 130, 257, 1201])
def test_a_functions_derivative_has_the_bits_of_its_basis(n):
    basis = cm.MappedBasis(n, (2, 5))
    values = np.random.default_rng(n).normal(size=n)
    f = cm.MappedChebfun.from_values(basis, values)
    for g in (f, (f * (1 + 0j)).real()):
        (piece,) = g.funs
        assert np.array_equal(piece.diff().values(), piece.basis.diff(piece.values()))
