"""The Numba binding. Importing it makes the public names work in jitted code."""

from . import functions, methods, solver  # noqa: F401
