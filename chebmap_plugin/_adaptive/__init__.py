"""Layer 4: choosing sizes, interpolants, roots and fits. Nothing here imports ChebPy."""
