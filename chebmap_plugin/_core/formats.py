"""The version of what is pickled. Every pickled state is a tuple that starts with it."""

from __future__ import annotations

from typing import Any

#: Format 3 gave the equations of solvers and steppers their fluxes.
FORMAT = 3
#: Format 2 gave them an axis of unknowns, and gave grids a stretch.
SECOND_FORMAT = 2
#: A state that has not changed keeps its number, and so its bytes: they are a key in users' caches.
FIRST_FORMAT = 1


def check_format(state: tuple[Any, ...]) -> tuple[Any, ...]:
    """Return the rest of a state that this release can read."""
    if state[0] not in range(FIRST_FORMAT, FORMAT + 1):
        raise ValueError(
            f"this pickle has format {state[0]!r}, and this release reads formats up to {FORMAT}; "
            "upgrade chebmap_plugin"
        )
    return state[1:]
