"""The Numba type of a basis, and its attributes.

One type serves every basis, so a new size recompiles nothing. The value is a few numbers and
the address of the plan, which only kernels read. So a user's cached code knows no table layout.
"""

from __future__ import annotations

import functools
from typing import Any

from numba.core import cgutils, types
from numba.core.imputils import lower_constant
from numba.extending import (
    NativeValue,
    as_numba_type,
    box,
    intrinsic,
    make_attribute_wrapper,
    models,
    overload_attribute,
    register_model,
    typeof_impl,
    unbox,
)
from numba.np.arrayobj import populate_array

from .._codegen.jit import ask_once
from .._codegen.options import fingerprint
from .._core.basis import METHODS, MappedBasis
from .._kernels.quadrature import weights_address, weights_array

# In the order of `MappedBasis._native`.
_NUMBERS = {
    "plan": types.int64,
    "nodes": types.int64,
    "array": types.int64,  # the nodes as a NumPy array
    "n": types.int64,
    "method": types.int64,
    "alpha": types.float64,
    "left": types.float64,
    "right": types.float64,
}
_TABLE = types.Array(types.float64, 1, "C", readonly=True)


class BasisType(types.Type):
    """Its name is part of a cached function's key, so each release compiles afresh."""

    def __init__(self) -> None:
        super().__init__(f"MappedBasis[{fingerprint()}]")


_basis_type = functools.cache(BasisType)
typeof_impl.register(MappedBasis)(lambda value, context: _basis_type())
as_numba_type.register(lambda annotation: _basis_type() if annotation is MappedBasis else None)
# Numba's dispatcher looks for this attribute first, which is several times faster.
MappedBasis._numba_type_ = property(lambda self: _basis_type())  # type: ignore[attr-defined]


@register_model(BasisType)
class _BasisModel(models.StructModel):
    def __init__(self, manager: Any, numba_type: Any) -> None:
        owner = [("meminfo", types.MemInfoPointer(types.voidptr)), ("parent", types.pyobject)]
        super().__init__(manager, numba_type, [*owner, *_NUMBERS.items()])


for _name in _NUMBERS:
    make_attribute_wrapper(BasisType, _name, _name if _name in ("n", "alpha") else f"_{_name}")


@unbox(BasisType)
def _unbox(numba_type: Any, obj: Any, c: Any) -> Any:
    basis = cgutils.create_struct_proxy(numba_type)(c.context, c.builder)
    native = c.pyapi.object_getattr_string(obj, "_native")
    failed = cgutils.is_null(c.builder, native)
    with c.builder.if_then(c.builder.not_(failed), likely=True):
        for i, (name, kind) in enumerate(_NUMBERS.items()):
            convert = c.pyapi.long_as_longlong if kind == types.int64 else c.pyapi.float_as_double
            setattr(basis, name, convert(c.pyapi.tuple_getitem(native, i)))
        c.pyapi.decref(native)
        basis.parent = obj
        basis.meminfo = c.pyapi.nrt_meminfo_new_from_pyobject(cgutils.voidptr_t(None), obj)
    return NativeValue(basis._getvalue(), is_error=failed)


@box(BasisType)
def _box(numba_type: Any, value: Any, c: Any) -> Any:
    parent = cgutils.create_struct_proxy(numba_type)(c.context, c.builder, value).parent
    c.pyapi.incref(parent)
    c.context.nrt.decref(c.builder, numba_type, value)
    return parent


#: The bases that jitted functions hold as constants. Such code may run at any later time.
_pinned: dict[tuple[Any, ...], MappedBasis] = {}


def constant_address(state: tuple[Any, ...], name: str) -> int:
    """Return an address of a global or closure basis. Users' cached code calls this by name."""
    if state not in _pinned:
        rebuilt = object.__new__(MappedBasis)
        rebuilt.__setstate__(state)
        _pinned.setdefault(state, rebuilt)
    basis = _pinned[state]
    return id(basis) if name == "parent" else dict(zip(_NUMBERS, basis._native, strict=True))[name]


@lower_constant(BasisType)
def _constant(context: Any, builder: Any, numba_type: Any, value: MappedBasis) -> Any:
    state = value.__getstate__()
    _pinned.setdefault(state, value)
    basis = cgutils.create_struct_proxy(numba_type)(context, builder)

    def address(name: str) -> Any:
        return ask_once(context, builder, functools.partial(constant_address, state, name))

    basis.parent = builder.inttoptr(address("parent"), basis.parent.type)
    for (name, kind), number in zip(_NUMBERS.items(), value._native, strict=True):
        moves = name in ("plan", "nodes", "array")
        setattr(basis, name, address(name) if moves else context.get_constant(kind, number))
    return basis._getvalue()


@intrinsic
def _table_of(typing: Any, basis: Any, address: Any, parent: Any) -> Any:
    """Return n doubles of a basis as a read-only array that keeps the basis alive.

    Python gets `parent` for it, because an array that Numba makes can be set writeable.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        owner = cgutils.create_struct_proxy(basis)(context, builder, args[0])
        array = context.make_array(_TABLE)(context, builder)
        data, size = builder.inttoptr(args[1], array.data.type), owner.n.type(8)
        lent = builder.inttoptr(args[2], array.parent.type)
        populate_array(array, data, [owner.n], [size], size, owner.meminfo, lent)
        context.nrt.incref(builder, basis, args[0])
        return array._getvalue()

    return _TABLE(basis, types.int64, types.int64), emit


@overload_attribute(BasisType, "x", strict=False)
def _x(basis: Any) -> Any:
    return lambda basis: _table_of(basis, basis._nodes, basis._array)


@overload_attribute(BasisType, "weights", strict=False)
def _weights(basis: Any) -> Any:
    return lambda basis: _table_of(basis, weights_address(basis._plan), weights_array(basis._plan))


@overload_attribute(BasisType, "domain", strict=False)
def _domain(basis: Any) -> Any:
    return lambda basis: (basis._left, basis._right)


@overload_attribute(BasisType, "method", strict=False)
def _method(basis: Any) -> Any:
    return lambda basis: METHODS[basis._method]
