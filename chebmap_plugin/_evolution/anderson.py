"""Anderson's mixing, which is to a nonlinear iteration what GMRES is to a linear one.

Each iterate has a correction, and their sum is its image. The next iterate is that mean of all the
images whose weights give the least mean correction (Walker and Ni, 2011).
"""

from __future__ import annotations

import math

import numpy as np

MAX_ITERATIONS = 50
#: An iteration fails if so many corrections in a row are not half the least before them, or if one
#: is this many times the least.
_MAX_STALLED_ITERATIONS = 6
_MAX_CORRECTION_GROWTH = 10.0
#: The error is taken to be at least this share of the last correction, however fast those fall.
_MIN_ERROR_SHARE = 0.1
#: The normal equations have their diagonal raised by this share, in case they are singular.
_REGULARIZATION = 1e-12


class Mixer:
    """The images and the weighted corrections of one iteration, each of some size."""

    def __init__(self, size: int) -> None:
        self._images = np.empty((MAX_ITERATIONS, size))
        self._corrections = np.empty((MAX_ITERATIONS, size))
        #: The largest entry of each correction.
        self.norms: list[float] = []

    def add(self, image: np.ndarray, correction: np.ndarray) -> None:
        count = len(self.norms)
        self._images[count] = image.ravel()
        self._corrections[count] = correction.ravel()
        self.norms.append(float(abs(correction).max()))

    @property
    def error(self) -> float:
        """About the error of the last image, from the rate at which the corrections fall."""
        *earlier, last = self.norms
        if not (earlier and last < earlier[-1] / 2):
            return last
        return last * max(last / (earlier[-1] - last), _MIN_ERROR_SHARE)

    @property
    def has_failed(self) -> bool:
        norms = self.norms
        has_stalled = min(norms) > min(norms[:-_MAX_STALLED_ITERATIONS], default=math.inf) / 2
        # The second correction is not yet mixed, and may grow by any finite factor.
        has_diverged = not norms[-1] < _MAX_CORRECTION_GROWTH * min(norms[1:-1], default=math.inf)
        return has_stalled or has_diverged or len(norms) == MAX_ITERATIONS

    def next_iterate(self) -> np.ndarray:
        """Return the mean of the images, as a flat array."""
        from scipy.linalg.lapack import dposv  # a tenth of the time to import us

        last = len(self.norms) - 1
        if last == 0:
            return self._images[0]
        changes = self._corrections[:last] - self._corrections[last]
        gram = changes @ changes.T
        gram.flat[:: last + 1] *= 1 + _REGULARIZATION
        _, weights, is_singular = dposv(gram, changes @ self._corrections[last])
        if is_singular:
            return self._images[last]
        return self._images[last] - weights @ (self._images[:last] - self._images[last])
