"""The Numba type of a basis, and its attributes.

One type serves every basis, so a new size recompiles nothing.
"""

from __future__ import annotations

import functools
from typing import Any

from numba.core import cgutils, types
from numba.extending import as_numba_type, intrinsic, make_attribute_wrapper, overload_attribute
from numba.np.arrayobj import populate_array

from .._codegen.options import fingerprint
from .._codegen.span import DOUBLE_BYTES
from .._core.grid import METHODS
from .._kernels.calculus.quadrature import weights_address, weights_array
from ..basis import MappedBasis
from .owners import bind, bind_constants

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
    "center": types.float64,
    "scale": types.float64,  # zero if the grid is not stretched
}
_TABLE = types.Array(types.float64, 1, "C", readonly=True)


class BasisType(types.Type):
    """Its name is part of a cached function's key, so each release compiles afresh."""

    def __init__(self) -> None:
        super().__init__(f"MappedBasis[{fingerprint()}]")


_basis_type = functools.cache(BasisType)
bind(MappedBasis, BasisType, _NUMBERS, lambda basis: _basis_type())
as_numba_type.register(lambda annotation: _basis_type() if annotation is MappedBasis else None)
for _name in _NUMBERS:
    make_attribute_wrapper(BasisType, _name, _name if _name in ("n", "alpha") else f"_{_name}")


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


def _pin(basis: MappedBasis) -> tuple[Any, ...]:
    _pinned.setdefault(basis.__getstate__(), basis)
    return basis.__getstate__()


bind_constants(BasisType, _NUMBERS, ("plan", "nodes", "array"), _pin, constant_address)


@intrinsic
def _table_of(typing: Any, basis: Any, address: Any, parent: Any) -> Any:
    """Return n doubles of a basis as a read-only array that keeps the basis alive.

    Python gets `parent` for it, because an array that Numba makes can be set writeable.
    """

    def emit(context: Any, builder: Any, signature: Any, args: Any) -> Any:
        owner = cgutils.create_struct_proxy(basis)(context, builder, args[0])
        array = context.make_array(_TABLE)(context, builder)
        data = builder.inttoptr(args[1], array.data.type)
        size = owner.n.type(DOUBLE_BYTES)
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


@overload_attribute(BasisType, "center", strict=False)
def _center(basis: Any) -> Any:
    return lambda basis: basis._center if basis._scale else None


@overload_attribute(BasisType, "scale", strict=False)
def _scale(basis: Any) -> Any:
    return lambda basis: basis._scale if basis._scale else None
