"""‖exp(t·T)‖ and ‖(z − T)⁻¹‖ at many t or z, for an upper triangular T.

The second is by Lanczos's iteration on (z − T)⁻¹·(z − T)⁻ᴴ (Trefethen, 1999), for many z at once,
so that the back substitutions become products of matrices.
"""

from __future__ import annotations

import numpy as np

#: A step in t is taken again if the next differs from it by at most this share of t.
_SAME_STEP_SHARE = 1e-14
#: Lanczos's iteration ends at this relative residual, which leaves about its square in the norm.
_TOLERANCE = 1e-5
#: A point that has not converged after so many steps takes a singular value decomposition.
_MAX_STEPS = 60
#: Convergence is tested at every so many steps, since a test costs as much as a step.
_STEPS_PER_TEST = 3
#: The vectors of so many points stay in cache.
_POINTS_AT_ONCE = 512
#: A back substitution of at most so many rows is not halved again.
_MAX_ROWS_ONE_BY_ONE = 8


def _norm(matrix: np.ndarray) -> float:
    return float(np.linalg.norm(matrix, 2)) if np.isfinite(matrix).all() else np.inf


def exponential_norms(triangle: np.ndarray, times: np.ndarray) -> np.ndarray:
    """Return ‖exp(t·T)‖ for a flat array of times. Evenly spaced ones take one product each."""
    from scipy.linalg import expm  # slow to import

    norms = np.empty(times.size)
    exponential = factor = np.eye(len(triangle))
    reached = 0.0
    step = 0.0
    for i in np.argsort(times):
        if abs(times[i] - reached - step) > _SAME_STEP_SHARE * times[i]:
            step = times[i] - reached
            factor = expm(step * triangle)
        exponential = factor @ exponential
        reached += step
        norms[i] = _norm(exponential)
    return norms


def resolvent_norm(resolvent: np.ndarray, offset: complex) -> float:
    """Return ‖(σ + offset − A)⁻¹‖, given the resolvent (σ − A)⁻¹."""
    try:
        return _norm(np.linalg.solve(np.eye(len(resolvent)) + offset * resolvent, resolvent))
    except np.linalg.LinAlgError:
        return np.inf


def _back_substitute(triangle: np.ndarray, inverse_pivots: np.ndarray, x: np.ndarray) -> None:
    """Solve (z − T)·x = b in place, where x and 1/(z − diagonal) have a column for each z."""
    rows = len(x)
    if rows <= _MAX_ROWS_ONE_BY_ONE:
        for i in reversed(range(rows)):
            x[i] += triangle[i, i + 1 :] @ x[i + 1 :]
            x[i] *= inverse_pivots[i]
        return
    half = rows // 2
    _back_substitute(triangle[half:, half:], inverse_pivots[half:], x[half:])
    x[:half] += triangle[:half, half:] @ x[half:]
    _back_substitute(triangle[:half, :half], inverse_pivots[:half], x[:half])


def _real_products(a: np.ndarray, b: np.ndarray) -> np.ndarray:
    """Return Re⟨a, b⟩ for each pair of columns."""
    products = np.einsum("ij,ij->j", a.view(float), b.view(float))
    return products[::2] + products[1::2]


def _ritz_values(diagonals: np.ndarray, lower: np.ndarray) -> tuple[np.ndarray, np.ndarray]:
    """Return the greatest eigenvalue of each Lanczos matrix, and its residual.

    Both arguments have shape (steps, points). What is not finite never converges.
    """
    steps, points = diagonals.shape
    matrices = np.zeros((points, steps, steps))
    i = np.arange(steps)
    matrices[:, i, i] = diagonals.T
    matrices[:, i[1:], i[:-1]] = lower[:-1].T
    is_finite = np.isfinite(matrices).all(axis=(1, 2))
    matrices[~is_finite] = 0
    values, vectors = np.linalg.eigh(matrices)
    return values[:, -1], np.where(is_finite, abs(lower[-1] * vectors[:, -1, -1]), np.inf)


def _by_lanczos(triangle: np.ndarray, points: np.ndarray) -> np.ndarray:
    size = len(triangle)
    # The adjoint is upper triangular too, with its rows and columns reversed.
    adjoint = triangle.conj().T[::-1, ::-1].copy()
    inverse_pivots = 1 / (points - triangle.diagonal()[:, None])
    units = abs(inverse_pivots).max(axis=0)  # so that no square leaves the range of doubles
    start = np.random.default_rng(0).standard_normal(size)
    vectors = np.outer(start / np.linalg.norm(start), np.ones(points.size, complex))
    previous = np.zeros_like(vectors)
    diagonals, lower = np.zeros((2, _MAX_STEPS, points.size))
    norms = np.full(points.size, np.nan)
    active = np.arange(points.size)
    for step in range(_MAX_STEPS):
        image = vectors[::-1] / units[active]
        _back_substitute(adjoint, inverse_pivots[::-1].conj(), image)
        image = image[::-1] / units[active]
        _back_substitute(triangle, inverse_pivots, image)
        image -= lower[step - 1, active] * previous
        diagonals[step, active] = _real_products(vectors, image)
        image -= diagonals[step, active] * vectors
        lower[step, active] = np.sqrt(_real_products(image, image))
        previous = vectors
        vectors = image / lower[step, active]
        if (step + 1) % _STEPS_PER_TEST == 0:
            values, residuals = _ritz_values(
                diagonals[: step + 1, active], lower[: step + 1, active]
            )
            is_done = residuals <= _TOLERANCE * values
            norms[active[is_done]] = (np.sqrt(values) * units[active])[is_done]
            active = active[~is_done]
            if not active.size:
                break
            vectors, previous, inverse_pivots = (
                each.compress(~is_done, axis=1) for each in (vectors, previous, inverse_pivots)
            )
    return norms


def resolvent_norms(triangle: np.ndarray, points: np.ndarray) -> np.ndarray:
    """Return ‖(z − T)⁻¹‖ for a flat array of points, or NaN where that has not converged."""
    batches = np.split(points, range(_POINTS_AT_ONCE, points.size, _POINTS_AT_ONCE))
    return np.concatenate([_by_lanczos(triangle, batch) for batch in batches])
