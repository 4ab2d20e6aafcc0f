"""Where Newton's method starts."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import numpy as np
from numpy.polynomial import Chebyshev, chebyshev

from .._operators.expression import Number
from .checks import excess
from .coefficients import CoefficientValues
from .mesh import GAUSS, NODES, Functions, Mesh
from .problem import Place, Problem
from .rows import Rows
from .source import Sampled

# A guess is followed to this tolerance, on at most so many more panels.
_GUESS_TOLERANCE = 1e-6
_MAX_EXTRA_PANELS = 256
#: A polynomial of one degree more is this much dearer, so it enters only where it must.
_COST_PER_DEGREE = 100.0
#: So many of Newton's steps bring a guess near enough to conditions that are not linear.
_CONDITION_STEPS = 6


def sampled(problem: Problem, guesses: Sequence[Sampled], mesh: Mesh) -> Functions:
    """Return the series of some functions of x on a mesh."""
    u = Functions.zero(mesh, problem.orders)
    for j, guess in enumerate(guesses):
        u = u.replaced(j, guess)
    return _with_auxiliaries(problem, problem.coefficients.on(mesh), u)


def _with_auxiliaries(problem: Problem, samples: CoefficientValues, u: Functions) -> Functions:
    """Return u with the integrals and the numbers that its own functions give.

    Left at zero, they would make 1/u.sum() infinite, and u.sum()·u″ vanish.
    """
    for j, term in problem.auxiliaries:
        if isinstance(term, Number):
            series = np.array(problem.condition(term, samples, u, False).value).reshape(1, 1)
        else:
            linearize = problem.linearizer(Place(samples, u, samples.points), False)
            values = linearize(*term.arguments).value + np.zeros((u.mesh.size, NODES))
            series = u.mesh.half * chebyshev.chebint(
                samples.points.to_coeffs(values), lbnd=-1, axis=1
            )
            series[1:, 0] += series.sum(axis=1).cumsum()[:-1]
        if np.isfinite(series).all():
            own = np.zeros(u.coeffs[j].shape, series.dtype)
            own[:, : series.shape[1]] = series
            u = Functions(u.mesh, [*u.coeffs[:j], own, *u.coeffs[j + 1 :]])
    return u


def from_user(problem: Problem, guesses: Sequence[Sampled]) -> Functions:
    """Return the user's guess, on a mesh that follows it."""
    mesh = problem.mesh
    while True:
        u = sampled(problem, guesses, mesh)
        values = Functions(mesh, [c[:, :NODES] for c in u.coeffs])  # its derivatives may jump
        rough = excess(values, Functions.zero(mesh, values.orders), _GUESS_TOLERANCE) > 1
        mesh = mesh.halved(rough & (mesh.half[:, 0] > _GUESS_TOLERANCE * mesh.width))
        if mesh is u.mesh or mesh.size > problem.mesh.size + _MAX_EXTRA_PANELS:
            return u


def meeting_conditions(problem: Problem, samples: CoefficientValues, start: Functions) -> Functions:
    """Add the polynomials of lowest degree that meet the conditions, as linearized at `start`."""
    rows = Rows(problem, samples, start, with_terms=True)
    rows.add_conditions(problem.conditions)
    if rows.count == 0:
        return start
    ends = start.mesh.edges[[0, -1]]
    columns = []
    zero = Functions.zero(start.mesh, start.orders)
    for j, order in enumerate(problem.orders):
        is_constant = problem.functions <= j < problem.functions + problem.parameters
        for degree in range(1 if is_constant else order + 1):
            term = Chebyshev.basis(degree, ends) / _COST_PER_DEGREE**degree
            columns.append(zero.replaced(j, term).vector)
    basis = np.transpose(columns)
    matrix = rows.sparse() @ basis
    misfits = -rows.residual
    usable = np.isfinite(matrix).all(axis=1) & np.isfinite(misfits) & matrix.any(axis=1)
    sizes = abs(matrix[usable]).max(axis=1)
    amounts = np.linalg.lstsq(matrix[usable] / sizes[:, None], misfits[usable] / sizes, 1e-12)[0]
    return start.plus(start.like(basis @ amounts))


def _from_boundary_values(problem: Problem, samples: CoefficientValues, u: Functions) -> Functions:
    """Give the unknowns that the conditions have left at zero a typical value of the others."""
    means = [series[:, 0].mean() for series in u.coeffs]
    typical = np.mean([mean for mean in means if mean] or [1.0])
    for j in np.flatnonzero(u.sizes == 0).tolist():
        u = u.replaced(j, Chebyshev([typical]))
    for _ in range(_CONDITION_STEPS):
        u = meeting_conditions(problem, samples, u)
    return u


def defaults(problem: Problem, samples: CoefficientValues) -> Iterator[Functions]:
    """Yield a polynomial that meets the conditions, and others for when zero is degenerate."""
    zero = hump = Functions.zero(samples.mesh, problem.orders)
    plain = meeting_conditions(problem, samples, zero)
    yield _with_auxiliaries(problem, samples, plain)
    for j in range(len(problem.orders)):
        shape = Chebyshev(
            [1, 0.05, -0.25] if j < problem.functions else [1], samples.mesh.edges[[0, -1]]
        )
        hump = hump.replaced(j, shape)
    yield _with_auxiliaries(problem, samples, meeting_conditions(problem, samples, hump))
    if problem.has_constraints:
        yield _with_auxiliaries(problem, samples, _from_boundary_values(problem, samples, plain))


def is_degenerate(problem: Problem, u: Functions) -> bool:
    """Tell whether, about u, the equations fail somewhere to determine the highest derivatives."""
    place = Place(problem.coefficients.on(u.mesh), u, GAUSS)
    linearize = problem.linearizer(place)
    count = len(problem.orders)
    leads = np.zeros((u.mesh.size, NODES, count, count), complex)
    for i, equation in enumerate(problem.equations):
        for j, order in enumerate(problem.orders):
            leads[..., i, j] = linearize(equation).terms.get((place, j, order), 0)
    signs = np.linalg.slogdet(leads).sign.ravel()
    return not ((signs[1:] * signs[:-1].conj()).real > 0).all()
