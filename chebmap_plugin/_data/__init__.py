"""Measured samples: least squares, and judging a fit."""
