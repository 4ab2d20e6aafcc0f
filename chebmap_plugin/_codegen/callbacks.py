"""Calls from jitted code back into Python, which compile a kernel or build a table.

Three things make such a call unsafe as it stands.

- Numba's ``try`` cannot carry an error that Python holds: it reads a pointer that is undefined.
  So the error is set aside, and one of Numba's own kind is raised in its name.
- Numba may drop an error that is raised in ``prange``, so there it is printed too.
- A worker thread may have a stack of 512 kB, which LAPACK overruns. So work moves to a thread
  whose stack is known.
"""

from __future__ import annotations

import contextlib
import functools
import os
import sys
import threading
from collections.abc import Callable
from concurrent.futures import Future
from typing import Any, ParamSpec, TypeVar

from llvmlite import ir
from numba.core import cgutils
from numba.core.compiler_lock import global_compiler_lock

WORD = ir.IntType(64)
#: What stands for an answer from Python if it has raised an error. No address is so.
_RAISED = WORD(-(2**63))
#: Twice the stack of a main thread on Linux or macOS.
_STACK_BYTES = 16 * 2**20

_Arguments = ParamSpec("_Arguments")
_Result = TypeVar("_Result")

#: The last error that was set aside in each thread.
_held: dict[int, BaseException] = {}


def report_if_lost(error: BaseException) -> None:
    """Print an error that is raised in a thread that Python did not start, as in ``prange``."""
    started = [t.ident for t in threading.enumerate() if type(t).__name__ != "_DummyThread"]
    if sys.stderr is not None and threading.get_ident() not in started:
        sys.stderr.write(
            f"chebmap_plugin: {type(error).__name__} in a parallel loop, which Numba may not "
            f"raise; the loop's results are incomplete: {error}\n"
        )
        sys.stderr.flush()


def hold(error: BaseException) -> None:
    """Set an error aside for `HeldError`. Users' cached code calls this by name."""
    _held.pop(threading.get_ident(), None)  # so that the latest comes last
    _held[threading.get_ident()] = error
    report_if_lost(error)


def latest_held() -> BaseException | None:
    """Return the error that was set aside last, in any thread."""
    return next(reversed(_held.values()), None)


class HeldError(BaseException):
    """Raising this raises the error that was set aside. Users' cached code calls it by name."""

    def __new__(cls, *_: object) -> Any:
        fallback = RuntimeError("a call from jitted code into chebmap_plugin has failed")
        return _held.get(threading.get_ident(), fallback)


class _Builder(threading.Thread):
    """A thread with a stack of `_STACK_BYTES`."""

    #: The size of new stacks is one setting for the whole process.
    starting = threading.Lock()

    def start(self) -> None:
        with _Builder.starting:
            previous = threading.stack_size(_STACK_BYTES)
            try:
                super().start()
            finally:
                threading.stack_size(previous)


if hasattr(os, "register_at_fork"):  # another thread may have held the lock
    os.register_at_fork(after_in_child=lambda: setattr(_Builder, "starting", threading.Lock()))


def _may_stay() -> bool:
    """Tell whether this thread has a large stack, or holds a lock that another would wait for."""
    own = threading.get_ident()
    if own == threading.main_thread().ident or global_compiler_lock.is_locked():
        return True
    return any(isinstance(t, _Builder) and t.ident == own for t in threading.enumerate())


def on_large_stack(function: Callable[_Arguments, _Result]) -> Callable[_Arguments, _Result]:
    """Have a function run on a stack that is large enough for LAPACK and for LLVM."""

    @functools.wraps(function)
    def wrapper(*args: _Arguments.args, **kwargs: _Arguments.kwargs) -> _Result:
        if _may_stay():
            return function(*args, **kwargs)
        outcome: Future[_Result] = Future()

        def run() -> None:
            try:
                outcome.set_result(function(*args, **kwargs))
            except BaseException as error:
                outcome.set_exception(error)

        builder = _Builder(target=run, name="chebmap builder", daemon=True)
        with contextlib.suppress(RuntimeError):  # the interpreter is shutting down
            builder.start()
        if builder.ident is None:
            run()
        return outcome.result()

    return wrapper


def mark_as_raising(block: Any) -> None:
    """Tag the store of an exception in `block`, as Numba tags that of a ``raise``.

    Numba drops the reference counting around a call only if every other way out has this tag,
    and the counting costs twice as much as a 17-point derivative.
    """
    tag = block.module.add_metadata([cgutils.true_bit])
    for instruction in block.instructions:
        if instruction.opname == "store":
            instruction.set_metadata("numba_exception_output", tag)


def call_c(builder: Any, name: str, result: Any, *arguments: Any) -> Any:
    """Emit a call of a C function or of one of LLVM's, given the type of its result."""
    prototype = ir.FunctionType(result, [argument.type for argument in arguments])
    return builder.call(cgutils.get_or_insert_function(builder.module, prototype, name), arguments)


def _emit_hold(python: Any) -> None:
    """Emit code that moves Python's current error to `hold`."""
    builder = python.builder
    kind, error, traceback = (cgutils.alloca_once(builder, python.pyobj) for _ in range(3))
    call_c(builder, "PyErr_Fetch", ir.VoidType(), kind, error, traceback)
    call_c(builder, "PyErr_NormalizeException", ir.VoidType(), kind, error, traceback)
    holder = python.unserialize(python.serialize_object(hold))
    python.decref(python.call_function_objargs(holder, [builder.load(error)]))
    for owned in (holder, *map(builder.load, (kind, error, traceback))):
        python.decref(owned)
    python.err_clear()


def _asking(context: Any, module: Any, ask: Callable[..., Any], arguments: list[Any]) -> Any:
    """Return the function that runs `ask` under the GIL, and returns its answer or `_RAISED`.

    A kernel has one copy of it, and not one for each use, which would be slow to compile.
    """
    prototype = ir.FunctionType(WORD, [argument.type for argument in arguments])
    function = cgutils.get_or_insert_function(module, prototype, f"chebmap.{ask.__name__}")
    if function.is_declaration:
        function.linkage = "linkonce_odr"
        function.attributes.add("noinline")
        builder = ir.IRBuilder(function.append_basic_block())
        python = context.get_python_api(builder)
        gil = python.gil_ensure()
        answer = ask(python, *function.args)
        with cgutils.if_unlikely(builder, cgutils.is_null(builder, answer)):
            _emit_hold(python)
            python.gil_release(gil)
            builder.ret(_RAISED)
        word = python.long_as_longlong(answer)
        python.decref(answer)
        python.gil_release(gil)
        builder.ret(word)
    return function


def remembered(
    context: Any, builder: Any, cell: Any, ask: Callable[..., Any], *arguments: Any
) -> Any:
    """Emit a read of the word at `cell`, which is filled from Python while it is still zero.

    `ask` takes Numba's Python API and the arguments, and emits the call. Its name must be its own.
    Threads that race here must get one answer.
    """
    known = builder.load_atomic(cell, "acquire", 8)
    before = builder.block
    with cgutils.if_unlikely(builder, cgutils.is_null(builder, known)):
        answer = builder.call(_asking(context, builder.module, ask, list(arguments)), arguments)
        with cgutils.if_unlikely(builder, builder.icmp_signed("==", answer, _RAISED)):
            context.call_conv.return_user_exc(builder, HeldError, ())
        builder.store_atomic(answer, cell, "release", 8)
        asked = builder.block
    word = builder.phi(WORD)
    word.add_incoming(known, before)
    word.add_incoming(answer, asked)
    return word


def _call_pickled(python: Any, pickled: Any) -> Any:
    function = python.unserialize(pickled)
    answer = python.call_function_objargs(function, ())  # null in, null out
    python.decref(function)
    return answer


def ask_once(context: Any, builder: Any, question: Callable[[], int]) -> Any:
    """Emit the address that the picklable `question` returns on first use in each process."""
    cell = cgutils.add_global_variable(builder.module, WORD, "chebmap.address")
    cell.linkage = "internal"
    cell.initializer = WORD(0)
    cell.align = 8
    pickled = context.get_python_api(builder).serialize_object(question)
    return remembered(context, builder, cell, _call_pickled, pickled)
