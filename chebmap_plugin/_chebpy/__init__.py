"""Layer 6: the ChebPy adapter. No other part of the package imports ChebPy."""
