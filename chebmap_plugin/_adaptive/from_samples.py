"""The fit to a record of samples, as interpolants."""

from __future__ import annotations

from .._core import series
from .._data.measurements import Record
from .._data.one_series import best_series
from .interpolants import Interpolant, Samples, Series, shared_basis
from .resolution import UNIT


def smoothed(record: Record, n: int | None) -> Interpolant:
    """Return the best fit to one line of samples, with n terms if that is given."""
    record, best = best_series(record, n)
    coeffs = record.restored(best.coeffs)
    if best.alpha == 0:
        return Series(coeffs, record.domain)
    values = series.to_values(coeffs)
    try:
        return Samples(shared_basis(best.n, record.domain, best.alpha), values, None)
    except ValueError:  # so far from zero that the nodes would coincide
        moved = Samples(shared_basis(best.n, UNIT, best.alpha), values, None)
        return Series(moved.coeffs, record.domain)
