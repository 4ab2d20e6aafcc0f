"""`MappedChebfun`: a Chebfun of mapped pieces."""

from __future__ import annotations

import numbers
import operator
from collections import OrderedDict
from collections.abc import Callable
from typing import Any

import numpy as np
from chebpy import UserPreferences
from chebpy.chebfun import Chebfun
from chebpy.classicfun import ufuncs
from chebpy.singfun import Singfun
from numpy.typing import ArrayLike

from .._adaptive.interpolants import Samples
from .._adaptive.resolution import FREE, Rule
from .._adaptive.splitting import warn_of_doubtful_integrals
from .._adaptive.target import check_finite
from .._core.arguments import as_numbers, as_offsets, as_order, has_long_integers, mask_of
from .._core.formats import FORMAT, check_format
from ..basis import MappedBasis
from . import branches, dispatch, measures, pointwise, singular
from .breakpoints import agree
from .convolution import convolution, plain_pieces
from .hooks import HookedChebfun, with_safe_map
from .inputs import Parts, construct
from .piece import Piece, adopted
from .unbounded import is_compact, window_for, windowed


def _recast(kind: type, funs: Any, source: Chebfun) -> Any:
    """Return a function of these pieces that has the values of `source` at its breakpoints."""
    function = kind(funs)
    shared = function.breakdata.keys() & source.breakdata.keys()
    function.breakdata.update({x: source.breakdata[x] for x in shared})
    function.transposed = source.transposed
    return function


def _derivative(fun: Any) -> list[Any]:
    return singular.derivative(fun) if isinstance(fun, Singfun) else [fun.diff()]


def _has_branch_point(base: Chebfun, exponent: object) -> bool:
    """Tell whether a power is one that is singular at zero, and not merely a pole."""
    if isinstance(exponent, numbers.Real):
        return bool(float(exponent) % 1 > 0)
    return isinstance(exponent, numbers.Complex) and base.iscomplex


class MappedChebfun(HookedChebfun):
    """A ChebPy Chebfun whose pieces may be mapped. Make one with `chebfun` or `from_values`.

    Each finite, smooth piece in ``funs`` has a ``basis``, and its ``values()`` at ``basis.x``.
    """

    __module__ = "chebmap_plugin"
    funs: np.ndarray
    breakdata: OrderedDict[float, Any]

    def __init__(self, funs: Any) -> None:
        pieces = [adopted(fun) for fun in funs]
        if len(pieces) != 1:
            with np.errstate(invalid="ignore"):  # limits of +∞ and −∞ may meet
                super().__init__(singular.with_settled_tips(pieces))
            return
        # ChebPy's sorting of the pieces would double the time for a short function.
        self.funs = np.empty(1, object)
        self.transposed = False
        self.funs[0] = piece = pieces[0]
        self.breakdata = OrderedDict(zip(piece.support, piece.endvalues, strict=True))

    @classmethod
    def _of(cls, parts: Parts) -> MappedChebfun:
        function = cls(parts[0])
        function.breakdata.update(parts[1])
        return function

    @classmethod
    def from_values(cls, basis: MappedBasis, values: ArrayLike) -> MappedChebfun:
        """Return the function that takes a copy of `values` at ``basis.x``."""
        if not isinstance(basis, MappedBasis):
            raise TypeError(f"basis must be a MappedBasis; got {type(basis).__name__}")
        array = as_numbers("values", values).copy()
        if array.shape != (basis.n,):
            raise ValueError(
                f"values must have shape {(basis.n,)}, one for each node; got {array.shape}"
            )
        check_finite("values", array, basis.x)
        return cls([Piece(Samples(basis, array, None))])

    @classmethod
    def initfun_adaptive(
        cls, f: Callable[..., Any], domain: Any = None, *, sing: Any = None, params: Any = None
    ) -> MappedChebfun:
        return cls._of(construct(f, domain, None, FREE, sing, params))

    @classmethod
    def initfun_fixedlen(cls, f: Callable[..., Any], n: Any, domain: Any = None) -> MappedChebfun:
        return cls._of(construct(f, domain, n, FREE))

    def to_chebfun(self) -> Chebfun:
        """Return the same function as a plain Chebfun, which differentiates as ChebPy does."""
        return _recast(Chebfun, plain_pieces(self), self)

    def _lifted(self, other: Any) -> MappedChebfun:
        if isinstance(other, Chebfun):
            return _recast(type(self), other.funs, other)
        return self if self.isempty else self.initconst(other, self.support)

    def __call__(self, x: Any) -> Any:
        """Return the values at points of any shape, or the composition with a Chebfun."""
        if isinstance(x, Chebfun):
            if self.isempty or x.isempty:
                return self.initempty()
            return pointwise.composition(self, self._lifted(x))
        if (mask := mask_of(x)) is not None:
            shown = self(np.asarray(x)[~mask])
            values = np.ma.array(np.zeros(mask.shape, shown.dtype), mask=mask.copy())
            values.data[~mask] = shown
            return values[()]
        points = as_numbers("x", x)
        if self.isempty:
            return np.array([])
        if has_long_integers(x, points) and points.dtype.kind == "f":
            left, right = self.support
            if right - left <= min(abs(left), abs(right)) < np.inf:  # so the move is exact
                return self.translate(-left)(as_offsets("x", x, left))
        flat = points.ravel()
        if flat.dtype.kind == "c":
            return super().__call__(flat).reshape(points.shape)[()]
        if self.funs.size > 1:
            return self._by_pieces(flat).reshape(points.shape)[()]
        out = self.funs[0](flat)
        out[np.isnan(flat)] = np.nan
        for end, value in self.breakdata.items():
            out[flat == end] = value
        return out.reshape(points.shape)[()]

    def _by_pieces(self, x: np.ndarray) -> np.ndarray:
        """Evaluate only the pieces that have points, where ChebPy compares each with all."""
        breaks = self.breakpoints
        own = np.array(list(self.breakdata.values()))
        out = np.full(x.size, np.nan, complex if self.iscomplex else float)
        order = x.argsort()
        order = order[: np.count_nonzero(~np.isnan(x))]
        starts = np.r_[0, x[order].searchsorted(breaks[1:-1]), order.size]
        for i in np.flatnonzero(np.diff(starts)):
            chosen = order[starts[i] : starts[i + 1]]
            out[chosen] = self.funs[i](x[chosen])
        nearest = breaks.searchsorted(x).clip(max=breaks.size - 1)
        hits = breaks[nearest] == x
        out[hits] = (own if out.dtype.kind == "c" else own.real)[nearest[hits]]
        return out

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        return dispatch.ufunc_of(self, ufunc, method, inputs, options)

    def __array_function__(self, function: Any, types: Any, arguments: Any, options: Any) -> Any:
        if not all(issubclass(kind, Chebfun | np.ndarray) for kind in types):
            return NotImplemented
        return dispatch.function_of(function, arguments, options)

    def _combine(self, other: Any, operation: Callable[..., Any]) -> Any:
        if not (isinstance(other, Chebfun) or np.isscalar(other)):
            if np.ndim(other) > 0 or not isinstance(other, np.ndarray):
                return NotImplemented
            other = other[()]
        if self.isempty or getattr(other, "isempty", False):
            return self.initempty()
        if isinstance(other, Chebfun) and not isinstance(other, MappedChebfun):
            other = self._lifted(other)
        if operation is operator.pow and _has_branch_point(self, other):
            return branches.touching(self, lambda values: values**other, branches.POWER)
        is_variable_power = operation is operator.pow and isinstance(other, Chebfun)
        if is_variable_power and branches.cut_crossings(self, branches.POWER).size:
            return (other * self.log()).exp()
        return pointwise.combined(self, other, operation)

    def max(self) -> np.float64:
        """Return the largest value, which may be a limit at a jump or at infinity."""
        return measures.extremum(self, 1)[1]

    def min(self) -> np.float64:
        """Return the least value, which may be a limit at a jump or at infinity."""
        return measures.extremum(self, -1)[1]

    def argmax(self) -> np.float64:
        """Return an x at which the function takes or approaches `max`."""
        return measures.extremum(self, 1)[0]

    def argmin(self) -> np.float64:
        """Return an x at which the function takes or approaches `min`."""
        return measures.extremum(self, -1)[0]

    def mean(self) -> Any:
        """Return the integral, divided by the width of the domain."""
        if self.isempty or np.isinf(self.support).any():
            raise ValueError(f"the domain must be finite for a mean; got {self.support.tolist()}")
        return self.sum() / float(self.support[1] - self.support[0])

    def sum(self) -> Any:
        """Return the integral over the domain."""
        gaps = [singular.gap_integrals(fun).sum() for fun in self if isinstance(fun, Singfun)]
        if singular.tips_of(self):
            warn_of_doubtful_integrals([measures.form_of(fun) for fun in self])
        with np.errstate(invalid="ignore"):  # +∞ and −∞ give NaN
            return np.sum([fun.sum() for fun in self] + gaps)

    def cumsum(self) -> MappedChebfun:
        """Return the antiderivative that is zero at the left end."""
        funs = []
        total = 0.0
        ends = {}
        for fun in self:
            if not np.isfinite(total):
                raise ValueError(
                    f"f must have an integral; it diverges beside x = {fun.support[0]:.6g}"
                )
            integral = fun.cumsum()
            after = 0.0
            if singular.tips_of([fun]):
                after = fun.sum()
                ends[fun.support[0]] = total
            if isinstance(fun, Singfun):
                before, after = singular.gap_integrals(fun)
                ends[fun.support[0]] = total
                total = total + before
            funs.append(integral + total if total else integral)
            total = funs[-1].endvalues[1] + after
            if after:
                ends[fun.support[1]] = total
        return self._of((funs, ends))

    def roots(self, merge: bool | None = None) -> np.ndarray:
        """Return the real roots, ascending and each once, whatever its multiplicity."""
        return measures.all_roots(self, UserPreferences().mergeroots if merge is None else merge)

    def norm(self, p: float = 2) -> np.float64:
        """Return the p-norm, for any p > 0 and for ``np.inf``. It is real."""
        return measures.norm(self, p)

    def diff(self, n: int = 1) -> MappedChebfun:
        """Return the derivative of order n."""
        funs = list(self.funs)
        for _ in range(as_order(n)):
            funs = [part for fun in funs for part in _derivative(fun)]
        return type(self)(funs) if n else self

    def conv(self, g: Chebfun) -> Any:
        """Return the convolution with another Chebfun."""
        if not isinstance(g, Chebfun):
            raise TypeError(f"g must be a Chebfun; got {type(g).__name__}")
        return convolution(self, g)

    def maximum(self, other: Any) -> MappedChebfun:
        """Return the pointwise maximum with a Chebfun or a number, where both are defined."""
        return pointwise.envelope(self, self._lifted(other), 1)

    def minimum(self, other: Any) -> MappedChebfun:
        """Return the pointwise minimum with a Chebfun or a number, where both are defined."""
        return pointwise.envelope(self, self._lifted(other), -1)

    def sign(self) -> MappedChebfun:
        """Return the sign, with a breakpoint at each root."""
        return self.copy() if self.isempty else pointwise.stepped(self, np.sign)

    def floor(self) -> MappedChebfun:
        """Return the floor, with a breakpoint at each jump."""
        return self.copy() if self.isempty else pointwise.stepped(self, np.floor)

    def ceil(self) -> MappedChebfun:
        """Return the ceiling, with a breakpoint at each jump."""
        return self.copy() if self.isempty else pointwise.stepped(self, np.ceil)

    def absolute(self) -> MappedChebfun:
        """Return the absolute value, with a breakpoint at each root."""
        return self.copy() if self.isempty else pointwise.absolute(self)

    abs = __abs__ = absolute

    def translate(self, c: float) -> MappedChebfun:
        """Return the function g for which g(x + c) is this one at x."""
        return type(self)(singular.translated(list(self.funs), c))

    def restrict(self, subinterval: Any) -> MappedChebfun:
        """Return this function on a part of its domain."""
        return self.copy() if self.isempty else pointwise.restricted(self, subinterval)

    def restrict_(self, subinterval: Any) -> MappedChebfun:
        """Restrict this function in place."""
        part = self.restrict(subinterval)
        self.funs = part.funs
        self.breakdata = part.breakdata
        return self

    # Python prefers a subclass's reflected operator, so these also serve `plain op mapped`.
    def __radd__(self, other: Any) -> MappedChebfun:
        return self + other

    def __rsub__(self, other: Any) -> MappedChebfun:
        return -self + other

    def __rmul__(self, other: Any) -> MappedChebfun:
        return self * other

    def __rtruediv__(self, other: Any) -> MappedChebfun:
        return self._lifted(other) / self

    __rdiv__ = __rtruediv__

    def __rpow__(self, other: Any) -> MappedChebfun:
        return self._lifted(other) ** self

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Chebfun) or self.isempty or other.isempty:
            return isinstance(other, Chebfun) and self.isempty and other.isempty
        f = self
        g = self._lifted(other)
        if is_compact(f) or is_compact(g):
            window = window_for(f, g)
            f = windowed(f, window)
            g = windowed(g, window)
            if not agree(f.breakpoints[[0, -1]], g.breakpoints[[0, -1]]):
                return False
            return (f - g).vscale <= 100 * max(f.vscale, g.vscale) * UserPreferences().eps
        return agree(f.breakpoints, g.breakpoints) and Chebfun.__eq__(f, g)

    def __repr__(self) -> str:
        if self.isempty:
            return "MappedChebfun<empty>"
        title, columns, *rows, scale = super().__repr__().split("\n")
        alphas = (f"{fun._alpha:.10g}" if isinstance(fun, Piece) else "-" for fun in self)
        rows = [f"{row}   {alpha}" for row, alpha in zip(rows, alphas, strict=True)]
        return "\n".join([f"Mapped{title}", f"{columns}    alpha", *rows, scale])

    def __getstate__(self) -> tuple[Any, ...]:
        return FORMAT, list(self.funs), list(self.breakdata.items()), self.transposed

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        funs, breakdata, self.transposed = check_format(state)
        self.funs = np.array(list(map(with_safe_map, funs)))
        self.breakdata = OrderedDict(breakdata)
        for fun in self.funs:  # ChebPy's own value is NaN at two singular ends
            for end in (end for end in fun.support if np.isnan(self.breakdata[end])):
                self.breakdata[end] = fun(end)


def _elementary(ufunc: np.ufunc) -> Callable[[MappedChebfun], MappedChebfun]:
    def method(self: MappedChebfun) -> MappedChebfun:
        if ufunc in branches.BRANCHES and not self.isempty:
            return branches.touching(self, ufunc, branches.BRANCHES[ufunc])
        return pointwise.elementary(self, ufunc)

    method.__name__ = ufunc.__name__
    method.__doc__ = f"Return ``np.{ufunc.__name__}`` of it."
    return method


for _ufunc in ufuncs:
    if _ufunc.__name__ not in vars(MappedChebfun):
        setattr(MappedChebfun, _ufunc.__name__, _elementary(_ufunc))


def chebfun(
    f: Any = None,
    domain: Any = None,
    n: Any = None,
    *,
    alpha: float | None = None,
    beta: float | None = None,
    tol: float | None = None,
    sing: str | None = None,
    params: Any = None,
    splitting: bool = False,
) -> MappedChebfun:
    """Construct a function as ``chebpy.chebfun`` does, on mapped grids where they pay.

    Parameters
    ----------
    f : callable, number, "x", Chebfun or None
        What to represent. A callable may take an array or one number. A Chebfun keeps
        its breakpoints, and the errors that it already has.
    domain : sequence of floats, optional
        The ends and any breakpoints. Infinite pieces are ChebPy's own.
    n : int or sequence of int, optional
        The number of points, for all pieces or for each. By default, the fewest that suffice.
    alpha, beta, tol : float, optional
        As for `MappedBasis`. With none of them and no `n`, a piece keeps α = 0 unless the map
        would differentiate it better.
    sing, params
        As in ChebPy, whose singular pieces are used while `f` is bounded.
    splitting : bool
        Whether to find the jumps in `f` and its first few derivatives, and put breakpoints there.
        Pieces are graded toward a singular point, such as that of √x.

    Raises
    ------
    ValueError
        If `f` is NaN or infinite at a sample and has no limit there, naming the point.

    Warns
    -----
    UserWarning
        If no grid resolves `f`.
    """
    rule = Rule.checked(alpha, beta, tol)
    if not isinstance(splitting, bool | np.bool_):
        raise TypeError(f"splitting must be True or False; got {splitting!r}")
    if splitting and n is not None:
        raise ValueError(f"n cannot be given with splitting, which chooses the sizes; got n={n}")
    parts = construct(f, domain, n, rule, sing, params, bool(splitting))
    if isinstance(f, Chebfun):
        return _recast(MappedChebfun, parts[0], f)
    return MappedChebfun._of(parts)
