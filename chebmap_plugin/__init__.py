"""Mapped Chebyshev differentiation, from Python, from Numba and from ChebPy.

Start at `MappedBasis` for values on a grid, or at `chebfun` for functions. Every example assumes
``import numpy as np`` and ``import chebmap_plugin as cm``.
"""

from __future__ import annotations

import importlib
from typing import TYPE_CHECKING

from . import _numba, _released  # noqa: F401  (they teach Numba the names below)
from ._core.balance import balance_alpha
from ._core.series import next_fast_size
from ._core.stability import stability
from ._core.stencils import fd_weights
from ._eigen.spectrum import spectrum
from ._eigen.state_space import state_space
from ._solvers.interface import Solver, Stepper
from ._solvers.public import solver, stepper
from .basis import MappedBasis

if TYPE_CHECKING:
    from . import analysis
    from ._chebpy.chebop import chebop
    from ._chebpy.data import fit
    from ._chebpy.function import MappedChebfun, chebfun
    from ._evolution.public import evolve

__version__ = "0.1.0"
__all__ = [
    "MappedBasis",
    "MappedChebfun",
    "Solver",
    "Stepper",
    "analysis",
    "balance_alpha",
    "chebfun",
    "chebop",
    "evolve",
    "fd_weights",
    "fit",
    "next_fast_size",
    "solver",
    "spectrum",
    "stability",
    "state_space",
    "stepper",
]

# These wait for their first use. Importing ChebPy loads pyplot and changes NumPy's error state, and
# `evolve` loads more of SciPy.
_DEFERRED = {
    "chebfun": "_chebpy.function",
    "MappedChebfun": "_chebpy.function",
    "chebop": "_chebpy.chebop",
    "fit": "_chebpy.data",
    "evolve": "_evolution.public",
}


def _import_on_first_use(name: str) -> object:
    if name == "analysis":
        return importlib.import_module(".analysis", __name__)
    if name in _DEFERRED:
        module = importlib.import_module(f".{_DEFERRED[name]}", __name__)
        globals()[name] = getattr(module, name)
        return globals()[name]
    raise AttributeError(f"module {__name__!r} has no attribute {name!r}")


if not TYPE_CHECKING:  # a type checker would take any misspelt name for one of these
    __getattr__ = _import_on_first_use


def __dir__() -> list[str]:
    return __all__
