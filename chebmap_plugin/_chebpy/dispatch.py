"""NumPy's functions of a function: the mathematical result, or an error that says what to use.

Where a function is one element of an array, NumPy's own treatment of objects stays.
"""

from __future__ import annotations

import inspect
import operator
from collections.abc import Callable
from typing import Any, NoReturn

import numpy as np
from chebpy.chebfun import Chebfun
from chebpy.classicfun import ufuncs
from scipy import special

from . import angles, branches, pointwise


def _truncated(f: Chebfun) -> Chebfun:
    return f.maximum(0).floor() + f.minimum(0).ceil()


def _heaviside(f: Chebfun, at_zero: Chebfun) -> Chebfun:
    signs = f.sign()
    step = signs.maximum(0) + at_zero * (1 - signs * signs)
    for x, sign in signs.breakdata.items():
        step.breakdata[x] = np.heaviside(sign, at_zero(x))
    return step


def _rounded(f: Chebfun, decimals: int = 0) -> Chebfun:
    if decimals:
        return _rounded(f * 10.0**decimals) / 10.0**decimals
    return f if f.isempty else pointwise.stepped(f, np.rint)


def _variance(f: Chebfun) -> float:
    return (f - f.mean()).norm() ** 2 / np.ptp(f.support)


def _clipped(
    f: Chebfun, a_min: Any = None, a_max: Any = None, *, min: Any = None, max: Any = None
) -> Any:
    low = a_min if min is None else min
    high = a_max if max is None else max
    f = f if low is None else np.maximum(f, low)
    return f if high is None else np.minimum(f, high)


def _conjugate(f: Chebfun) -> Chebfun:
    return f.real() - 1j * f.imag() if f.iscomplex else f


#: These take numbers as they are.
_ARITHMETIC: dict[np.ufunc, Callable[..., Any]] = {
    np.add: operator.add,
    np.subtract: operator.sub,
    np.multiply: operator.mul,
    np.divide: operator.truediv,
    np.power: operator.pow,
    np.float_power: operator.pow,
    np.negative: operator.neg,
    np.positive: operator.pos,
    np.square: lambda f: f * f,
    np.reciprocal: lambda f: 1 / f,
    np.conjugate: _conjugate,
    **{ufunc: operator.methodcaller(ufunc.__name__) for ufunc in ufuncs},
}
#: These need breakpoints, and take numbers as constant functions.
_PIECEWISE: dict[np.ufunc, Callable[..., Any]] = {
    **dict.fromkeys([np.maximum, np.fmax], lambda f, g: f.maximum(g)),
    **dict.fromkeys([np.minimum, np.fmin], lambda f, g: f.minimum(g)),
    **dict.fromkeys(
        [np.cbrt, special.cbrt], lambda f: branches.touching(f, np.cbrt, branches.BRANCHES[np.cbrt])
    ),
    np.fabs: abs,
    np.rint: _rounded,
    np.trunc: _truncated,
    np.heaviside: _heaviside,
    np.copysign: lambda f, g: abs(f) * (2 * _heaviside(g, g._as_function(1)) - 1),
    np.floor_divide: lambda f, g: (f / g).floor(),
    np.remainder: lambda f, g: f - g * (f / g).floor(),
    np.fmod: lambda f, g: f - g * _truncated(f / g),
    np.hypot: angles.modulus,
    np.arctan2: angles.angle,
}


def _refuse(name: str) -> NoReturn:
    raise TypeError(
        f"{name} does not apply to a function in this way. Apply it to values, f(x), or use a "
        "method such as f.sum(), f.max(), f.roots() or f.diff(). For a condition, take "
        "np.maximum(f, g), np.sign(f), or chebfun(lambda x: ..., splitting=True)"
    )


def _on_objects(
    ufunc: np.ufunc, method: str, inputs: tuple[Any, ...], options: dict[str, Any]
) -> Any:
    def boxed(item: Any) -> Any:
        box = np.empty((), object)
        box[()] = item
        return box

    return getattr(ufunc, method)(
        *(boxed(item) if isinstance(item, Chebfun) else item for item in inputs), **options
    )


def ufunc_of(
    f: Chebfun, ufunc: np.ufunc, method: str, inputs: tuple[Any, ...], options: dict[str, Any]
) -> Any:
    """Carry out ``__array_ufunc__``."""
    name = ufunc.__name__
    others = [item for item in inputs if not isinstance(item, Chebfun)]
    if any(isinstance(item, Chebfun) for item in options.get("out", ())):
        _refuse(f"{name} with out")
    if not all(isinstance(item, list | tuple | np.ndarray) or np.isscalar(item) for item in others):
        return NotImplemented
    in_array = any(np.ndim(item) or np.asarray(item).dtype == object for item in others)
    for_objects = set("".join(ufunc.types)) == set("O->") or ufunc in (np.equal, np.not_equal)
    if method not in ("__call__", "outer"):
        _refuse(f"{name}.{method}")
    is_elementwise = ufunc.nout == 1 and not (for_objects or ufunc.signature)
    if in_array and is_elementwise and ufunc not in _ARITHMETIC:
        # NumPy would look for a method of this name, or compare.
        ufunc = np.frompyfunc(ufunc, ufunc.nin, 1)
    if in_array or for_objects or options or method == "outer":
        return _on_objects(ufunc, method, inputs, options)
    return _of_functions(f, ufunc, inputs)


def _of_functions(f: Chebfun, ufunc: np.ufunc, inputs: tuple[Any, ...]) -> Chebfun:
    """Apply a ufunc to functions and numbers, of which f is one."""
    operands = [
        f._as_function(item) if isinstance(item, Chebfun) and item is not f else item
        for item in inputs
    ]
    operands = [item if isinstance(item, Chebfun) else np.asarray(item).item() for item in operands]
    if ufunc in _ARITHMETIC:
        return _ARITHMETIC[ufunc](*operands)
    functions = [item for item in operands if isinstance(item, Chebfun)]
    if any(function.isempty for function in functions):
        return f.initempty()
    if ufunc in _PIECEWISE:
        return _PIECEWISE[ufunc](
            *(item if isinstance(item, Chebfun) else f._as_function(item) for item in operands)
        )
    if ufunc.nout > 1 or ufunc.signature or not any(types.endswith("->d") for types in ufunc.types):
        _refuse(ufunc.__name__)

    def smooth(*values: np.ndarray) -> np.ndarray:
        rest = iter(values)
        return ufunc(*(next(rest) if isinstance(item, Chebfun) else item for item in operands))

    return angles.jointly(smooth, *functions) if functions[1:] else pointwise.elementary(f, smooth)


def _product(f: Chebfun, g: Chebfun) -> Any:
    both = isinstance(f, Chebfun) and isinstance(g, Chebfun)
    return (f * g).sum() if both else np.multiply(f, g)


_FUNCTIONS: dict[Any, Callable[..., Any]] = {
    **dict.fromkeys([np.max, np.amax, np.nanmax], lambda f: f.max()),
    **dict.fromkeys([np.min, np.amin, np.nanmin], lambda f: f.min()),
    **dict.fromkeys([np.argmax, np.nanargmax], lambda f: f.argmax()),
    **dict.fromkeys([np.argmin, np.nanargmin], lambda f: f.argmin()),
    **dict.fromkeys([np.sum, np.nansum, np.trapezoid], lambda f: f.sum()),
    **dict.fromkeys([np.mean, np.nanmean, np.average], lambda f: f.mean()),
    **dict.fromkeys([np.cumsum, np.cumulative_sum], lambda f: f.cumsum()),
    **dict.fromkeys([np.round, np.around], _rounded),
    **dict.fromkeys([np.dot, np.inner], _product),
    np.vdot: lambda f, g: _product(np.conj(f), g),
    np.ptp: lambda f: f.max() - f.min(),
    np.var: _variance,
    np.std: lambda f: np.sqrt(_variance(f)),
    np.diff: lambda f, n=1: f.diff(n),
    np.gradient: lambda f: f.diff(),
    np.real: lambda f: f.real(),
    np.imag: lambda f: f.imag() if f.iscomplex else 0 * f,
    np.angle: lambda f, deg=False: np.arctan2(np.imag(f), f.real()) * (180 / np.pi if deg else 1),
    np.iscomplexobj: lambda f: f.iscomplex,
    np.isrealobj: lambda f: not f.iscomplex,
    np.clip: _clipped,
    np.fix: _truncated,
    np.sinc: lambda f: pointwise.elementary(f, np.sinc),
    np.i0: lambda f: pointwise.elementary(f, np.i0),
    np.linalg.norm: lambda f, ord=None: f.norm(2 if ord is None else ord),
}
#: These only arrange their arguments, or add and multiply them, so a function is an object to them.
_ARRANGING = """
    append array_equal array_equiv array_repr array_str array2string atleast_1d atleast_2d
    atleast_3d block broadcast_arrays broadcast_to column_stack concatenate copy copyto dstack
    einsum empty_like expand_dims fill_diagonal full_like hstack insert kron linspace
    may_share_memory ndim ones_like outer place polyval put putmask ravel repeat reshape resize save
    savez savez_compressed shape shares_memory size squeeze stack tensordot tile transpose vstack
    zeros_like
""".split()


#: Values of NumPy's keywords that ask for nothing special. A function has one axis.
_NEUTRAL_OPTIONS = {
    "axis": (None, 0, -1),
    "dtype": (None,),
    "keepdims": (False,),
    "out": (None,),
    "weights": (None,),
}


def _is_neutral(keyword: str, value: object) -> bool:
    is_simple = value is None or isinstance(value, int)
    return is_simple and value in _NEUTRAL_OPTIONS.get(keyword, ())


def _bind(function: Any, arguments: tuple[Any, ...], options: dict[str, Any]) -> Callable[[], Any]:
    """Return our implementation of a NumPy function, with a call in NumPy's terms filled in."""
    implementation = _FUNCTIONS[function]
    ours = inspect.signature(implementation)
    given = inspect.signature(function).bind(*arguments, **options).arguments
    items = [item for item in given.items() if not _is_neutral(*item)]
    count = sum(parameter.default is parameter.empty for parameter in ours.parameters.values())
    call = ours.bind(*(value for _, value in items[:count]), **dict(items[count:]))
    return lambda: implementation(*call.args, **call.kwargs)


def function_of(function: Any, arguments: tuple[Any, ...], options: dict[str, Any]) -> Any:
    """Carry out ``__array_function__``."""
    name = function.__name__
    chooses = function is np.where and not isinstance(arguments[0], Chebfun)
    if name in _ARRANGING or chooses:
        return function._implementation(*arguments, **options)
    try:
        call = _bind(function, arguments, options)
    except (KeyError, TypeError):
        call = None
    return call() if call else _refuse(f"np.{name}")
