"""An answer keeps its relative accuracy in any units, anywhere, and in a mirror.

Each operation is posed for g(t) on −1 ≤ t ≤ 1 and seen through a `Frame`. It returns its
relative error, which must be under the same bound in every frame.
"""

from dataclasses import dataclass

import numpy as np
import pytest

import chebmap_plugin as cm

from .catalogue import error


@dataclass
class Frame:
    """x = origin + length·t, where a negative length reflects. The other two are factors."""

    length: float = 1.0
    origin: float = 0.0
    values: float = 1.0
    equation: float = 1.0

    def __post_init__(self):
        self.domain = sorted([self.origin - self.length, self.origin + self.length])
        self.k, self.phase = np.random.default_rng(0).uniform([2, 0], [6, 3])

    def t(self, x):
        return (x - self.origin) / self.length

    def x(self, t):
        return self.origin + self.length * t

    def wave(self, x, order=0):
        """Return a derivative with respect to t."""
        return (
            self.values
            * self.k**order
            * np.sin(self.k * self.t(x) + self.phase + order * np.pi / 2)
        )

    def d(self, u, order=1, axis=-1):
        return self.length**order * u.diff(order, axis)

    def ends(self, at_minus_one, at_one):
        return (at_minus_one, at_one)[:: int(np.sign(self.length))]

    @property
    def points(self):
        return np.linspace(*self.domain, 501)


FRAMES = {
    "plain": {},
    "narrow": {"length": 1e-9},
    "wide": {"length": 1e9},
    "shifted": {"origin": 7.0},
    "reflected": {"length": -1.0},
    "small values": {"values": 1e-12},
    "large values": {"values": 1e12},
    "small equation": {"equation": 1e-12},
    "large equation": {"equation": 1e12},
    "all at once": {"length": -1e-9, "origin": 3e-9, "values": 1e12, "equation": 1e-12},
}
OPERATIONS = {}


def operation(allowed, **variants):
    def register(function):
        for name, arguments in (variants or {"": ()}).items():
            OPERATIONS[f"{function.__name__} {name}".strip()] = function, arguments, allowed

    return register


@operation(1e-12)
def derivative(s):
    basis = cm.MappedBasis(200, s.domain)
    return error(s.length * basis.diff(basis.sample(s.wave)), s.wave(basis.x, 1))


@operation(
    1e-12,
    inverse=(65, 1, 1),
    folded=(65, 0, 1),
    poisson=(512, 0, 0),
    transforms=(512, 0, 1),
    iteration=(1200, 1, 1),
)
def solver(s, n, varying, c):
    def op(x, d):
        return s.equation * ((2 + varying * s.t(x)) * d(2) - c * d(0))

    basis, start, end = cm.MappedBasis(n, s.domain), s.x(-1), s.x(1)
    ends = s.ends(s.wave(start), lambda u: s.equation * (s.d(u) - s.wave(end, 1)))
    ends = ends if varying or n > 100 else s.ends(s.wave(start), s.wave(end))
    solve = basis.solver(lambda x, u: op(x, lambda k: s.d(u, k)), *ends).solve
    return error(solve(op(basis.x, lambda k: s.wave(basis.x, k))), s.wave(basis.x))


@operation(1e-12, linear=(0, False), nonlinear=(1, False), marched=(1, True))
def chebop(s, cubic, marched):
    def op(x, d):
        return s.equation * (
            d(2) + np.where(s.t(x) < 0.3, 1, 3) * d(1) - cubic * d(0) ** 3 / s.values**2
        )

    start, end = s.x(-1), s.x(1)
    ends = s.wave(start), lambda u: s.d(u, 2) - s.wave(end, 2) + s.d(u) - s.wave(end, 1)
    if marched:
        ends = lambda u: [u - s.wave(start), s.d(u) - s.wave(start, 1)], None
    elif cubic:
        ends = s.wave(start), s.wave(end)
    problem = cm.chebop(lambda x, u: op(x, lambda k: s.d(u, k)), s.domain, *s.ends(*ends))
    u = problem.solve(lambda x: op(x, lambda k: s.wave(x, k)))
    return error(u(s.points), s.wave(s.points))


@operation(1e-13, few=(4,), many=(40,))
def eigenvalues(s, count):
    problem = cm.chebop(
        lambda x, u: -s.equation * s.d(u, 2), s.domain, *s.ends(0, lambda u: s.d(u))
    )
    values, _ = problem.eigs(count, lambda x, u: s.values * u)
    exact = s.equation / s.values * (np.pi / 4 * np.arange(1, 2 * count, 2)) ** 2
    return abs(values / exact - 1).max()


@operation(1e-12)
def gathered(s):
    basis = cm.MappedBasis(200, s.domain, center=s.x(0.3), scale=abs(s.length) / 2)
    return error(s.length * basis.diff(basis.sample(s.wave)), s.wave(basis.x, 1))


@operation(1e-12)
def spectrum(s):
    ends = s.ends(0, lambda u: s.d(u))
    basis = cm.MappedBasis(48, s.domain)
    found = cm.spectrum(
        basis, lambda x, u: -s.equation * s.d(u, 2), *ends, lambda x, u: s.values * u
    )
    exact = s.equation / s.values * (np.pi / 4 * np.arange(1, 12, 2)) ** 2
    return abs(found.values[:6] / exact - 1).max()


@operation(1e-11)
def coupled(s):
    def op(x, u, v):
        return [s.equation * s.d(v) * s.values, s.d(u) - s.values * v]

    basis, dt = cm.MappedBasis(65, s.domain), 0.01 / s.equation
    ends = s.ends(lambda u, v: u - s.wave(s.x(-1)), lambda u, v: s.values * v - s.wave(s.x(1), 1))
    step = cm.stepper(basis, op, *ends, B=lambda x, u, v: [u, 0 * v])
    u, v = step.solve([s.wave(basis.x) - 0.01 * s.wave(basis.x, 2), 0], dt)
    return max(error(u, s.wave(basis.x)), error(s.values * v, s.wave(basis.x, 1)))


@operation(1e-11, ladder=(65,), solvers=(1200,))
def stepper(s, n):
    basis, dt = cm.MappedBasis(n, s.domain), 0.01 / s.equation
    ends = s.ends(s.wave(s.x(-1)), lambda u: s.equation * (s.d(u) - s.wave(s.x(1), 1)))
    step = cm.stepper(basis, lambda x, u: s.equation * (s.d(u, 2) + s.t(x) * s.d(u)), *ends)
    f = s.wave(basis.x) - 0.01 * (s.wave(basis.x, 2) + s.t(basis.x) * s.wave(basis.x, 1))
    return error(step.solve(f, dt), s.wave(basis.x))


@operation(1e-12, diagonal=(0,), triangular=(50,))
def box(s, drift):
    def op(x, y, u):
        return s.equation * (s.d(u, 2, 0) + drift * s.d(u, 1, 0) + u.diff(2, 1))

    bases = cm.MappedBasis(48, s.domain), cm.MappedBasis(33)
    x, y = np.ix_(*(basis.x for basis in bases))
    f, exact = s.wave(x, 2) + drift * s.wave(x, 1) + s.wave(x), s.wave(x) * np.exp(y)
    return error(cm.solver(bases, op, 0, 0).solve(s.equation * f * np.exp(y), exact), exact)


@operation(1e-7, series=(1,), spline=(3,))
def fit(s, power):
    x = s.x(2 * np.linspace(0, 1, 400) ** power - 1)

    def exact(x):
        return s.wave(x) + (power > 1) * s.values * np.log(1.001 + s.t(x))

    return error(cm.fit(x, exact(x))(s.points), exact(s.points))


@operation(1e-13)
def splitting(s):
    f = cm.chebfun(
        lambda x: abs(s.wave(x)) + s.values * (s.t(x) > 0.3333), s.domain, splitting=True
    )
    roots = np.count_nonzero(np.diff(np.sign(s.wave(s.points))))
    assert f.funs.size == roots + 2
    return error(f(s.points), abs(s.wave(s.points)) + s.values * (s.t(s.points) > 0.3333))


@operation(1e-13)
def extrema(s):
    f = cm.chebfun(lambda x: s.values * s.t(x) * np.exp(-2 * s.t(x)), s.domain)
    return error(np.array([s.t(f.argmax()), f.max() / s.values]), np.array([0.5, 0.5 / np.e]))


@operation(1e-11)
def square_root(s):
    f = np.sqrt(cm.chebfun(lambda x: s.values * (1 + s.t(x)), s.domain))
    return abs(f.mean() / np.sqrt(s.values * 8 / 9) - 1)


@operation(1e-13)
def shallow_well(s):
    depth = 1.6e-19 * s.values
    well = cm.chebfun(lambda x: -depth * (abs(s.t(x)) < 0.2), s.domain, splitting=True)
    return error(np.array([well.min(), well.mean()]), np.array([-depth, -0.2 * depth]))


@operation(1e-11)
def half_line(s):
    domain = sorted([s.origin, np.inf * s.length])
    f = cm.chebfun(lambda x: 1e-20 * s.values * np.exp(-s.t(x)), domain)
    return abs(f.sum() / (1e-20 * s.values * abs(s.length)) - 1)


@operation(1e-11)
def distant_bump(s):
    f = cm.chebfun(lambda x: s.values * np.exp(-((s.t(x) - 50) ** 2) / 2), [-np.inf, np.inf])
    return abs(f.sum() / (s.values * abs(s.length) * np.sqrt(2 * np.pi)) - 1)


@operation(1e-8)
def slope_of_a_root(s):
    slope = (
        s.length * np.sqrt(cm.chebfun(lambda x: s.values**2 * (1 + s.t(x)) / 2, s.domain)).diff()
    )
    return abs(slope.min() / (s.values / 4) - 1)


@pytest.mark.parametrize("frame", FRAMES)
@pytest.mark.parametrize("name", OPERATIONS)
def test_invariance(name, frame):
    function, arguments, allowed = OPERATIONS[name]
    assert function(Frame(**FRAMES[frame]), *arguments) < allowed
