"""`MappedChebfun`: a Chebfun of mapped pieces."""

from __future__ import annotations

import numbers
import operator
from collections import OrderedDict
from collections.abc import Callable, Iterable, Sequence
from typing import Any, TypeAlias

import numpy as np
from chebpy import UserPreferences
from chebpy.chebfun import Chebfun
from chebpy.classicfun import Classicfun, ufuncs
from chebpy.singfun import Singfun
from numpy.typing import ArrayLike

from .._adaptive.interpolants import Samples
from .._adaptive.resolution import FREE, Rule
from .._adaptive.splitting import warn_of_doubtful_integrals
from .._adaptive.target import check_finite
from .._core.arguments import (
    NumberOrArray,
    as_numbers,
    as_offsets,
    as_order,
    has_long_integers,
    mask_of,
)
from .._core.formats import FIRST_FORMAT, check_format
from .._core.sampling import UserFunction
from .._operators.expression import Expression
from .._operators.laws import Pieces
from ..basis import MappedBasis
from . import branches, dispatch, measures, pointwise, singular
from .breakpoints import agree
from .composition import composition
from .convolution import convolution, plain_pieces
from .hooks import HookedChebfun, with_safe_map
from .inputs import Piecewise, construct
from .piece import Piece, adopted
from .unbounded import is_compact, window_for, windowed

#: What an operator takes beside a function.
Operand: TypeAlias = Chebfun | complex


def _recast(kind: type[Chebfun], funs: Iterable[Classicfun], source: Chebfun) -> Chebfun:
    """Return a function of these pieces that has the values of `source` at its breakpoints."""
    function = kind(funs)
    shared = function.breakdata.keys() & source.breakdata.keys()
    function.breakdata.update({x: source.breakdata[x] for x in shared})
    function.transposed = source.transposed
    return function


def _derivative(fun: Classicfun) -> list[Classicfun]:
    return singular.derivative(fun) if isinstance(fun, Singfun) else [fun.diff()]


def _has_branch_point(base: Chebfun, exponent: object) -> bool:
    """Tell whether a power is one that is singular at zero, and not merely a pole."""
    if isinstance(exponent, numbers.Real):
        return bool(float(exponent) % 1 > 0)
    return isinstance(exponent, numbers.Complex) and base.iscomplex


class MappedChebfun(HookedChebfun):
    """A ChebPy Chebfun whose pieces may be mapped. Make one with `chebfun` or `from_values`.

    It takes arithmetic and NumPy's functions, and has all of a Chebfun's methods. Each finite,
    smooth piece in ``funs`` has a ``basis``, and its ``values()`` at ``basis.x``.

    Examples
    --------
    >>> x = cm.chebfun("x", [0, np.pi])
    >>> print(f"{np.sin(x).sum():.8f}")
    2.00000000
    """

    __module__ = "chebmap_plugin"
    funs: np.ndarray
    breakdata: OrderedDict[float, Any]

    def __init__(self, funs: Iterable[Classicfun]) -> None:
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
    def _of(cls, pieces: Piecewise) -> MappedChebfun:
        function = cls(pieces.funs)
        function.breakdata.update(pieces.values_at_breaks)
        return function

    @classmethod
    def from_values(cls, basis: MappedBasis, values: ArrayLike) -> MappedChebfun:
        """Return the function that takes given values at the nodes of a basis.

        Parameters
        ----------
        basis : MappedBasis
        values : array_like, shape (n,)
            The values at ``basis.x``. They are copied.

        Returns
        -------
        MappedChebfun

        Raises
        ------
        ValueError
            If `values` has another shape or is not finite, or the basis is stretched.

        Examples
        --------
        >>> basis = cm.MappedBasis(33)
        >>> f = cm.MappedChebfun.from_values(basis, np.exp(basis.x))
        >>> print(f"{f(0.5):.6f}")
        1.648721
        """
        if not isinstance(basis, MappedBasis):
            raise TypeError(f"basis must be a MappedBasis; got {type(basis).__name__}")
        if basis.scale is not None:
            raise ValueError(
                "basis must have no scale, since a function's pieces are not stretched; use "
                "chebfun(lambda x: basis.interpolate(values, x), basis.domain)"
            )
        array = as_numbers("values", values).copy()
        if array.shape != (basis.n,):
            raise ValueError(
                f"values must have shape {(basis.n,)}, one for each node; got {array.shape}"
            )
        check_finite("values", array, basis.x)
        return cls([Piece(Samples(basis, array, None))])

    @classmethod
    def initfun_adaptive(
        cls,
        f: UserFunction,
        domain: ArrayLike | None = None,
        *,
        sing: str | None = None,
        params: object = None,
    ) -> MappedChebfun:
        """Construct a function on as many points as it needs. This is ChebPy's name for `chebfun`.

        Parameters
        ----------
        f : callable
            The function to represent.
        domain : sequence of floats, optional
            The ends and any breakpoints.
        sing, params
            As for `chebfun`.

        Returns
        -------
        MappedChebfun

        Examples
        --------
        >>> f = cm.MappedChebfun.initfun_adaptive(np.exp)
        >>> print(f"{f(1.0):.6f}")
        2.718282
        """
        return cls._of(construct(f, domain, None, FREE, sing, params))

    @classmethod
    def initfun_fixedlen(
        cls, f: UserFunction, n: int | Sequence[int], domain: ArrayLike | None = None
    ) -> MappedChebfun:
        """Construct a function on n points. This is ChebPy's name for ``chebfun(f, domain, n)``.

        Parameters
        ----------
        f : callable
            The function to represent.
        n : int or sequence of int
            The number of points, for all pieces or for each.
        domain : sequence of floats, optional
            The ends and any breakpoints.

        Returns
        -------
        MappedChebfun

        Examples
        --------
        >>> cm.MappedChebfun.initfun_fixedlen(np.exp, 40).funs[0].size
        40
        """
        return cls._of(construct(f, domain, n, FREE))

    def to_chebfun(self) -> Chebfun:
        """Return the same function as a plain Chebfun, which differentiates as ChebPy does.

        Returns
        -------
        chebpy.chebfun.Chebfun

        Examples
        --------
        >>> x = cm.chebfun("x", [0, 2])
        >>> print(f"{np.exp(x).to_chebfun()(1.0):.6f}")
        2.718282
        """
        return _recast(Chebfun, plain_pieces(self), self)

    def _as_function(self, other: Operand) -> MappedChebfun:
        if isinstance(other, Chebfun):
            return _recast(type(self), other.funs, other)
        return self if self.isempty else self.initconst(other, self.support)

    def __call__(self, x: Any) -> Any:
        """Return the values at points of any shape, or compose with a Chebfun or an unknown."""
        if isinstance(x, Chebfun | Expression):
            return self._after(x)
        mask = mask_of(x)
        if mask is not None:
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

    def _after(self, inner: Chebfun | Expression) -> Chebfun | Expression:
        if isinstance(inner, Expression):
            return Pieces(self.breakpoints, list(self.funs), self.iscomplex).of(inner)
        if self.isempty or inner.isempty:
            return self.initempty()
        return composition(self, self._as_function(inner))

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

    def __array_function__(
        self, function: int | Sequence[int], types: Any, arguments: Any, options: Any
    ) -> Any:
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
            other = self._as_function(other)
        if operation is operator.pow and _has_branch_point(self, other):
            return branches.touching(self, lambda values: values**other, branches.POWER)
        is_variable_power = operation is operator.pow and isinstance(other, Chebfun)
        if is_variable_power and branches.cut_crossings(self, branches.POWER).size:
            return (other * self.log()).exp()
        return pointwise.combined(self, other, operation)

    def max(self) -> np.float64:
        """Return the largest value, which may be a limit at a jump or at infinity.

        Returns
        -------
        float

        Raises
        ------
        TypeError
            If the function is complex.

        Examples
        --------
        >>> x = cm.chebfun("x", [0, 2])
        >>> print(f"{(x * (2 - x)).max():.6f}")
        1.000000
        """
        return measures.extremum(self, 1)[1]

    def min(self) -> np.float64:
        """Return the least value, which may be a limit at a jump or at infinity.

        Returns
        -------
        float

        Raises
        ------
        TypeError
            If the function is complex.

        Examples
        --------
        >>> x = cm.chebfun("x", [0, 2])
        >>> print(f"{np.cos(x).min():.6f}")
        -0.416147
        """
        return measures.extremum(self, -1)[1]

    def argmax(self) -> np.float64:
        """Return an x at which the function takes or approaches `max`.

        Returns
        -------
        float

        Raises
        ------
        TypeError
            If the function is complex.

        Examples
        --------
        >>> x = cm.chebfun("x", [0, 2])
        >>> print(f"{np.sin(x).argmax():.6f}")
        1.570796
        """
        return measures.extremum(self, 1)[0]

    def argmin(self) -> np.float64:
        """Return an x at which the function takes or approaches `min`.

        Returns
        -------
        float

        Raises
        ------
        TypeError
            If the function is complex.

        Examples
        --------
        >>> x = cm.chebfun("x", [0, 2])
        >>> print(f"{(x * x - x).argmin():.6f}")
        0.500000
        """
        return measures.extremum(self, -1)[0]

    def mean(self) -> NumberOrArray:
        """Return the integral, divided by the width of the domain.

        Returns
        -------
        float or complex

        Raises
        ------
        ValueError
            If the domain is infinite.

        Examples
        --------
        >>> x = cm.chebfun("x", [0, 2])
        >>> print(f"{(x**3).mean():.6f}")
        2.000000
        """
        if self.isempty or np.isinf(self.support).any():
            raise ValueError(f"the domain must be finite for a mean; got {self.support.tolist()}")
        return self.sum() / float(self.support[1] - self.support[0])

    def sum(self) -> NumberOrArray:
        """Return the integral over the domain.

        Returns
        -------
        float or complex
            It is infinite if the integral diverges at a singular point.

        Examples
        --------
        >>> x = cm.chebfun("x", [0, 2])
        >>> print(f"{(x**3).sum():.6f}")
        4.000000
        """
        gaps = [singular.gap_integrals(fun).sum() for fun in self.funs if isinstance(fun, Singfun)]
        if not singular.tips_of(self.funs):
            return np.sum([fun.sum() for fun in self.funs] + gaps)
        warn_of_doubtful_integrals([measures.form_of(fun) for fun in self])
        with np.errstate(invalid="ignore"):  # +∞ and −∞ give NaN
            return np.sum([fun.sum() for fun in self] + gaps)

    def cumsum(self) -> MappedChebfun:
        """Return the antiderivative that is zero at the left end.

        Returns
        -------
        MappedChebfun

        Raises
        ------
        ValueError
            If the integral diverges before the right end.

        Examples
        --------
        >>> x = cm.chebfun("x", [0, 2])
        >>> print(f"{np.exp(x).cumsum()(1.0):.6f}")
        1.718282
        """
        funs = []
        total = 0.0
        ends: dict[float, complex] = {}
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
        return self._of(Piecewise(funs, ends))

    def roots(self, merge: bool | None = None) -> np.ndarray:
        """Return the real roots, each once, whatever its multiplicity.

        Parameters
        ----------
        merge : bool, optional
            Whether a root at a breakpoint counts only once. By default ChebPy's preference decides.

        Returns
        -------
        ndarray
            The roots, ascending.

        Examples
        --------
        >>> x = cm.chebfun("x", [0, 2])
        >>> ((x - 0.5) * (x - 1.5) ** 2).roots()
        array([0.5, 1.5])
        """
        return measures.all_roots(self, UserPreferences().mergeroots if merge is None else merge)

    def norm(self, p: float = 2) -> np.float64:
        """Return the p-norm.

        Parameters
        ----------
        p : float
            Any positive number, or ``np.inf``.

        Returns
        -------
        float

        Raises
        ------
        ValueError
            If `p` is not positive.

        Examples
        --------
        >>> x = cm.chebfun("x", [0, 2])
        >>> print(f"{(x - 1).norm(1):.6f}")
        1.000000
        """
        return measures.norm(self, p)

    def diff(self, n: int = 1) -> MappedChebfun:
        """Return a derivative. A jump adds no delta function to it.

        Parameters
        ----------
        n : int
            The order of the derivative.

        Returns
        -------
        MappedChebfun

        Examples
        --------
        >>> x = cm.chebfun("x", [0, 2])
        >>> print(f"{(x**4).diff(2)(1.0):.6f}")
        12.000000
        """
        funs = list(self.funs)
        for _ in range(as_order(n)):
            funs = [piece for fun in funs for piece in _derivative(fun)]
        if not n:
            return self
        derivative = type(self)(funs)
        singular.warn_of_lost_digits(derivative)
        return derivative

    def conv(self, g: Chebfun) -> MappedChebfun:
        """Return the convolution with another function.

        Parameters
        ----------
        g : Chebfun

        Returns
        -------
        MappedChebfun
            Its domain is the sum of the two.

        Raises
        ------
        ValueError
            If either function is unbounded.

        Examples
        --------
        >>> x = cm.chebfun("x", [0, 2])
        >>> print(f"{x.conv(x)(1.0):.6f}")
        0.166667
        """
        if not isinstance(g, Chebfun):
            raise TypeError(f"g must be a Chebfun; got {type(g).__name__}")
        return convolution(self, g)

    def maximum(self, other: Operand) -> MappedChebfun:
        """Return the pointwise maximum, where both functions are defined.

        Parameters
        ----------
        other : Chebfun or float

        Returns
        -------
        MappedChebfun
            It has a breakpoint wherever the two cross.

        Examples
        --------
        >>> x = cm.chebfun("x", [0, 2])
        >>> print(f"{x.maximum(1).sum():.6f}")
        2.500000
        """
        return pointwise.envelope(self, self._as_function(other), 1)

    def minimum(self, other: Operand) -> MappedChebfun:
        """Return the pointwise minimum, where both functions are defined.

        Parameters
        ----------
        other : Chebfun or float

        Returns
        -------
        MappedChebfun
            It has a breakpoint wherever the two cross.

        Examples
        --------
        >>> x = cm.chebfun("x", [0, 2])
        >>> print(f"{x.minimum(1).sum():.6f}")
        1.500000
        """
        return pointwise.envelope(self, self._as_function(other), -1)

    def sign(self) -> MappedChebfun:
        """Return the sign, with a breakpoint at each root.

        Returns
        -------
        MappedChebfun

        Examples
        --------
        >>> x = cm.chebfun("x", [0, 2])
        >>> print(f"{(x - 0.5).sign().sum():.6f}")
        1.000000
        """
        return self.copy() if self.isempty else pointwise.stepped(self, np.sign)

    def floor(self) -> MappedChebfun:
        """Return the floor, with a breakpoint at each jump.

        Returns
        -------
        MappedChebfun

        Examples
        --------
        >>> x = cm.chebfun("x", [0, 2])
        >>> print(f"{x.floor().sum():.6f}")
        1.000000
        """
        return self.copy() if self.isempty else pointwise.stepped(self, np.floor)

    def ceil(self) -> MappedChebfun:
        """Return the ceiling, with a breakpoint at each jump.

        Returns
        -------
        MappedChebfun

        Examples
        --------
        >>> x = cm.chebfun("x", [0, 2])
        >>> print(f"{x.ceil().sum():.6f}")
        3.000000
        """
        return self.copy() if self.isempty else pointwise.stepped(self, np.ceil)

    def absolute(self) -> MappedChebfun:
        """Return the absolute value, with a breakpoint at each root.

        Returns
        -------
        MappedChebfun

        Examples
        --------
        >>> x = cm.chebfun("x", [0, 2])
        >>> print(f"{(x - 1).absolute().sum():.6f}")
        1.000000
        """
        return self.copy() if self.isempty else pointwise.absolute(self)

    abs = __abs__ = absolute

    def translate(self, c: float) -> MappedChebfun:
        """Return the function moved along the x axis.

        Parameters
        ----------
        c : float
            The distance to the right.

        Returns
        -------
        MappedChebfun
            The g for which g(x + c) is this function at x.

        Examples
        --------
        >>> x = cm.chebfun("x", [0, 2])
        >>> print(f"{x.translate(10)(11.5):.6f}")
        1.500000
        """
        return type(self)(singular.translated(list(self.funs), c))

    def restrict(self, subinterval: ArrayLike) -> MappedChebfun:
        """Return this function on a part of its domain.

        Parameters
        ----------
        subinterval : sequence of floats
            The new ends, and any further breakpoints.

        Returns
        -------
        MappedChebfun

        Raises
        ------
        chebpy.exceptions.NotSubdomain
            If that is not within the domain.

        Examples
        --------
        >>> x = cm.chebfun("x", [0, 2])
        >>> print(f"{x.restrict([1, 2]).sum():.6f}")
        1.500000
        """
        return self.copy() if self.isempty else pointwise.restricted(self, subinterval)

    def restrict_(self, subinterval: ArrayLike) -> MappedChebfun:
        """Restrict this function in place.

        Parameters
        ----------
        subinterval : sequence of floats
            The new ends, and any further breakpoints.

        Returns
        -------
        MappedChebfun
            This function.

        Raises
        ------
        chebpy.exceptions.NotSubdomain
            If that is not within the domain.

        Examples
        --------
        >>> x = cm.chebfun("x", [0, 2])
        >>> print(f"{x.restrict_([1, 2]).sum():.6f}")
        1.500000
        """
        part = self.restrict(subinterval)
        self.funs = part.funs
        self.breakdata = part.breakdata
        return self

    # Python prefers a subclass's reflected operator, so these also serve `plain op mapped`.
    def __radd__(self, other: Any) -> MappedChebfun:
        return self + other

    def __rsub__(self, other: Operand) -> MappedChebfun:
        return -self + other

    def __rmul__(self, other: Any) -> MappedChebfun:
        return self * other

    def __rtruediv__(self, other: Operand) -> MappedChebfun:
        return self._as_function(other) / self

    __rdiv__ = __rtruediv__

    def __rpow__(self, other: Operand) -> MappedChebfun:
        return self._as_function(other) ** self

    def __eq__(self, other: object) -> bool:
        if not isinstance(other, Chebfun) or self.isempty or other.isempty:
            return isinstance(other, Chebfun) and self.isempty and other.isempty
        f = self
        g = self._as_function(other)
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
        return FIRST_FORMAT, list(self.funs), list(self.breakdata.items()), self.transposed

    def __setstate__(self, state: tuple[Any, ...]) -> None:
        funs, breakdata, self.transposed = check_format(state)
        self.funs = np.array(list(map(with_safe_map, funs)))
        self.breakdata = OrderedDict(breakdata)
        for fun in self.funs:  # ChebPy's own value is NaN at two singular ends
            for end in (end for end in fun.support if np.isnan(self.breakdata[end])):
                self.breakdata[end] = fun(end)


_ELEMENTARY_DOCSTRING = """Return ``np.{name}`` of the function.

Returns
-------
MappedChebfun

Examples
--------
>>> z = cm.chebfun(lambda x: 0.3 + 0.1 * x + 0.2j)
>>> np.allclose(z.{name}()(0.0), np.{name}(0.3 + 0.2j))
True
"""


def _elementary(ufunc: np.ufunc) -> Callable[[MappedChebfun], MappedChebfun]:
    def method(self: MappedChebfun) -> MappedChebfun:
        if ufunc in branches.BRANCHES and not self.isempty:
            return branches.touching(self, ufunc, branches.BRANCHES[ufunc])
        return pointwise.elementary(self, ufunc)

    method.__name__ = ufunc.__name__
    method.__doc__ = _ELEMENTARY_DOCSTRING.format(name=ufunc.__name__)
    return method


for _ufunc in ufuncs:
    if _ufunc.__name__ not in vars(MappedChebfun):
        setattr(MappedChebfun, _ufunc.__name__, _elementary(_ufunc))


def chebfun(
    f: UserFunction | Chebfun | complex | str | None = None,
    domain: ArrayLike | None = None,
    n: int | Sequence[int] | None = None,
    *,
    alpha: float | None = None,
    beta: float | None = None,
    tol: float | None = None,
    sing: str | None = None,
    params: object = None,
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

    Returns
    -------
    MappedChebfun

    Raises
    ------
    ValueError
        If `f` is NaN or infinite at a sample and has no limit there, naming the point.

    Warns
    -----
    UserWarning
        If no grid resolves `f`.

    Examples
    --------
    >>> f = cm.chebfun(lambda x: np.sin(100 * x))
    >>> print(f"{f.diff(3)(0.0):.0f}")
    -1000000
    """
    rule = Rule.checked(alpha, beta, tol)
    if not isinstance(splitting, bool | np.bool_):
        raise TypeError(f"splitting must be True or False; got {splitting!r}")
    if splitting and n is not None:
        raise ValueError(f"n cannot be given with splitting, which chooses the sizes; got n={n}")
    pieces = construct(f, domain, n, rule, sing, params, bool(splitting))
    if isinstance(f, Chebfun):
        return _recast(MappedChebfun, pieces.funs, f)
    return MappedChebfun._of(pieces)
