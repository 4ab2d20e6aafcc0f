"""Linear equations on a grid: a module for each method, and one that chooses."""
