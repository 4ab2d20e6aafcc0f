"""What all solvers and steppers share: they are immutable, and are pickled as their equations."""

from __future__ import annotations

import io
import pickle
import weakref
from typing import Any, NoReturn

import numpy as np

from .._codegen.jit import jitable
from .._core.arguments import as_numbers
from .._core.limits import Refusal

SINGULAR_STEP = (
    "u − dt·op(u) is singular to working precision at this dt: 1/dt is an eigenvalue of op. "
    "Change dt, or check the sign of op"
)

_alive: weakref.WeakValueDictionary[int, Immutable] = weakref.WeakValueDictionary()


class Immutable:
    """The owner of a record that kernels read, and of the tables whose addresses are in it."""

    __slots__ = ("__weakref__", "_address", "_is_complex", "_native", "_tables")

    _address: int
    #: Whether solutions are complex even for real right sides.
    _is_complex: bool
    _native: tuple[int, ...]
    _tables: tuple[Any, ...]

    def __init__(self) -> None:
        if hasattr(self, "_tables"):  # running kernels hold addresses of the tables
            self.__setattr__("op")

    def _set(self, **attributes: Any) -> None:
        for name, value in attributes.items():
            object.__setattr__(self, name, value)

    def _publish(self) -> None:
        """Offer it, now that it is whole, to `found_or_loaded`."""
        _alive[id(self)] = self

    def __setattr__(self, name: str, value: object = None) -> NoReturn:
        raise AttributeError(f"a solver is immutable; make a new one to change {name}")

    __delattr__ = __setattr__


def as_record(dtype: np.dtype, **fields: Any) -> np.ndarray:
    """Return a record with these fields and zeros elsewhere. An array stands for its address."""
    record = np.zeros(1, dtype)
    for name, value in fields.items():
        record[name] = value.ctypes.data if isinstance(value, np.ndarray) else value or 0
    return record


@jitable
def check_step(dt: complex) -> None:
    if not abs(dt.real) + abs(dt.imag) < np.inf:
        raise Refusal("dt must be finite; got {}", dt)


def as_step(value: Any) -> complex:
    """Return a time step as a Python number, which is complex only if its type is."""
    if type(value) is not float:
        if (array := as_numbers("dt", value)).ndim:
            raise ValueError(f"dt must be one number; got shape {array.shape}")
        value = array.item()
    check_step(value)
    return value


class _Peeker(pickle.Unpickler):
    """Reads the class and the state of a pickled solver, without factoring it."""

    def find_class(self, module: str, name: str) -> Any:
        found = super().find_class(module, name)
        if not (isinstance(found, type) and issubclass(found, Immutable)):
            return found
        return type(
            name, (), {"kind": found, "__setstate__": lambda s, state: setattr(s, "state", state)}
        )


def _same(a: Any, b: Any) -> bool:
    if isinstance(a, tuple | list):
        return type(a) is type(b) and len(a) == len(b) and all(map(_same, a, b))
    if isinstance(a, np.ndarray):
        return isinstance(b, np.ndarray) and a.dtype == b.dtype and np.array_equal(a, b)
    return bool(a == b)


def found_or_loaded(pickled: bytes) -> Any:
    """Return a solver that the program still has, if it equals a pickled one, or else that."""
    peeked = _Peeker(io.BytesIO(pickled)).load()
    for reference in _alive.valuerefs():
        solver = reference()
        if type(solver) is peeked.kind and _same(solver.__getstate__(), peeked.state):
            return solver
    return pickle.loads(pickled)
