import numpy as np
import pytest

from chebmap_plugin._bordered.chain import Chain, shared_grid
from chebmap_plugin._chebpy.from_grids import function_on


@pytest.mark.parametrize(
    ("domain", "f", "integral"),
    [
        ((-np.inf, np.inf), lambda x: np.exp(-(x**2)), np.pi**0.5),
        ((0.0, np.inf), lambda x: 1j * np.exp(-x), 1j),
        ((-np.inf, 0.0), lambda x: 1 / (1 + x**2) ** 2, np.pi / 4),
        ((-1.0, 30.0), lambda x: 1 / (1 + x**2), np.arctan(30) + np.pi / 4),
    ],
)
def test_a_function_from_a_stretched_grid(domain, f, integral):
    chain = Chain([shared_grid(150, domain, 0.9, 0.0, 3.0)])
    function = function_on(chain, f(chain.x))
    x = np.linspace(-100, 100, 1001).clip(*domain)
    assert function.support.tolist() == list(domain)
    assert abs(function(x) - f(x)).max() < 1e-9
    assert function.sum() == pytest.approx(integral, abs=1e-8)


def test_a_front_keeps_its_limits():
    chain = Chain([shared_grid(150, (-np.inf, np.inf), 0.9, 0.0, 3.0)])
    x = np.array([-1e9, 0.5, 1e9])
    assert function_on(chain, np.tanh(chain.x))(x) == pytest.approx(np.tanh(x))
