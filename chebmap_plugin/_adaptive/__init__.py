"""Choosing sizes, interpolants, roots and fits. Nothing here imports ChebPy."""
