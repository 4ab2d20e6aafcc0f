"""Layer 3: the map, the balance rule and the basis. They check, build tables and call kernels."""
