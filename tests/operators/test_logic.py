"""Random expressions from the reference's table, beside NumPy on a known u."""

import operator
import random

import numpy as np
import pytest
from scipy import special

import chebmap_plugin as cm
from chebmap_plugin._operators.expression import Branch, Unknown
from chebmap_plugin._operators.linearization import Linearized, Linearizer

X = np.linspace(0.013, 1.987, 59)
KNOTS = [-9, -0.4, 0.3, 9]

NUMBER, TRUTH, EITHER = "number", "truth", "either"
COMPARISONS = operator.lt, operator.le, operator.gt, operator.ge
#: What each operation returns, the operation, and what it takes.
OPERATIONS = [
    *((NUMBER, f, [NUMBER]) for f in (np.sin, np.tanh, special.erf, np.sign, np.conj, np.real)),
    *((NUMBER, f, [NUMBER]) for f in (abs, np.imag, np.square, operator.neg)),
    *((NUMBER, f, [NUMBER, EITHER]) for f in (operator.add, operator.sub, operator.mul)),
    *((NUMBER, f, [EITHER, NUMBER]) for f in (np.maximum, np.minimum)),
    (NUMBER, lambda a: abs(a) ** 2, [NUMBER]),
    (NUMBER, lambda a: np.angle(a + 0.0, deg=True) / 100, [NUMBER]),  # the sum makes −0.0 zero
    (NUMBER, lambda a: np.maximum(a, 0) ** 3, [NUMBER]),
    (NUMBER, lambda a: np.heaviside(a, 0.25), [NUMBER]),
    (NUMBER, lambda a: np.clip(a, -0.3, 0.4, out=None), [NUMBER]),
    (NUMBER, lambda a: np.interp(np.tanh(a), KNOTS, [1, -1, 2, 0], period=None), [NUMBER]),
    (NUMBER, lambda a, b: 1.0 * a + b, [TRUTH, TRUTH]),
    (NUMBER, lambda a: np.where(a, 3.0, 1.0), [EITHER]),
    (NUMBER, np.where, [EITHER, NUMBER, EITHER]),
    *((TRUTH, lambda a, f=f: f(a, 0), [NUMBER]) for f in COMPARISONS),
    *((TRUTH, lambda a, f=f: f(0.37, a), [EITHER]) for f in COMPARISONS),
    *((TRUTH, f, [TRUTH, TRUTH]) for f in (operator.and_, operator.or_, operator.xor)),
    *((TRUTH, f, [TRUTH, TRUTH]) for f in (operator.add, operator.mul, operator.gt)),
    *((TRUTH, f, [TRUTH, TRUTH]) for f in (np.maximum, np.minimum)),
    *((TRUTH, f, [EITHER, EITHER]) for f in (np.logical_and, np.logical_or, np.logical_xor)),
    *((TRUTH, f, [TRUTH]) for f in (operator.invert, abs)),
    (TRUTH, np.logical_not, [EITHER]),
    (TRUTH, np.where, [EITHER, TRUTH, TRUTH]),
]
LEAVES = {
    NUMBER: [lambda x, u: u, lambda x, u: u - 0.6, lambda x, u: u * (x - 0.83)],
    TRUTH: [lambda x, u: u > 0.2, lambda x, u: u <= -0.5, lambda x, u: (x > 0.7) + (u > 0.8)],
}


def known(x):
    return np.sin(3 * x - 0.5)


def random_law(generator, depth, kind=EITHER):
    """Return a function of x and u, which serves arrays and unknowns alike."""
    kind = generator.choice([NUMBER, TRUTH]) if kind == EITHER else kind
    if depth == 0:
        return generator.choice(LEAVES[kind])
    _, operation, kinds = generator.choice([entry for entry in OPERATIONS if entry[0] == kind])
    operands = [random_law(generator, depth - 1, each) for each in kinds]
    return lambda x, u: operation(*(operand(x, u) for operand in operands))


def evaluated(law):
    def leaf(node):
        if isinstance(node, Branch):
            return Linearized(node.sides_of(evaluate(*node.arguments).value), {})
        return Linearized(known(X) if isinstance(node, Unknown) else node.array, {})

    evaluate = Linearizer(leaf)
    return evaluate(law(X, Unknown())).value


def solved(law, marches=True):
    """Return the integral of a law's values, beside a u that its own equation makes `known`."""

    def op(x, u, v):
        return [u.diff() - 3 * np.cos(3 * x - 0.5), v.diff() - law(x, u)]

    if marches:
        return cm.chebop(op, (0, 2), [known(0), 0]).solve()[1]
    return cm.chebop(op, (0, 2), lambda u, v: v, lambda u, v: u - known(2)).solve()[1]


def test_random_expressions_have_numpys_values():
    for seed in range(1500):
        law = random_law(random.Random(seed), 1 + seed % 3)
        assert abs(evaluated(law) - 1.0 * law(X, known(X))).max() < 1e-13, seed


@pytest.mark.parametrize("seed", range(24))
def test_chebop_solves_with_random_expressions(seed):
    law = random_law(random.Random(seed), 2)
    assert abs(solved(law, marches=seed % 2).diff()(X) - law(X, known(X))).max() < 1e-10


@pytest.mark.parametrize(
    "law",
    [
        lambda x, u: np.where(np.sign(u), 3, 1),
        lambda x, u: np.where(np.maximum(u, 0), 3, 1),
        lambda x, u: np.where(u > 0, 1, 0) & (u < 0.5),
        lambda x, u: np.sign(np.tanh(u - 0.6)),  # which needs more terms than u does
        lambda x, u: sum([u > 0, u > 0.5]),
        lambda x, u: (u < np.inf) * np.maximum(u, -np.inf),
        lambda x, u: (
            ((u > 0).cumsum() + (u > 0.5).cumsum()).diff()
            if hasattr(u, "diff")
            else 1.0 * (u > 0) + (u > 0.5)
        ),
    ],
)
def test_numbers_as_truths_and_truths_as_numbers(law):
    assert abs(solved(law).diff()(X) - law(X, known(X))).max() < 1e-11


def test_a_highest_derivative_is_seen_behind_two_conditions():
    def op(x, u):
        return np.where((u > -9) & (u < 9), u.diff(2), 0) - 2

    assert cm.chebop(op, (0, 1), 0, 1).solve()(0.5) == pytest.approx(0.25, abs=1e-15)


@pytest.mark.parametrize(
    "law", [lambda u: ~u, lambda u: u & (u > 0), lambda u: (2 * (u > 0)) | (u < 1)]
)
def test_bitwise_operators_need_comparisons(law):
    with pytest.raises(ValueError, match="need comparisons"):
        law(Unknown())


@pytest.mark.parametrize(
    "law",
    [
        lambda u: u > np.nan,
        lambda u: np.maximum(np.nan, u),
        lambda u: np.clip(u, 0, np.nan),
        lambda u: np.sign(u - np.nan),
    ],
)
def test_a_nan_threshold_is_refused(law):
    with pytest.raises(ValueError, match="must not be NaN"):
        cm.chebop(lambda x, u: u.diff() - law(u), (0, 1), 1).solve()
