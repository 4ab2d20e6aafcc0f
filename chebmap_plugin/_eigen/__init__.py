"""Eigenvalues on a grid: `spectrum`, `state_space`, and the false modes of steps."""
