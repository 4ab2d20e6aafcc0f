"""`evolve`, as users call it."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Sequence
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from .._core.arguments import as_real
from .._core.limits import user_stack_level
from .._core.sampling import UserFunction
from .._operators.reading import Condition, Operator
from ..basis import MappedBasis
from .check import checked_run
from .problem import Problem
from .progress import Progress
from .result import Run

#: The initial value of one unknown.
Initial = ArrayLike | UserFunction
_MIN_RTOL = 1e-12
_MAX_RTOL = 0.1


def evolve(
    op: Operator,
    initial: Initial | Sequence[Initial],
    t: ArrayLike,
    domain: ArrayLike | MappedBasis = (-1, 1),
    lbc: Condition = None,
    rbc: Condition = None,
    bc: Operator | str | None = None,
    B: Operator | None = None,
    scalars: int = 0,
    rtol: float = 1e-6,
    until: Callable[..., Any] | None = None,
) -> Run:
    """Solve ∂B(u)/∂t = op(u) in one space dimension, to a tolerance.

    Parameters
    ----------
    op : callable
        The right side, as in ``lambda x, u: u.diff(2) - u**3``, or a list of them for
        ``lambda x, u, v``. It may take the time first, as a float: ``lambda t, x, u``.
    initial : number, callable or Chebfun, or a list of them
        One for each unknown. It need not meet the conditions, and that of a constrained unknown is
        only a guess. If `domain` is a basis, it may be values at the nodes.
    t : array_like
        Increasing times, of which the first is the start. The tolerance holds at the others, and
        `op` is sampled between any two.
    domain : sequence of floats, or MappedBasis
        The ends and any breakpoints, between which the grids are chosen. Or a basis, which is kept.
    lbc, rbc : number, list or callable, optional
        The conditions at each end, as for `chebop`. A function may take the time first, as in
        ``lambda t, u: u - np.sin(t)``.
    bc : "periodic" or callable, optional
        Further conditions, as for `chebop`. A function may take the time first.
    B : callable, optional
        Written like `op`, with no time. It is the identity by default, and zero for a constraint.
    scalars : int
        How many of the last unknowns are numbers. Their equations are made of numbers, such as
        ``u.diff()(1)`` and ``u.sum()``.
    rtol : float
        The error that each unknown may have, relative to its own size.
    until : callable, optional
        A function of the time and the unknowns that returns such a number. The run ends where it
        changes sign.

    Returns
    -------
    run
        ``run(t, x)`` gives values at any times and points, and ``run(t)`` a function or a tuple.
        ``run.t`` has the listed times that were reached, ``run.error`` estimates the largest
        relative error at them, and ``run.plot()`` draws the solution.

    Raises
    ------
    ValueError
        If the problem is ill posed, or has the wrong number of conditions.
    RuntimeError
        If the solution blows up or has a shock, or the run reaches its limit of steps. The part so
        far is the error's attribute ``run``.

    Warns
    -----
    UserWarning
        If the error is over the tolerance, with the cause.

    Notes
    -----
    The method is Radau IIA of order 9, on mapped grids that change during the run. The error is
    the difference from a second run, with other steps and other grids.

    Examples
    --------
    >>> burgers = lambda x, u: 0.1 * u.diff(2) - u * u.diff()
    >>> run = cm.evolve(burgers, lambda x: -np.sin(np.pi * x), [0, 1], lbc=0, rbc=0)
    >>> print(f"{run(1, -0.5):.5f}")
    0.29192
    """
    rtol = as_real("rtol", rtol)
    if not _MIN_RTOL <= rtol <= _MAX_RTOL:
        raise ValueError(f"rtol must be between {_MIN_RTOL} and {_MAX_RTOL}; got {rtol}")
    given = {"op": op, "B": B, "lbc": lbc, "rbc": rbc, "bc": bc, "until": until}
    with np.errstate(all="ignore"):  # a step that is not finite is rejected
        problem = Problem(given, initial, t, domain, scalars)
        progress = Progress(problem.times[0], problem.times[-1])
        try:
            history, error, doubt = checked_run(problem, rtol, progress)
        finally:
            progress.close()
    run = Run(problem.model, history, error)
    if history.failure:
        failure = RuntimeError(f"{history.failure}. The run so far is this error's attribute run")
        failure.run = run  # type: ignore[attr-defined]
        raise failure
    if doubt:
        message = f"evolve's error is about {error:.0e}, and not within rtol = {rtol:g}: {doubt}"
        warnings.warn(message, stacklevel=user_stack_level())
    return run
