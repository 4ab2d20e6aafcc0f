import numba
import numpy as np
import pytest

from chebmap_plugin._codegen.span import span_of
from chebmap_plugin._kernels.transforms import fourier, symbols


@numba.njit
def convolve(table, f, out, work):
    fourier.convolve(span_of(table), f.size, span_of(f), span_of(out), span_of(work))


@pytest.mark.parametrize("sign", [-1.0, 1.0])
@pytest.mark.parametrize("intervals", [1, 2, 15, 16, 17, 63, 64, 100, 113, 448, 449, 1021, 1500])
def test_any_stencil_against_the_double_sum(intervals, sign):
    generator = np.random.default_rng(intervals)
    stencil = generator.normal(size=2 * intervals)
    scale, end_row = generator.normal(size=(2, intervals))
    f = generator.normal(size=intervals + 1)
    i, j = np.ogrid[:intervals, :intervals]
    matrix = scale[:, None] * (stencil[i - j] - stencil[i + j + 1])
    exact = np.vstack([end_row, matrix[1:], end_row[::-1]]) @ (f[1:] + sign * f[:-1])

    twiddles = symbols.twiddles_for(*symbols.factors(intervals))
    table = symbols.build_table(twiddles, stencil, scale, end_row, sign)
    out = np.empty_like(f)
    convolve(table, f, out, np.empty(symbols.scratch_size(f.size)))
    assert abs(out - exact).max() < 1e-14 * abs(exact).max()
