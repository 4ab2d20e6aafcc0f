"""The paths that users' pickles and Numba caches hold, for what has moved or been renamed since.

A cached function imports the module of each function that was inlined into it, and finds
`kernel_address`, `Refusal`, the kernels and our Numba types by path. An entry is never removed.
"""

from __future__ import annotations

import importlib
import sys
from types import ModuleType

#: The old path of a module, and its present one.
_MOVED_MODULES = {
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
    "_numba.box": "_numba.solver",
    "_numba.stepper": "_numba.solver",
    "_solvers.base": "_solvers.interface",
    "_solvers.spectrum": "_eigen.spectrum",
}
#: The same for a name in a module.
_MOVED_NAMES = {
    "_numba.solver.BoxSolverType": "_numba.solver_types.SolverType",
    "_numba.solver.BoxStepperType": "_numba.solver_types.StepperType",
    "_numba.solver.solver_address": "_numba.solver_types.solver_address",
    "_solvers.solver.Solver": "_solvers.solver.LineSolver",
    "_solvers.solver.check_count": "_solvers.lines.check_count",
    "_solvers.stepper.Stepper": "_solvers.stepper.LineStepper",
}


def _module(path: str) -> ModuleType:
    return importlib.import_module(f".{path}", __package__)


def _install() -> None:
    for old, new in _MOVED_MODULES.items():
        sys.modules[f"{__package__}.{old}"] = _module(new)
    for old, new in _MOVED_NAMES.items():
        old_module, _, old_name = old.rpartition(".")
        new_module, _, new_name = new.rpartition(".")
        setattr(_module(old_module), old_name, getattr(_module(new_module), new_name))


_install()
