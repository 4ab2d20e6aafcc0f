"""Layer 2: jitted arithmetic on arrays. Nothing here checks an argument."""
