"""An interpolant near the ends at which it is zero, with errors relative to its own small values.

Summed as it stands, x on [0, 1] is wrong by 1e-16 however small x is, and so 1/√x and log x are
noise near zero. With the root divided out of the series, the small factor is exact.
"""

from __future__ import annotations

import numpy as np

from .interpolants import Interpolant, Series

#: A root of higher multiplicity is left partly in the series, whose quotients grow noisy.
_MAX_MULTIPLICITY = 8
#: A quotient that is within this many times its noise at the end has a further root there.
_ZERO_TO_NOISE = 16


def _divide(coeffs: np.ndarray, end: int) -> np.ndarray:
    """Return the series of (f(t) − f(end))/(1 − end·t), for an end of [−1, 1].

    At t = 1 the coefficients obey b_{k−1} − 2b_k + b_{k+1} = −2a_k, which is two running sums.
    """
    signs = float(end) ** np.arange(coeffs.size)
    quotient = -2 * (coeffs * signs)[:0:-1].cumsum().cumsum()[::-1]
    quotient[0] /= 2
    return quotient * signs[:-1]


class _Root:
    """A form as (distance/half)^multiplicity times a quotient, near one end."""

    def __init__(self, form: Interpolant, point: float, error: float) -> None:
        end = -1 if point == form.domain[0] else 1
        coeffs = form.coeffs
        self.point = point
        self.multiplicity = 0
        self.error = error
        while coeffs.size > 1 and self.multiplicity < _MAX_MULTIPLICITY:
            # Markov's inequality bounds the error's derivatives at the end.
            self.error *= (coeffs.size - 1) ** 2 / (
                (2 * self.multiplicity + 1) * (self.multiplicity + 1)
            )
            coeffs = _divide(coeffs, end)
            self.multiplicity += 1
            if abs(coeffs @ float(end) ** np.arange(coeffs.size)) > _ZERO_TO_NOISE * self.error:
                break
        self.quotient = Series(coeffs, form.domain)


class Deflated:
    """The values of a form, and their errors, given the ends at which it is zero."""

    def __init__(self, form: Interpolant, roots: tuple[float, ...]) -> None:
        self._form = form
        level, order, _ = form.inherited
        self._error = 2 * max(form.jitter, level if order == 0 else 0)
        self._roots = [_Root(form, point, self._error) for point in roots]

    def __call__(self, x: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
        form = self._form
        values = form(x, form.domain)
        errors = np.full(x.size, self._error)
        for root in self._roots:
            factors = (abs(x - root.point) / form.half) ** root.multiplicity
            better = factors * root.error < errors
            values[better] = factors[better] * root.quotient(x[better], form.domain)
            errors[better] = factors[better] * root.error
        return values, errors
