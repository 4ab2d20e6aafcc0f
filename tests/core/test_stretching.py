"""Every public method of a basis, on grids that are gathered or infinite."""

import pickle

import numba
import numpy as np
import pytest
from scipy.special import erf

import chebmap_plugin as cm

from ..catalogue import error

INF = np.inf
#: The domain, center and scale, for a bump at x = 0.4.
GRIDS = {
    "whole line": ((-INF, INF), 0.4, 4),
    "right half": ((-1, INF), None, 4),
    "left half": ((-INF, 1), 0.4, 4),
    "gathered": ((-20, 50), 0.4, 3),
}


def bump(x, order=0):
    hermite = np.polynomial.hermite.hermval(x - 0.4, [0] * order + [1])
    return (-1) ** order * hermite * np.exp(-((x - 0.4) ** 2))


def area(x, left):
    return np.sqrt(np.pi) / 2 * (erf(x - 0.4) - erf(left - 0.4))


def grid(name, n=150, unit=1.0, **options):
    domain, center, scale = GRIDS[name]
    center = None if center is None else center * unit
    return cm.MappedBasis(
        n, np.multiply(domain, unit), center=center, scale=scale * unit, **options
    )


def sampled(basis):
    return bump(basis.x)


AT = np.array([-0.9, 0.1, 0.77])
#: For each public attribute, what it gives for the bump, and what it should.
CHECKS = {
    "x": lambda b: (b.x, b.map.formap(-np.cos(np.linspace(0, np.pi, b.n)))),
    "weights": lambda b: (b.weights @ sampled(b), area(*b.domain[::-1])),
    "map": lambda b: (b.map.formap(b.map.invmap(AT)), AT),
    "sample": lambda b: (b.sample(bump), sampled(b)),
    "diff": lambda b: (b.diff(sampled(b), 2), bump(b.x, 2)),
    "interpolate": lambda b: (b.interpolate(sampled(b), AT), bump(AT)),
    "integrate": lambda b: (b.integrate(1j * sampled(b)), 1j * area(*b.domain[::-1])),
    "cumsum": lambda b: (b.cumsum(sampled(b)), area(b.x, b.domain[0])),
    "to_coeffs": lambda b: (
        np.polynomial.chebyshev.chebval(b.map.invmap(AT), b.to_coeffs(sampled(b))),
        bump(AT),
    ),
    "to_values": lambda b: (b.to_values(np.eye(b.n)[1]), b.map.invmap(b.x)),
    "filter": lambda b: (b.filter(sampled(b), 64), sampled(b)),
    "matrix": lambda b: (
        np.r_[b.matrix(2) @ sampled(b), b.matrix(2, AT) @ sampled(b)],
        np.r_[bump(b.x, 2), bump(AT, 2)],
    ),
    "operator": lambda b: (b.operator(2).T @ np.eye(b.n), b.matrix(2).T),
    "solver": lambda b: (
        b.solver(lambda x, u: u.diff(2) - u, *sampled(b)[[0, -1]]).solve(bump(b.x, 2) - bump(b.x)),
        sampled(b),
    ),
}


def test_no_public_attribute_goes_unchecked():
    elsewhere = {"n", "domain", "alpha", "method", "center", "scale", "fit", "error_estimate"}
    assert {name for name in dir(cm.MappedBasis) if name[0] != "_"} == {*CHECKS, *elsewhere}


@pytest.mark.parametrize("name", GRIDS)
@pytest.mark.parametrize("attribute", CHECKS)
def test_each_attribute(attribute, name):
    assert error(*CHECKS[attribute](grid(name))) < 1e-10


@pytest.mark.parametrize("unit", [1e-9, 1, 1e12])
@pytest.mark.parametrize("name", GRIDS)
def test_any_units(name, unit):
    basis = grid(name, unit=unit)
    u = bump(basis.x / unit)
    assert abs(basis.diff(u, 2) * unit**2 - bump(basis.x / unit, 2)).max() < 1e-10
    assert abs(basis.integrate(u) / unit - area(*GRIDS[name][0][::-1])) < 1e-14


@pytest.mark.parametrize("method", ["auto", "dct", "matrix", "products"])
@pytest.mark.parametrize("n", [129, 150, 513])
def test_fields_along_any_axis(n, method):
    basis = grid("right half", n, method=method)
    for sizes in (np.arange(1.0, 4), np.arange(1.0, 300), np.arange(1, 70) * (1 + 2j)):
        field = np.outer(sizes, sampled(basis))
        for order in range(3):
            exact = np.outer(sizes, bump(basis.x, order))
            assert error(basis.diff(field, order), exact) < 1e-9
            assert error(basis.diff(field.T.copy(), order, 0), exact.T) < 1e-9
            assert error(basis.diff(field[::2], order), exact[::2]) < 1e-9
        assert np.array_equal(basis.diff(field, workers=2), basis.diff(field))


def test_jitted_code():
    @numba.njit
    def everything(basis, u):
        at_nodes = basis.diff(u, 2), basis.cumsum(u), basis.weights, basis.x
        return at_nodes, basis.integrate(u), basis.interpolate(u, 0.1), basis.center, basis.scale

    basis = grid("right half")
    u = sampled(basis)
    at_nodes, *numbers = everything(basis, u)
    assert np.array_equal(at_nodes, [basis.diff(u, 2), basis.cumsum(u), basis.weights, basis.x])
    assert numbers == [basis.integrate(u), basis.interpolate(u, 0.1), -1, 4]
    assert everything(cm.MappedBasis(150), u)[3:] == (None, None)
    with pytest.warns(RuntimeWarning, match="diverges"):
        everything(basis, np.ones(150))
    with pytest.raises(ValueError, match="must lie in the domain"):
        everything(cm.MappedBasis(150, (1, INF), scale=1), u)


@pytest.mark.parametrize("n", [12, 40, 151, 2000])
def test_slow_tails_integrate_or_warn(n):
    half = cm.MappedBasis(n, (1, INF), scale=1.5, alpha=0)
    whole = cm.MappedBasis(n, (-INF, INF), scale=1)
    assert half.integrate(half.x**-2) == pytest.approx(1, rel=1e-13 if n > 12 else 1e-5)
    assert whole.integrate(1 / (1 + whole.x**2)) == pytest.approx(np.pi, rel=1e-14)
    for u in (1 / half.x, np.ones(n), half.x**-1.2, np.exp(-half.x) + 1e-3j, np.cos(half.x)):
        for method in (half.integrate, half.cumsum):
            with pytest.warns(RuntimeWarning, match="diverges") as caught:
                method(u)
            assert caught[0].filename == __file__
    with pytest.warns(RuntimeWarning, match="diverges"):
        whole.integrate(whole.x / (1 + whole.x**2))


@pytest.mark.parametrize("name", GRIDS)
@pytest.mark.parametrize("n", [40, 70, 300])
def test_the_error_estimate_is_near_the_error(n, name):
    basis = grid(name, n)
    for order in (1, 2):
        true = abs(basis.diff(sampled(basis), order) - bump(basis.x, order)).max()
        assert true / 2 < basis.error_estimate(sampled(basis), order).total < 300 * true


def test_samples_are_corrected_for_the_rounding_of_a_far_center():
    basis = cm.MappedBasis(200, (-INF, INF), center=1e6, scale=4)
    assert abs(basis.integrate(basis.sample(lambda x: bump(x - 1e6))) - np.sqrt(np.pi)) < 1e-14


def test_fit():
    basis = cm.MappedBasis(80, center=0.2, scale=0.05)
    x = np.linspace(-1, 1, 4000)
    assert error(basis.fit(x, np.arctan(30 * (x - 0.2))), np.arctan(30 * (basis.x - 0.2))) < 1e-9
    with pytest.raises(ValueError, match=r"widest gap is from 0\.1 to 0\.3"):
        basis.fit(*[np.r_[np.linspace(-1, 0.1, 99), np.linspace(0.3, 1, 99)]] * 2)
    with pytest.raises(ValueError, match="fit needs a finite domain"):
        grid("whole line").fit(x, x)
    with pytest.raises(ValueError, match="basis must have no scale"):
        cm.MappedChebfun.from_values(basis, basis.x)


def test_it_is_part_of_equality_the_repr_and_pickles():
    basis = grid("left half", 20)
    assert pickle.loads(pickle.dumps(basis)) == basis != grid("left half", 20, 2.0)
    assert repr(basis).endswith("center=0.4, scale=4.0)")
    assert cm.MappedBasis(20, scale=1) != cm.MappedBasis(20)
    assert cm.MappedBasis(20, (1, 5), scale=1).center == 3
    assert basis.domain == (-INF, 1)
    assert basis.x[[0, -1]] == pytest.approx([-6.5e16, 1], rel=0.01)
    assert basis.interpolate(np.arange(20), -INF) == 0


@pytest.mark.parametrize(
    ("domain", "options", "message"),
    [
        ((0, INF), {}, "unless scale is given"),
        ((0, 1), {"center": 0.5}, "center needs a scale"),
        ((0, INF), {"scale": 0}, "scale must be positive"),
        ((0, INF), {"scale": np.nan}, "scale must be one finite number"),
        ((0, INF), {"scale": [1, 2]}, "scale must be one finite number"),
        ((0, 1), {"scale": 1, "center": 2}, "center must lie in the domain"),
        ((0, 1), {"scale": 1e-17}, "nodes coincide.*larger"),
        ((0, INF), {"scale": 1e300}, "scale is too large"),
        ((INF, INF), {"scale": 1}, "left < right"),
    ],
)
def test_bad_input(domain, options, message):
    with pytest.raises(ValueError, match=message):
        cm.MappedBasis(50, domain, **options)
