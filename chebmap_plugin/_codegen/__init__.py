"""Compiling, caching and vector code. All that the kernels need of Numba's insides."""
