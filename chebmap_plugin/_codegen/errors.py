"""Errors in Numba's worker threads, where it drops them."""

from __future__ import annotations

import contextlib
import sys
import threading
from collections.abc import Iterator


def report_if_lost(error: BaseException) -> None:
    """Print an error that is raised in a thread that Python did not start, as in ``prange``."""
    started = (t for t in threading.enumerate() if type(t).__name__ != "_DummyThread")
    if sys.stderr is not None and all(t.ident != threading.get_ident() for t in started):
        sys.stderr.write(
            f"chebmap_plugin: {type(error).__name__} in a parallel loop, which Numba may not "
            f"raise; the loop's results are incomplete: {error}\n"
        )
        sys.stderr.flush()


@contextlib.contextmanager
def never_lost() -> Iterator[None]:
    """Guard Python code that jitted code calls."""
    try:
        yield
    except Exception as error:
        report_if_lost(error)
        raise
