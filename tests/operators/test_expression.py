import numpy as np
import pytest

import chebmap_plugin as cm
from chebmap_plugin._operators.expression import _SLOPES, Expression

BASIS = cm.MappedBasis(48)


@pytest.mark.parametrize("function", _SLOPES, ids=lambda function: function.__name__)
def test_the_linearization_matches_a_difference_quotient(function):
    def op(u):
        first = u + (function is np.arccosh)
        return function(*[first, 2 + u.diff()][: function.nin]).diff()

    u, change = 0.5 + 0.1 * np.sin(BASIS.x), np.cos(2 * BASIS.x)
    terms = op(Expression.unknown(BASIS, u)).terms
    found = sum(c * BASIS.diff(change, k) for k, c in terms.items())
    above, below = (op(Expression.unknown(BASIS, u + h * change)).value for h in (1e-5, -1e-5))
    assert abs(found - (above - below) / 2e-5).max() < 1e-5
