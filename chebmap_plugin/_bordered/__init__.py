"""An equation on a grid: its terms, its border, its scaling and its square matrices."""
