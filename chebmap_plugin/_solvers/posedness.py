"""Whether a step is well posed: each end must have a condition for every mode that decays from it.

With the coefficients frozen at an end, the modes of op(u) = λ·B(u) are exp(s·x), where s solves
det(op(s) − λ·B(s)) = 0. For a large λ > 0, those with Re s < 0 belong to the left end, and those
with Re s > 0 to the right (Kreiss, 1970). An end with fewer conditions lets one of them grow.
"""

from __future__ import annotations

from dataclasses import replace

import numpy as np

from .border import matching
from .pencil import Pencil

#: A root further than this factor from the grid's wavenumber may change sides as λ grows.
_MAX_ROOT_RATIO = 100.0
#: One whose real part is under this share of its modulus is a wave, and belongs to neither end.
_MIN_DECAY = 1e-3
#: So many of a family's different operators are checked, which bounds the time.
MAX_OPERATORS = 64


def _modes_from(pencil: Pencil, node: int) -> int:
    """Return how many modes of one member decay into the domain from this end."""
    op, mass = (
        replace(
            each, coefficients=each.coefficients[..., [min(node, each.coefficients.shape[-1] - 1)]]
        )
        for each in (pencil.op, pencil.mass)
    )
    if not (op.coefficients.any() and mass.coefficients.any()):
        return 0
    wavenumber = op.basis.n / op.half_length
    (rate,) = Pencil(op, mass).rates(wavenumber)
    symbol = (op.coefficients - rate * mass.coefficients)[0, ..., 0]
    orders = np.where(symbol != 0, np.arange(symbol.shape[-1]), -1).max(axis=-1)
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


def _is_regular(pencil: Pencil, node: int) -> bool:
    """Tell whether an end keeps the terms of its neighbour, as a singular end does not."""
    n = pencil.op.basis.n
    neighbour = 1 if node == 0 else n - 2
    for each in (pencil.op, pencil.mass):
        coefficients = np.broadcast_to(each.coefficients, (*each.coefficients.shape[:-1], n))
        highest = [
            np.where(coefficients[..., at] != 0, np.arange(coefficients.shape[3]), -1).max(
                axis=(2, 3)
            )
            for at in (node, neighbour)
        ]
        if not np.array_equal(*highest):
            return False
    return True


def shortfall(pencil: Pencil) -> str | None:
    """Return which end of one member lacks conditions, in words, or None if neither does."""
    op = pencil.op
    for side, name, node, given in (
        ("left", "lbc", 0, op.left),
        ("right", "rbc", op.basis.n - 1, op.order - op.left),
    ):
        needed = _modes_from(pencil, node) if _is_regular(pencil, node) else 0
        if given < needed:
            return f"the {side} end needs {needed} of the {op.order} conditions, and {name} has {given}"
    return None


def refuse_ill_posed(pencil: Pencil, where: str = "") -> None:
    """Raise an error if the conditions of some member are at the wrong end for steps with dt > 0."""
    firsts, _ = pencil.without_shifts()[0].distinct()
    for member in firsts[:: -(-firsts.size // MAX_OPERATORS)]:
        cause = shortfall(pencil.select([member]).without_shifts()[0])
        if cause:
            raise ValueError(
                f"the steps are ill posed{where}{pencil.op.name_member(member)}, and would blow up: "
                f"{cause}. Move a condition there. To step backward, change the sign of op, not of dt"
            )
