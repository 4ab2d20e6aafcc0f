"""`spectrum`: the eigenvalues of linear equations on a grid, confirmed on a finer one."""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from .._core.arguments import as_integer, as_reals
from .._core.grid import Grid
from .._operators.reading import Condition, Operator
from .confirmation import judged, warn_of_losses
from .problem import Eigenproblem
from .roughness import mass_sizes

#: A mode levels off if at an infinite end it keeps this share of its largest value.
_MIN_LEVEL = 1e-3


@dataclass(frozen=True, eq=False)
class Spectrum:
    """What `spectrum` has found."""

    #: The confirmed eigenvalues, in order of modulus.
    values: np.ndarray
    #: How far each has moved on the finer grid.
    errors: np.ndarray
    #: The mode of each, with unit L² norm.
    modes: np.ndarray
    #: The other finite eigenvalues, in order of modulus.
    unconfirmed: np.ndarray


def _normalized(problem: Eigenproblem, modes: np.ndarray) -> np.ndarray:
    """Return modes with unit L² norm, whose largest value is real and positive.

    One that levels off at infinity has that norm with the weight |B|, which fades away there.
    """
    basis = problem.basis
    modes = modes / np.take_along_axis(modes, abs(modes).argmax(axis=1)[:, None], axis=1)
    modes = modes.reshape(len(modes), problem.count, basis.n)
    densities = (abs(modes) ** 2).sum(axis=1)
    if np.isinf(basis.domain).any():
        levels = densities[:, :: basis.n - 1][:, np.isinf(basis.domain)]
        densities[levels.max(axis=1) > _MIN_LEVEL**2] *= mass_sizes(problem.powers)
    modes /= np.sqrt(densities @ basis.weights)[:, None, None]
    return modes if problem.count > 1 else modes[:, 0]


def _real_if_possible(array: np.ndarray) -> np.ndarray:
    return array if array.imag.any() else array.real.copy()


def spectrum(
    basis: Grid,
    op: Operator,
    lbc: Condition = None,
    rbc: Condition = None,
    B: Operator | None = None,
    parameters: int = 0,
    rtol: float = 1e-4,
    unknowns: int | None = None,
) -> Spectrum:
    """Find all the eigenvalues of op(u) = λ·B(u) on a grid, for one unknown or several.

    Parameters
    ----------
    basis : MappedBasis
        The grid.
    op, lbc, rbc, B, unknowns
        As for `stepper`, but homogeneous and with no family. `B` may be singular.
    parameters : {0, 1}
        With 1, the problem is op(u, λ) = 0 instead, and takes no `B`. Then λ is the last argument
        of `op`, and of any condition that needs it, and may enter as any polynomial.
    rtol : float
        An eigenvalue is confirmed if it moves by less than this share on a finer grid.

    Returns
    -------
    Spectrum
        Its `values` are the confirmed eigenvalues, in order of modulus, and `errors` are how far
        they moved. ``modes[i]`` has shape (n,) or (unknowns, n), and unit L² norm. The other finite
        eigenvalues are in `unconfirmed`.

    Raises
    ------
    ValueError
        For the same causes as `solver`, and if points times unknowns times the degree in λ is over
        2,000.

    Warns
    -----
    RuntimeWarning
        If no eigenvalue is confirmed, or if one that looks resolved is left out, and is the
        fastest-growing or lies below one that is returned.

    Examples
    --------
    >>> basis = cm.MappedBasis(40, (0, np.pi))
    >>> found = cm.spectrum(basis, lambda x, u: -u.diff(2), lbc=0, rbc=0)
    >>> found.values[:4].round(10)
    array([ 1.,  4.,  9., 16.])
    """
    if as_integer("parameters", parameters) not in (0, 1):
        raise ValueError(f"parameters must be 0, or 1 for the eigenvalue; got {parameters}")
    if parameters and B is not None:
        raise ValueError("B does not apply with parameters=1; put the eigenvalue's terms in op")
    if as_reals("rtol", rtol).ndim or not 0 < rtol < 1:
        raise ValueError(f"rtol must be a number between 0 and 1; got {rtol}")
    problem = Eigenproblem("spectrum", basis, op, lbc, rbc, B, unknowns, bool(parameters))
    found = judged(problem, rtol)
    warn_of_losses(problem, found)

    by_modulus = np.argsort(abs(found.values), kind="stable")
    is_confirmed = found.is_confirmed[by_modulus]
    confirmed = by_modulus[is_confirmed]
    modes = found.modes[confirmed]
    if phases := problem.powers[0].phases:
        modes = modes * phases.of_unknowns.repeat(basis.n)
    return Spectrum(
        values=_real_if_possible(found.values[confirmed]),
        errors=found.errors[confirmed],
        modes=_real_if_possible(_normalized(problem, modes)),
        unconfirmed=_real_if_possible(found.values[by_modulus[~is_confirmed]]),
    )


spectrum.__module__ = "chebmap_plugin"
