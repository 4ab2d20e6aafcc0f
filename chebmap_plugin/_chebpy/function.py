"""`MappedChebfun`: a Chebfun of mapped pieces."""

from __future__ import annotations

from collections import OrderedDict
from collections.abc import Callable
from typing import Any

import numpy as np
from chebpy.bndfun import Bndfun
from chebpy.chebfun import Chebfun
from numpy.typing import ArrayLike

from .._core.arguments import as_numbers, as_order
from .._core.basis import MappedBasis
from .._core.formats import FORMAT, check_format
from .construct import construct
from .fitting import SHORTEST_MAPPED, check_finite
from .hooks import forget_roots
from .interpolants import Samples
from .piece import Piece, adopted
from .pointwise import envelope, integers_reached, stepped
from .resolution import FREE, Rule


def _recast(kind: type, funs: Any, source: Chebfun) -> Any:
    """Return a function of these pieces that has the values of `source` at its breakpoints."""
    function = kind(funs)
    shared = function.breakdata.keys() & source.breakdata.keys()
    function.breakdata.update({x: source.breakdata[x] for x in shared})
    function.transposed = source.transposed
    return function


def _plain(function: Chebfun) -> Chebfun:
    funs = [Bndfun(f.onefun.copy(), f.interval) if isinstance(f, Piece) else f for f in function]
    return _recast(Chebfun, funs, function)


class MappedChebfun(Chebfun):
    """A ChebPy Chebfun whose pieces may be mapped. Make one with `chebfun` or `from_values`.

    Each finite, smooth piece in ``funs`` has a ``basis``, and its ``values()`` at ``basis.x``.
    """

    __module__ = "chebmap_plugin"

    def __init__(self, funs: Any) -> None:
        super().__init__([adopted(fun) for fun in funs])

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
        return cls(construct(f, domain, None, FREE, sing, params))

    @classmethod
    def initfun_fixedlen(cls, f: Callable[..., Any], n: Any, domain: Any = None) -> MappedChebfun:
        return cls(construct(f, domain, n, FREE))

    def to_chebfun(self) -> Chebfun:
        """Return the same function as a plain Chebfun, which differentiates as ChebPy does."""
        return _plain(self)

    def _lifted(self, other: Any) -> MappedChebfun:
        if isinstance(other, Chebfun):
            return _recast(type(self), other.funs, other)
        return self if self.isempty else self.initconst(other, self.support)

    def diff(self, n: int = 1) -> MappedChebfun:
        """Return the derivative of order n."""
        funs = list(self.funs)
        for _ in range(as_order(n)):
            funs = [fun.diff() for fun in funs]
        return type(self)(funs) if n else self

    def conv(self, g: Chebfun) -> Any:
        """Return the convolution with another Chebfun."""
        if not isinstance(g, Chebfun):
            raise TypeError(f"g must be a Chebfun; got {type(g).__name__}")
        # ChebPy's algorithm is for real, plain series.
        if self.iscomplex:
            return self.real().conv(g) + self.imag().conv(g) * 1j
        if g.iscomplex:
            return self.conv(g.real()) + self.conv(g.imag()) * 1j
        first, second = _plain(self), _plain(g)
        if first.funs.size == second.funs.size == 1:
            # It also takes widths within 1e-5 for equal, unless there is a breakpoint.
            (a, b), (c, d) = first.support, second.support
            rounding = 4 * np.spacing(max(abs(a), abs(b), abs(c), abs(d)))
            if np.isclose(b - a, d - c) and abs((b - a) - (d - c)) > rounding:
                first = first.restrict([a, 0.5 * a + 0.5 * b, b])
        funs = map(adopted, first.conv(second))
        return type(self)(
            f._refitted(FREE) if isinstance(f, Piece) and f.size >= SHORTEST_MAPPED else f
            for f in funs
        )

    def maximum(self, other: Any) -> MappedChebfun:
        """Return the pointwise maximum with a Chebfun or a number, where both are defined."""
        return envelope(self, self._lifted(other), 1)

    def minimum(self, other: Any) -> MappedChebfun:
        """Return the pointwise minimum with a Chebfun or a number, where both are defined."""
        return envelope(self, self._lifted(other), -1)

    def sign(self) -> MappedChebfun:
        """Return the sign, with a breakpoint at each root."""
        return stepped(self, np.sign, [0]) if self._is_ordinary else super().sign()

    def floor(self) -> MappedChebfun:
        """Return the floor, with a breakpoint at each jump."""
        if not self._is_ordinary:
            return super().floor()
        return stepped(self, np.floor, integers_reached(self))

    def ceil(self) -> MappedChebfun:
        """Return the ceiling, with a breakpoint at each jump."""
        if not self._is_ordinary:
            return super().ceil()
        return stepped(self, np.ceil, integers_reached(self))

    @property
    def _is_ordinary(self) -> bool:
        return not self.isempty and all(isinstance(fun, Piece) for fun in self)

    @property
    def _is_bounded(self) -> bool:
        """ChebPy can neither break an infinite piece nor combine two of them."""
        return bool(np.isfinite(self.breakpoints).all())

    def restrict_(self, subinterval: Any) -> MappedChebfun:
        """Restrict this function in place."""
        forget_roots(self)
        return super().restrict_(subinterval)

    def __abs__(self) -> MappedChebfun:
        # ChebPy's operator puts no breakpoints at the roots.
        return self.absolute() if self._is_bounded else super().__abs__()

    # Python prefers a subclass's reflected operator, so these also serve `plain op mapped`.
    def __radd__(self, other: Any) -> MappedChebfun:
        return self + other

    def __rsub__(self, other: Any) -> MappedChebfun:
        return -self + other

    def __rmul__(self, other: Any) -> MappedChebfun:
        return self * other

    def __rtruediv__(self, other: Any) -> MappedChebfun:
        return self._lifted(other) / self if self._is_bounded else super().__rtruediv__(other)

    def __rpow__(self, other: Any) -> MappedChebfun:
        return self._lifted(other) ** self

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Chebfun) and super().__eq__(self._lifted(other))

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
        self.funs, self.breakdata = np.array(funs), OrderedDict(breakdata)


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
) -> MappedChebfun:
    """Construct a function as ``chebpy.chebfun`` does, on mapped grids where they pay.

    Parameters
    ----------
    f : callable, number, "x", Chebfun or None
        What to represent. A Chebfun keeps its breakpoints, and the errors that it already has.
    domain : sequence of floats, optional
        The ends and any breakpoints. Infinite pieces are ChebPy's own.
    n : int or sequence of int, optional
        The number of points, for all pieces or for each. By default, the fewest that suffice.
    alpha, beta, tol : float, optional
        As for `MappedBasis`. With none of them and no `n`, a piece keeps α = 0 unless the map
        would differentiate it better.
    sing, params
        As in ChebPy, whose singular pieces are used.

    Raises
    ------
    ValueError
        If `f` is NaN or infinite at a sample, naming the point.

    Warns
    -----
    UserWarning
        If no grid resolves `f`.
    """
    rule = Rule.checked(alpha, beta, tol)
    funs = construct(f, domain, n, rule, sing, params)
    return _recast(MappedChebfun, funs, f) if isinstance(f, Chebfun) else MappedChebfun(funs)
