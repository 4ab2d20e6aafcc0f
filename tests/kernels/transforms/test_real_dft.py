import numpy as np
import pytest

from chebmap_plugin._kernels.transforms import real_dft
from chebmap_plugin._kernels.transforms.butterflies import Complex

# Both functions only add and scale, so plain numbers can stand in for vectors.


@pytest.mark.parametrize("length", [2, 4, 8, 16, 32])
def test_forward(length):
    x, half = np.random.default_rng(length).normal(size=length), length // 2
    found = real_dft.forward(lambda p: Complex(x[p] + x[p + half], x[p] - x[p + half]), length)
    exact = np.fft.rfft(x)
    exact[0] += 1j * exact[-1]
    assert [complex(z.re, z.im) for z in found] == pytest.approx(exact[:-1], abs=1e-14)


@pytest.mark.parametrize("length", [2, 4, 8, 16, 32])
def test_transposed(length):
    spectrum = np.random.default_rng(length).normal(size=length).view(complex)
    found = np.empty(length)
    real_dft.transposed([Complex(z.real, z.imag) for z in spectrum], found.__setitem__)
    whole = np.r_[spectrum[0].real, spectrum[1:] / 2, spectrum[0].imag]
    assert found == pytest.approx(np.fft.irfft(whole, norm="forward"), abs=1e-14)
