"""One smooth piece of a `MappedChebfun`."""

from __future__ import annotations

import dataclasses
import operator
import warnings
from collections.abc import Callable
from functools import cached_property
from typing import Any

import numpy as np
from chebpy import UserPreferences
from chebpy.bndfun import Bndfun
from chebpy.chebtech import Chebtech
from chebpy.classicfun import Classicfun, ufuncs
from chebpy.exceptions import IntervalMismatch, NotSubinterval
from chebpy.utilities import Interval
from numpy.typing import ArrayLike

from .._adaptive.algebra import POLYNOMIAL, combination, gains_of, handed_down, restriction
from .._adaptive.construction import MIN_MAPPED_SIZE, fit, fit_at_size
from .._adaptive.expansion import Settings, is_hopeless
from .._adaptive.extrapolation import Estimate, PowerLaw
from .._adaptive.grading import Formula, short_fit
from .._adaptive.interpolants import Interpolant, Samples, Series, chopped, shared_basis
from .._adaptive.resolution import EXACT, FREE, Ends, Rule, Uncertainty
from .._adaptive.roots import roots
from .._adaptive.target import Target
from .._adaptive.tips import Tip
from .._core.arguments import NumberOrArray, as_numbers
from .._core.formats import FIRST_FORMAT, check_format
from .._core.limits import user_stack_level
from .._core.sampling import UserFunction
from ..basis import MappedBasis
from .hooks import HookedFun, with_safe_map


def settings() -> Settings:
    """Return what ChebPy's preferences now ask of a fit."""
    preferences = UserPreferences()
    return Settings(float(preferences.eps), 2**preferences.maxpow2 + 1)


def ends_of(interval: Interval) -> Ends:
    return float(interval[0]), float(interval[1])


def adopted(fun: Classicfun) -> Classicfun:
    """Return ChebPy's ordinary piece as one of ours with α = 0, and any other as its own kind."""
    if type(fun) is Bndfun and isinstance(fun.onefun, Chebtech) and not fun.isempty:
        return Piece._from_onefun(fun.onefun, fun.interval)
    return with_safe_map(fun)


class Piece(HookedFun):
    """A function on one finite interval, with its `basis` and its `values()` there.

    All that ChebPy reads means what it expects: `onefun` and `coeffs` are the same function as
    a plain Chebyshev series in x, made on first use, and `map` is affine.
    """

    isempty = False

    def __init__(self, form: Interpolant, rule: Rule = FREE, simplified_to: float = 0.0) -> None:
        self._form = form
        self._rule = rule
        self._simplified_to = simplified_to  # the eps up to which `simplify` has nothing to gain

    @classmethod
    @np.errstate(under="ignore")
    def _fit(cls, target: Target, rule: Rule = FREE, n: int | None = None) -> Piece:
        """Construct a piece, at a given size or at the least that resolves the target."""
        for source in target.sources:
            if isinstance(source, Tip) and source.domain == target.domain:
                with np.errstate(all="ignore"):
                    return cls(source.stale(np.nan_to_num(target.function(np.zeros(1))[0])), rule)
        if n is None:
            now = settings()
            return cls(fit(target, rule, now), rule, now.eps)
        return cls(fit_at_size(target, rule, n), rule)

    @classmethod
    def _from_onefun(cls, onefun: Chebtech, interval: Interval) -> Piece:
        return cls(Series(as_numbers("coeffs", onefun.coeffs).copy(), ends_of(interval)))

    @classmethod
    def initconst(cls, c: complex, interval: Interval) -> Piece:
        return cls._from_onefun(Chebtech.initconst(c), interval)

    @classmethod
    def initidentity(cls, interval: Interval) -> Piece:
        return cls._from_onefun(Chebtech.initvalues(np.array(ends_of(interval))), interval)

    @classmethod
    def initfun_adaptive(cls, f: UserFunction, interval: Interval) -> Piece:
        return cls._fit(Target(f, ends_of(interval)))

    @classmethod
    def initfun_fixedlen(cls, f: UserFunction, interval: Interval, n: int) -> Piece:
        return cls._fit(Target(f, ends_of(interval)), n=n)

    def _refitted(self, rule: Rule, n: int | None = None) -> Piece:
        """Return the same function, constructed anew."""
        piece = self._fit(restriction(self._form, self._form.domain), rule, n)
        if isinstance(piece._form, Series) and piece.size == self.size and self._alpha == 0:
            return Piece(self._form, rule)  # sampling would only add noise
        return piece

    def _like(self, form: Interpolant) -> Piece:
        return Piece(form, self._rule)

    @property
    def basis(self) -> MappedBasis:
        """The grid on which `values` lie."""
        return self._form.basis

    def values(self) -> np.ndarray:
        """Return a new array of the values at ``basis.x``."""
        return self._form.values.copy()

    @property
    def _alpha(self) -> float:
        return self._form.alpha

    @cached_property
    def onefun(self) -> Chebtech:
        return Chebtech(self._form.coeffs, self._form.domain)

    @cached_property
    def interval(self) -> Interval:
        return Interval(*self._form.domain)

    @property
    def support(self) -> np.ndarray:
        return np.array(self._form.domain)

    @property
    def size(self) -> int:
        return self._form.size

    @property
    def isconst(self) -> bool:
        return self._form.size == 1

    @property
    def iscomplex(self) -> bool:
        return self._form.data.dtype.kind == "c"

    @property
    def endvalues(self) -> np.ndarray:
        return self._form.end_values.copy()

    @property
    def vscale(self) -> float:
        return self._form.scale

    def __call__(self, x: ArrayLike, how: str = "clenshaw") -> NumberOrArray:
        points = as_numbers("x", x)
        flat = points.ravel()
        left, right = self._form.domain
        if how != "clenshaw" or flat.dtype.kind == "c":
            return super().__call__(flat, how).reshape(points.shape)[()]
        out = self._form(flat, (left, right))
        # The map folds back not far past the ends. The series in x goes on, as ChebPy's does.
        outside = ~((left <= flat) & (flat <= right))
        if outside.any():
            out[outside] = self._extrapolated(flat[outside])
        return out.reshape(points.shape)[()]

    def _extrapolated(self, x: np.ndarray) -> np.ndarray:
        """Return the series in x beyond the ends, and warn if over half of its digits are lost."""
        values = super().__call__(x)
        form = self._form
        left, right = form.domain
        with np.errstate(all="ignore"):
            # The error in the last term grows as its polynomial does.
            t = 1 + np.maximum(left - x, x - right) / form.half
            growth = np.cosh((self.coeffs.size - 1) * np.arccosh(t))
            noise = min(np.divide(form.uncertainty().level, form.scale), 1)
            sizes = np.fmax(np.nan_to_num(abs(values) / form.scale, posinf=0), 1)
            lost = x[(np.sqrt(noise) * growth > sizes) & np.isfinite(x)]
        if lost.size:
            warnings.warn(
                "a function was evaluated so far beyond its end at "
                f"x = {right if lost[0] > right else left:.12g} that extrapolation has lost most "
                "of the digits. Construct it on a wider domain, or continue it yourself, as "
                "f(np.clip(x, *f.support)) does by a constant",
                stacklevel=user_stack_level(),
            )
        return values

    def diff(self) -> Piece:
        return self._like(self._form.diff())

    def sum(self) -> complex:
        return self._form.sum()

    def cumsum(self) -> Piece:
        return self._like(self._form.cumsum())

    def real(self) -> Piece:
        return self._part(self._form.data.real)

    def imag(self) -> Piece:
        if not self.iscomplex:
            return self.initconst(0.0, self.interval)
        return self._part(self._form.data.imag)

    def _part(self, data: np.ndarray) -> Piece:
        return self._like(self._form.with_data(data.copy(), self._form.uncertainty()))

    def roots(self) -> np.ndarray:
        return roots(self._form, self._form.domain)

    def copy(self) -> Piece:
        return Piece(self._form, self._rule, self._simplified_to)

    def translate(self, c: float) -> Piece:
        return self._like(self._form.moved(ends_of(Interval(*(self.support + c)))))

    def restrict(self, subinterval: Interval) -> Piece:
        if subinterval not in self.interval:
            raise NotSubinterval(self.interval, subinterval)
        return self._on(ends_of(Interval(*subinterval)))

    def _on(self, ends: Ends) -> Piece:
        """Restrict to an interval, which may pass this piece's ends by their rounding."""
        if ends == self._form.domain:
            return self
        if isinstance(self._form, Tip) and self._form.point not in ends:
            return self._like(_part_of_tip(self._form, ends))
        if self.isconst:
            return self._like(self._form.moved(ends))
        return self._fit(restriction(self._form, ends), self._rule)

    def simplify(self) -> Piece:
        form = self._form
        eps = settings().eps
        if eps <= self._simplified_to or isinstance(form, Tip) or not np.isfinite(form.data).all():
            return self
        if isinstance(form, Series):
            padded = np.concatenate([form.coeffs, np.zeros(max(17 - form.size, 0))])
            kept = chopped(padded, eps)[: form.size]
            lost = float(abs(form.coeffs[kept.size :]).sum())
            return self._like(form.with_data(kept, form.inherited.at_least(lost)))
        # A refit adds a little noise, which a few points fewer would not repay.
        shorter = self._refitted(self._rule)
        share = 0.9 if eps <= Settings.eps else 1.0
        if shorter.size >= form.size and self._rule.is_free and share == 1:
            shorter = self._like(self._refitted(Rule(alpha=0.0))._form)
        return shorter if shorter.size <= share * form.size else Piece(form, self._rule, eps)

    def __pos__(self) -> Piece:
        return self

    def __neg__(self) -> Piece:
        form = self._form
        return Piece(form.with_data(-form.data, form.inherited), self._rule, self._simplified_to)

    def _apply(self, operation: Callable[..., Any]) -> Piece:
        return self._fit(combination(operation, self._form), self._rule)

    def _with_number(self, operation: Callable[..., Any], c: complex, reflected: bool) -> Piece:
        """Combine with a number, with no new samples where that is exact."""
        form = self._form
        if operation is operator.add:
            return self._like(form.plus(c))
        if operation is operator.sub:
            return -self + c if reflected else self + -c  # type: ignore[return-value]
        if operation is operator.mul or (operation is operator.truediv and not reflected):
            errors = form.uncertainty(abs(operation(1.0, c)))
            return self._like(form.with_data(operation(form.data, c), errors))
        return self._apply(lambda v: operation(c, v) if reflected else operation(v, c))

    def _with_piece(self, operation: Callable[..., Any], other: Piece) -> Piece:
        """Combine with a piece: by its values or series where that is exact, or else by a fit."""
        f = self._form
        g = other._form
        if f.domain != g.domain:
            raise IntervalMismatch(self.interval, other.interval)
        if f.inherited.graded or g.inherited.graded:  # even a constant's error counts there
            return self._fit(combination(operation, f, g), self._rule)
        if other.isconst:
            return self._with_number(operation, g.data[0], reflected=False)
        if self.isconst:
            return other._with_number(operation, f.data[0], reflected=True)
        rule = self._rule if self._rule == other._rule else FREE
        linear = operation in (operator.add, operator.sub)
        if isinstance(f, Samples) and isinstance(g, Samples) and linear and f.basis == g.basis:
            values = operation(f.values, g.values)
            errors = handed_down((1, 1), (f, g))
            return Piece(Samples(f.basis, values, f.resolved and g.resolved, errors), rule)
        exact = isinstance(f, Series) and isinstance(g, Series) and operation in POLYNOMIAL
        if not exact or (not linear and f.size + g.size > MIN_MAPPED_SIZE):
            result = self._fit(combination(operation, f, g), rule)
            if not exact or result._alpha > 0 or is_hopeless((f, g), settings()):
                return result
        errors = handed_down(gains_of(operation, (f, g)), (f, g))
        return Piece(f.with_data(operation(self.onefun, other.onefun).coeffs, errors), rule)

    def __reduce__(self) -> tuple[Any, ...]:
        form = self._form
        rule = (self._rule.alpha, self._rule.beta, self._rule.tol)
        grid = (form.alpha, form.basis.method, form.resolved) if isinstance(form, Samples) else None
        state = FIRST_FORMAT, form.domain, form.data, grid, rule
        if isinstance(form, Tip):
            law = form.law and dataclasses.astuple(form.law)
            return restore_tip, (*state, form.point, form.reach, law, tuple(form.integral))
        return restore, (*state, tuple(form.inherited)) if form.inherited.graded else state


def _part_of_tip(tip: Tip, ends: Ends) -> Series:
    """Return a tip's power law as a series, on an interval that does not reach its point."""
    distance = min(abs(end - tip.point) for end in ends)
    error = tip.law.error_at(distance) if tip.law else 0.0
    formula = Formula(
        lambda x: tip(x, tip.domain), tip.scale or 1.0, lambda x: np.full(x.size, error)
    )
    series = short_fit(formula, ends).series
    return series.with_data(series.data, series.inherited._replace(graded=True))


def restore(*state: Any) -> Piece:
    """Return a pickled piece. A graded one has its error too. Pickles call this by name."""
    domain, data, grid, rule, *error = check_format(state)
    data = as_numbers("data", data)
    inherited = Uncertainty(*error[0]) if error else EXACT
    if grid is None:
        return Piece(Series(data, domain, inherited), Rule(*rule))
    alpha, method, resolved = grid
    basis = shared_basis(data.size, domain, alpha, method)
    return Piece(Samples(basis, data, resolved, inherited), Rule(*rule))


def restore_tip(*state: Any) -> Piece:
    """Return a pickled tip. Pickles call this by name."""
    domain, data, _, rule, point, reach, law, integral = check_format(state)
    tip = Tip(domain, point, reach, data[0], law and PowerLaw(*law), Estimate(*integral))
    return Piece(tip, Rule(*rule))


def _arithmetic(name: str, operation: Callable[..., Any], reflected: bool) -> Callable[..., Any]:
    def method(self: Piece, other: Any) -> Any:
        other = adopted(other)
        if isinstance(other, Piece):
            first, second = (other, self) if reflected else (self, other)
            return first._with_piece(operation, second)
        if isinstance(other, Classicfun):
            return getattr(Classicfun, name)(self, other)
        if not np.isscalar(other):
            return NotImplemented
        return self._with_number(
            operation, as_numbers("the other operand", other).flat[0], reflected
        )

    return method


def _ufunc(ufunc: np.ufunc) -> Callable[[Piece], Piece]:
    return lambda self: self._apply(ufunc)


for _operation in (operator.add, operator.sub, operator.mul, operator.truediv, operator.pow):
    for _prefix in ("", "r"):
        _name = f"__{_prefix}{_operation.__name__}__"
        setattr(Piece, _name, _arithmetic(_name, _operation, reflected=bool(_prefix)))
for _function in ufuncs:
    setattr(Piece, _function.__name__, _ufunc(_function))
