"""Factored linear equations, applied to right-hand sides."""
