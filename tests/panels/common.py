import numpy as np

import chebmap_plugin as cm

C = cm.chebop


def D(u):
    return u.diff()


def second(x, u):
    return -u.diff(2)


def error(u, exact, near=()):
    """Return the relative error, at even points and at points graded toward the ends and others."""
    (left, right), steps = u.support, np.geomspace(1e-15, 0.5, 300)
    graded = [at + side * (right - left) * steps for at in (left, right, *near) for side in (-1, 1)]
    x = np.concatenate([np.linspace(left, right, 4001), *graded]).clip(left, right)
    return abs(u(x) - exact(x)).max() / (abs(exact(x)).max() or 1)
