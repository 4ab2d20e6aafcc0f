"""What `MappedBasis.error_estimate` returns."""

from __future__ import annotations

from dataclasses import dataclass

from .arguments import NumberOrArray


@dataclass(frozen=True)
class ErrorEstimate:
    """Absolute errors in the maximum norm. More points cut the first, and fewer the second."""

    discretization: NumberOrArray
    rounding: NumberOrArray

    @property
    def total(self) -> NumberOrArray:
        """The sum of the two errors."""
        return self.discretization + self.rounding
