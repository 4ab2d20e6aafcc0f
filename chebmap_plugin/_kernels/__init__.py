"""Layer 1: jitted arithmetic on arrays. Nothing here checks an argument."""
