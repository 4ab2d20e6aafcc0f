"""How our code is compiled and cached, whatever the user has told Numba about theirs."""

from __future__ import annotations

import contextlib
import ctypes
import functools
import hashlib
from collections.abc import Callable, Iterator
from pathlib import Path
from typing import Any

import llvmlite
import numba
import rocket_fft
from llvmlite.binding import get_host_cpu_name
from numba.core.caching import FunctionCache
from numba.core.codegen import get_host_cpu_features
from numba.np.ufunc import parallel

from .notice import compiling
from .pipeline import KernelCompiler, without_collection

#: Unless these are given, Numba takes them from whichever function it is compiling just then.
ARITHMETIC = {"fastmath": False, "error_model": "numpy"}

#: Settings of the whole process that change machine code, and that Numba's cache ignores.
_SETTINGS = """BOUNDSCHECK DEBUG_JIT DEBUG_NRT DEBUGINFO_DEFAULT ENABLE_AVX OPT LOOP_VECTORIZE
    EXTEND_VARIABLE_LIFETIMES LLVM_REFPRUNE_FLAGS LLVM_REFPRUNE_PASS SLP_VECTORIZE
    CPU_NAME CPU_FEATURES""".split()
#: Each state of those that this process has had. A helper is compiled once, so a kernel may hold
#: code from any of them.
_settings_so_far: list[str] = []


def note_settings() -> None:
    """Record Numba's settings, which a user may change at any time."""
    numba.config.reload_config()  # as Numba does before it compiles
    settings = repr([getattr(numba.config, name, None) for name in _SETTINGS])
    if settings not in _settings_so_far:
        _settings_so_far.append(settings)


note_settings()


def has_wide_vectors() -> bool:
    """Tell whether Numba compiles for AVX-512. Its cache keeps such code apart from other."""
    features = numba.config.CPU_FEATURES
    return "+avx512f" in (get_host_cpu_features() if features is None else features)


def processor() -> str:
    """Return LLVM's name for the processor that Numba compiles for."""
    return numba.config.CPU_NAME or get_host_cpu_name()


def thread_counter() -> int:
    """Return the address of Numba's get_num_threads, or zero if it has not started its threads."""
    if not parallel._is_initialized:
        return 0
    return ctypes.cast(parallel._get_num_threads, ctypes.c_void_p).value or 0


@functools.cache
def fingerprint() -> str:
    """Return a digest of what compiled code depends on and Numba's cache does not watch."""
    versions = llvmlite.__version__, rocket_fft.__version__
    digest = hashlib.sha256(repr([_settings_so_far[0], versions]).encode())
    package = Path(__file__).parent.parent
    for layer in ("_codegen", "_kernels", "_core", "_bordered", "_solvers", "_numba"):
        for source in sorted((package / layer).rglob("*.py")):
            digest.update(source.read_bytes())
    return digest.hexdigest()[:12]


def _cache_name(function: Callable[..., Any]) -> str:
    """Return a name for a kernel's cache files, which tells of settings made since our import."""
    note_settings()
    later = "".join(_settings_so_far[1:])
    suffix = later and "_" + hashlib.sha256(later.encode()).hexdigest()[:8]
    return f"{function.__name__}_{fingerprint()}{suffix}"


class _OptionalCache(FunctionCache):
    """A cache that may be damaged, or on a full disk, at no cost but that of compiling."""

    def load_overload(self, *args: Any) -> Any:
        try:
            return super().load_overload(*args)
        except Exception:  # a damaged pickle can raise anything
            with contextlib.suppress(OSError):
                self.flush()
            return None

    def save_overload(self, *args: Any) -> None:
        with contextlib.suppress(Exception):
            super().save_overload(*args)


@contextlib.contextmanager
def _jit_enabled() -> Iterator[None]:
    """Suspend NUMBA_DISABLE_JIT, which is for the user's code: kernels cannot run as Python."""
    disabled = numba.config.DISABLE_JIT
    numba.config.DISABLE_JIT = 0
    try:
        yield
    finally:
        numba.config.DISABLE_JIT = disabled


class _Compiler(KernelCompiler):
    """Numba comes here only for what its cache lacks."""

    def compile_extra(self, function: Callable[..., Any]) -> Any:
        with compiling():
            return super().compile_extra(function)


def compile_kernel(function: Callable[..., Any], signature: Any, **options: bool) -> Any:
    """Return a dispatcher with this one signature, compiled or loaded from the cache."""
    function.__qualname__ = _cache_name(function)
    options |= {"nogil": True, "forceinline": False, "no_cfunc_wrapper": True}
    with _jit_enabled(), without_collection():
        dispatcher = numba.njit(pipeline_class=_Compiler, **options, **ARITHMETIC)(function)
        with contextlib.suppress(RuntimeError, OSError):  # no cache folder is writable
            dispatcher._cache = _OptionalCache(function)
        dispatcher.compile(signature)
    dispatcher.disable_compile()
    return dispatcher
