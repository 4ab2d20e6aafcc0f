"""Layer 1: compiling, caching and vector code. All that the kernels need of Numba's insides."""
