"""The unknown, and reading a user's operator and conditions. Nothing here knows a grid."""
