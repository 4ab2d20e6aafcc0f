"""A short way through Numba's compiler, for the plain code that kernels are written in.

Numba optimizes every function three times and turns it into machine code, even one that is only
ever inlined, such as ``min``. Here a helper stays unoptimized, and a kernel is optimized once,
together with its helpers. The price is that ``min`` and ``max`` take exactly two numbers.
"""

from __future__ import annotations

import contextlib
import gc
import operator
from collections.abc import Callable, Iterator
from typing import Any

from numba.core import compiler, ir, types
from numba.core.codegen import JITCodeLibrary
from numba.core.compiler_machinery import FunctionPass, register_pass
from numba.core.registry import cpu_target
from numba.extending import intrinsic

#: Passes for what no kernel uses: closures, ``with``, array expressions and literal dispatch.
_UNUSED = """with_lifting inline_closure_likes make_function_op_code_to_jit_function
    inline_inlinables find_literally literal_unroll LiteralPropagation nopython_rewrites
    dead_branch_prune rewrite_semantic_constants""".split()

#: Numba compiles a subroutine, such as complex division, once for the whole process, with the
#: ``fastmath`` of whichever function needs it first. Kernels keep their own.
_own_subroutines: dict[Any, Any] = {}
#: The signature of each operator, by the types of its operands.
_signatures: dict[Any, Any] = {}


class _KernelLibrary(JITCodeLibrary):
    def _optimize_functions(self, module: Any) -> None:
        module.data_layout = self._codegen._data_layout

    def _optimize_final_module(self) -> None:
        passes, builder = self._codegen._module_pass_manager()
        passes.run(self._final_module, builder)


class _HelperLibrary(_KernelLibrary):
    def _optimize_final_module(self) -> None:
        pass

    def _finalize_final_module(self) -> None:
        self._finalized = True


def _extreme(beats: Callable[[Any, Any], bool]) -> Any:
    """Return `min` or `max` of two numbers. As in Python, the first stands against a NaN."""

    @intrinsic
    def extreme(typing: Any, first: Any, second: Any) -> Any:
        kind = typing.unify_types(types.unliteral(first), types.unliteral(second))

        def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
            test = context.get_function(beats, types.boolean(kind, kind))
            return builder.select(test(builder, args[::-1]), args[1], args[0])

        return kind(kind, kind), emit

    return extreme


@intrinsic
def _integer(typing: Any, number: Any) -> Any:
    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        return context.cast(builder, args[0], number, types.int64)

    return types.int64(number), emit


_BUILTINS = {"min": _extreme(operator.lt), "max": _extreme(operator.gt), "int": _integer}


@register_pass(mutates_CFG=False, analysis_only=False)
class _InlineBuiltins(FunctionPass):
    _name = "chebmap_inline_builtins"

    def __init__(self) -> None:
        FunctionPass.__init__(self)

    def run_pass(self, state: Any) -> bool:
        for block in state.func_ir.blocks.values():
            for assignment in block.find_insts(ir.Assign):
                name = assignment.value
                if isinstance(name, ir.Global):
                    name.value = _BUILTINS.get(name.name, name.value)
        return True


class _TypingWithMemory:
    """Numba's typing context, but that it types each operator only once for the same operands.

    Numba tries all the overloads of `+` at every use, which takes a tenth of a compilation.
    """

    def __init__(self, context: Any) -> None:
        self._context = context

    def __getattr__(self, name: str) -> Any:
        return getattr(self._context, name)

    def resolve_function_type(self, function: Any, arguments: Any, keywords: Any) -> Any:
        in_python = getattr(function, "typing_key", function)
        if getattr(in_python, "__module__", None) != operator.add.__module__:
            return self._context.resolve_function_type(function, arguments, keywords)
        key = function, *arguments
        if key not in _signatures:
            _signatures[key] = self._context.resolve_function_type(function, arguments, keywords)
        return _signatures[key]


class KernelCompiler(compiler.CompilerBase):
    def define_pipelines(self) -> list[Any]:
        state = self.state
        state.targetctx = state.targetctx.subtarget(cached_internal_func=_own_subroutines)
        state.typingctx = _TypingWithMemory(state.typingctx)
        if state.library is None:
            state.library = _KernelLibrary(state.targetctx.codegen(), state.func_id.func_qualname)
            state.library.enable_object_caching()
        manager = compiler.DefaultPassBuilder.define_nopython_pipeline(state)
        manager.passes = [entry for entry in manager.passes if entry[0]._name not in _UNUSED]
        manager.add_pass_after(_InlineBuiltins, compiler.IRProcessing)
        manager.finalize()
        return [manager]


def compile_helper(function: Callable[..., Any], arguments: tuple[Any, ...]) -> Any:
    """Return Numba's result for a function that is only ever inlined."""
    flags = compiler.Flags()
    target = cpu_target.target_context
    flags.no_compile = flags.no_cpython_wrapper = flags.no_cfunc_wrapper = True
    flags.forceinline = True
    flags.nrt = True
    flags.error_model = "numpy"
    library = _HelperLibrary(target.codegen(), function.__name__)
    pipeline = KernelCompiler(
        cpu_target.typing_context, target, library, arguments, None, flags, {}
    )
    return pipeline.compile_extra(function)


@contextlib.contextmanager
def without_collection() -> Iterator[None]:
    """Suspend the garbage collector, whose sweeps take a tenth of a compilation."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()
