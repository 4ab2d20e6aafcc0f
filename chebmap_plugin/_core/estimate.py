"""What `MappedBasis.error_estimate` returns."""

from __future__ import annotations

from dataclasses import dataclass
from typing import Any


@dataclass(frozen=True)
class ErrorEstimate:
    """Absolute errors in the maximum norm. More points cut the first, and fewer the second."""

    discretization: Any
    rounding: Any

    @property
    def total(self) -> Any:
        return self.discretization + self.rounding
