"""Kernels that compile on first use and are bound at run time.

Numba copies a callee's code into each caller. With kernels this large, every user function
would take seconds to compile, and its cached copy would outlive an upgrade of this package.
So jitted code reaches a `Kernel` through a pointer, which it asks Python for once a process.
"""

from __future__ import annotations

import functools
import importlib
from collections.abc import Callable
from types import FunctionType
from typing import Any, TypeVar

from numba.core import cgutils, types
from numba.core.compiler_lock import global_compiler_lock
from numba.core.typing.templates import AbstractTemplate, ConcreteTemplate, infer_global
from numba.extending import intrinsic, lower_builtin, register_jitable

from .callbacks import ask_once, mark_as_raising, on_large_stack
from .options import ARITHMETIC, compile_kernel, note_settings
from .pipeline import compile_helper

_Function = TypeVar("_Function", bound=Callable[..., Any])

_STALE_CACHE = "delete the .nbi and .nbc files in the __pycache__ folder beside that function"


def jitable(function: _Function) -> _Function:
    """As `helper`, by all of Numba's compiler: for what raises, has defaults or calls NumPy."""
    return register_jitable(forceinline=True, **ARITHMETIC)(function)


def helper(function: _Function) -> _Function:
    """Have a function inlined into the jitted code that calls it. Elsewhere it is plain Python."""

    @functools.cache
    def compiled(arguments: tuple[Any, ...]) -> Any:
        note_settings()
        return compile_helper(function, arguments)

    def generic(template: Any, args: Any, keywords: Any) -> Any:
        return None if keywords else compiled(tuple(map(types.unliteral, args))).signature

    def emit_call(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        result = compiled(tuple(signature.args))
        context.add_linking_libs([result.library])
        return context.call_internal(builder, result.fndesc, signature, args)

    template = type(function.__name__, (AbstractTemplate,), {"key": function, "generic": generic})
    infer_global(function, types.Function(template))
    lower_builtin(function, types.VarArg(types.Any))(emit_call)
    return function


def _emit_call_at(context: Any, builder: Any, address: Any, signature: Any, args: Any) -> Any:
    """Emit a call of the kernel whose code is at an address, and pass on its errors."""
    convention = context.call_conv
    prototype = convention.get_function_type(signature.return_type, signature.args)
    callee = builder.inttoptr(address, prototype.as_pointer())
    status, result = convention.call_function(
        builder, callee, signature.return_type, signature.args, args
    )
    with cgutils.if_unlikely(builder, status.is_error):
        failed = builder.block
        convention.return_status_propagate(builder, status)
        mark_as_raising(failed)
    return result


class Kernel:
    """A GIL-free function with one signature, callable from Python and from jitted code."""

    def __init__(self, function: Callable[..., Any], signature: Any, allocates: bool) -> None:
        self.function = function
        self.signature = signature
        #: A call without Numba's type dispatch, for callers that vouch for the types.
        self.unchecked: Callable[..., Any] = self._compile_and_call
        self.__name__ = function.__name__
        self.__doc__ = function.__doc__
        self._allocates = allocates
        self._dispatcher: Any = None
        self._address = 0

    def __call__(self, *args: Any) -> Any:
        return self.compiled()(*args)

    def _compile_and_call(self, *args: Any) -> Any:
        self.unchecked = self.compiled().overloads[self.signature.args].entry_point
        return self.unchecked(*args)

    def compiled(self) -> Any:
        """Return the Numba dispatcher, compiled or loaded from the cache."""
        if self._dispatcher is None:
            takes_span = any(kind.name == "chebmap.span" for kind in self.signature.args)
            with global_compiler_lock:
                self._dispatcher = self._dispatcher or compile_kernel(
                    self.function,
                    self.signature,
                    _nrt=self._allocates,
                    no_cpython_wrapper=takes_span,  # Python cannot make a span
                )
        return self._dispatcher

    def address(self) -> int:
        """Return the address of the machine code."""
        if not self._address:
            result = self.compiled().overloads[self.signature.args]
            self._address = int(
                result.library.get_pointer_to_function(result.fndesc.llvm_func_name)
            )
        return self._address

    def register(self) -> Kernel:
        """Let jitted code call this kernel, which it finds by its module and its name."""
        key = self.function.__module__, self.__name__, str(self.signature)

        def emit_call(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            address = ask_once(context, builder, functools.partial(kernel_address, *key))
            return _emit_call_at(context, builder, address, signature, args)

        template = type(
            self.__name__, (ConcreteTemplate,), {"key": self, "cases": [self.signature]}
        )
        infer_global(self, types.Function(template))
        lower_builtin(self, *self.signature.args)(emit_call)
        return self


def kernel(signature: Any, allocates: bool = True) -> Callable[[Callable[..., Any]], Kernel]:
    """Make a module-level function a `Kernel`.

    One that allocates nothing can borrow arrays from Python, which saves a reference count each.
    """
    return lambda function: Kernel(function, signature, allocates).register()


#: What `_call_body` calls. Each copy of that function has its own.
_body: Any = None


def _call_body(arguments: tuple[Any, ...]) -> None:
    _body(*arguments)


def kernel_from(body: Any, argument_types: tuple[Any, ...], name: str) -> Kernel:
    """Make a kernel of a codelet that has been written at run time.

    Jitted code reaches it through `caller_of`. The name must tell it from all others in the cache.
    """
    function = FunctionType(_call_body.__code__, globals() | {"_body": body}, name)
    return Kernel(function, types.none(types.Tuple(argument_types)), allocates=False)


def caller_of(argument_types: tuple[Any, ...]) -> Any:
    """Return the jitted function that calls a kernel of `kernel_from`, given its address first."""
    signature = types.none(types.Tuple(argument_types))

    def emit(context: Any, builder: Any, _: Any, args: Any) -> Any:
        return _emit_call_at(context, builder, args[0], signature, [args[1]])

    @intrinsic
    def call(typing: Any, address: Any, *arguments: Any) -> Any:
        return types.none(types.int64, types.StarArgTuple.from_types(argument_types)), emit

    return call


@on_large_stack
def kernel_address(module: str, name: str, signature: str) -> int:
    """Return the address of a kernel's machine code. Users' cached code calls this by name."""
    try:
        found = getattr(importlib.import_module(module), name)
    except (ImportError, AttributeError):
        found = None
    if not isinstance(found, Kernel) or str(found.signature) != signature:
        raise RuntimeError(
            f"a jitted function was cached with another release of chebmap_plugin; {_STALE_CACHE}"
        )
    return found.address()
