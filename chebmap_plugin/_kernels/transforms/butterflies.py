"""Complex vectors and the short transforms that codelets build from them."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np

from ..._codegen.vectors import WIDTH, Index, Memory, Vector, loop, transposed


def roots_of_unity(k: np.ndarray, count: int) -> np.ndarray:
    """Return exp(2πi·k/count), with the angle reduced exactly to at most π/4."""
    quarters = (8 * k + count) // (2 * count)
    angle = (4 * k - quarters * count) * (np.pi / (2 * count))
    roots = np.empty(angle.shape, complex)
    np.cos(angle, out=roots.real)
    np.sin(angle, out=roots.imag)
    roots *= np.array([1, 1j, -1, -1j])[quarters % 4]
    return roots


def by_vectors(w: np.ndarray) -> np.ndarray:
    """Lay out complex numbers, with lanes along the last axis, for `Complex.load`."""
    return np.stack([w.real, w.imag], axis=-2).ravel()


def split_labels(labels: np.ndarray, radix: int) -> np.ndarray:
    """Label the blocks that `split` makes, each by its frequency modulo their count."""
    return np.add.outer(labels, labels.size * np.arange(radix)).ravel()


def _weighted_sum(vectors: Sequence[Vector], weights: Sequence[float]) -> Vector:
    terms = [vector * w for vector, w in zip(vectors, weights, strict=True) if w != 0]
    return Vector.sum(terms) if terms else Vector.of([-0.0] * WIDTH)  # adding −0 costs nothing


@dataclass(frozen=True)
class Complex:
    """A complex number in each lane. In memory, the real parts precede their imaginary parts."""

    re: Vector
    im: Vector

    @staticmethod
    def load(memory: Memory, at: Index | int) -> Complex:
        return Complex(memory[2 * at], memory[2 * at + WIDTH])

    def store(self, memory: Memory, at: Index | int) -> None:
        memory[2 * at] = self.re
        memory[2 * at + WIDTH] = self.im

    @staticmethod
    def combination(reals: list[Vector], w: np.ndarray) -> Complex:
        """Return Σ w_p·reals_p, for constant w."""
        return Complex(_weighted_sum(reals, list(w.real)), _weighted_sum(reals, list(w.imag)))

    @staticmethod
    def weighted(numbers: list[Complex], w: list[float]) -> Complex:
        """Return Σ w_p·numbers_p, for real constant w."""
        return Complex(
            _weighted_sum([z.re for z in numbers], w), _weighted_sum([z.im for z in numbers], w)
        )

    @staticmethod
    def real_product(numbers: list[Complex], w: np.ndarray) -> Vector:
        """Return the real number of Σ conj(w_p)·numbers_p, for constant w."""
        return _weighted_sum([z.re for z in numbers] + [z.im for z in numbers], [*w.real, *w.imag])

    def __add__(self, other: Complex) -> Complex:
        return Complex(self.re + other.re, self.im + other.im)

    def __sub__(self, other: Complex) -> Complex:
        return Complex(self.re - other.re, self.im - other.im)

    def __mul__(self, other: Complex) -> Complex:
        return Complex(
            self.re * other.re - self.im * other.im, self.re * other.im + self.im * other.re
        )

    def mapped(self, a: Vector, b: Vector, c: Vector, d: Vector) -> Complex:
        """Apply the real linear map that takes 1 to a + ib, and i to c + id."""
        return Complex(a * self.re + c * self.im, b * self.re + d * self.im)

    def swapped(self) -> Complex:
        """Return i·conj(z). Swapping before and after a transform inverts it, at no cost."""
        return Complex(self.im, self.re)

    def rotated(self, eighths: int) -> Complex:
        """Multiply by exp(2πi·eighths/8)."""
        if eighths >= 2:
            return Complex(-self.im, self.re).rotated(eighths - 2)
        if eighths == 1:
            half = math.sqrt(0.5)
            return Complex((self.re - self.im) * half, (self.re + self.im) * half)
        return self


def _odd_dft(z: list[Complex]) -> list[Complex]:
    """Pair z_p with z_{r−p}: their sum meets only cosines, and their difference only sines."""
    radix = len(z)
    pairs = np.arange(1, len(z) // 2 + 1)
    sums = [z[p] + z[-p] for p in pairs]
    differences = [z[p] - z[-p] for p in pairs]
    result = [sum(sums, z[0])] * radix
    for s in pairs:
        w = roots_of_unity(s * pairs, radix)
        even = Complex.weighted([z[0], *sums], [1.0, *w.real])
        odd = Complex.weighted(differences, list(w.imag)).rotated(2)
        result[s] = even + odd
        result[-s] = even - odd
    return result


def dft(z: list[Complex]) -> list[Complex]:
    """Return Σ_p z_p·exp(2πi·ps/r) for each s, where r is odd or divides 8."""
    if len(z) % 2:
        return _odd_dft(z)
    even = dft(z[::2])
    odd = [number.rotated(8 * s // len(z)) for s, number in enumerate(dft(z[1::2]))]
    pairs = list(zip(even, odd, strict=True))
    return [a + b for a, b in pairs] + [a - b for a, b in pairs]


def split(z: list[Complex], twiddles: list[Complex]) -> list[Complex]:
    """Evaluate Σ z_p·y^p at the r points y = w·exp(2πi·s/r), given w, w², …"""
    return dft([z[0], *(number * w for number, w in zip(z[1:], twiddles, strict=True))])


def join(z: list[Complex], twiddles: list[Complex]) -> list[Complex]:
    """Invert `split`, but for a factor r."""
    first, *rest = dft([number.swapped() for number in z])
    numbers = [first, *(number * w for number, w in zip(rest, twiddles, strict=True))]
    return [number.swapped() for number in numbers]


def _top_twiddles(radix: int) -> np.ndarray:
    """Return the powers p of the roots s of w^radix = i, indexed [s, p]."""
    return roots_of_unity(np.outer(4 * np.arange(radix) + 1, np.arange(radix)), 4 * radix)


def first_split(d: list[Vector]) -> list[Complex]:
    """Evaluate Σ d_p·w^p, for real d, at the roots of w^r = i. For even r they pair up as ±w."""
    powers = _top_twiddles(len(d))
    if len(d) % 2:
        return [Complex.combination(d, w) for w in powers]
    halves = [
        [Complex.combination(d[p::2], w[p::2]) for p in (0, 1)] for w in powers[: len(d) // 2]
    ]
    return [even + odd for even, odd in halves] + [even - odd for even, odd in halves]


def last_join(z: list[Complex]) -> list[Vector]:
    """Invert `first_split`, but for a factor r, and return the real numbers."""
    powers = _top_twiddles(len(z)).T
    half = len(z) // 2
    if len(z) % 2:
        return [Complex.real_product(z, w) for w in powers]
    pairs = list(zip(z[:half], z[half:], strict=True))
    by_parity = [a + b for a, b in pairs], [a - b for a, b in pairs]
    return [Complex.real_product(by_parity[p % 2], w[:half]) for p, w in enumerate(powers)]


def scalar_twiddles(table: Memory, radix: int, at: Index | int = 0) -> list[Complex]:
    """Return w, w², … in every lane, from their real and imaginary numbers in turn."""
    return [
        Complex(table.scalar(at + 2 * p), table.scalar(at + 2 * p + 1)) for p in range(radix - 1)
    ]


def transposed_block(rows: list[Complex]) -> list[Complex]:
    """Transpose a square block of complex vectors."""
    real = transposed([z.re for z in rows])
    imaginary = transposed([z.im for z in rows])
    return list(map(Complex, real, imaginary))


def in_blocks(
    butterfly: Callable[[list[Complex], list[Complex]], list[Complex]],
    z: Memory,
    stride: Index,
    radix: int,
    twiddles: Memory,
    first: Index | int,
    stop: Index,
) -> None:
    """Apply `split` or `join` in place to some blocks, each of `radix` runs of `stride` numbers."""
    for block in loop(first, stop, 1):
        w = scalar_twiddles(twiddles, radix, block * (2 * radix - 2))
        start = block * radix * stride
        for j in loop(start, start + stride):
            at = [j + stride * p for p in range(radix)]
            for i, number in zip(at, butterfly([Complex.load(z, i) for i in at], w), strict=True):
                number.store(z, i)
