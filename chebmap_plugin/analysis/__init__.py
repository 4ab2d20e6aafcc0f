"""The error analysis of D. Viswanath, arXiv:1511.00137, sections 2 to 4.

Here n counts points, N = n − 1 is the paper's n, m is the order and u = 2⁻⁵³.
"""

from ._discretization import (
    asymptotic_discretization_error,
    discretization_error,
    map_error,
    transition_size,
)
from ._rounding import (
    asymptotic_exact_weights_bound,
    asymptotic_rounding_bound,
    exact_weights_bound,
    rounding_bound,
)

__all__ = [
    "asymptotic_discretization_error",
    "asymptotic_exact_weights_bound",
    "asymptotic_rounding_bound",
    "discretization_error",
    "exact_weights_bound",
    "map_error",
    "rounding_bound",
    "transition_size",
]
