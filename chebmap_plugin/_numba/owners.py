"""Numba types for Python objects that own what kernels read.

Such a value is the object's ``_native`` numbers and a reference that keeps it alive. Some of
the numbers are addresses, which only kernels follow. So a user's cached code knows no layout.
"""

from __future__ import annotations

import functools
from collections.abc import Callable
from typing import Any

from numba.core import cgutils, types
from numba.core.imputils import lower_constant
from numba.extending import NativeValue, box, models, register_model, typeof_impl, unbox

from .._codegen.callbacks import ask_once


def bind(python_class: Any, numba_class: type, fields: dict[str, Any], typer: Any) -> None:
    """Let instances pass into and out of jitted code. `typer` gives an instance's Numba type."""
    typeof_impl.register(python_class)(lambda value, context: typer(value))
    # Numba's dispatcher looks for this attribute first, which is several times faster.
    python_class._numba_type_ = property(typer)

    @register_model(numba_class)
    class Model(models.StructModel):
        def __init__(self, manager: Any, numba_type: Any) -> None:
            owner = [("meminfo", types.MemInfoPointer(types.voidptr)), ("parent", types.pyobject)]
            super().__init__(manager, numba_type, [*owner, *fields.items()])

    @unbox(numba_class)
    def _unbox(numba_type: Any, obj: Any, c: Any) -> Any:
        value = cgutils.create_struct_proxy(numba_type)(c.context, c.builder)
        native = c.pyapi.object_getattr_string(obj, "_native")
        failed = cgutils.is_null(c.builder, native)
        python = c.pyapi
        with c.builder.if_then(c.builder.not_(failed), likely=True):
            for i, (name, kind) in enumerate(fields.items()):
                convert = python.long_as_longlong if kind == types.int64 else python.float_as_double
                setattr(value, name, convert(python.tuple_getitem(native, i)))
            python.decref(native)
            value.parent = obj
            value.meminfo = python.nrt_meminfo_new_from_pyobject(cgutils.voidptr_t(None), obj)
        return NativeValue(value._getvalue(), is_error=failed)

    @box(numba_class)
    def _box(numba_type: Any, value: Any, c: Any) -> Any:
        parent = cgutils.create_struct_proxy(numba_type)(c.context, c.builder, value).parent
        c.pyapi.incref(parent)
        c.context.nrt.decref(c.builder, numba_type, value)
        return parent


def bind_constants(
    numba_class: type,
    fields: dict[str, Any],
    addresses: tuple[str, ...],
    pin: Callable[[Any], Any],
    find: Callable[[Any, str], int],
) -> None:
    """Let jitted code hold an instance as a global or in a closure.

    `pin` keeps the instance for good, and returns a state from which ``find(state, name)`` gives
    each of its addresses, in any later process too.
    """

    @lower_constant(numba_class)
    def _constant(context: Any, builder: Any, numba_type: Any, value: Any) -> Any:
        state = pin(value)
        struct = cgutils.create_struct_proxy(numba_type)(context, builder)

        def address(name: str) -> Any:
            return ask_once(context, builder, functools.partial(find, state, name))

        struct.parent = builder.inttoptr(address("parent"), struct.parent.type)
        for (name, kind), number in zip(fields.items(), value._native, strict=True):
            moves = name in addresses
            setattr(struct, name, address(name) if moves else context.get_constant(kind, number))
        return struct._getvalue()
