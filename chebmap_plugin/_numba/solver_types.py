"""The Numba types of solvers and steppers, on one basis or on a box."""

from __future__ import annotations

import functools
import os
import pickle
import threading

from numba.core import types
from numba.extending import make_attribute_wrapper

from .._codegen.callbacks import on_large_stack
from .._codegen.options import fingerprint
from .._solvers.interface import Factored, Solver, Stepper
from .._solvers.recognition import found_or_loaded
from .owners import bind, bind_constants

#: In the order of `Factored._native`: the record, and the shape of the grid padded to three axes.
_FIELDS = dict.fromkeys(["address", "planes", "lines", "n"], types.int64)


class FactoredType(types.Type):
    """It says what must be known while the caller compiles: the dtype and the axes of the grid."""

    #: Whether the first axis is that of several unknowns. Types in older caches have this default.
    is_system = False

    def __init__(self, is_complex: bool, ndim: int, is_system: bool) -> None:
        self.is_system = is_system
        self.is_complex = is_complex
        self.ndim = ndim
        kind = type(self).__name__.removesuffix("Type") + "OfSystem" * is_system
        super().__init__(f"{kind}[{'complex' if is_complex else 'real'}, {ndim}, {fingerprint()}]")


class SolverType(FactoredType):
    pass


class StepperType(FactoredType):
    pass


#: The solvers that jitted functions hold as constants, by their pickles.
_pinned: dict[bytes, Factored] = {}
#: It is held while one is loaded, so that the threads of a parallel loop factor only once.
_loading = threading.RLock()


def _renew_lock() -> None:
    global _loading
    _loading = threading.RLock()


if hasattr(os, "register_at_fork"):  # another thread may have held it
    os.register_at_fork(after_in_child=_renew_lock)


@on_large_stack
def solver_address(state: bytes, name: str) -> int:
    """Return an address of a global or closure solver. Users' cached code calls this by name."""
    with _loading:
        if state not in _pinned:
            _pinned[state] = found_or_loaded(state)
    return id(_pinned[state]) if name == "parent" else _pinned[state]._address


def _pin(solver: Factored) -> bytes:
    state = pickle.dumps(solver, protocol=5)
    _pinned.setdefault(state, solver)
    return state


def _register(python_class: type[Factored], numba_class: type[FactoredType]) -> None:
    instance = functools.cache(numba_class)
    bind(
        python_class,
        numba_class,
        _FIELDS,
        lambda s: instance(s._is_complex, len(s._shape), s._is_system),
    )
    bind_constants(numba_class, _FIELDS, ("address",), _pin, solver_address)
    for name in _FIELDS:
        make_attribute_wrapper(numba_class, name, f"_{name}")


_register(Solver, SolverType)
_register(Stepper, StepperType)
