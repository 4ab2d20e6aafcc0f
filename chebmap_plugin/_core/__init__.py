"""The map, the balance rule, and calculus on a grid. They check, build tables and call kernels."""
