"""Derivatives, integrals and their errors, on a grid."""
