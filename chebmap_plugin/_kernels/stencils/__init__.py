"""Finite-difference weights on any nodes."""
