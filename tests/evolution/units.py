"""The same problem in other units of x, of t and of each unknown."""

import inspect
from dataclasses import replace
from unittest import mock

import numpy as np

import chebmap_plugin as cm
from chebmap_plugin._operators.expression import Expression


def _calculus_in(length):
    """Make the unknowns differentiate and integrate in the old x, which is the new one/length."""
    diff, total, running, at = (
        Expression.diff,
        Expression.sum,
        Expression.cumsum,
        Expression.__call__,
    )
    return mock.patch.multiple(
        Expression,
        diff=lambda self, order=1: diff(self, order) * length**order,
        sum=lambda self: total(self) / length,
        cumsum=lambda self: running(self) / length,
        __call__=lambda self, x: at(self, x * length),
    )


def _as_condition(given, count):
    if callable(given):
        return given
    if count > 1:
        return lambda *unknowns: [u - given for u in unknowns[:count]]
    return lambda u, *_: [u.diff(k) - value for k, value in enumerate(np.atleast_1d(given))]


def in_units(case, length, duration, sizes):
    """Return the case for x·length, t·duration, and each unknown times the next of `sizes`."""
    entries = case.initial if isinstance(case.initial, list) else [case.initial]
    sizes = np.resize(sizes, len(entries))
    functions = len(entries) - case.options.get("scalars", 0)

    def converted(function, takes_x, factors):
        parameters = inspect.signature(function).parameters
        takes_time = next(iter(parameters)) == "t"
        is_variadic = any(p.kind is p.VAR_POSITIONAL for p in parameters.values())

        def steady(*arguments, time=()):
            x = [arguments[0] / length] if takes_x else []
            old = [*time, *x, *(u / s for u, s in zip(arguments[takes_x:], sizes, strict=True))]
            with _calculus_in(length):
                results = function(*old[: None if is_variadic else len(parameters)])
            results = results if isinstance(results, list) else [results]
            return [e * factor for e, factor in zip(results, np.resize(factors, 9), strict=False)]

        return (lambda t, *rest: steady(*rest, time=[t / duration])) if takes_time else steady

    options = dict(case.options)
    for name in {"lbc", "rbc"} & set(options):
        options[name] = converted(_as_condition(options[name], functions), False, sizes[::-1])
    if "B" in options:
        options["B"] = converted(options["B"], True, sizes)

    def initial(entry, size):
        return (lambda x: size * entry(x / length)) if callable(entry) else size * entry

    def exact(t, x):
        listed = min(case.t, key=lambda old: abs(old * duration - t))
        old = case.exact(listed, x / length)
        return [s * u for s, u in zip(sizes, old if isinstance(old, list) else [old], strict=True)]

    domain = case.domain
    if isinstance(domain, cm.MappedBasis):
        domain = cm.MappedBasis(domain.n, domain.domain, scale=domain.scale * length)
    else:
        domain = np.multiply(domain, length)
    return replace(
        case,
        op=converted(case.op, True, sizes / duration),
        initial=list(map(initial, entries, sizes)),
        t=np.multiply(case.t, duration),
        domain=domain,
        exact=exact,
        options=options,
    )
