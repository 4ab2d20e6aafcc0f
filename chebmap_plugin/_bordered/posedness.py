"""Whether a step is well posed: each end must have a condition for every mode that decays from it.

With the coefficients frozen at an end, the modes of op(u) = λ·B(u) are exp(s·x), where s solves
det(op(s) − λ·B(s)) = 0. For a large λ > 0, those with Re s < 0 belong to the left end, and those
with Re s > 0 to the right (Kreiss, 1970). An end with fewer conditions lets one of them grow.
"""

from __future__ import annotations

import math
from dataclasses import dataclass, replace
from typing import NoReturn

import numpy as np

from .._operators.structure import highest_orders, matching
from .equation import Equation
from .pencil import Pencil

#: A root further than this factor from the grid's wavenumber may change sides as λ grows.
_MAX_ROOT_RATIO = 100.0
#: One whose real part is under this share of its modulus is a wave, and belongs to neither end.
_MIN_DECAY = 1e-3
#: So many of a family's different operators are checked, which bounds the time.
MAX_OPERATORS = 64


def _frozen(operator: Equation, node: int) -> Equation:
    """Return an operator with its coefficients taken at one node."""
    is_constant = operator.coefficients.shape[-1] == 1
    return replace(operator, coefficients=operator.coefficients[..., [0 if is_constant else node]])


def _modes_from(pencil: Pencil, node: int) -> int:
    """Return how many modes of one member decay into the domain from this end."""
    op = _frozen(pencil.op, node)
    mass = _frozen(pencil.mass, node)
    if not (op.coefficients.any() and mass.coefficients.any()):
        return 0
    wavenumber = op.basis.n / op.half_length
    (rate,) = Pencil(op, mass).rates(wavenumber)
    symbol = (op.coefficients - rate * mass.coefficients)[0, ..., 0]
    orders = highest_orders(symbol)
    unknowns = matching(orders)
    if unknowns is None:
        return 0
    # The determinant is a polynomial in s/wavenumber, which its values on the unit circle give.
    count = orders[np.arange(op.unknowns), unknowns].sum() + 1
    circle = wavenumber * np.exp(2j * np.pi * np.arange(count) / count)
    matrices = np.moveaxis(symbol @ circle ** np.arange(symbol.shape[-1])[:, None], -1, 0)
    matrices /= abs(matrices).max(axis=(0, 2), keepdims=True)
    roots = np.roots(np.fft.fft(np.linalg.det(matrices))[::-1])
    roots = roots[(abs(roots) > 1 / _MAX_ROOT_RATIO) & (abs(roots) < _MAX_ROOT_RATIO)]
    inward = -roots.real if node else roots.real
    return int(np.sum(inward < -_MIN_DECAY * abs(roots)))


def _is_regular(operator: Equation, node: int) -> bool:
    """Tell whether each equation has the same order at an end as beside it."""
    at_end, beside = (
        highest_orders(_frozen(operator, at).coefficients[0, ..., 0]).max(axis=1)
        for at in (node, abs(node - 1))
    )
    return np.array_equal(at_end, beside)


def shortfall(pencil: Pencil) -> str | None:
    """Return which end of one member lacks conditions, in words, or None if neither does."""
    op = pencil.op
    for side, name, node, given in (
        ("left", "lbc", 0, op.left),
        ("right", "rbc", op.basis.n - 1, op.order - op.left),
    ):
        is_regular = _is_regular(op, node) and _is_regular(pencil.mass, node)
        is_natural = given == 0 and op.order < op.highest_derivative * op.unknowns
        is_free = is_natural and math.isinf(op.basis.domain[node > 0])
        needed = _modes_from(pencil, node) if is_regular and not is_free else 0
        if given < needed:
            return f"the {side} end needs {needed} of the conditions, and {name} has {given}"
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
        cause = shortfall(unshifted.select([member]))
        if cause:
            return IllPosed(
                f"steps with dt > 0 are ill posed{where}{pencil.op.name_member(member)}, and would "
                f"blow up: {cause}. Move a condition there"
            )
    return None


def refuse_if_ill_posed_both_ways(pencil: Pencil, refusal: IllPosed) -> None:
    """Raise the error at once, if steps backward in time are ill posed too."""
    if why_ill_posed(replace(pencil, op=replace(pencil.op, coefficients=-pencil.op.coefficients))):
        raise ValueError(refusal.message)
