"""The balance rule, which sets the map's parameter."""

from __future__ import annotations

import math

from .._codegen.jit import jitable
from .._kernels.rounding import UNIT_ROUNDOFF
from .arguments import as_integer, as_real
from .limits import Refusal, check_points

_MAX_COSH_ARGUMENT = 700  # past which it overflows


@jitable
def solve_balance(n: int, beta: float, tol: float) -> float:
    # Users keep data on these grids: this arithmetic must not change, even in its last bit.
    check_points(n)
    if not 0 < tol < 1:
        raise Refusal("tol must be in (0, 1); got {}", tol)
    if not math.isfinite(beta):
        raise Refusal("beta must be finite; got {}", beta)
    rate = -(beta * math.log(n - 1) + math.log(tol)) / (n - 1)
    alpha = 1 / math.cosh(rate) if abs(rate) < _MAX_COSH_ARGUMENT else 0.0
    if rate <= 0 or alpha >= 1:
        raise Refusal(
            "beta and tol must make (n - 1)**beta * tol less than 1 for the balance rule to have "
            "a solution; got beta={}, tol={} at n={}",
            beta, tol, n,
        )  # fmt: skip
    return alpha


def balance_alpha(n: int, beta: float = 0.0, tol: float = UNIT_ROUNDOFF) -> float:
    """Return the α at which the map's own error just reaches the rounding level.

    Parameters
    ----------
    n : int
        The number of points.
    beta : float
        The power of n − 1 by which the rounding level exceeds `tol`.
    tol : float
        The relative precision of the data; ``2**-24`` for single precision.

    Returns
    -------
    float

    Raises
    ------
    ValueError
        Unless (n − 1)^β·tol < 1, without which there is no solution.

    Notes
    -----
    With N = n − 1, α solves ((1 − √(1 − α²))/α)^N = N^β·tol, so α = sech(ln(N^β·tol)/N).
    Callable from jitted code.

    Examples
    --------
    >>> print(f"{cm.balance_alpha(129):.4f}")
    0.9602
    """
    return solve_balance(as_integer("n", n), as_real("beta", beta), as_real("tol", tol))


def as_alpha(alpha: float, beta: float | None, tol: float | None) -> float:
    """Return an explicit α, which leaves no room for the rule's parameters."""
    if beta is not None or tol is not None:
        raise ValueError(
            "alpha cannot be given with beta or tol, which only serve to choose it; "
            f"got alpha={alpha}, beta={beta}, tol={tol}"
        )
    alpha = as_real("alpha", alpha)
    if not 0 <= alpha < 1:
        raise ValueError(f"alpha must be in [0, 1); got {alpha}")
    return alpha + 0.0  # not −0


def choose_alpha(
    n: int, alpha: float | None, beta: float | None, tol: float | None, method: str = "auto"
) -> float:
    """Return the α of a basis with these arguments."""
    if alpha is not None:
        return as_alpha(alpha, beta, tol)
    if beta is None:
        beta = 0.0 if method in ("matrix", "products") else 0.5
    return balance_alpha(n, beta, UNIT_ROUNDOFF if tol is None else tol)
