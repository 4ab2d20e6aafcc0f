import mpmath as mp
import pytest

import chebmap_plugin as cm

from ..catalogue import U


@pytest.mark.parametrize("n", [2, 3, 17, 1025, 2**20 + 1])
@pytest.mark.parametrize(("beta", "tol"), [(0, U), (0.5, U), (-1.5, U), (0.5, 2**-24)])
def test_alpha_solves_the_rule(n, beta, tol):
    with mp.workdps(50):
        rho = (mp.mpf(n - 1) ** beta * tol) ** (mp.mpf(1) / (n - 1))
        expected = 2 / (rho + 1 / rho)
        assert abs(cm.balance_alpha(n, beta, tol) / expected - 1) < 4 * U * (1 - mp.log(rho))


@pytest.mark.parametrize(
    ("method", "beta"), {"auto": 0.5, "dct": 0.5, "matrix": 0, "products": 0}.items()
)
def test_default_beta(method, beta):
    assert cm.MappedBasis(65, method=method).alpha == cm.balance_alpha(65, beta)


def test_grids_are_those_of_every_release():
    assert [cm.MappedBasis(n).alpha for n in (17, 129, 1025, 65537)] == pytest.approx(
        [0.21691797898867843, 0.9651188299523937, 0.9994723906349033, 0.9999998867375239],
        rel=2 * U,
        abs=0,
    )


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"alpha": 1}, r"alpha must be in \[0, 1\); got 1"),
        ({"alpha": -0.1}, r"alpha must be in \[0, 1\); got -0.1"),
        ({"alpha": float("nan")}, "alpha must be in .*nan"),
        ({"alpha": 0.5, "beta": 0}, "alpha cannot be given with beta or tol"),
        ({"alpha": 0.5, "tol": 1e-9}, "alpha cannot be given with beta or tol"),
        ({"tol": 0}, r"tol must be in \(0, 1\); got 0"),
        ({"tol": 0.5}, "to have a solution; got beta=0.5, tol=0.5 at n=100"),
        ({"beta": 9}, "to have a solution; got beta=9"),
        ({"beta": float("inf")}, "beta must be finite; got inf"),
    ],
)
def test_bad_parameters(options, message):
    with pytest.raises(ValueError, match=message):
        cm.MappedBasis(100, **options)
