"""One line for someone who is waiting on a compilation."""

from __future__ import annotations

import contextlib
import sys
import time
from collections.abc import Iterator

#: The seconds of compiling, in all, after which a wait needs explaining.
_SECONDS_BEFORE_NOTICE = 1.0
_NOTICE = "chebmap_plugin: compiling kernels for this kind of call; they are cached for next time\n"
_waited = 0.0


def _is_watched() -> bool:
    """Tell whether errors go to a terminal or to a notebook, and not to a log or a pipe."""
    return type(sys.stderr).__module__.startswith("ipykernel") or sys.stderr.isatty()


@contextlib.contextmanager
def compiling() -> Iterator[None]:
    """Time one compilation. Once a process, say so before one that prolongs a wait."""
    global _waited
    if _waited >= _SECONDS_BEFORE_NOTICE:
        _waited = -float("inf")
        with contextlib.suppress(AttributeError, OSError, ValueError):  # there is no open stream
            if _is_watched():
                sys.stderr.write(_NOTICE)
                sys.stderr.flush()
    start = time.perf_counter()
    yield
    _waited += time.perf_counter() - start
