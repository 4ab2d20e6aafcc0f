"""One line for someone who is waiting on a run."""

from __future__ import annotations

import contextlib
import sys
import time
from collections.abc import Callable

from .._codegen.notice import _is_watched

_SECONDS_BEFORE_PROGRESS = 2.0
_SECONDS_BETWEEN_LINES = 0.25


class Progress:
    """Shows how far a long run has come, at a terminal or in a notebook, and then erases it."""

    def __init__(self, start: float, end: float) -> None:
        self._start = start
        self._end = end
        self._runs = 0
        self._next_line = time.monotonic() + _SECONDS_BEFORE_PROGRESS
        self._width = 0

    def next_run(self) -> Callable[[float], None]:
        """Return the function to which one more run reports its time."""
        self._runs += 1
        return self._report

    def _report(self, t: float) -> None:
        if time.monotonic() >= self._next_line:
            self._next_line = time.monotonic() + _SECONDS_BETWEEN_LINES
            share = (t - self._start) / (self._end - self._start)
            self._show(
                f"evolve: run {self._runs} of {max(self._runs, 2)}, t = {t:.6g} ({share:.0%})"
            )

    def _show(self, line: str) -> None:
        with contextlib.suppress(AttributeError, OSError, ValueError):  # there is no open stream
            if _is_watched():
                sys.stderr.write(f"\r{line:{self._width}}" + "\r" * (not line))
                sys.stderr.flush()
                self._width = len(line)

    def close(self) -> None:
        if self._width:
            self._show("")
