"""The module paths that users' pickles and Numba caches hold, for modules that have moved since.

A cached function imports the module of each function that was inlined into it, and finds
`kernel_address`, `Refusal` and the kernels by path. An entry here is never removed.
"""

from __future__ import annotations

import importlib
import sys

_MOVED = {
    "_core.rules": "_core.limits",
    "_core.weights": "_core.stencils",
    "_equations": "_solvers",
    "_equations.solver": "_solvers.solver",
    "_kernels.barycentric": "_kernels.evaluation.barycentric",
    "_kernels.derivative": "_kernels.calculus.derivative",
    "_kernels.jit": "_codegen.jit",
    "_kernels.products": "_kernels.stencils.products",
    "_kernels.quadrature": "_kernels.calculus.quadrature",
    "_kernels.short_products": "_kernels.stencils.short_products",
    "_kernels.spectra": "_kernels.transforms.cosine",
}

for _old, _new in _MOVED.items():
    sys.modules[f"{__package__}.{_old}"] = importlib.import_module(f".{_new}", __package__)
