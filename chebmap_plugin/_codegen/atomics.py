"""What threads need to share work without the GIL: atomic words, Python's locks, and waiting."""

from __future__ import annotations

import ctypes
import os
from typing import Any

from llvmlite import ir
from numba.core import cgutils, types
from numba.extending import intrinsic

from .callbacks import WORD, call_c

_INT32 = ir.IntType(32)
_POINTER = cgutils.voidptr_t
_FULL_SYSTEM = 15  # the only option of ARM's instruction barrier


def _word_at(builder: Any, address: Any) -> Any:
    return builder.inttoptr(address, WORD.as_pointer())


@intrinsic
def load(typing: Any, address: Any) -> Any:
    """Return the word at an address, with all that was written before it."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return builder.load_atomic(_word_at(builder, args[0]), "seq_cst", 8)

    return types.int64(types.int64), emit


def _read_and_modify(operation: str) -> Any:
    def typer(typing: Any, address: Any, value: Any) -> Any:
        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            return builder.atomic_rmw(operation, _word_at(builder, args[0]), args[1], "seq_cst")

        return types.int64(types.int64, types.int64), emit

    typer.__name__ = f"atomic_{operation}"
    return intrinsic(typer)


#: Each changes the word at an address in one step, and returns what it was.
add = _read_and_modify("add")
swap = _read_and_modify("xchg")


@intrinsic
def pause(typing: Any) -> Any:
    """Wait for a few dozen cycles."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        # LLVM's target, since an emulated process does not run on the hardware's instructions.
        architecture = builder.module.triple.partition("-")[0]
        if architecture == "x86_64":
            call_c(builder, "llvm.x86.sse2.pause", ir.VoidType())
        elif architecture in ("aarch64", "arm64"):
            call_c(builder, "llvm.aarch64.isb", ir.VoidType(), _INT32(_FULL_SYSTEM))
        return context.get_dummy_value()

    return types.none(), emit


@intrinsic
def give_way(typing: Any) -> Any:
    """Let any other thread that is waiting for this core have it."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        call_c(builder, "SwitchToThread" if os.name == "nt" else "sched_yield", _INT32)
        return context.get_dummy_value()

    return types.none(), emit


def new_held_lock() -> int:
    """Return the address of a lock of Python's C API, which any thread may release."""
    allocate = ctypes.PYFUNCTYPE(ctypes.c_void_p)(("PyThread_allocate_lock", ctypes.pythonapi))
    prototype = ctypes.PYFUNCTYPE(ctypes.c_int, ctypes.c_void_p, ctypes.c_int)
    lock = allocate()
    prototype(("PyThread_acquire_lock", ctypes.pythonapi))(lock, 0)
    return int(lock)


@intrinsic
def acquire_lock(typing: Any, lock: Any) -> Any:
    """Sleep until another thread releases a lock."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        call_c(
            builder, "PyThread_acquire_lock", _INT32, builder.inttoptr(args[0], _POINTER), _INT32(1)
        )
        return context.get_dummy_value()

    return types.none(types.int64), emit


@intrinsic
def release_lock(typing: Any, lock: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        call_c(builder, "PyThread_release_lock", ir.VoidType(), builder.inttoptr(args[0], _POINTER))
        return context.get_dummy_value()

    return types.none(types.int64), emit


@intrinsic
def call_counter(typing: Any, address: Any) -> Any:
    """Return the result of the C function ``int f(void)`` at an address."""

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        function = builder.inttoptr(args[0], ir.FunctionType(_INT32, []).as_pointer())
        return builder.sext(builder.call(function, []), WORD)

    return types.int64(types.int64), emit
