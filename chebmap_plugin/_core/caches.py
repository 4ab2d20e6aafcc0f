"""What outlives a call: recent grids and their tables, bounded in bytes, and SciPy's plans."""

from __future__ import annotations

import contextlib
import ctypes
import functools
import os
import sys
import threading
import weakref
from collections import OrderedDict
from collections.abc import Callable
from typing import Any, TypeVar

import numpy as np
import scipy.fft

MAX_CACHE_BYTES = 64 * 2**20
_BYTES_PER_ENTRY = 2**14  # charged to every entry, which also bounds their number
_MAX_POINTS_OF_KEPT_PLANS = 2**16 + 1  # SciPy's plans for more are too large to be left behind
#: With more points, the holes that dropped arrays leave in the heap come to over 100 MB.
_MAX_POINTS_OF_KEPT_HEAP = 2**19

Function = TypeVar("Function", bound=Callable[..., Any])


class _Store:
    def __init__(self) -> None:
        self.clear()

    def clear(self) -> None:
        self.entries: OrderedDict[Any, tuple[Any, int]] = OrderedDict()
        self._bytes_held = 0
        self._lock = threading.Lock()

    def keep(self, key: Any, result: Any, size: int) -> None:
        with self._lock:
            if key not in self.entries and size <= MAX_CACHE_BYTES // 2:
                self.entries[key] = result, size
                self._bytes_held += size
            while self._bytes_held > MAX_CACHE_BYTES:
                _, (_, oldest_size) = self.entries.popitem(last=False)
                self._bytes_held -= oldest_size


_store = _Store()
if hasattr(os, "register_at_fork"):  # another thread may have held the lock
    os.register_at_fork(after_in_child=_store.clear)


def recent(size_of: Callable[[Any], int]) -> Callable[[Function], Function]:
    """Keep a function's recent results. `size_of` gives the most bytes that one comes to hold."""

    def decorate(function: Any) -> Any:
        @functools.wraps(function)
        def cached(*args: Any) -> Any:
            key = function, args
            entry = _store.entries.get(key)
            if entry is not None:
                with contextlib.suppress(KeyError):  # another thread has just dropped it
                    _store.entries.move_to_end(key)
                return entry[0]
            result = function(*args)
            _store.keep(key, result, size_of(result) + _BYTES_PER_ENTRY)
            return result

        return cached

    return decorate


def _evict_plans() -> None:
    for size in range(2, 20):
        for transform, kind in ((scipy.fft.dct, 1), (scipy.fft.dst, 1), (scipy.fft.dct, 2)):
            transform(np.zeros(size), kind)
        scipy.fft.fft(np.zeros(size, complex))


def _release(attributes: dict[str, Any]) -> None:
    """Free a dead object's arrays, and have glibc return the holes in its heap to the system.

    By itself it returns only the top of the heap, where a table that we keep may lie.
    """
    attributes.clear()
    if sys.platform == "linux":
        with contextlib.suppress(AttributeError):  # another C library
            ctypes.CDLL(None).malloc_trim(0)


def free_memory_with(owner: object, n: int) -> None:
    """Free SciPy's transform plans, and the heap, when the owner of many points goes.

    SciPy keeps its last 16 plans of each kind, at up to 140 bytes a point, and has no call to clear
    them. Short transforms push them out. No attribute of the owner may refer back to it.
    """
    if n > _MAX_POINTS_OF_KEPT_HEAP:
        weakref.finalize(owner, _release, vars(owner)).atexit = False
    if n > _MAX_POINTS_OF_KEPT_PLANS:  # the last to be registered is called first
        weakref.finalize(owner, _evict_plans).atexit = False
