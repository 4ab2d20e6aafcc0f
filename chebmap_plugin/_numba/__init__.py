"""The Numba binding. Importing it makes the public names work in jitted code."""

from . import box, functions, methods, solver, stepper  # noqa: F401
