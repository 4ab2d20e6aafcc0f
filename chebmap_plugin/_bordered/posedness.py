"""Whether a step is well posed: each end must have a condition for every mode that decays from it.

With the coefficients frozen at an end, the modes of op(u) = λ·B(u) are exp(s·x), where s solves
det(op(s) − λ·B(s)) = 0. For a large λ > 0, those with Re s < 0 belong to the left end, and those
with Re s > 0 to the right (Kreiss, 1970). An end with fewer conditions lets one of them grow. So
does one whose conditions some sum of its modes meets (Lopatinskii's test), as when they fix the
wave that leaves, and not the wave that enters.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NamedTuple, NoReturn

import numpy as np

from .._operators.structure import highest_orders, matching
from .pencil import Pencil
from .scaling import rates

#: A root further than this factor from the grid's wavenumber may change sides as λ grows.
_MAX_ROOT_RATIO = 100.0
#: One whose real part is under this share of its modulus is a wave, and belongs to neither end.
_MIN_DECAY = 1e-3
#: The conditions are tried on waves so many times shorter than the grid's, where only the leading
#: terms count. They fail if a sum of modes meets them to this share of their terms.
_SHORT_WAVE_RATIO = 1e9
_MAX_CANCELLED = 1e-5
#: Roots nearer than this count as one, whose modes this test cannot tell apart.
_MIN_ROOT_SEPARATION = 1e-2
#: So many of a family's different operators are checked, which bounds the time.
MAX_OPERATORS = 64


def _frozen(pencil: Pencil, node: int) -> np.ndarray:
    """Return one member's op and B at a node: shape (2, equations, unknowns, derivatives)."""
    pair = pencil.op.expanded.coefficients[0], pencil.mass.expanded.coefficients[0]
    return np.array([each[..., node if each.shape[-1] > 1 else 0] for each in pair])


class _Symbol(NamedTuple):
    """op(s) − λ·B(s) at one end, for one member and a large λ."""

    #: Shape (equations, unknowns, powers of s/wavenumber).
    coefficients: np.ndarray
    wavenumber: float
    #: The s/wavenumber of the modes that decay into the domain.
    roots: np.ndarray


def _roots_of(coefficients: np.ndarray, degree: int) -> np.ndarray:
    """Return the roots of a determinant, a polynomial that its values on the unit circle give."""
    if len(coefficients) == 1:
        return np.roots(coefficients[0, 0, ::-1])
    circle = np.exp(2j * np.pi * np.arange(degree + 1) / (degree + 1))
    values = coefficients @ circle ** np.arange(coefficients.shape[-1])[:, None]
    values /= abs(values).max(axis=(1, 2), keepdims=True)
    return np.roots(np.fft.fft(np.linalg.det(np.moveaxis(values, -1, 0)))[::-1])


def _symbol_at(pencil: Pencil, node: int, is_leading: bool = False) -> _Symbol | None:
    """Return the symbol for the λ at which modes are as short as the grid's, if it has modes.

    With `is_leading`, λ is so much larger that only the leading terms count.
    """
    op = pencil.op
    terms = _frozen(pencil, node)
    if not (terms[0].any() and terms[1].any()):
        return None
    wavenumber = op.basis.n / op.half_length * (_SHORT_WAVE_RATIO if is_leading else 1)
    conditions = np.array([op.expanded.conditions[0], pencil.mass.expanded.conditions[0]])
    (rate,) = rates(abs(np.concatenate([terms, conditions], axis=1))[None], wavenumber)
    symbol = terms[0] - rate * terms[1]
    orders = highest_orders(symbol)
    unknowns = matching(orders)
    if unknowns is None:
        return None
    degree = orders[np.arange(op.unknowns), unknowns].sum()
    powers = np.arange(symbol.shape[-1])
    if is_leading:  # small terms have pulled the rate off that of this wavenumber
        wavenumber *= abs(_roots_of(symbol * wavenumber**powers, degree)).max(initial=0) or 1
    symbol = symbol * wavenumber**powers
    symbol /= abs(symbol).max(axis=(1, 2), keepdims=True)
    roots = _roots_of(symbol, degree)
    roots = roots[(abs(roots) > 1 / _MAX_ROOT_RATIO) & (abs(roots) < _MAX_ROOT_RATIO)]
    inward = -roots.real if node else roots.real
    return _Symbol(symbol, wavenumber, roots[inward < -_MIN_DECAY * abs(roots)])


def _lets_mode_pass(symbol: _Symbol, conditions: np.ndarray) -> bool:
    """Tell whether some sum of the decaying modes meets the conditions, one for each mode.

    Where two roots are equal, the answer is no.
    """
    roots = symbol.roots
    separations = abs(roots[:, None] - roots) + np.eye(roots.size)
    if separations.min() < _MIN_ROOT_SEPARATION:
        return False
    sizes = abs(symbol.coefficients).max(axis=(0, 2))  # the units of the unknowns
    powers = roots[:, None] ** np.arange(symbol.coefficients.shape[-1])
    matrices = np.einsum("ijk,rk->rij", symbol.coefficients, powers) / sizes
    matrices /= abs(matrices).max(axis=2, keepdims=True, initial=np.finfo(float).tiny)
    modes = np.linalg.svd(matrices)[2][:, -1].conj() / sizes
    weights = conditions * symbol.wavenumber ** np.arange(conditions.shape[-1])
    terms = np.einsum("cjk,rj,rk->crjk", weights, modes, powers)
    bounds = abs(terms).sum(axis=(2, 3))
    row_sizes = bounds.max(axis=1, keepdims=True)
    if not row_sizes.all():
        return True
    matrix = terms.sum(axis=(2, 3)) / row_sizes
    matrix /= (bounds / row_sizes).max(axis=0, initial=np.finfo(float).tiny)
    return bool(np.linalg.svd(matrix, compute_uv=False)[-1] <= _MAX_CANCELLED)


def _is_regular(pencil: Pencil, node: int) -> bool:
    """Tell whether each equation of op and B has the same order at an end as beside it."""
    terms = np.array([_frozen(pencil, node), _frozen(pencil, abs(node - 1))])
    at_end, beside = highest_orders(abs(terms).sum(axis=3)).tolist()
    return bool(at_end == beside)


def shortfall(pencil: Pencil) -> str | None:
    """Return in words what is wrong with one member's conditions at an end, if anything is."""
    op = pencil.op
    for side, name, node, given in (
        ("left", "lbc", 0, op.left),
        ("right", "rbc", op.basis.n - 1, op.order - op.left),
    ):
        is_regular = _is_regular(pencil, node)
        is_natural = given == 0 and op.order < op.highest_derivative * op.unknowns
        is_free = is_natural and math.isinf(op.basis.domain[node > 0])
        if is_free or not is_regular:
            continue
        symbol = _symbol_at(pencil, node)
        needed = symbol.roots.size if symbol else 0
        if given < needed:
            return (
                f"the {side} end needs {needed} of the conditions, and {name} has {given}. Move a "
                "condition there"
            )
        if op.unknowns > 1 and given == needed > 0 and math.isfinite(op.basis.domain[node > 0]):
            symbol = _symbol_at(pencil, node, is_leading=True)
            conditions = op.expanded.conditions[0, op.ends == node]
            if symbol and symbol.roots.size == given and _lets_mode_pass(symbol, conditions):
                return (
                    f"{name} does not fix what enters at the {side} end, but only what leaves. If "
                    "it is to absorb, check its sign, or swap lbc and rbc"
                )
    return None


@dataclass(frozen=True)
class IllPosed:
    """Why steps with dt > 0 are refused. Those backward in time may still be well posed."""

    message: str

    def answer(self, _: complex) -> NoReturn:
        """Raise the error, for a kernel that has been given such a dt."""
        raise ValueError(self.message)


def why_ill_posed(pencil: Pencil, where: str = "") -> IllPosed | None:
    """Return the refusal, if some member has its conditions at the wrong end for dt > 0."""
    unshifted, _ = pencil.without_shifts()
    firsts, _ = unshifted.distinct()
    for member in firsts[:: math.ceil(firsts.size / MAX_OPERATORS)]:
        cause = shortfall(unshifted.select([member]) if firsts.size > 1 else unshifted)
        if cause:
            return IllPosed(
                f"steps with dt > 0 are ill posed{where}{pencil.op.name_member(member)}, and would "
                f"blow up: {cause}"
            )
    return None


def refuse_if_ill_posed_both_ways(pencil: Pencil, refusal: IllPosed) -> None:
    """Raise the error at once, if steps backward in time are ill posed too."""
    if why_ill_posed(replace(pencil, op=replace(pencil.op, coefficients=-pencil.op.coefficients))):
        raise ValueError(refusal.message)
