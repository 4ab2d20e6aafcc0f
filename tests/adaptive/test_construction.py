import chebpy
import numpy as np
import pytest

import chebmap_plugin as cm

from ..catalogue import CASES, Case, crowded, error, geometric_mean, wave


def errors(function, case):
    x = crowded(case.domain)
    found = [error(function.diff(m)(x), case.exact(x, m)) for m in range(5)]
    return np.maximum(found, 1e-15 * 10.0 ** np.arange(5))


@pytest.mark.parametrize("case", CASES, ids=repr)
def test_never_much_worse_than_chebpy(case):
    ours, theirs = (errors(make(case, case.domain), case) for make in (cm.chebfun, chebpy.chebfun))
    assert (ours <= 10 * theirs).all()


def test_far_better_for_hard_functions():
    gains = []
    for case in CASES:
        plain = chebpy.chebfun(case, case.domain)
        if len(plain) > 500 and not case.singular_end:
            gains.append(errors(plain, case)[4] / errors(cm.chebfun(case, case.domain), case)[4])
    print(f"{len(gains)} functions, fourth derivative {geometric_mean(gains):.2g} times better")
    assert len(gains) >= 10
    assert geometric_mean(gains) >= 1000


@pytest.mark.parametrize("case", CASES, ids=repr)
def test_samples_and_alpha(case):
    def count(make):
        sizes = []
        return make(lambda x: sizes.append(x.size) or case(x), case.domain), sum(sizes)

    (f, ours), (plain, theirs) = count(cm.chebfun), count(chebpy.chebfun)
    basis = f.funs[0].basis
    assert ours - 102 <= 4 * theirs  # but for the one call that checks the fit off its grids
    assert basis.alpha in (0, cm.balance_alpha(basis.n, 0.5))
    assert len(f) <= 2 * len(plain)
    if case.singular_end or len(plain) < 30:
        assert basis.alpha == 0


@pytest.mark.parametrize(
    "case", [wave(1000), *(c for c in CASES if c.name == "tanh 50x")], ids=repr
)
def test_a_fifth_fewer_points_would_not_do(case):
    f = cm.chebfun(case)
    assert errors(cm.chebfun(case, n=len(f) * 4 // 5), case)[0] > 5 * errors(f, case)[0]


def test_the_derivative_is_resolved_at_every_phase_and_frequency():
    for k in np.linspace(300, 310, 60):
        assert errors(cm.chebfun(wave(k, 0)), wave(k, 0))[1] < 5e-12


@pytest.mark.parametrize("f", [np.exp, np.positive, wave(200), lambda x: np.log(x + 1.01)])
@pytest.mark.parametrize(
    "options", [{"beta": 0}, {"beta": 1.5}, {"tol": 1e-8}, {"alpha": 0.9}, {"alpha": 0}], ids=str
)
def test_explicit_parameters_are_respected(f, options):
    x = crowded((-1, 1))
    for g in (cm.chebfun(f, **options), cm.chebfun(f, n=2500, **options)):
        assert g.funs[0].basis == cm.MappedBasis(len(g), **options)
        assert error(g(x), f(x)) < (1e-6 if "tol" in options else 1e-11)


def test_single_precision_values_converge_with_tol():
    f, x = cm.chebfun(lambda x: np.sin(40 * x).astype("f4"), tol=2**-24), crowded((-1, 1))
    assert len(f) < 100
    assert error(f.diff()(x), 40 * np.cos(40 * x)) < 1e-4


def test_a_polynomial_in_xi_still_gets_points_for_its_derivative():
    f, x = cm.chebfun(lambda x: np.cos(np.pi * x) + 1, alpha=0.5), crowded((-1, 1))
    assert error(f.diff()(x), -np.pi * np.sin(np.pi * x)) < 1e-13
    assert f.sum() == pytest.approx(2, abs=1e-14)


@pytest.mark.parametrize("scale", [1e-200, 1e-20, 1e200])
def test_scale_does_not_matter(scale):
    f, x = cm.chebfun(lambda x: scale * np.sin(200 * x)), crowded((-1, 1))
    assert error(f.diff()(x), scale * 200 * np.cos(200 * x)) < 1e-11


def test_rounding_error_of_zero_is_zero():
    assert cm.chebfun(lambda x: np.sin(x) ** 2 + np.cos(x) ** 2 - 1).vscale == 0


@pytest.mark.parametrize("options", [{}, {"beta": 0}, {"alpha": 0.5}], ids=str)
def test_it_warns_when_it_does_not_converge(options):
    with pytest.warns(UserWarning, match="did not converge.*65537 points"):
        f = cm.chebfun(lambda x: abs(x - 0.1), **options)
    assert f(0.6) == pytest.approx(0.5, abs=1e-6)


@pytest.mark.parametrize("n", [None, 30])
def test_it_names_the_place_of_a_nan_or_infinity(n):
    with pytest.raises(ValueError, match=r"f must be finite on the domain; got inf at x = 3\.0"):
        cm.chebfun(lambda x: np.where(x == 3, np.inf, x), [1, 3], n)
    with pytest.raises(ValueError, match=r"got nan at x = 1\.0"):
        np.log(cm.chebfun("x", [1, 3], n) - 2)


@pytest.mark.parametrize("centre", [0, 0.5, 0.8])
def test_a_wave_packet_is_not_aliased(centre):
    # Away from the ends a mapped grid is nearly uniform, and an alias looks smooth on it.
    x = np.linspace(-1, 1, 3001)
    for k in np.geomspace(500, 4000, 15):
        case = Case("", lambda x, k=k: [np.sin(k * x) * np.exp(-900 * (x - centre) ** 2)])
        if error(chebpy.chebfun(case)(x), case(x)) < 1e-11:  # ChebPy's own fit can be fooled
            assert error(cm.chebfun(case)(x), case(x)) < 1e-11
        f = cm.chebfun(case, n=4000).simplify()
        assert error(f(x), case(x)) < 1e-11
        assert error((f + cm.chebfun("x"))(x), case(x) + x) < 1e-11
        assert error((f * f)(x), case(x) ** 2) < 1e-11
        assert error((f**2)(x), case(x) ** 2) < 1e-11
        assert error(f.restrict([-0.9, 1])(x[200:]), case(x[200:])) < 1e-11


def test_aliases_and_narrow_features_are_caught():
    x = crowded((-1, 1))
    for degree in (32, 64, 33, 256):
        for options in ({}, {"alpha": 0}, {"alpha": 0.5}):
            f = cm.chebfun(lambda t, k=degree: np.cos(k * np.arccos(t)), **options)
            assert error(f(x), np.cos(degree * np.arccos(x))) < 1e-11
    for centre in np.linspace(-0.95, 0.95, 39):
        for level in (0, 1):
            f = cm.chebfun(lambda t, c=centre, k=level: k + np.exp(-40000 * (t - c) ** 2))
            assert f.sum() == pytest.approx(2 * level + np.sqrt(np.pi) / 200, abs=2e-15)


@pytest.mark.parametrize("left", [1000, -1e6, 12345.678])
@pytest.mark.parametrize("n", [None, 500])
def test_domains_far_from_zero(left, n):
    f = cm.chebfun(lambda t: np.sin(300 * (t - left)), [left, left + 2], n)
    x = crowded((left, left + 2))
    assert error(f.diff(2)(x), -9e4 * np.sin(300 * (x - left))) < 1e-10


def test_a_loosened_eps_shortens_a_function():
    def f(t):
        return np.sin(100 * t) / (1 + 100 * t**2)

    g, x = cm.chebfun(f), crowded((-1, 1))
    with chebpy.UserPreferences() as preferences:
        preferences.eps = 1e-6
        shorter = g.simplify()
    assert len(shorter) < 0.9 * len(g)
    assert error(shorter(x), f(x)) < 1e-4
    assert len(g.simplify()) == len(g)


@pytest.mark.parametrize("options", [{}, {"alpha": 0.5}, {"beta": 0}], ids=str)
@pytest.mark.filterwarnings("ignore:.*did not converge")
def test_an_unresolved_function_does_not_grow(options):
    with chebpy.UserPreferences() as preferences:
        preferences.maxpow2 = 11
        f = cm.chebfun(np.sign, **options)
        for operation in (
            np.sin,
            np.sin,
            lambda g: g * g,
            lambda g: g + cm.chebfun(np.cos),
            np.exp,
        ):
            f = operation(f)
            assert len(f) <= 2**11 + 1
    assert f(0.5) == pytest.approx(np.exp(np.sin(np.sin(1)) ** 2 + np.cos(0.5)), rel=1e-2)
