import chebpy
import numpy as np
import pint
import pytest
from chebpy.quasimatrix import Quasimatrix
from scipy import special

import chebmap_plugin as cm

from ..catalogue import error

X = np.random.default_rng(0).uniform(-1, 1, 2000)
CASES = {
    "real": (lambda x: np.real(np.exp(3j * x)), 1),
    "imag": (lambda x: np.imag(np.exp(3j * x)) + np.imag(x), 1),
    "conj": (lambda x: np.conj(np.exp(3j * x)) + np.conj(x), 1),
    "maximum": (lambda x: np.maximum(np.sin(5 * x), 0), 4),
    "minimum": (lambda x: np.minimum(0.25, x * x), 3),
    "sign": (lambda x: np.sign(x - 0.3), 2),
    "clip": (lambda x: np.clip(x, -0.5, 0.2), 3),
    "rint": (lambda x: np.rint(2 * x) + np.round(x / 5, 1), 5),
    "trunc": (lambda x: np.trunc(1.5 * x), None),
    "heaviside": (lambda x: np.heaviside(x - 0.2, 0.5), 2),
    "copysign": (lambda x: np.copysign(2 + x, x), 2),
    "remainder": (lambda x: np.remainder(x, 0.7) + np.fmod(x, 0.7), 4),
    "smooth arctan2": (lambda x: np.arctan2(x, 2 + x), 1),
    "arctan2": (lambda x: np.arctan2(np.sin(8 * x), np.cos(8 * x)), 3),
    "arctan2 through the origin": (lambda x: np.arctan2(np.sin(x), x), 2),
    "angle": (lambda x: np.angle(np.exp(4j * x)) + np.angle(x - 0.1), 4),
    "hypot": (lambda x: np.hypot(x, np.sin(x)) + np.hypot(1, x), 2),
    "logaddexp": (lambda x: np.logaddexp(x, -3 * x), 1),
    "special": (lambda x: special.erf(5 * x) + special.jv(2, 9 * x) + special.gamma(x + 2), 1),
    "sinc": (lambda x: np.sinc(3 * x) + np.square(x) + np.deg2rad(x), 1),
    "scalars": (lambda x: np.float64(2) ** x - np.array(3.0) * x + np.float32(0.5) / (2 + x), 1),
    "polyval": (lambda x: np.polyval([1, 2, 3], x), 1),
}


@pytest.mark.parametrize("name", CASES)
def test_a_function_of_a_function_is_that_of_its_values(name):
    formula, pieces = CASES[name]
    f = formula(cm.chebfun("x"))
    assert isinstance(f, cm.MappedChebfun)
    assert pieces in (None, f.funs.size)
    assert error(f(X), formula(X)) < 1e-13


def test_reductions():
    f = cm.chebfun(lambda x: x * x, [0, 3])
    found = np.sum(f), np.mean(f), np.max(f), np.argmax(f), np.ptp(f), np.var(f), np.dot(f, f)
    assert found == pytest.approx([9, 3, 9, 3, 9, 7.2, 48.6], rel=1e-14)
    assert (np.cumsum(f)(3), np.diff(f, 2)(1), np.linalg.norm(f, 1)) == pytest.approx([9, 2, 9])


@pytest.mark.parametrize(
    "call",
    [
        np.median,
        np.sort,
        np.prod,
        np.isnan,
        np.modf,
        np.fft.fft,
        np.add.reduce,
        np.any,
        lambda f: np.less(f, 0),
        lambda f: np.sum(f, axis=1),
        lambda f: np.where(f, 1, 0),
    ],
)
def test_the_others_say_what_to_use(call):
    with pytest.raises(TypeError, match=r"Apply it to values, f\(x\)"):
        call(cm.chebfun("x"))


def test_functions_in_arrays():
    x = cm.chebfun("x")
    powers = np.array([1, 2]) * x + np.hstack([x * x, x])
    powers *= x
    assert [f(0.5) for f in np.sin(powers)] == pytest.approx(np.sin([0.375, 0.75]))
    assert (np.sum(powers)(1.0), np.dot([1, -1], powers)(1.0)) == pytest.approx([5, -1])
    assert np.multiply(chebpy.chebfun("x"), x)(0.5) == pytest.approx(0.25)
    q, _ = Quasimatrix([x**0, x, x * x]).qr()
    assert abs(q.T @ q - np.eye(3)).max() < 1e-14


@pytest.mark.filterwarnings("ignore::pint.UnitStrippedWarning")
def test_masks():
    points = np.ma.array([[0.5, 1e300], [np.nan, -0.5]], mask=[[0, 1], [1, 0]])
    quantity = pint.Quantity(points, "dimensionless")
    for f in (cm.chebfun(np.exp), cm.chebfun(np.exp, [-1, 0, 1])):
        for values in (f(points), f(quantity)):
            assert (values.mask == points.mask).all()
            assert values.compressed() == pytest.approx(np.exp([0.5, -0.5]), rel=1e-15)
        assert f(np.ma.masked) is np.ma.masked
    for values in (quantity, [quantity]):
        with pytest.raises(ValueError, match="no masked entries; got 2"):
            cm.MappedBasis(2).diff(values)


def test_another_array_type_gets_its_turn():
    class Other:
        def __array_function__(self, function, kinds, args, kwargs):
            return function.__name__

    assert np.dot(cm.chebfun("x"), Other()) == "dot"


def test_numpys_own_keywords():
    x = cm.chebfun("x", [0, 1])
    found = np.sum(a=x), np.clip(a=x, a_min=0.2, a_max=0.5).sum(), np.linalg.norm(x=x, ord=1)
    assert found == pytest.approx([0.5, 0.395, 0.5])


def test_an_array_beside_a_function_gives_an_array_of_functions():
    found = np.hypot(cm.chebfun("x", [0, 1]), np.array([0.75, 2.4]))
    assert [f(1.0) for f in found] == pytest.approx([1.25, 2.6])


@pytest.mark.parametrize("half", [-1.5, -0.5, 0.5, 1.5, 2.5])
def test_halves_round_to_even(half):
    assert np.round(0 * cm.chebfun("x") + half)(0.3) == np.round(half)


@pytest.mark.parametrize(
    "formula",
    [np.sqrt, np.log, lambda z: z**0.3j, lambda z: z**z, lambda z: np.arccos(2 * z)],
)
def test_a_complex_function_breaks_at_the_cut(formula):
    f = formula(np.exp(4j * cm.chebfun("x")))
    assert error(f(X), formula(np.exp(4j * X))) < 1e-13


def test_underflow_may_be_made_an_error():
    with np.errstate(all="raise"):
        kinked = cm.chebfun(lambda x: abs(x) + (x > 0.5), splitting=True)
        decay = cm.chebop(lambda x, u: u.diff() + u * u, (0, 9), lbc=1).solve()
    assert (kinked.sum(), decay(9)) == pytest.approx([1.5, 0.1], rel=1e-13)
