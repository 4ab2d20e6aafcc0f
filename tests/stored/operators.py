"""Functions that stored pickles hold by name."""


def slope(x, u):
    return u.diff()
