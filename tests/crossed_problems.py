"""Seeded problems with known solutions, which cross domains, forms, coefficients and calls.

Each is L(u) = (m·k·u′)′ − q·u, with a weight m that vanishes at any singular end. The potential q
is made so that φ = exp(g) has L(φ) = 0. As φ has no zero, 0 is the greatest eigenvalue of L(u) =
λ·m·u, and so φ is a stable steady state. Run some thousands with ``python -m tests.crossed_problems
5000``.
"""

import collections
import sys
import warnings
from dataclasses import dataclass

import numpy as np

import chebmap_plugin as cm

#: The ends, the weight m with its slope, and the ends at which it is singular.
DOMAINS = {
    "plain": ((0, 1), lambda x: 1 + 0 * x, lambda x: 0 * x, ()),
    "gathered": ((0, 1), lambda x: 1 + 0 * x, lambda x: 0 * x, ()),
    "disc": ((0, 1), lambda x: x, lambda x: 1 + 0 * x, (0,)),
    "sphere": ((0, 1), lambda x: x * x, lambda x: 2 * x, (0,)),
    "mirrored disc": ((0, 1), lambda x: 1 - x, lambda x: 0 * x - 1, (1,)),
    "mirrored sphere": ((-1, 0), lambda x: x * x, lambda x: 2 * x, (1,)),
    "two poles": ((0, np.pi), np.sin, np.cos, (0, 1)),
    "Legendre": ((-1, 1), lambda x: 1 - x * x, lambda x: -2 * x, (0, 1)),
    "half line": ((0, np.inf), lambda x: 1 + 0 * x, lambda x: 0 * x, ()),
    "all space": ((0, np.inf), lambda x: x * x, lambda x: 2 * x, (0,)),
    "whole line": ((-np.inf, np.inf), lambda x: 1 + 0 * x, lambda x: 0 * x, ()),
}
FORMS = ["expanded", "flux", "divided flux", "drift", "multiplied", "system", "wave"]
COEFFICIENTS = ["constant", "smooth", "growing", "jump"]
CALLS = ["solve", "steps", "spectrum", "evolve"]
#: Its flux grows like r⁵·u, whose rounding the derivative carries to r = 0, and divides by r².
KNOWN_REFUSALS = [("all space", "drift", "growing")]
ACCEPTED = ("right", "warned", "known refusal")
STEPS = 200
DURATION = 0.2
#: The most error in a result that is right, and in one that is only sane, after a jump.
TOLERANCE = 1e-6
SANE_ERROR = 0.3


@dataclass
class Problem:
    domain: str
    form: str
    coefficient: str
    call: str
    n: int
    #: The unit of length, the place of a jump, a tilt of φ, and the step.
    length: float
    edge: float
    tilt: float
    dt: float

    @classmethod
    def drawn(cls, seed):
        generator = np.random.default_rng(seed)
        names = [
            str(generator.choice(list(each))) for each in (DOMAINS, FORMS, COEFFICIENTS, CALLS)
        ]
        left, right = DOMAINS[names[0]][0]
        n = int(generator.integers(110, 130) if np.isinf(right) else generator.integers(44, 72))
        edge = max(left, 0) + min(right - left, 1) * generator.uniform(0.2, 0.8) - (right == 0)
        length = float(generator.choice([1, 1e-6, 3e4]))
        tilt = generator.uniform(-1, 1)
        dt = 10 ** generator.uniform(-9, 1)
        if names[2] == "jump":  # which moves the eigenvalue 0, so that no long run is sane
            dt = min(dt, 1 / STEPS)
        return cls(*names, n, length, edge, tilt, dt)

    def __post_init__(self):
        self.ends, self.m, self.m_slope, self.singular_ends = DOMAINS[self.domain]
        self.is_infinite = np.isinf(self.ends[1])
        options = {"scale": 3 * self.length} if self.is_infinite else {}
        if self.domain == "gathered":
            options = {"center": 0.4 * self.length, "scale": 0.5 * self.length}
        self.basis = cm.MappedBasis(self.n, np.multiply(self.ends, self.length), **options)
        self.has_kink = self.coefficient == "jump" and self.form not in ("expanded", "multiplied")

    def k(self, x):
        """Return the coefficient and its slope."""
        if self.coefficient == "smooth":
            return 1 + np.exp(-x * x), -2 * x * np.exp(-x * x)
        if self.coefficient == "growing":
            return (1 + x * x, 2 * x) if self.is_infinite else (np.exp(2 * x), 2 * np.exp(2 * x))
        return np.where((x > self.edge) & (self.coefficient == "jump"), 3.0, 1.5), 0 * x

    def g(self, x):
        """Return ln φ and two derivatives. Across a jump, k·g′ is continuous."""
        share = 1.5 / self.k(x)[0] if self.has_kink else 1
        bend = -2 if self.is_infinite else -1
        rise = self.tilt * (x - self.edge) + bend / 2 * (x * x - self.edge**2)
        return share * rise, share * (self.tilt + bend * x), share * bend

    def exact(self):
        return np.exp(self.g(self.basis.x / self.length)[0])

    def factor(self, x):
        """Return what the form has multiplied L/m by."""
        if self.form == "multiplied":
            return self.m(x) * (x * x + 1 if self.is_infinite else self.m(x) * (2 + x))
        return 1 if self.form in ("expanded", "divided flux") else self.m(x)

    def d(self, u):
        return self.length * u.diff()

    def potential(self, x):
        """Return q/m without its pole, and the multiple of m′/m that is the pole."""
        (k, k_slope), (_, slope, bend) = self.k(x), self.g(x)
        return k * (bend + slope**2) + k_slope * slope, k * slope

    def operator(self, x, u, flux=None):
        """Return L(u), times the form's factor over m."""
        m, m_slope, (k, k_slope) = self.m(x), self.m_slope(x), self.k(x)
        regular, pole = self.potential(x)
        if self.form == "drift":
            return self.d(m * k * (self.d(u) - self.g(x)[1] * u))
        if self.form in ("expanded", "multiplied"):
            smooth = k * self.length**2 * u.diff(2) + k_slope * self.d(u) - regular * u
            singular = m_slope * (k * self.d(u) - pole * u)
            if self.form == "expanded":
                return smooth + singular / m
            over_m = x * x + 1 if self.is_infinite else m * (2 + x)
            return self.factor(x) * smooth + over_m * singular
        whole = self.d(m * (k * self.d(u) if flux is None else flux))
        whole = whole - (m * regular + m_slope * pole) * u
        return whole / m if self.form == "divided flux" else whole

    def arguments(self, shift):
        """Return op, lbc, rbc and B for L − shift·m."""
        unit = self.length

        def single(x, u):
            return self.operator(x / unit, u) - shift * self.factor(x / unit) * u

        def system(x, u, flux):
            x = x / unit
            balance = self.operator(x, u, flux) - shift * self.m(x) * u
            return [balance, flux - self.k(x)[0] * self.d(u)]

        def condition(side):
            end = self.ends[side]
            if side in self.singular_ends:
                return None
            if np.isinf(end):
                return (lambda u, v: u) if self.form in ("system", "wave") else 0
            slope = self.g(np.float64(end))[1]
            if self.form == "system":
                return lambda u, flux: flux - self.k(np.float64(end))[0] * slope * u
            if self.form == "wave":
                return lambda u, v: self.d(u) - slope * u
            return lambda u: self.d(u) - slope * u

        op, mass = {
            "system": (system, lambda x, u, flux: [self.m(x / unit) * u, 0 * flux]),
            "wave": (lambda x, u, v: [v, single(x, u)], lambda x, u, v: [u, self.m(x / unit) * v]),
        }.get(self.form, (single, lambda x, u: self.factor(x / unit) * u))
        return op, condition(0), condition(1), mass

    def right_side(self, u):
        weighted = self.factor(self.basis.x / self.length) * u
        if self.form == "wave":
            return [0 * u, weighted]
        return [weighted, 0 * u] if self.form == "system" else weighted

    def first_unknown(self, values):
        return values[0] if self.form in ("system", "wave") else values

    def error_of_solve(self):
        solver = cm.solver(self.basis, *self.arguments(2.0)[:3])
        found = self.first_unknown(solver.solve(self.right_side(-2 * self.exact())))
        return abs(found - self.exact()).max() / self.exact().max()

    def error_of_steps(self):
        """Take backward Euler steps, which let φ decay, or swing, by a known factor."""
        shift = min(1, 1 / (STEPS * self.dt) ** 2)
        stepper = cm.stepper(self.basis, *self.arguments(shift))
        state = self.exact()
        if self.form == "wave":
            weights = np.array([1 + 0 * state, self.m(self.basis.x / self.length)])
            state = np.array([state, 0 * state])
            for _ in range(STEPS):
                state = stepper.solve(weights * state, self.dt)
            factor = (1 - 1j * np.sqrt(shift) * self.dt) ** -STEPS
            if (
                self.coefficient == "jump"
            ):  # the velocity has the error in u, times a high frequency
                return abs(state[0] - factor.real * self.exact()).max() / self.exact().max()
            exact = np.outer([factor.real, -np.sqrt(shift) * factor.imag], self.exact())
        else:
            for _ in range(STEPS):
                state = self.first_unknown(stepper.solve(self.right_side(state), self.dt))
            exact = self.exact() / (1 + shift * self.dt) ** STEPS
        return abs(state - exact).max() / self.exact().max()

    def error_of_spectrum(self):
        found = cm.spectrum(self.basis, *self.arguments(2.0))
        values = found.values**2 if self.form == "wave" else found.values
        if not values.size:
            return np.inf
        top = values.real.argmax()
        if self.coefficient == "jump" and abs(values[top] + 2) < 30 * found.errors[top]:
            return 0.0  # it says how wrong it is
        mode = abs(self.first_unknown(found.modes[top]))
        misfit = abs(mode / mode.max() - self.exact() / self.exact().max()).max()
        return max(abs(values[top] / 2 + 1), misfit)

    def error_of_evolve(self):
        """Let φ decay, or swing: on the problem's grid if that is stretched, or on chosen ones."""

        def shape(x):
            return np.exp(self.g(x / self.length)[0])

        op, lbc, rbc, mass = self.arguments(1.0)
        initial = [shape, 0] if self.form in ("system", "wave") else shape
        domain = self.basis.domain if self.basis.scale is None else self.basis
        run = cm.evolve(op, initial, [0, DURATION], domain, lbc, rbc, B=mass, rtol=TOLERANCE / 10)
        factor = np.cos(DURATION) if self.form == "wave" else np.exp(-DURATION)
        found = self.first_unknown(run(DURATION, self.basis.x))
        return abs(found - factor * self.exact()).max() / self.exact().max()

    def verdict(self):
        """Return "right" or "warned", or else what is wrong."""
        with warnings.catch_warnings(record=True) as caught, np.errstate(all="ignore"):
            warnings.simplefilter("always")
            try:
                error = getattr(self, f"error_of_{self.call}")()
            except (ValueError, RuntimeError) as refusal:
                if self.coefficient == "jump" and self.call == "evolve" and "jumps" in str(refusal):
                    return "warned"  # a given grid has no breakpoint
                if (self.domain, self.form, self.coefficient) in KNOWN_REFUSALS:
                    return "known refusal"
                return f"refused: {refusal}"
        said = [str(each.message) for each in caught]
        if said and self.form == "wave" and all("false mode" in text for text in said):
            return "warned"  # other schemes than backward Euler would let that mode grow
        if self.coefficient != "jump" and said:
            return f"needless warning: {said[0]}"
        if error < TOLERANCE:
            return "right"
        if not any("jumps" in text for text in said):
            return f"silently wrong: by {error:.0e}"
        return (
            "warned" if error < SANE_ERROR or self.call == "spectrum" else f"not sane: {error:.0e}"
        )


if __name__ == "__main__":
    counts = collections.Counter()
    for seed in range(int(sys.argv[1])):
        problem = Problem.drawn(seed)
        verdict = problem.verdict()
        counts[verdict.partition(":")[0]] += 1
        if verdict not in ACCEPTED:
            print(seed, *list(vars(problem).values())[:6], f"{problem.dt:.0e}", verdict[:130])
    print(counts)
