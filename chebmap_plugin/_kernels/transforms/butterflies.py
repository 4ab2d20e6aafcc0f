"""Complex vectors and the short transforms that codelets build from them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from ..._codegen.vectors import WIDTH, Index, Memory, Vector


def roots_of_unity(k: np.ndarray, count: int) -> np.ndarray:
    """Return exp(2πi·k/count), with the angle reduced exactly to at most π/4."""
    quarters = (8 * k + count) // (2 * count)
    angle = (4 * k - quarters * count) * (np.pi / (2 * count))
    roots = np.empty(angle.shape, complex)
    np.cos(angle, out=roots.real)
    np.sin(angle, out=roots.imag)
    roots *= np.array([1, 1j, -1, -1j])[quarters & 3]
    return roots


def _weighted_sum(vectors: Sequence[Vector], weights: Sequence[float]) -> Vector:
    terms = [v * w for v, w in zip(vectors, weights, strict=True) if w != 0]
    return sum(terms[1:], terms[0]) if terms else Vector.zero()


@dataclass(frozen=True)
class Complex:
    """A complex number in each lane. In memory, the real parts precede their imaginary parts."""

    re: Vector
    im: Vector

    @staticmethod
    def load(memory: Memory, at: Index | int) -> Complex:
        return Complex(memory[2 * at], memory[2 * at + WIDTH])

    def store(self, memory: Memory, at: Index | int) -> None:
        memory[2 * at], memory[2 * at + WIDTH] = self.re, self.im

    @staticmethod
    def combination(reals: list[Vector], w: np.ndarray) -> Complex:
        """Return Σ w_p·reals_p, for constant w."""
        return Complex(_weighted_sum(reals, list(w.real)), _weighted_sum(reals, list(w.imag)))

    @staticmethod
    def real_product(parts: list[Complex], w: np.ndarray) -> Vector:
        """Return the real part of Σ conj(w_p)·parts_p, for constant w."""
        real = _weighted_sum([z.re for z in parts], list(w.real))
        return real + _weighted_sum([z.im for z in parts], list(w.imag)) if w.imag.any() else real

    def __add__(self, other: Complex) -> Complex:
        return Complex(self.re + other.re, self.im + other.im)

    def __sub__(self, other: Complex) -> Complex:
        return Complex(self.re - other.re, self.im - other.im)

    def __mul__(self, other: Complex) -> Complex:
        return Complex(
            self.re * other.re - self.im * other.im, self.re * other.im + self.im * other.re
        )

    def swapped(self) -> Complex:
        """Return i·conj(z). Swapping before and after a transform inverts it, at no cost."""
        return Complex(self.im, self.re)

    def turned(self, eighths: int) -> Complex:
        """Multiply by exp(2πi·eighths/8)."""
        if eighths >= 2:
            return Complex(-self.im, self.re).turned(eighths - 2)
        if eighths == 1:
            half = math.sqrt(0.5)
            return Complex((self.re - self.im) * half, (self.re + self.im) * half)
        return self


def _dft(z: list[Complex]) -> list[Complex]:
    """Return Σ_p z_p·exp(2πi·ps/r) for each s, where r divides 8."""
    if len(z) == 1:
        return z
    even = _dft(z[::2])
    odd = [part.turned(8 * s // len(z)) for s, part in enumerate(_dft(z[1::2]))]
    pairs = list(zip(even, odd, strict=True))
    return [a + b for a, b in pairs] + [a - b for a, b in pairs]


def split(z: list[Complex], twiddles: list[Complex]) -> list[Complex]:
    """Evaluate Σ z_p·y^p at the r points y = w·exp(2πi·s/r), given w, w², …"""
    return _dft([z[0], *(part * w for part, w in zip(z[1:], twiddles, strict=True))])


def join(z: list[Complex], twiddles: list[Complex]) -> list[Complex]:
    """Invert `split`, but for a factor r."""
    first, *rest = _dft([part.swapped() for part in z])
    parts = [first, *(part * w for part, w in zip(rest, twiddles, strict=True))]
    return [part.swapped() for part in parts]
