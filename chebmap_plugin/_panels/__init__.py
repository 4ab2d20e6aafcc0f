"""Differential equations. Linearizing, factoring, Newton's method and eigenvalues."""
