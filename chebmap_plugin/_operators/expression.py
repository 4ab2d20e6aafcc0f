"""The unknown of an equation, and what is computed from it, recorded as a tree.

A derivative is carried down to the leaves by the chain rule as soon as it is taken. So whoever
evaluates a tree needs only the derivatives of the unknowns and of the coefficients.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from typing import Any, NoReturn

import numpy as np
from numpy.lib.mixins import NDArrayOperatorsMixin

from .._core.arguments import as_integer, as_numbers, as_order
from .slopes import ALL_SLOPES, SLOPES, STEEP, chained, chosen

#: How often something has been differentiated along each axis.
Orders = tuple[int, ...]
#: For each number that `diff` takes as an axis, its place in `Orders`.
Axes = dict[int, int]
LINE: Axes = {0: 0, -1: 0}

_WHAT_U_TAKES = (
    "u takes arithmetic, diff(), the common smooth functions of NumPy and SciPy, switches such as "
    "np.where, np.interp, and our own functions"
)
_REDUCTIONS = (
    "Write u.sum() for an integral, u(x0) for one value, and np.maximum(u, 0) for the greater at "
    "each point"
)
#: The rules for those of NumPy's functions that are more than one node. `composites` and `logic`
#: fill it.
COMPOSITES: dict[Any, Callable[..., Any]] = {}
#: The rules for those that mean something else if all their operands are truths, as + means "or".
ON_TRUTHS: dict[Any, Callable[..., Any]] = {}


def composite(*functions: Any) -> Callable[[Callable[..., Any]], Callable[..., Any]]:
    """Make the decorated function the rule for some of NumPy's."""

    def register(rule: Callable[..., Any]) -> Callable[..., Any]:
        COMPOSITES.update(dict.fromkeys(functions, rule))
        return rule

    return register


class Unsupported(TypeError, ValueError):
    """Something that cannot be done to the unknown. It is both a wrong type and a bad `op`."""


class _NoSuchMethod(AttributeError, ValueError):
    """The same, where Python expects an AttributeError."""


class Expression(NDArrayOperatorsMixin):
    """The unknown u, or something computed from it."""

    # So that a masked array or a pandas Series on the left leaves the operation to us.
    __array_priority__ = __pandas_priority__ = 10_000
    #: Whether it is an unknown that has been written as two real ones.
    is_in_parts = False
    #: Whether it is true or false, so that NumPy would give it the dtype bool.
    is_truth = False
    #: Whether it involves a `Branch`.
    has_switch = False

    def __init__(self, arguments: tuple[Expression, ...], axes: Axes, linear: bool = True) -> None:
        self.arguments = arguments
        self.axes = axes
        #: Whether it is linear in the unknowns, but for a part that does not involve them.
        self.linear = linear
        #: Whether it may be complex where the unknowns are real.
        self.is_complex = False
        for item in arguments:
            self.is_complex |= item.is_complex
            self.has_switch |= item.has_switch
        self._expansions: dict[int, Expression | None] = {}
        # A masked array heeds the priority only if it finds this. Ufuncs ask the class instead.
        vars(self)["__array_ufunc__"] = False

    def diff(self, order: int = 1, axis: int = -1) -> Expression:
        """Return a derivative."""
        if as_integer("axis", axis) not in self.axes:
            raise ValueError(f"axis must be one of {sorted(self.axes)} here; got {axis}")
        result = self
        place = self.axes[axis]
        for _ in range(as_order(order)):
            expansion = result.expansion(place)
            if expansion is None:
                expansion = 0 * result
            is_exact = isinstance(result, Unknown | RunningIntegral)
            result = expansion if is_exact else Derivative(result, expansion, place)
        return result

    def expansion(self, place: int) -> Expression | None:
        """Return the derivative in terms of those of the leaves, or None if it is zero."""
        if place not in self._expansions:
            self._expansions[place] = self._differentiate(place)
        return self._expansions[place]

    def _differentiate(self, place: int) -> Expression | None:
        return None

    def __call__(self, x: Any) -> Expression:
        """Return the value at one point."""
        if isinstance(x, Expression) or np.ndim(x) or np.iscomplexobj(x):
            self._refuse()
        point = float(as_numbers("the point in u(...)", x))
        return self._by_parts(lambda part: Value(part, point))

    def sum(self) -> Expression:
        """Return the integral over the domain."""
        return self._by_parts(Integral)

    def cumsum(self) -> Expression:
        """Return the integral from the left end of the domain to x."""
        return (1.0 * self if self.is_truth else self)._by_parts(RunningIntegral)

    def _by_parts(self, node_of: Callable[[Expression], Expression]) -> Expression:
        """Return a node that may become an unknown, and so must be real if they all are."""
        if self.is_complex and any(node.is_in_parts for node in nodes([self])):
            return node_of(self.real) + 1j * node_of(self.imag)
        return node_of(self)

    @property
    def real(self) -> Expression:
        return Applied(np.real, (self,))

    @property
    def imag(self) -> Expression:
        return Applied(np.imag, (self,))

    def conjugate(self) -> Expression:
        return Applied(np.conjugate, (self,))

    conj = conjugate

    def passed_to(self, function: Any, *operands: Any) -> Expression:
        """Apply a function that users may not, to some operands of which this is one."""
        return Applied(function, tuple(as_expression(item, self.axes) for item in operands))

    def __array_ufunc__(self, ufunc: np.ufunc, method: str, *inputs: Any, **options: Any) -> Any:
        is_logic = self.is_truth and ufunc in ON_TRUTHS and all(map(is_truth, inputs))
        if is_logic and method == "__call__" and not options:
            return ON_TRUTHS[ufunc](*inputs)
        if ufunc in COMPOSITES and method == "__call__" and not options:
            return COMPOSITES[ufunc](*inputs)
        if method == "reduce":
            raise Unsupported(f"{_WHAT_U_TAKES}; got a reduction, as np.max(u) is. {_REDUCTIONS}")
        if ufunc in (np.equal, np.not_equal):
            raise Unsupported(
                f"{_WHAT_U_TAKES}; got {ufunc.__name__}, which is not linear or smooth. Return "
                "what is to be zero, as in u.diff() - 1 for u.diff() == 1"
            )
        if ufunc not in SLOPES or method != "__call__" or options:
            raise Unsupported(
                f"{_WHAT_U_TAKES}; got {ufunc.__name__}, which is not linear or smooth"
            )
        return Applied(ufunc, tuple(as_expression(item, self.axes) for item in inputs))

    def __array_function__(self, function: Any, _: Any, arguments: Any, options: Any) -> Any:
        return COMPOSITES.get(function, function._implementation)(*arguments, **options)

    def _rebind(self, other: object) -> Any:
        return NotImplemented  # so that ``e += v`` makes a new expression

    __iadd__ = __isub__ = __imul__ = __itruediv__ = __ipow__ = _rebind

    def _refuse(self, *_: object, **__: object) -> NoReturn:
        raise Unsupported(
            f"{_WHAT_U_TAKES}. It is one unknown function, and not a number or an array. Write "
            "np.exp(u) for math.exp(u), np.where for if, and conditions as lbc, rbc or bc"
        )

    __bool__ = __float__ = __complex__ = __getitem__ = __iter__ = _refuse

    def __array__(self, *_: object, **__: object) -> NoReturn:
        raise Unsupported(
            "u is one unknown function, and was passed to something that needs an array. For a "
            "SciPy spline, or any other function s with knots T, set law = cm.chebfun(s, T) before "
            "op, and write law(u). For values on a basis, set "
            "law = cm.MappedChebfun.from_values(basis, values). Write u.diff() for basis.diff(u), "
            "a(x) for a Chebfun a, a list for np.array([u, v]), u.sum() for an integral, and "
            "np.where for np.select"
        )

    def __getattr__(self, name: str) -> Any:
        is_reduction = name in ("max", "min", "mean", "norm")
        remedy = _REDUCTIONS if is_reduction else "Write a(x) for a Chebfun a"
        raise _NoSuchMethod(f"{_WHAT_U_TAKES}; got u.{name}. {remedy}")


def is_truth(value: Any) -> bool:
    """Tell whether an expression, a number or an array is true or false."""
    return value.is_truth if isinstance(value, Expression) else np.asarray(value).dtype == bool


def _raised(orders: Orders, place: int) -> Orders:
    return (*orders[:place], orders[place] + 1, *orders[place + 1 :])


def _no_orders(axes: Axes) -> Orders:
    return (0,) * (max(axes.values()) + 1)


class Unknown(Expression):
    """One of the unknown functions, or a derivative of it."""

    def __init__(self, index: int = 0, axes: Axes = LINE, orders: Orders | None = None) -> None:
        super().__init__((), axes)
        self.index = index
        self.orders = orders or _no_orders(axes)

    def _differentiate(self, place: int) -> Expression:
        return Unknown(self.index, self.axes, _raised(self.orders, place))


class Coefficient(Expression):
    """A number, or an array that the user has computed from x, or a derivative of that."""

    def __init__(self, array: np.ndarray, axes: Axes, orders: Orders | None = None) -> None:
        super().__init__((), axes)
        self.array = array
        self.is_complex = array.dtype.kind == "c"
        self.orders = orders or _no_orders(axes)

    def _differentiate(self, place: int) -> Expression | None:
        from_last = place - len(self.orders)
        if self.array.ndim < -from_last or self.array.shape[from_last] == 1:
            return None
        return Coefficient(self.array, self.axes, _raised(self.orders, place))


def as_expression(value: object, axes: Axes = LINE) -> Expression:
    if isinstance(value, Expression):
        return value
    if callable(value):
        raise Unsupported(
            f"a coefficient must be a number or an array; got a {type(value).__name__}. "
            "Write a(x) for a function a"
        )
    return Coefficient(as_numbers("a coefficient", value).copy(), axes)


class Applied(Expression):
    """A function of other expressions, point by point."""

    def __init__(self, function: Any, arguments: tuple[Expression, ...]) -> None:
        #: The partial derivatives, as `slopes` writes them. A law has its own.
        self.slopes = ALL_SLOPES.get(function) or function.slopes
        for item, slope in zip(arguments, self.slopes, strict=True):
            if slope is None and not isinstance(item, Coefficient):
                raise Unsupported(f"the order of {function.__name__} must not involve u")
        linear = _keeps_linear(function, arguments) and all(item.linear for item in arguments)
        super().__init__(arguments, arguments[0].axes, linear)
        self.function = function
        if function is np.real or function is np.imag:
            self.is_complex = False
        elif function not in ALL_SLOPES:
            self.is_complex = function.is_complex

    def _differentiate(self, place: int) -> Expression | None:
        operands = [item.array if _is_number(item) else item for item in self.arguments]
        total = None
        for item, slope in zip(self.arguments, self.slopes, strict=True):
            inner = item.expansion(place)
            if inner is not None:
                factor = slope(*operands, self)
                if isinstance(factor, float) and factor == 1:
                    term = inner
                elif item.has_switch and self.function in STEEP:
                    term = chained(factor, inner)
                else:
                    term = factor * inner
                total = term if total is None else total + term
        return total


def applied(function: Any, *operands: object) -> Expression:
    """Apply a function to some numbers, arrays and at least one expression."""
    first = next(item for item in operands if isinstance(item, Expression))
    return first.passed_to(function, *operands)


def _is_number(item: Expression) -> bool:
    return isinstance(item, Coefficient) and item.array.ndim == 0


def _keeps_linear(function: np.ufunc, arguments: tuple[Expression, ...]) -> bool:
    given = [isinstance(item, Coefficient) for item in arguments]
    if function is np.multiply:
        return any(given)
    if function is chosen:
        return given[0]
    if function is np.divide:
        return given[1]
    if function in (np.power, np.float_power):
        return given[1] and bool(np.isin(arguments[1].array, (0, 1)).all())
    return function in (np.add, np.subtract, np.positive, np.negative)


class Branch(Expression):
    """How many of some ascending thresholds its argument has reached. Its derivative is zero."""

    def __init__(
        self, argument: Expression, thresholds: np.ndarray, is_table: bool = False
    ) -> None:
        if argument.is_complex:
            raise Unsupported(
                "a switch or a law needs a real argument; take abs or np.real of a complex one"
            )
        if any(_is_number(node) and np.isnan(node.array) for node in nodes([argument])):
            raise ValueError("a threshold, or any other number in a switch, must not be NaN")
        super().__init__((argument,), argument.axes, linear=False)
        self.has_switch = True
        self.is_truth = not is_table
        self.thresholds = thresholds
        #: Whether they are the knots of a law, which is not known beyond them.
        self.is_table = is_table
        #: Whether what it chooses may differ at a threshold, as that of a maximum does not.
        self.may_jump = not is_table

    def sides_of(self, values: np.ndarray) -> np.ndarray:
        """Return its values. The last knot of a table still belongs to the table."""
        sides = np.searchsorted(self.thresholds, values, "right")
        return sides - (values == self.thresholds[-1]) if self.is_table else sides


class Derivative(Expression):
    """The derivative of `inner`. Its argument is the same, expanded, which fails at a jump."""

    def __init__(self, inner: Expression, expansion: Expression, place: int) -> None:
        super().__init__((expansion,), inner.axes, inner.linear)
        self.inner = inner
        #: The place in `Orders` of the axis along which it is taken.
        self.place = place

    def _differentiate(self, place: int) -> Expression | None:
        return self.arguments[0].expansion(place)


class Nonlocal(Expression):
    """Something that depends on its one argument at other points than x."""

    #: How the user writes it.
    spelling: str

    def __init__(self, argument: Expression) -> None:
        super().__init__((argument,), argument.axes, argument.linear)


class RunningIntegral(Nonlocal):
    """The integral of its argument from the left end of the domain to x."""

    spelling = "u.cumsum()"

    def _differentiate(self, place: int) -> Expression:
        return self.arguments[0]


class Number(Nonlocal):
    """A number that depends on the unknowns."""


class Integral(Number):
    """The integral of its argument over the domain."""

    spelling = "u.sum()"


class Value(Number):
    """The value of its argument at a point."""

    spelling = "u(x0)"

    def __init__(self, argument: Expression, point: float) -> None:
        super().__init__(argument)
        self.point = point


def nodes(roots: Iterable[Expression], into_numbers: bool = True) -> Iterator[Expression]:
    """Yield each node of some trees once, in an order that depends only on their shape."""
    waiting = list(roots)
    seen = set()
    while waiting:
        node = waiting.pop()
        if id(node) not in seen:
            seen.add(id(node))
            yield node
            if into_numbers or not isinstance(node, Number):
                waiting += node.arguments
            if isinstance(node, Derivative):
                waiting.append(node.inner)
