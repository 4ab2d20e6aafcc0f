"""The DFT of a short real sequence of vectors, and its transpose, for use inside codelets.

The length r is a power of two. A half spectrum is X_0 … X_{r/2}, of which the first and the last
are real. It is held as r/2 complex numbers, with X_{r/2} as the imaginary part of the first.
"""

from __future__ import annotations

import math
from collections.abc import Callable

from ..._codegen.vectors import Vector
from .butterflies import Complex

#: Takes p < r/2, and returns x_p + x_{p+r/2} and x_p − x_{p+r/2} as one complex number.
Source = Callable[[int], Complex]
#: Takes p and the value x_p.
Sink = Callable[[int, Vector], None]


def _butterfly(even: Complex, odd: Complex, angle: float) -> tuple[Complex, Complex]:
    """Return even + t and conj(even − t), for t = odd·exp(−i·angle).

    With the larger of the cosine and the sine as a common factor, that is six multiply-adds
    (Linzer and Feig, 1993).
    """
    cosine, sine = math.cos(angle), math.sin(angle)
    if math.isclose(cosine, sine):
        factor = cosine
        re, im = odd.re + odd.im, odd.im - odd.re
    elif cosine > sine:
        factor = cosine
        re, im = odd.re + odd.im * (sine / cosine), odd.im - odd.re * (sine / cosine)
    else:
        factor = sine
        re, im = odd.im + odd.re * (cosine / sine), odd.im * (cosine / sine) - odd.re
    low = Complex(even.re + re * factor, even.im + im * factor)
    high = Complex(even.re - re * factor, im * factor - even.im)
    return low, high


def forward(source: Source, length: int, first: int = 0, stride: int = 1) -> list[Complex]:
    """Return the half spectrum of x_first, x_{first+stride}, …, with X_k = Σ x_p·exp(−2πi·kp/r)."""
    if length == 2:
        return [source(first)]
    even = forward(source, length // 2, first, 2 * stride)
    odd = forward(source, length // 2, first + stride, 2 * stride)
    quarter = length // 4
    spectrum = {
        0: Complex(even[0].re + odd[0].re, even[0].re - odd[0].re),
        quarter: Complex(even[0].im, -odd[0].im),
    }
    for k in range(1, quarter):
        angle = 2 * math.pi * k / length
        spectrum[k], spectrum[2 * quarter - k] = _butterfly(even[k], odd[k], angle)
    return [spectrum[k] for k in range(2 * quarter)]


def transposed(spectrum: list[Complex], sink: Sink, first: int = 0, stride: int = 1) -> None:
    """Hand on each x_p = X_0 + (−1)^p·X_{r/2} + Σ Re X_k·exp(2πi·kp/r), over 0 < k < r/2."""
    ends = spectrum[0]
    if len(spectrum) == 1:
        sink(first, ends.re + ends.im)
        sink(first + stride, ends.re - ends.im)
        return
    quarter = len(spectrum) // 2
    even = [Complex(ends.re + ends.im, spectrum[quarter].re)]
    odd = [Complex(ends.re - ends.im, -spectrum[quarter].im)]
    for k in range(1, quarter):
        low, high = spectrum[k], spectrum[-k]
        angle = math.pi * k / len(spectrum)
        cosine, sine = math.cos(angle), math.sin(angle)
        re, im = low.re - high.re, low.im + high.im
        even.append(Complex(low.re + high.re, low.im - high.im))
        odd.append(Complex(re * cosine - im * sine, re * sine + im * cosine))
    transposed(even, sink, first, 2 * stride)
    transposed(odd, sink, first + stride, 2 * stride)
