"""Complex systems that are real but for a factor i in some unknowns and some rows.

So are most that a Fourier transform gives, as Stokes flow is in i·u, v and p. In real form a system
takes half the memory and half the time.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .equation import Phases, Statement


def _has_terms(operators: Sequence[Statement], part: str) -> np.ndarray:
    """Tell where the real or imaginary part is not zero: by row, and by variable.

    The rows are the equations, the conditions, and the definitions of the fluxes.
    """
    in_equations = [getattr(each.coefficients, part).any(axis=(0, 3, 4)) for each in operators]
    in_conditions = [getattr(each.conditions, part).any(axis=(0, 3)) for each in operators]
    rows = [np.any(in_equations, axis=0), np.any(in_conditions, axis=0)]
    first = operators[0]
    if first.fluxes is not None:
        in_fluxes = getattr(first.fluxes[..., 1:-1], part).any(axis=(0, 3, 4))
        itself = np.eye(first.variables, dtype=bool)[first.unknowns :]
        rows.append(in_fluxes | (itself & (part == "real")))
    return np.vstack(rows)


def _turned_unknowns(occurs: np.ndarray, is_imaginary: np.ndarray) -> np.ndarray:
    """Tell which unknowns take a factor i, by following the rows that join them."""
    is_turned = np.zeros(occurs.shape[1], bool)
    is_known = np.zeros_like(is_turned)
    while not is_known.all():
        joins = occurs[:, is_known].any(axis=1) & occurs[:, ~is_known].any(axis=1)
        if not joins.any():
            is_known[is_known.argmin()] = True
            continue
        row = joins.argmax()
        anchor = (occurs[row] & is_known).argmax()
        joined = occurs[row] & ~is_known
        is_turned[joined] = (
            is_imaginary[row, joined] ^ is_imaginary[row, anchor] ^ is_turned[anchor]
        )
        is_known |= joined
    return is_turned


def in_real_form(operators: Sequence[Statement]) -> tuple[Sequence[Statement], Phases | None]:
    """Return real operators with their phases, or the same operators if there are none.

    The offsets and the boundary values stay as they are, since they belong to the right side.
    """
    first = operators[0]
    if first.unknowns == 1 or not first.is_complex:
        return operators, None
    is_real = _has_terms(operators, "real")
    is_imaginary = _has_terms(operators, "imag")
    is_turned = _turned_unknowns(is_real | is_imaginary, is_imaginary)
    stays_real = np.where(is_turned, is_imaginary, is_real).any(axis=1)
    stays_imaginary = np.where(is_turned, is_real, is_imaginary).any(axis=1)
    if (stays_real & stays_imaginary).any():
        return operators, None
    of_rows = np.where(stays_imaginary, -1j, 1)
    of_equations, of_conditions, of_fluxes = np.split(
        of_rows, [first.unknowns, first.unknowns + first.order]
    )
    of_variables = np.where(is_turned, 1j, 1)

    def turned(terms: np.ndarray, factors: np.ndarray) -> np.ndarray:
        return (terms.T * np.outer(of_variables, factors)[..., None]).T.real

    real = [
        replace(
            each,
            coefficients=turned(each.coefficients, of_equations),
            conditions=turned(each.conditions, of_conditions),
            fluxes=None if each.fluxes is None else turned(each.fluxes, of_fluxes),
        )
        for each in operators
    ]
    return real, Phases(of_equations, of_conditions, of_variables[: first.unknowns])
