"""`stability`: the stable explicit step, and the growth, from the eigenvalues of a rate."""

from __future__ import annotations

import warnings
from collections.abc import Callable
from dataclasses import dataclass

import numpy as np
from numpy.typing import ArrayLike

from .arguments import as_numbers
from .jacobian import Jacobian
from .limits import user_stack_level

#: The classical Runge–Kutta method is stable in the left half of the disc of this radius.
_RUNGE_KUTTA_RADIUS = 2.6
#: The most real unknowns for which all eigenvalues are found. That takes about ten seconds.
MAX_DENSE_UNKNOWNS = 3000
#: Arnoldi's method keeps so many vectors. This relative residual leaves the radius right to 1%.
_ARNOLDI_VECTORS = 48
_ARNOLDI_TOLERANCE = 1e-4
_MAX_ARNOLDI_RESTARTS = 1000
#: The random vectors from which the size of each unknown is estimated.
_SCALING_PROBES = 4


@dataclass(frozen=True)
class Stability:
    """What `stability` returns.

    Attributes
    ----------
    step : float
        The time step 2.6/radius, at which the classical Runge–Kutta method is stable.
    radius : float
        The largest modulus of an eigenvalue.
    growth : float or None
        The largest real part of an eigenvalue, or None above 3,000 real unknowns.
    """

    step: float
    radius: float
    growth: float | None


def _natural_sizes(jacobian: Jacobian, generator: np.random.Generator) -> np.ndarray:
    """Return about how large each unknown is in the fast modes, whatever its units.

    Two successive powers are needed, since in a wave system each field drives only the other.
    """
    sizes = np.zeros(jacobian.size)
    for _ in range(_SCALING_PROBES):
        powers = [generator.standard_normal(jacobian.size)]
        for _ in range(3):
            powers.append(jacobian.times(powers[-1]))
        if not powers[3].any():
            return np.ones(jacobian.size)
        rate = np.sqrt(abs(powers[3]).max() / abs(powers[1]).max())
        sizes += abs(powers[1]) + abs(powers[2]) / rate
    return np.where(sizes > 0, sizes, sizes[sizes > 0].min())


def _radius_by_arnoldi(jacobian: Jacobian) -> float:
    from scipy.sparse.linalg import ArpackNoConvergence, LinearOperator, eigs  # slow to import

    generator = np.random.default_rng(0)
    sizes = _natural_sizes(jacobian, generator)
    start = generator.standard_normal(jacobian.size)
    rate = abs(jacobian.times(sizes * start) / sizes).max()
    if rate == 0:
        return 0.0

    def scaled(vector: np.ndarray) -> np.ndarray:
        return jacobian.times(sizes * vector.ravel()) / (sizes * rate)

    try:
        eigenvalues = eigs(
            LinearOperator((jacobian.size, jacobian.size), scaled, dtype=float),
            k=2,
            v0=start,
            ncv=_ARNOLDI_VECTORS,
            maxiter=_MAX_ARNOLDI_RESTARTS,
            tol=_ARNOLDI_TOLERANCE,
            return_eigenvectors=False,
        )
    except ArpackNoConvergence:
        raise ValueError(
            f"Arnoldi's method did not find the largest eigenvalue of rate among {jacobian.size} "
            f"unknowns; with at most {MAX_DENSE_UNKNOWNS}, all of them are computed"
        ) from None
    return float(rate * abs(eigenvalues).max())


def stability(rate: Callable[[np.ndarray], np.ndarray], state: ArrayLike) -> Stability:
    """Return the stable explicit step of du/dt = rate(u), and how fast its worst mode grows.

    Parameters
    ----------
    rate : callable
        A Python or jitted function from an array to one of the same shape, with the boundary
        conditions in it. It may be nonlinear, and may reuse its output array.
    state : array_like
        The real or complex state about which `rate` is linearized. It is not changed.

    Returns
    -------
    Stability
        With `radius`, the largest modulus of an eigenvalue; `step`, which is 2.6/radius; and
        `growth`, the largest real part. Above 3,000 real unknowns, `radius` is right to about 1%
        and `growth` is None. A complex value counts as two real ones.

    Raises
    ------
    ValueError
        If `rate` returns another shape, or is not finite at `state`.

    Warns
    -----
    RuntimeWarning
        If no step gives a settled derivative, as at a jump of `rate`.

    Notes
    -----
    A growth under about 1e-8 of the radius is rounding. A larger one, in an equation that has no
    growing solution, is a false mode of the grid: filter the state every few steps.

    Examples
    --------
    >>> basis = cm.MappedBasis(65)
    >>> def rate(u):
    ...     du = -basis.diff(u)
    ...     du[0] = 0  # the inflow value is held
    ...     return du
    >>> found = cm.stability(rate, np.zeros(65))
    >>> print(f"{found.step:.4f}", found.growth < 1e-9)
    0.0117 True
    """
    if not callable(rate):
        raise TypeError(f"rate must be a function of the state; got {type(rate).__name__}")
    values = as_numbers("state", state)
    if values.size == 0:
        raise ValueError(f"state must hold at least one number; got shape {values.shape}")
    if not np.isfinite(values).all():
        raise ValueError("state must be finite; got NaN or an infinity")
    jacobian = Jacobian(rate, values)
    if jacobian.size <= MAX_DENSE_UNKNOWNS:
        eigenvalues = np.linalg.eigvals(jacobian.matrix())
        radius = float(abs(eigenvalues).max())
        growth = float(eigenvalues.real.max())
    else:
        radius = _radius_by_arnoldi(jacobian)
        growth = None
    if jacobian.unsettled_error:
        warnings.warn(
            "no step gives a settled derivative of rate at this state: steps disagree by "
            f"{jacobian.unsettled_error:.0e}, and the result may be as far off. Check rate for a "
            "jump at state, for noise, or for single precision",
            RuntimeWarning,
            stacklevel=user_stack_level(),
        )
    return Stability(_RUNGE_KUTTA_RADIUS / radius if radius else np.inf, radius, growth)


stability.__module__ = "chebmap_plugin"
