"""The bordered system A without its tau columns, applied by `diff`."""

from __future__ import annotations

from typing import NamedTuple

from numba import types

from ..._codegen.jit import helper, kernel
from ..._codegen.span import Span, address_at, span_type
from ..._codegen.vectors import round_up
from ..calculus.derivative import diff_line
from ..calculus.node_factors import extrapolated
from ..plan import plan_at
from .arithmetic import add_product, clear, dot
from .lines import pad
from .record import IS_IN_S, NODE, ROW, VALUE, block, place_of, system_at

_INT = types.int64
_APPLY = types.none(_INT, _INT, span_type, _INT, span_type, span_type)


class Layout(NamedTuple):
    """Where the sections of an operator's table start. Before them is the scale of each row."""

    #: [variable, q, k, p, row, node] takes part q of a k-th derivative to part p. The rows are the
    #: equations, which are zero at their free nodes, and then the fluxes.
    coefficients: int
    #: So does [variable, q, k, p, condition].
    conditions: int
    #: [flux, end] is not zero where a flux takes its limit.
    limits: int
    size: int


@helper
def layout(n: int, variables: int, width: int, parts: int, derivatives: int, order: int) -> Layout:
    terms = variables * parts * derivatives * parts
    conditions = width + terms * variables * round_up(n)
    limits = conditions + terms * order
    return Layout(width, conditions, limits, round_up(limits + 2 * variables))


@helper
def table_of(address: int, operator: int) -> tuple[Span, Layout]:
    """Return one operator's table, and its sections."""
    system = system_at(address)
    variables = system.unknowns + system.fluxes
    sections = layout(
        system.n, variables, system.width, system.parts, system.derivatives, system.order
    )
    return block(system.collocation, sections.size, operator), sections


@helper
def _add_term(address: int, coefficients: Span, weights: Span, derivative: Span, y: Span) -> None:
    """Add to one part of y what one derivative gives to each equation and each condition."""
    system = system_at(address)
    for equation in range(system.unknowns):
        own = coefficients + equation * round_up(system.n)
        add_product(y + equation * system.n, own, derivative, system.n)
    for condition in range(system.order):
        place = place_of(address, condition)
        value = derivative[int(place[NODE])]
        if place[VALUE] < 0 and weights[condition] != 0:
            pitch = round_up(system.n)
            value = dot(block(system.regularity, pitch, condition), derivative, pitch)
        y[int(place[ROW])] += weights[condition] * value


@helper
def _take_limits(address: int, takes_limit: Span, flux: Span) -> None:
    system = system_at(address)
    for side in range(2):
        end = side * (system.n - 1)
        if takes_limit[side]:
            flux[end] = extrapolated(system.plan, flux, end)


@helper
def _next_derivative(plan: int, k: int, even: Span, odd: Span) -> Span:
    """Return the k-th derivative as `diff` takes it, given those before it in these two places."""
    if k % 2:
        diff_line(plan, 1, address_at(even), address_at(odd))
        return odd
    if k > 0 and plan_at(plan).in_one_pass:
        diff_line(plan, 2, address_at(even), address_at(even))
    elif k > 0:
        diff_line(plan, 1, address_at(odd), address_at(even))
    return even


@helper
def _first_term(address: int, variable: int, own_part: int, k: int) -> int:
    system = system_at(address)
    return ((variable * system.parts + own_part) * system.derivatives + k) * system.parts


@kernel(_APPLY)
def _add_slopes_in_s(address: int, operator: int, x: Span, parts: int, y: Span, work: Span) -> None:
    """Add the derivatives to the conditions at infinite ends, where those in x are zero."""
    system = system_at(address)
    table, sections = table_of(address, operator)
    for unknown in range(system.unknowns):
        for source_part in range(parts):
            own_part = source_part if system.parts == 2 else 0
            pad(work, x + (source_part * system.width + unknown * system.n), system.n)
            for k in range(1, system.derivatives):
                diff_line(system.in_s, 1, address_at(work), address_at(work))
                for part in range(system.parts):
                    term = _first_term(address, unknown, own_part, k) + part
                    weights = table + (sections.conditions + term * system.order)
                    row = y + (source_part - own_part + part) * system.width
                    for condition in range(system.order):
                        place = place_of(address, condition)
                        slope = place[IS_IN_S] * work[int(place[NODE])]
                        row[int(place[ROW])] += weights[condition] * slope


@kernel(_APPLY)
def apply(address: int, operator: int, x: Span, parts: int, y: Span, work: Span) -> None:
    """Store y = A·x. A real system takes each part of x by itself.

    `work` is two widths, and then the room for the fluxes: [part, flux, node].
    """
    system = system_at(address)
    n = system.n
    pitch = round_up(n)
    variables = system.unknowns + system.fluxes
    table, sections = table_of(address, operator)
    highest = block(system.highest, variables, 0)
    by_twos = plan_at(system.plan).in_one_pass and not system.has_odd_orders
    fluxes = work + 2 * system.width
    clear(y, parts * system.width)
    clear(fluxes, parts * system.fluxes * pitch)
    clear(work + (system.width + n), pitch - n)  # the padding of an odd derivative
    for variable in range(variables):
        flux = variable - system.unknowns
        for source_part in range(parts):
            own_part = source_part if system.parts == 2 else 0
            if flux < 0:
                pad(work, x + (source_part * system.width + variable * n), n)
            else:
                pad(work, fluxes + (source_part * system.fluxes + flux) * pitch, n)
                _take_limits(address, table + (sections.limits + 2 * flux), work)
            for k in range(0, int(highest[variable]) + 1, 2 if by_twos else 1):
                derivative = _next_derivative(system.plan, k, work, work + system.width)
                for part in range(system.parts):
                    term = _first_term(address, variable, own_part, k) + part
                    coefficients = table + (sections.coefficients + term * variables * pitch)
                    weights = table + (sections.conditions + term * system.order)
                    target_part = source_part - own_part + part
                    row = y + target_part * system.width
                    _add_term(address, coefficients, weights, derivative, row)
                    for later in range(max(flux + 1, 0), system.fluxes):
                        target = fluxes + (target_part * system.fluxes + later) * pitch
                        own = coefficients + (system.unknowns + later) * pitch
                        add_product(target, own, derivative, n)
    if system.in_s:
        _add_slopes_in_s(address, operator, x, parts, y, work)
