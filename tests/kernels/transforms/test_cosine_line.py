import numba
import numpy as np
import scipy.fft

import chebmap_plugin as cm
from chebmap_plugin._codegen.span import release, span_of
from chebmap_plugin._kernels.transforms import cosine_line

from ...catalogue import U, error


@numba.njit
def transform(plan, line):
    cosine_line.transform(plan, span_of(line))
    release(line)


def test_every_kind_of_length():
    for n in [
        *range(2, 200),
        258,
        1025,
        1032,
        8 * 127 + 1,
        8 * 701 + 1,
        8 * 3**7 + 1,
        65538,
        2**17 + 1,
    ]:
        basis, line = cm.MappedBasis(n), np.random.default_rng(n).normal(size=n)
        expected = scipy.fft.dct(line.astype(np.longdouble), 1)
        transform(basis._plan, line)
        assert error(line, expected) < 24 * U, n
