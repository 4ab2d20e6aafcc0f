"""The helper threads of `diff`. Each is started when a kernel first asks for it."""

from __future__ import annotations

import atexit
import os
import threading
import time

import numba
import numpy as np

from .._codegen.atomics import new_held_lock
from .._codegen.callbacks import latest_held, on_large_stack
from .._codegen.options import thread_counter
from .._kernels.calculus import sharing

#: The seconds for which a thread that waits lets the others run.
_NAP_SECONDS = 5e-5


def _count_cores() -> int:
    usable = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return min(usable or 1, sharing.MAX_HELPERS + 1)


class _Pool:
    """The owner of the record that `sharing` reads."""

    def __init__(self) -> None:
        self.record = np.zeros(1, sharing.POOL)
        self.location: int = self.record.ctypes.data
        self.reset()

    def reset(self) -> None:
        """Forget all threads, as the child of a fork must."""
        self.record[:] = np.zeros(1, sharing.POOL)
        self.record["owner"] = id(self)
        self.record["cores"] = _count_cores()
        self.record["granted"] = numba.config.NUMBA_NUM_THREADS
        self._starting = threading.Lock()
        self._threads: list[threading.Thread] = []

    @on_large_stack
    def address(self, number: int) -> int:
        """Start a helper, and return the address of the lock on which it sleeps."""
        with self._starting:
            if not self.record["locks"][0, number]:
                self._start(number)
        return int(self.record["locks"][0, number])

    def _start(self, number: int) -> None:
        for kernel in (sharing.serve, sharing.wake):
            kernel.compiled()
        self.record["locks"][0, number] = new_held_lock()
        thread = threading.Thread(
            target=sharing.serve.unchecked,
            args=(self.location, number),
            name="chebmap",
            daemon=True,
        )
        try:
            thread.start()
        except RuntimeError:  # no thread can be had, and the caller will do all the work
            return
        self._threads.append(thread)
        # The caller may hold the GIL from now on, so the helper must get past needing it.
        deadline = time.monotonic() + 1
        while not self.record["asleep"][0, number] and time.monotonic() < deadline:
            time.sleep(_NAP_SECONDS)

    def answer(self, request: complex) -> int:
        """Do one of the things that `sharing` may ask."""
        if request == sharing.RAISE:
            raise latest_held() or MemoryError("diff found no memory for its work space")
        if request == sharing.NAP:
            time.sleep(_NAP_SECONDS)
        else:
            self.record["counter"] = thread_counter()
        return 1

    def stop(self) -> None:
        """End the helpers, before the interpreter frees the code that they run."""
        self.record["stopping"] = 1
        if self._threads:
            sharing.wake.unchecked(self.location, sharing.MAX_HELPERS)
        for thread in self._threads:
            thread.join(1)


POOL = _Pool()
atexit.register(POOL.stop)
if hasattr(os, "register_at_fork"):
    os.register_at_fork(after_in_child=POOL.reset)
