import chebpy
import numpy as np
import pytest

import chebmap_plugin as cm

from ..catalogue import CASES, Case, crowded, error, exp, times, wave

HARD = [c for c in CASES if c.name in ("tanh 50x", "exp(sin 60x)", "1/(1+2500x^2)")] + [wave(700)]
X = crowded((-1, 1))


def as_good_as_direct(result, case):
    x = crowded(case.domain)
    ours, direct = (
        error(f.diff(4)(x), case.exact(x, 4)) for f in (result, cm.chebfun(case, case.domain))
    )
    return result.funs[0].basis.alpha > 0.9 and ours < 10 * direct


@pytest.mark.parametrize("a", HARD, ids=repr)
def test_results_keep_the_accuracy(a):
    f, g = cm.chebfun(a), wave(300, 0.2)
    assert as_good_as_direct(np.exp(f), Case("exp", lambda x: exp(a.jet(x))))
    assert as_good_as_direct(
        f * cm.chebfun(g), Case("product", lambda x: times(a.jet(x), g.jet(x)))
    )
    assert as_good_as_direct(f + cm.chebfun(g), Case("sum", lambda x: np.add(a.jet(x), g.jet(x))))


@pytest.mark.parametrize("case", HARD, ids=repr)
def test_a_restriction_stays_far_better_than_chebpys(case):
    x, parts = (
        crowded((-0.2, 0.9)),
        (make(case).restrict([-0.2, 0.9]) for make in (cm.chebfun, chebpy.chebfun)),
    )
    ours, theirs = (error(f.diff(4)(x), case.exact(x, 4)) for f in parts)
    assert 1000 * ours < theirs


def test_a_function_built_from_x():
    assert as_good_as_direct(np.sin(1000 * cm.chebfun("x") + 1), wave(1000))


@pytest.mark.parametrize("case", [*HARD, wave(1)], ids=repr)
def test_simplify_refits_at_the_size_needed(case):
    f = cm.chebfun(case, n=20_000).simplify()
    assert len(f) <= 1.15 * len(cm.chebfun(case))
    assert error(f(X), case.exact(X, 0)) < 1e-12


@pytest.mark.parametrize("case", HARD, ids=repr)
@pytest.mark.parametrize(
    "there_and_back",
    [
        lambda f, g: f * g / g,
        lambda f, g: f + g - g,
        lambda f, g: np.sqrt((f + 2) ** 2) - 2,
        lambda f, g: (f.diff() * g / g).cumsum() + f(-1),
    ],
)
def test_sizes_do_not_creep(case, there_and_back):
    f = start = cm.chebfun(case)
    g = cm.chebfun(lambda x: 2 + np.cos(40 * x))
    for _ in range(25):
        f = there_and_back(f, g)
    assert len(f) <= 1.5 * len(start)
    assert error(f(X), case.exact(X, 0)) < 1e-10


def test_noise_of_derivatives_is_not_resolved():
    f, g = cm.chebfun(wave(300)), cm.chebfun(lambda x: 1 + x / 10)
    size = len(f)
    for _ in range(6):
        f = g * f.diff()
    assert len(f) <= 1.5 * size


def test_cancellation():
    sine, cosine = np.sin(400 * cm.chebfun("x")), np.cos(400 * cm.chebfun("x"))
    assert (sine - sine).vscale == 0
    assert (sine**2 + cosine**2 - 1).vscale < 1e-12
    nearby = cm.chebfun(lambda x: np.sin(400 * x) + 1e-9 * np.exp(x), n=999)
    assert error((nearby - sine)(X), 1e-9 * np.exp(X)) < 1e-3


def test_a_narrow_feature_is_not_missed():
    basis = cm.MappedBasis(20_000)
    spike = cm.MappedChebfun.from_values(basis, np.exp(-1e6 * (basis.x - 0.1) ** 2))
    for f in (
        spike + cm.chebfun(np.cos) - np.cos(0.1),
        np.log(np.exp(spike)),
        spike.restrict([0, 1]),
    ):
        assert f(0.1) == pytest.approx(1, abs=1e-11)


@pytest.mark.parametrize("alpha", [None, 0, 0.5, 0.9999])
@pytest.mark.parametrize("n", [2, 3, 7, 40, 301])
def test_unresolved_values_are_taken_as_exact(n, alpha):
    basis = cm.MappedBasis(n, alpha=alpha)
    f = cm.MappedChebfun.from_values(basis, np.random.default_rng(n).normal(size=n))
    nodes, weights = np.polynomial.legendre.leggauss(n + 60)
    assert error((f * f)(X), f(X) ** 2) < 1e-11
    assert error(f.simplify()(X), f(X)) < 1e-12
    assert error(f.to_chebfun()(X), f(X)) < 1e-11
    assert [f.sum(), f.cumsum()(1)] == pytest.approx([weights @ f(nodes)] * 2, abs=1e-12)
