"""References in extended precision."""

import mpmath as mp
import numpy as np


@mp.workdps(40)
def node(n, alpha, j):
    """Return the j-th node on [−1, 1], unrounded."""
    xi = -mp.cospi(mp.mpf(int(j)) / (n - 1))
    return mp.asin(alpha * xi) / mp.asin(alpha) if alpha else xi


@mp.workdps(120)
def weights(x, at, order):
    """Return finite-difference weights, unrounded, by expanding each cardinal polynomial."""
    x, row = [mp.mpf(float(node)) for node in x], []
    for k, own in enumerate(x):
        taylor = [mp.mpf(1)] + [0] * order
        for other in x[:k] + x[k + 1 :]:
            shift, gap = mp.mpf(float(at)) - other, own - other
            taylor = [(shift * a + b) / gap for a, b in zip(taylor, [0, *taylor], strict=False)]
        row.append(taylor[order] * mp.factorial(order))
    return row


@mp.workdps(40)
def sine(k, x, phase=0.0):
    """Return sin(kx + phase) correctly rounded, at points that may be unrounded."""
    return np.array([float(mp.sin(k * mp.mpf(point) + phase)) for point in x])
