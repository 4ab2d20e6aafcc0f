import pytest

from chebmap_plugin._solvers import transforms

from .reference import constant, error_of


@pytest.mark.parametrize("alpha", [0, 0.5, None])
@pytest.mark.parametrize("n", [8, 9, 17, 64, 65, 130])
def test_against_a_dense_solve(n, alpha, monkeypatch):
    # Like "products", it takes u″ by the chain rule. On noise, two passes of `diff` would differ.
    assert error_of(transforms.factor, monkeypatch, n, constant, alpha, "products") < 1e-10
