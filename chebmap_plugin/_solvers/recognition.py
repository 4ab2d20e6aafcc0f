"""Finding the solver that a cached function holds, without factoring its equation again.

A jitted function that uses a global solver is cached with that solver's pickle. In a later process
the program has usually made an equal solver already.
"""

from __future__ import annotations

import io
import pickle
from typing import Any

import numpy as np

from .interface import Factored, alive


class _Unfactored:
    """The class and the state of a pickled solver."""

    kind: type[Factored]

    def __setstate__(self, state: tuple[object, ...]) -> None:
        self.state = state


class _StateReader(pickle.Unpickler):
    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        if isinstance(found, type) and issubclass(found, Factored):
            return type(name, (_Unfactored,), {"kind": found})
        return found


def _equal(a: object, b: object) -> bool:
    if isinstance(a, tuple | list):
        return isinstance(b, type(a)) and len(a) == len(b) and all(map(_equal, a, b))
    if isinstance(a, np.ndarray):
        is_alike = isinstance(b, np.ndarray) and a.dtype == b.dtype
        return is_alike and np.array_equal(a, np.asarray(b), equal_nan=True)
    return bool(a == b)


def found_or_loaded(pickled: bytes) -> Factored:
    """Return a solver that the program still has, if it equals the pickled one, or else load it."""
    wanted: _Unfactored = _StateReader(io.BytesIO(pickled)).load()
    for reference in alive.valuerefs():
        solver = reference()
        if solver and type(solver) is wanted.kind and _equal(solver.__getstate__(), wanted.state):
            return solver
    return pickle.loads(pickled)
