"""The ChebPy adapter. No other part of the package imports ChebPy."""
