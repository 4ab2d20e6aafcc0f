import numba
import numpy as np
import pytest
from numba import types

from chebmap_plugin._codegen.blas import block_product
from chebmap_plugin._codegen.span import span_of


def reference_product(integer):
    """Return a dgemm without transposes, whose sizes have this type."""
    size, number = types.CPointer(integer), types.CPointer(types.float64)
    arguments = [types.voidptr] * 2 + [size] * 3 + [number, number, size, number, size]

    @numba.cfunc(types.void(*arguments, number, number, size))
    def dgemm(_a, _b, m, n, k, s, a, lda, b, ldb, t, c, ldc):
        for i in range(m[0]):
            for j in range(n[0]):
                total = 0.0
                for p in range(k[0]):
                    total += a[i + p * lda[0]] * b[p + j * ldb[0]]
                c[i + j * ldc[0]] = s[0] * total + t[0] * c[i + j * ldc[0]]

    return dgemm


@numba.njit
def multiply(address, a, b, c):
    block_product(address, (2, 4, 3), (2.0, 1.0), span_of(a), span_of(b), span_of(c), (3, 4, 4))


@pytest.mark.parametrize("integer", [types.int32, types.int64])
def test_a_blas_with_either_width_of_integer(integer):
    a, b, c = np.arange(6.0).reshape(2, 3), np.arange(12.0).reshape(3, 4), np.ones((2, 4))
    dgemm = reference_product(integer)
    multiply(dgemm.address, a, b, c)
    assert (c == 2 * a @ b + 1).all()
