"""What a run leaves behind, for the check and for the result."""

from __future__ import annotations

import math
from dataclasses import dataclass, field
from typing import NamedTuple

import numpy as np

from .._bordered.chain import Chain
from .radau import Step


class Snapshot(NamedTuple):
    """The solution at a listed time."""

    t: float
    chain: Chain
    state: np.ndarray
    #: For each unknown, the size to which its error is relative, and about its rounding error.
    sizes: np.ndarray
    noise: np.ndarray


class Shortfall(NamedTuple):
    """The largest relative tail that no allowed grid could lessen, with its time and place."""

    tail: float = 0.0
    t: float = math.nan
    x: float = math.nan


@dataclass
class History:
    snapshots: list[Snapshot] = field(default_factory=list)
    steps: list[tuple[Chain, Step]] = field(default_factory=list)
    shortfall: Shortfall = field(default_factory=Shortfall)
    #: Why the run could not go on, if it could not.
    failure: str | None = None
    #: Whether `until` ended it.
    was_ended: bool = False
