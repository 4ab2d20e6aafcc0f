"""Jitted arithmetic on arrays. Nothing here checks an argument."""
