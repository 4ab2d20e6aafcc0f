"""Every public method of Chebfun, on plain, mapped and mixed operands, against ChebPy."""

import copy
import operator
import pickle
import warnings

import chebpy
import matplotlib.pyplot as plt
import numpy as np
import pytest
from chebpy.chebfun import Chebfun

import chebmap_plugin as cm

from ..catalogue import crowded, error, wave

X = crowded((-1, 1))


def first(x):
    return 0.6 * np.sin(45 * x + 1) + 0.1 * x


def second(x):
    return 0.2 + 0.5 / (1 + 30 * x**2)


MAKERS = {
    "plain": chebpy.chebfun,
    "mapped": cm.chebfun,
    "alpha 0": lambda f, domain: cm.chebfun(f, domain, alpha=0),
    "alpha 0.9": lambda f, domain: cm.chebfun(f, domain, alpha=0.9),
    "oversampled": lambda f, domain: cm.chebfun(f, domain, n=400),
}
DOMAINS = [[-1, 1], [-1, 0.25, 1]]


def drawn(method):
    figure, ax = plt.subplots()
    method(ax=ax)
    plt.close(figure)
    return [line.get_ydata() for line in ax.lines]


def restricted(f):
    f = f.copy()
    f.domain = [-0.9, 0.8]
    return f.restrict_([-0.5, 0.5])


UFUNCS = "arccos arcsin arcsinh arctan arctanh cos cosh exp exp2 expm1 log1p sin sinh tan tanh"
UNARY = {
    **{name: getattr(np, name) for name in UFUNCS.split()},
    **{
        name: lambda f, name=name: getattr(np, name)(f + 2)
        for name in ["arccosh", "log", "log2", "log10", "sqrt"]
    },
    **{
        name: operator.methodcaller(name)
        for name in "abs absolute copy cumsum roots sign simplify sum __neg__ __pos__".split()
    },
    **{
        name: operator.attrgetter(name)
        for name in "breakpoints domain hscale iscomplex isempty support transposed x".split()
    },
    "breakdata": lambda f: list(f.breakdata.items()),
    "funs": lambda f: [piece.endvalues for piece in f.funs],
    "__iter__": lambda f: [piece.support for piece in f],
    "__len__": lambda f: len(f) == sum(piece.values().size for piece in f),
    "__call__": lambda f: [f(X), f(0.3), f([]), f([0, 1]), f(1 + 1e-9), np.isnan(f(np.nan))],
    "__abs__": lambda f: abs(f - 2),
    "__repr__": lambda f: "smooth piece" in repr(f),
    "__str__": lambda f: str(f) == repr(f),
    "__hash__": lambda f: f.__hash__ is None,
    "vscale": lambda f: abs(f.vscale - 0.69) < 0.03,
    "isconst": lambda f: [f.isconst, f.initconst(2, f.domain).isconst, f.sign().isconst],
    "ceil": lambda f: (2 * f).ceil(),
    "floor": lambda f: (2 * f).floor(),
    "real": lambda f: [f.real(), ((1 + 2j) * f).real()],
    "imag": lambda f: [f.imag(), ((1 + 2j) * f).imag()],
    "diff": lambda f: [f.diff(0), f.diff()],
    "norm": lambda f: [f.norm(p) for p in (1, 2, 4, np.inf)],
    "restrict": lambda f: f.restrict([-0.7, 0.1, 0.6]),
    "restrict_": restricted,
    "translate": lambda f: f.translate(2.5),
    "plot": lambda f: drawn(f.plot),
    "plotcoeffs": lambda f: [sizes[:20] for sizes in drawn(f.plotcoeffs)],
    "initempty": lambda f: f.initempty().isempty,
    "initconst": lambda f: f.initconst(2.5, f.domain),
    "initidentity": lambda f: f.initidentity(f.domain),
    "initfun": lambda f: f.initfun(first, f.domain),
    "initfun_adaptive": lambda f: f.initfun_adaptive(first),
    "initfun_fixedlen": lambda f: f.initfun_fixedlen(first, 200, f.domain),
    "__init__": lambda f: type(f)(f.funs),
    "__radd__": lambda f: [2 + f, np.float64(2) + f, 1j + f],
    "__rsub__": lambda f: [2 - f, f - 2],
    "__rmul__": lambda f: [2 * f, np.float64(2) * f, f * np.int32(3), f / 4],
    "__rtruediv__": lambda f: 2 / (f + 2),
    "__rdiv__": lambda f: (f + 2).__rdiv__(2),
    "__rpow__": lambda f: [2**f, f**2, (f + 2) ** -0.5],
    "pickle": lambda f: [pickle.loads(pickle.dumps(f.sign())), copy.deepcopy(f)],
    "polyfit": lambda f: chebpy.polyfit(f, 4)(X),
}
BINARY = {
    "__add__": operator.add,
    "__sub__": operator.sub,
    "__mul__": lambda f, g: [f * g, (1j * f) * (g + 2j)],
    "__truediv__": operator.truediv,
    "__div__": lambda f, g: f.__div__(g),
    "__pow__": lambda f, g: g**f,
    "__eq__": lambda f, g: [f == g, f != g, f == f.copy(), f == 1],
    "dot": lambda f, g: f.dot(g),
    "maximum": lambda f, g: [f.maximum(g), f.maximum(0.1), f.maximum(g.restrict([0, 1]))],
    "minimum": lambda f, g: [f.minimum(g), f.minimum(g) * g + f],
    "conv": lambda f, g: f.conv(g),
    "Quasimatrix": lambda f, g: chebpy.Quasimatrix([f, g, 1]).qr()[1],
}


def assert_same(ours, theirs):
    if isinstance(theirs, list):
        for pair in zip(ours, theirs, strict=True):
            assert_same(*pair)
    elif isinstance(theirs, Chebfun):
        np.testing.assert_allclose(ours.breakpoints, theirs.breakpoints, rtol=0, atol=1e-13)
        x = crowded(theirs.support, 300)
        assert error(ours(x), theirs(x)) < 1e-12
    else:
        np.testing.assert_allclose(np.asarray(ours), np.asarray(theirs), rtol=0, atol=1e-12)


def test_every_public_method_is_covered():
    own = set(vars(Chebfun)) | set(vars(chebpy.chebfun(1)))
    dunders = {name for name in own if name.endswith("__") and callable(getattr(Chebfun, name))}
    public = {name for name in dir(chebpy.chebfun(1)) if not name.startswith("_")}
    assert public | dunders <= set(UNARY) | set(BINARY)


@pytest.mark.parametrize("domain", DOMAINS, ids=str)
@pytest.mark.parametrize("kind", list(MAKERS)[1:])
@pytest.mark.parametrize("name", UNARY)
def test_one_operand(name, kind, domain):
    ours, theirs = (UNARY[name](make(first, domain)) for make in (MAKERS[kind], chebpy.chebfun))
    assert_same(ours, theirs)
    if isinstance(theirs, Chebfun):
        assert type(ours) is cm.MappedChebfun


@pytest.mark.parametrize("domain", DOMAINS, ids=str)
@pytest.mark.parametrize(
    "kinds",
    [("mapped", "mapped"), ("plain", "mapped"), ("mapped", "plain"), ("alpha 0.9", "oversampled")],
    ids=", ".join,
)
@pytest.mark.parametrize("name", BINARY)
def test_two_operands(name, kinds, domain):
    def result(left, right):
        return BINARY[name](MAKERS[left](first, domain), MAKERS[right](second, None))

    assert_same(result(*kinds), result("plain", "plain"))


@pytest.mark.parametrize(
    ("f", "options"),
    [
        (lambda x: np.exp(-x * x), {"domain": [-np.inf, np.inf]}),
        (np.sqrt, {"domain": [0, 1], "sing": "left"}),
    ],
)
@pytest.mark.parametrize(
    "operation", [abs, np.exp, lambda f: 2 / (1 + f), lambda f: 2 - f, lambda f: f**2]
)
def test_infinite_and_singular_operands(f, options, operation):
    ours, theirs = (operation(make(f, **options)) for make in (cm.chebfun, chebpy.chebfun))
    x = np.linspace(0.01, 0.99, 50)
    assert error(ours(x), theirs(x)) < 1e-12


def test_the_operands_above_are_really_mapped():
    assert all(cm.chebfun(f).funs[0].basis.alpha > 0.9 for f in (first, second))


def test_plain_convolution_takes_enough_gauss_points():
    def peak(x):
        return 1 / (1 + 400 * x**2)

    # Unequal widths choose ChebPy's quadrature, and this grid has far fewer points than the
    # series in x has terms.
    g, box = cm.chebfun(peak), chebpy.chebfun(1.0, [-1.5, 1.5])
    assert g.funs[0].size < 0.75 * g.funs[0].coeffs.size
    x = np.linspace(-2.5, 2.5, 41)
    high, low = (np.arctan(20 * np.clip(x + shift, -1, 1)) for shift in (1.5, -1.5))
    assert error(box.conv(g)(x), (high - low) / 20) < 1e-12


def test_convolution_of_nearly_equal_widths():
    width, x = 1 + 5e-6, np.linspace(0, 2, 41)
    h = cm.chebfun(np.exp, [0, 1]).conv(cm.chebfun(1, [0, width]))
    assert error(h(x), np.exp(np.minimum(x, 1)) - np.exp(np.maximum(x - width, 0))) < 1e-13


def test_complex_convolution():
    f, x = cm.chebfun(lambda x: np.exp(3j * x)), np.linspace(-2, 2, 41)
    assert error(f.conv(f)(x), (2 - abs(x)) * np.exp(3j * x)) < 1e-14


def test_roots_follow_the_domain():
    f = cm.chebfun(wave(100, 0))
    np.testing.assert_allclose(f.roots(), np.arange(-31, 32) * np.pi / 100, rtol=0, atol=1e-14)
    assert f.restrict_([0.01, 0.1]).roots().size == 3


def test_outside_the_domain_nothing_folds_back():
    f = cm.chebfun(np.exp, n=400)
    assert f([1.001, -1.001]) == pytest.approx(np.exp([1.001, -1.001]), rel=1e-12)
    assert f(1.5) == pytest.approx(np.exp(1.5), rel=1e-6)


@pytest.mark.parametrize("unit", [1e-9, 1, 1e9])
@pytest.mark.parametrize("options", [{}, {"n": 300}, {"domain": [0, 1, 3, 20]}])
def test_extrapolation_warns_where_it_has_lost_most_digits(options, unit):
    options = options | {"domain": unit * np.array(options.get("domain", [0, 20]))}
    f = cm.chebfun(lambda x: np.tanh(x / unit) + np.cos(x / unit), **options)
    warned = []
    for x in 20 + np.geomspace(1e-6, 1e3, 60):
        with warnings.catch_warnings(record=True) as caught, np.errstate(all="ignore"):
            warnings.simplefilter("always")
            miss = abs(f(x * unit) - np.tanh(x) - np.cos(x))
        warned.append(bool(caught))
        assert not miss < 1e-10 if caught else miss < 1e-6
    assert 0 < sum(warned) < 40


def test_the_warning_names_the_end_and_the_remedy():
    f = cm.chebfun(lambda x: np.tanh(3 * x), [0, 20])
    with pytest.warns(UserWarning, match="beyond its end at x = 0 .*wider domain"):
        assert f([-2, 1])[0] == pytest.approx(f.to_chebfun()(-2))


def test_so_does_a_solution_of_chebop():
    blasius = cm.chebop(lambda x, u: 2 * u.diff(3) + u * u.diff(2), (0, 20), [0, 0])
    blasius.rbc = lambda u: u.diff() - 1
    profile = blasius.solve().diff()
    assert profile(20.001) == pytest.approx(1, abs=1e-11)
    with pytest.warns(UserWarning, match="beyond its end at x = 20 "):
        profile(np.linspace(0, 22, 12))


def test_a_polynomial_is_extrapolated_in_silence():
    assert cm.chebfun(lambda x: x**3 - x)(1e6) == pytest.approx(1e18 - 1e6)
    assert cm.chebfun(0)(5.0) == 0
    assert np.isnan(cm.chebfun(np.exp)(np.nan))


def test_values_go_in_and_out():
    basis = cm.MappedBasis(300, (0, 2), method="matrix")
    values = np.sin(50 * basis.x)
    f = cm.MappedChebfun.from_values(basis, values)
    expected, values[:], f.funs[0].values()[:] = values.copy(), 0, 0
    assert f.funs[0].basis == basis
    assert np.array_equal(f.funs[0].values(), expected)
    assert np.array_equal(f.diff(np.int64(2)).funs[0].values(), basis.diff(expected, 2))
    assert f"{basis.alpha:.10g}" in repr(f)
    assert type(f.to_chebfun()) is Chebfun
    with pytest.raises(ValueError, match=r"values must have shape \(300,\).*got \(2,\)"):
        cm.MappedChebfun.from_values(basis, [1, 2])
    with pytest.raises(ValueError, match=r"values must be finite.*nan at x = 0\.0"):
        cm.MappedChebfun.from_values(basis, np.nan * expected)


def test_empty_operands():
    empty, f = cm.chebfun(), cm.chebfun(first)
    results = [empty + f, f * empty, 1 / empty, 2**empty, 1 - empty, empty.diff(), np.exp(empty)]
    results += [f.conv(empty), f.maximum(empty), abs(empty), pickle.loads(pickle.dumps(empty))]
    assert all(result.isempty for result in results)


@pytest.mark.parametrize("domain", [*DOMAINS, [-np.inf, np.inf]], ids=str)
@pytest.mark.parametrize("shape", [(2, 3), (), (1,), (0, 4), (2, 1, 2)])
def test_points_of_any_shape(domain, shape):
    x = np.random.default_rng(0).uniform(-1, 1, shape)
    values = cm.chebfun(lambda t: np.exp(-t * t), domain)(x)
    assert np.shape(values) == shape
    np.testing.assert_allclose(values, np.exp(-x * x), rtol=0, atol=1e-14)
