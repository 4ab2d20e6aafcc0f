import math

import numba
import numpy as np
import pytest

from chebmap_plugin._codegen.span import span_of
from chebmap_plugin._codegen.vectors import WIDTH
from chebmap_plugin._kernels.transforms import mixed_radix


@numba.njit
def transform(levels, length, z, spare):
    mixed_radix.transform(span_of(levels), length, span_of(z), span_of(spare))


@pytest.mark.parametrize("length", [*range(1, 34), 49, 64, 77, 120, 128, 199, 256, 1000])
def test_each_lane_against_numpy(length):
    assert math.prod(mixed_radix.radices(length)) == length
    z = np.random.default_rng(length).normal(size=(length, 2, WIDTH))
    exact = np.fft.ifft(z[:, 0] + 1j * z[:, 1], axis=0, norm="forward")
    levels, places = mixed_radix.build_table(length)
    transform(levels, length, z, np.zeros(mixed_radix.work_size(length)))
    found = z[places // WIDTH]
    assert abs(found[:, 0] + 1j * found[:, 1] - exact).max() < 2e-15 * abs(exact).max()
