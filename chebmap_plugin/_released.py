"""The module paths that users' Numba caches hold, for modules that have moved since.

A cached function imports the module of each helper that was compiled into it, and finds
`kernel_address`, `Refusal` and the kernels by path. An entry here is never removed.
"""

from __future__ import annotations

import sys

from ._codegen import jit
from ._core import limits, stencils

for _path, _module in {
    "_kernels.jit": jit,
    "_core.rules": limits,
    "_core.weights": stencils,
}.items():
    sys.modules[f"{__package__}.{_path}"] = _module
