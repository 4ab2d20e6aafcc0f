import numpy as np
import scipy.fft

import chebmap_plugin as cm
from chebmap_plugin._kernels.transforms import half_tables


def test_the_rotations_give_the_cosine_transform():
    e = np.random.default_rng(0).normal(size=32)
    z = np.r_[e[::2], e[:0:-2]].view(complex)
    spectrum = scipy.fft.ifft(z, norm="forward")
    k = np.arange(17)
    near, far = spectrum[k % 16], spectrum[-k % 16]
    found = np.einsum(
        "ijk,jk->ik", half_tables._rotations(k, 32), [near.real, near.imag, far.real, far.imag]
    )
    assert np.allclose(found, np.append(scipy.fft.dct(e, 2) / 2, 0)[half_tables._degrees(k, 32)])


def test_it_serves_the_fast_sizes():
    for n in range(258, 3000):
        assert half_tables.suits(n) == (cm.next_fast_size(n) == n)
