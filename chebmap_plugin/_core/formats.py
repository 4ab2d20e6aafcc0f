"""The version of what is pickled. Every pickled state is a tuple that starts with it."""

from __future__ import annotations

from typing import Any

FORMAT = 1


def check_format(state: tuple[Any, ...]) -> tuple[Any, ...]:
    """Return the rest of a state that this release can read."""
    if state[0] != FORMAT:
        raise ValueError(
            f"this pickle has format {state[0]!r}, and this release reads format {FORMAT}; "
            "upgrade chebmap_plugin"
        )
    return state[1:]
