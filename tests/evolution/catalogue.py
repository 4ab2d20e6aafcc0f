"""Textbook problems, each with a solution that owes nothing to `evolve`."""

import functools
import itertools
from dataclasses import dataclass, field, replace

import numpy as np
from scipy import integrate, linalg, optimize, special

import chebmap_plugin as cm

PI = np.pi
CASES = {}


@dataclass
class Case:
    op: object
    initial: object
    t: object
    domain: object
    #: A function of one time and of points, which returns a row or a number for each unknown.
    exact: object
    options: dict = field(default_factory=dict)
    #: The relative error of `exact` itself.
    doubt: float = 1e-12

    def run(self, **options):
        return cm.evolve(self.op, self.initial, self.t, self.domain, **(self.options | options))

    @property
    def points(self):
        if not isinstance(self.domain, cm.MappedBasis):
            return np.linspace(self.domain[0], self.domain[-1], 401)
        if self.domain.scale is None:
            return np.linspace(*self.domain.domain, 401)
        return np.linspace(-2, 2, 401) * self.domain.scale

    def error(self, run):
        """Return the largest error at the listed times, relative to each unknown's size then."""
        x = self.points
        worst = 0
        for t in run.t[1:]:
            exact = self.exact(t, x)
            rows = exact if isinstance(exact, list) else [exact]
            for found, row in zip(np.atleast_2d(run(t, x)), rows, strict=True):
                worst = max(worst, abs(found - row).max() / np.max(np.abs(row)))
        return worst


def case(build):
    CASES[build.__name__] = functools.cache(build)
    return CASES[build.__name__]


def slope(u):
    return u.diff()


def sech(x):
    return 1 / np.cosh(x)


def by_fourier(linear, nonlinear, initial, period, times, n):
    """Return the solution of a periodic problem, by SciPy's DOP853 with an integrating factor."""
    k = 2 * PI / period * np.arange(n // 2 + 1)
    modes = np.fft.rfft(initial(period * np.arange(n) / n))
    rates = linear(k)
    found = {}
    for start, end in itertools.pairwise(times):
        modes = integrate.solve_ivp(
            lambda _, c: rates * c + nonlinear(k, lambda c=c: np.fft.irfft(c)),
            (start, end), modes.ravel(), "DOP853", rtol=1e-13, atol=1e-13,
        ).y[:, -1].reshape(modes.shape)  # fmt: skip
        found[end] = modes
    weights = np.r_[1, np.full(n // 2 - 1, 2), 1] / n
    return lambda t, x: ((found[t] * weights) @ np.exp(1j * np.outer(k, x))).real


def chebyshev(n, left, right):
    """Return Trefethen's points and matrix, ascending."""
    x = -np.cos(PI * np.arange(n) / (n - 1))
    c = np.r_[2, np.ones(n - 2), 2] * (-1.0) ** np.arange(n)
    D = np.outer(c, 1 / c) / (x[:, None] - x + np.eye(n))
    D -= np.diag(D.sum(axis=1))
    return left + (x + 1) * (right - left) / 2, D * 2 / (right - left)


def cole_hopf(nu, t, x):
    """Return the solution of Burgers' equation from −sin πx."""
    y = np.linspace(-2.5, 2.5, 4001)
    shifted = x[:, None] - y
    exponents = -np.cos(PI * shifted) / (2 * PI * nu) - y**2 / (4 * nu * t)
    weights = np.exp(exponents - exponents.max(axis=1, keepdims=True))
    return -(np.sin(PI * shifted) * weights).sum(axis=1) / weights.sum(axis=1)


def _burgers(nu, times):
    return Case(
        lambda x, u: nu * u.diff(2) - u * u.diff(),
        lambda x: -np.sin(PI * x),
        times, (-1, 1), functools.partial(cole_hopf, nu), {"lbc": 0, "rbc": 0},
    )  # fmt: skip


@case
def burgers():
    return _burgers(0.02, [0, 1])


@case
def steep_burgers():
    return _burgers(0.01 / PI, [0, 1.6037 / PI, 1])


@case
def allen_cahn():
    def initial(x):
        return 0.3 * np.cos(PI * x) + 0.5 * np.cos(2 * PI * x)

    exact = by_fourier(
        lambda k: 1 - 2e-3 * k**2, lambda k, u: -np.fft.rfft(u() ** 3), initial, 2, [0, 1, 4], 512
    )
    op = lambda x, u: 2e-3 * u.diff(2) + u - u**3
    return Case(op, initial, [0, 1, 4], (0, 1), exact, {"lbc": slope, "rbc": slope})


@case
def kuramoto_sivashinsky():
    """Between walls with u = u″ = 0, it is the odd part of a periodic problem."""

    def initial(x):
        return np.sin(PI * x / 10) + 0.5 * np.sin(3 * PI * x / 10)

    def advection(k, u):
        return -0.5j * k * np.fft.rfft(u() ** 2)

    exact = by_fourier(lambda k: k**2 - k**4, advection, initial, 20, [0, 1, 3], 72)
    wall = lambda u: [u, u.diff(2)]
    op = lambda x, u: -u * u.diff() - u.diff(2) - u.diff(4)
    return Case(op, initial, [0, 1, 3], (0, 10), exact, {"lbc": wall, "rbc": wall}, 1e-11)


@case
def cahn_hilliard():
    def initial(x):
        return 0.1 + 0.4 * np.cos(PI * x / 8) + 0.3 * np.cos(PI * x / 4)

    def mixing(k, u):
        return -(k**2) * np.fft.rfft(u() ** 3)

    exact = by_fourier(lambda k: k**2 - k**4, mixing, initial, 16, [0, 1, 3], 56)
    wall = lambda u: [u.diff(), u.diff(3)]
    op = lambda x, u: (u**3 - u - u.diff(2)).diff(2)
    return Case(op, initial, [0, 1, 3], (0, 8), exact, {"lbc": wall, "rbc": wall}, 1e-11)


@case
def kdv():
    exact = lambda t, x: 2 * sech(x + 2 - 4 * t) ** 2
    op = lambda x, u: -6 * u * u.diff() - u.diff(3)
    return Case(op, lambda x: exact(0, x), [0, 0.5, 1], (-18, 18), exact, {"lbc": 0, "rbc": [0, 0]})


@case
def three_species():
    initial = [lambda x: 1 + 0.5 * np.cos(PI * x), lambda x: 1 - 0.8 * np.cos(2 * PI * x), 0]
    diffusivities = np.array([[0.1], [0.2], [0.01]])
    k = PI * np.arange(49)
    x = np.arange(96) / 48

    def rate(_, flat):
        u = flat.reshape(3, -1)
        reaction = 10 * u[0] * u[1] * np.array([[-1], [-1], [1]])
        return (reaction - diffusivities * np.fft.irfft(k**2 * np.fft.rfft(u))).ravel()

    first = np.r_[initial[0](x), initial[1](x), 0 * x]
    found = integrate.solve_ivp(rate, (0, 1), first, "DOP853", [0.2, 1], rtol=1e-13, atol=1e-14)

    def exact(t, at):
        modes = np.fft.rfft(found.y[:, int(t == 1)].reshape(3, -1)).real / 48
        return list(modes @ np.cos(np.outer(k, at)) - modes[:, :1] / 2)

    def op(x, a, b, c):
        r = 10 * a * b
        return [0.1 * a.diff(2) - r, 0.2 * b.diff(2) - r, 0.01 * c.diff(2) + r]

    wall = lambda a, b, c: [a.diff(), b.diff(), c.diff()]
    return Case(op, initial, [0, 0.2, 1], (0, 1), exact, {"lbc": wall, "rbc": wall}, 1e-11)


def _similarity(conductivity, capacity):
    """Return F(x/√t) for a half space at 0 whose face is raised to 1, by shooting."""

    def shot(flux):
        def rate(s, y):
            return [y[1] / conductivity(y[0]), -s / 2 * capacity(y[0]) * y[1] / conductivity(y[0])]

        options = {"rtol": 1e-13, "atol": 1e-14, "dense_output": True}
        return integrate.solve_ivp(rate, (0, 16), [1, -flux], "DOP853", **options)

    best = shot(optimize.brentq(lambda flux: shot(flux).y[0, -1], 0.3, 1.5, xtol=1e-14))
    return lambda t, x: best.sol(np.minimum(x / np.sqrt(t), 16))[0]


@case
def measured_conductivity():
    k = lambda u: np.interp(u, [-0.5, 0.3, 0.7, 1.5], [0.9, 1.1, 1.5, 1.7])
    op = lambda x, u: (k(u) * u.diff()).diff()
    exact = _similarity(k, lambda u: 1)
    return Case(op, 0, [0, 0.002, 0.005], (0, 1), exact, {"lbc": 1, "rbc": 0}, 1e-10)


@case
def enthalpy():
    exact = _similarity(lambda u: 1 + u / 2, lambda u: 1 + 3 * u**2)
    op = lambda x, u: ((1 + u / 2) * u.diff()).diff()
    options = {"lbc": 1, "rbc": 0, "B": lambda x, u: u + u**3}
    return Case(op, 0, [0, 0.002, 0.005], (0, 1), exact, options, 1e-11)


@case
def radiating_wall():
    exact = lambda t, x: 1 + np.exp(-t) * np.cos(x)
    incoming = lambda t: (1 + np.exp(-t) * np.cos(1)) ** 4 - np.exp(-t) * np.sin(1)
    options = {"lbc": slope, "rbc": lambda t, u: u.diff() + u**4 - incoming(t)}
    return Case(lambda x, u: u.diff(2), lambda x: exact(0, x), [0, 1, 2], (0, 1), exact, options)


def _heated(t, x):
    """Return the temperature of a slab, whose face x = 0 was raised by 1 at t = 0."""
    k = PI * np.arange(1, 400)[:, None]
    return (t > 0) * (1 - x - (2 / k * np.sin(k * x) * np.exp(-(k**2) * abs(t))).sum(axis=0))


@case
def sudden_heating():
    return Case(lambda x, u: u.diff(2), 0, [0, 0.01, 0.1, 1], (0, 1), _heated, {"lbc": 1, "rbc": 0})


@case
def sudden_flux():
    k = PI * np.arange(1, 200)[:, None]

    def exact(t, x):
        modes = 2 / k**2 * np.cos(k * x) * np.exp(-(k**2) * t)
        return t + (1 - x) ** 2 / 2 - 1 / 6 - modes.sum(axis=0)

    options = {"lbc": lambda u: u.diff() + 1, "rbc": slope}
    return Case(lambda x, u: u.diff(2), 0, [0, 0.05, 1], (0, 1), exact, options)


@case
def switched_wall():
    exact = lambda t, x: _heated(t - 0.1, x) - _heated(t - 0.25, x)
    options = {"lbc": lambda t, u: u - (1 if 0.1 < t < 0.25 else 0), "rbc": 0}
    return Case(lambda x, u: u.diff(2), 0, [0, 0.2, 0.25, 0.4], (0, 1), exact, options)


@case
def switched_source():
    def exact(t, x):
        rise = lambda s: -np.expm1(-max(s, 0))
        return (rise(t - 0.3) - rise(t - 1.1)) * np.sin(x)

    op = lambda t, x, u: u.diff(2) + (np.sin(x) if 0.3 <= t < 1.1 else 0)
    return Case(op, 0, [0, 1, 2], (0, PI), exact, {"lbc": 0, "rbc": 0})


@case
def option():
    """A put by Black and Scholes, in the time to its expiry."""

    def exact(t, s):
        with np.errstate(divide="ignore"):
            d = (np.log(s / 100) + (0.05 + 0.02) * t) / (0.2 * np.sqrt(t))
        return 100 * np.exp(-0.05 * t) * special.ndtr(0.2 * np.sqrt(t) - d) - s * special.ndtr(-d)

    op = lambda s, v: 0.02 * s**2 * v.diff(2) + 0.05 * s * v.diff() - 0.05 * v
    return Case(op, lambda s: np.maximum(100 - s, 0), [0, 0.25, 1], (0, 450), exact, {"rbc": 0})


def _cooling_cylinder(t, r):
    k = special.jn_zeros(0, 60)[:, None]
    return (2 / (k * special.j1(k)) * special.j0(k * r) * np.exp(-(k**2) * t)).sum(axis=0)


def _cooling_sphere(t, r):
    n = np.arange(1, 60)[:, None]
    return (-2 * (-1.0) ** n * np.sinc(n * r) * np.exp(-((n * PI) ** 2) * t)).sum(axis=0)


@case
def cylinder():
    op = lambda r, u: (r * u.diff()).diff() / r
    return Case(op, 1, [0, 0.05, 0.5], (0, 1), _cooling_cylinder, {"lbc": slope, "rbc": 0})


@case
def bare_cylinder():
    op = lambda r, u: u.diff(2) + u.diff() / r
    return Case(op, 1, [0, 0.05, 0.5], (0, 1), _cooling_cylinder, {"rbc": 0})


@case
def sphere():
    options = {"rbc": 0, "B": lambda r, u: r**2 * u}
    op = lambda r, u: (r**2 * u.diff()).diff()
    return Case(op, 1, [0, 0.05, 0.5], (0, 1), _cooling_sphere, options)


@case
def layers():
    """The slowest mode of two layers, on top of their steady state."""
    mismatch = lambda w: 1 / np.tan(0.3 * w) + 10 / np.tan(0.07 * w)
    w = optimize.brentq(mismatch, 6, 10.4, xtol=1e-15)

    def exact(t, x):
        mode = np.where(
            x < 0.3, np.sin(w * x) / np.sin(0.3 * w), np.sin(w * (1 - x) / 10) / np.sin(0.07 * w)
        )
        return np.interp(x, [0, 0.3, 1], [0, 0.3 / 0.307, 1]) + np.exp(-(w**2) * t) * mode

    op = lambda x, u: (np.where(x < 0.3, 1, 100) * u.diff()).diff()
    return Case(
        op, lambda x: exact(0, x), [0, 0.01, 0.05], (0, 0.3, 1), exact, {"lbc": 0, "rbc": 1}
    )


@case
def sound():
    def exact(t, x):
        right, left = (np.exp(3 * np.cos(PI * (x + sign * t))) for sign in (-1, 1))
        return [right + left, right - left]

    wall = lambda p, v: v
    op = lambda x, p, v: [-v.diff(), -p.diff()]
    initial = [lambda x: exact(0, x)[0], 0]
    return Case(op, initial, [0, 10.3, 20.3], (0, 1), exact, {"lbc": wall, "rbc": wall})


@case
def timoshenko():
    """A pinned beam, whose modes are w = sin kx and φ = cos kx."""

    def exact(t, x):
        total = 0
        for k, amplitude in ((PI, 1), (2 * PI, 0.3)):
            stiffness = np.array([[k**2, -k], [-10 * k, k**2 + 10]])
            matrix = np.block([[np.zeros((2, 2)), np.eye(2)], [-stiffness, np.zeros((2, 2))]])
            shapes = np.array([np.sin(k * x), np.cos(k * x)] * 2)
            total = total + amplitude * linalg.expm(matrix * t)[:, :1] * shapes
        return list(total)

    def op(x, w, phi, v, omega):
        shear = w.diff() - phi
        return [v, omega, shear.diff(), phi.diff(2) + 10 * shear]

    pinned = lambda w, phi, v, omega: [w, phi.diff()]
    initial = [lambda x: exact(0, x)[0], 0, 0, 0]
    return Case(op, initial, [0, 10, 21], (0, 1), exact, {"lbc": pinned, "rbc": pinned})


@case
def periodic_advection():
    exact = lambda t, x: np.exp(2 * np.sin(PI * (x - t)))
    op = lambda x, u: -u.diff()
    return Case(op, lambda x: exact(0, x), [0, 5, 20], (-1, 1), exact, {"bc": "periodic"})


@case
def schrodinger():
    exact = lambda t, x: sech(x - t / 2) * np.exp(0.5j * x + 0.375j * t)
    op = lambda x, u: 0.5j * u.diff(2) + 1j * abs(u) ** 2 * u
    line = cm.MappedBasis(257, (-np.inf, np.inf), scale=6)
    return Case(op, lambda x: exact(0, x), [0, 1, 3], line, exact, {"lbc": 0, "rbc": 0})


@case
def constraint():
    exact = lambda t, x: [np.exp(-t / 2) * np.sin(x), np.exp(-t / 2) * np.sin(x) / 2]
    op = lambda x, u, v: [u.diff(2) + v, v.diff(2) - v + u]
    options = {"lbc": 0, "rbc": 0, "B": lambda x, u, v: [u, 0]}
    return Case(op, [np.sin, 7], [0, 1, 3], (0, PI), exact, options)


@case
def bbm():
    exact = lambda t, x: sech((x - 4 * t / 3) / 4) ** 2
    options = {"lbc": 0, "rbc": 0, "B": lambda x, u: u - u.diff(2)}
    op = lambda x, u: -u.diff() - u * u.diff()
    return Case(op, lambda x: exact(0, x), [0, 3, 9], (-60, 75), exact, options)


@case
def integrals():
    """With u = a(t)·sin x, the integral is 2a, so a′ = −2a²."""
    exact = lambda t, x: np.sin(x) / (1 + 2 * t)

    def op(t, x, u):
        return u.diff(2) + u * (1 - u.sum()) + u.cumsum() - (1 - np.cos(x)) / (1 + 2 * t)

    return Case(op, np.sin, [0, 1, 2], (0, PI), exact, {"lbc": 0, "rbc": 0})


@case
def rod_in_tank():
    """A hot rod is put into a cold, stirred tank of the same heat capacity."""
    k = np.array([
        optimize.brentq(lambda k: np.sin(k) + k * np.cos(k), (n - 0.5) * PI, n * PI, xtol=1e-15)
        for n in range(1, 60)
    ])[:, None]  # fmt: skip
    amplitudes = np.sin(k) / k / (0.5 + np.sin(2 * k) / (4 * k) + np.cos(k) ** 2)

    def exact(t, x):
        u = 0.5 + (amplitudes * np.cos(k * np.r_[x, 1]) * np.exp(-(k**2) * t)).sum(axis=0)
        return [u[:-1], u[-1]]

    options = {"lbc": slope, "rbc": lambda u, tank: u - tank, "scalars": 1}
    op = lambda x, u, tank: [u.diff(2), -u.diff()(1)]
    return Case(op, [1, 0], [0, 0.05, 0.5], (0, 1), exact, options)


@case
def melting_front():
    """Neumann's solution of Stefan's problem, with x as a share of the melted depth s."""
    root = optimize.brentq(
        lambda a: a * np.exp(a * a) * special.erf(a) - PI**-0.5, 0, 2, xtol=1e-15
    )
    exact = lambda t, x: [1 - special.erf(root * x) / special.erf(root), 2 * root * np.sqrt(t)]

    def op(x, u, s):
        speed = -u.diff()(1) / s
        return [u.diff(2) / s**2 + x * speed / s * u.diff(), speed]

    initial = [lambda x: exact(0.01, x)[0], exact(0.01, 0)[1]]
    return Case(op, initial, [0.01, 0.5, 2], (0, 1), exact, {"lbc": 1, "rbc": 0, "scalars": 1})


@case
def sound_pulse():
    def exact(t, x):
        right, left = (np.exp(300 * (np.cos(PI * (x + sign * t)) - 1)) for sign in (-1, 1))
        return [right + left, right - left]

    return replace(sound(), initial=[lambda x: exact(0, x)[0], 0], t=[0, 0.6, 1.3], exact=exact)


@case
def advected_pulse():
    exact = lambda t, x: np.exp(100 * (np.cos(PI * (x - t)) - 1))
    return replace(periodic_advection(), initial=lambda x: exact(0, x), t=[0, 1.5], exact=exact)


def _line(n, scale):
    return cm.MappedBasis(n, (-np.inf, np.inf), scale=scale)


@case
def fokker_planck():
    exact = lambda t, x: np.exp(-((x - np.exp(-t)) ** 2) / 2)
    op = lambda x, u: (x * u + u.diff()).diff()
    return Case(op, lambda x: exact(0, x), [0, 1, 5], _line(129, 3), exact, {"lbc": 0, "rbc": 0})


@case
def sound_on_the_line():
    exact = lambda t, x: [np.exp(-((x - t) ** 2))] * 2
    return replace(
        sound(),
        initial=[lambda x: np.exp(-(x**2))] * 2,
        t=[0, 2],
        domain=_line(160, 4),
        exact=exact,
    )


@case
def kdv_on_the_line():
    return replace(kdv(), t=[0, 0.5], domain=_line(257, 5))


@case
def sound_in_a_sphere():
    exact = lambda t, r: [
        np.sinc(r) * np.cos(PI * t),
        special.spherical_jn(1, PI * r) * np.sin(PI * t),
    ]
    op = lambda r, p, v: [-(r**2 * v).diff() / r**2, -p.diff()]
    return Case(op, [np.sinc, 0], [0, 10.3], (0, 1), exact, {"rbc": lambda p, v: p})


@case
def swirl():
    """The flux is 0/0 on the axis."""
    (k,) = special.jn_zeros(1, 1)
    exact = lambda t, r: special.j1(k * r) * np.exp(-(k**2) * t)
    op = lambda r, u: ((r * u).diff() / r).diff()
    return Case(op, lambda r: exact(0, r), [0, 0.1], (0, 1), exact, {"lbc": 0, "rbc": 0})


@case
def beam():
    exact = lambda t, x: [np.sin(x) * np.cos(t), -np.sin(x) * np.sin(t)]
    pinned = lambda u, v: [u, u.diff(2)]
    op = lambda x, u, v: [v, -u.diff(4)]
    return Case(op, [np.sin, 0], [0, 1e-6, 7], (0, PI), exact, {"lbc": pinned, "rbc": pinned})


@case
def sine_gordon():
    def exact(t, x):
        phase = (x - 0.6 * t) / 0.8
        return [4 * np.arctan(np.exp(phase)), -1.5 * sech(phase)]

    op = lambda x, u, v: [v, u.diff(2) - np.sin(u)]
    initial = [lambda x: exact(0, x)[0], lambda x: exact(0, x)[1]]
    free = lambda u, v: u.diff()
    return Case(op, initial, [0, 5], (-25, 28), exact, {"lbc": free, "rbc": free})


@case
def fisher():
    exact = lambda t, x: (1 + np.exp(x / 6**0.5 - 5 * t / 6)) ** -2
    op = lambda x, u: u.diff(2) + u * (1 - u)
    return Case(op, lambda x: exact(0, x), [0, 10], (-75, 80), exact, {"lbc": 1, "rbc": 0})
