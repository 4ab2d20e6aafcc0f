"""Layer 5: differential equations. Linearizing, factoring, Newton's method and eigenvalues."""
