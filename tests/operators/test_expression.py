import numpy as np
import pytest

import chebmap_plugin as cm
from chebmap_plugin._operators.expression import Unknown
from chebmap_plugin._operators.linearization import Linearized, Linearizer
from chebmap_plugin._operators.slopes import SLOPES

BASIS = cm.MappedBasis(48)


@pytest.mark.parametrize("function", SLOPES, ids=lambda function: function.__name__)
def test_derivatives_and_linearizations_match_differences(function):
    def op(u, slope):
        first = u + (function is np.arccosh)
        arguments = (1.5, first) if SLOPES[function][0] is None else (first, 2 + slope)
        return function(*arguments[: function.nin])

    def at(u):
        def leaf(node):
            if isinstance(node, Unknown):
                return Linearized(BASIS.diff(u, *node.orders), {node.orders: 1.0})
            return Linearized(node.array, {})

        return Linearizer(leaf)(op(Unknown(), Unknown().diff()).diff())

    u, change = 0.5 + 0.1 * np.sin(BASIS.x), np.cos(2 * BASIS.x)
    assert abs(at(u).value - BASIS.diff(op(u, BASIS.diff(u)))).max() < 1e-9
    found = sum(c * BASIS.diff(change, *orders) for orders, c in at(u).terms.items())
    above, below = (at(u + h * change).value for h in (1e-5, -1e-5))
    assert abs(found - (above - below) / 2e-5).max() < 1e-5


def test_the_derivative_of_a_running_integral_is_its_integrand():
    integrand = np.exp(Unknown())
    assert integrand.cumsum().diff() is integrand
