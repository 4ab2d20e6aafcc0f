"""A user's script, whose cached functions call all that 8009648 added in jitted code."""

import numba
import numpy as np

import chebmap_plugin as cm

BASIS, ACROSS = cm.MappedBasis(33, (0, 2)), cm.MappedBasis(12)
LINE = cm.stepper(BASIS, lambda x, u: (2 + x) * u.diff(2), 0, 4)
BOX = cm.solver((BASIS, ACROSS), lambda x, y, u: u.diff(2, 0) + u.diff(2, 1), 0, 0)
HEAT = cm.stepper((BASIS, ACROSS), lambda x, y, u: u.diff(2, 0) + u.diff(2, 1), 0, 0)


@numba.njit(cache=True)
def on_a_line(f, dt):
    return LINE.solve(f, dt), LINE.solve(f, dt, (0, 4.0), out=np.empty(33))


@numba.njit(cache=True)
def on_a_box(f, dt, faces):
    return (
        BOX.solve(2.0, faces),
        HEAT.solve(f, dt, faces),
        BASIS.to_values(BASIS.to_coeffs(faces, 0), 0),
    )


@numba.njit(cache=True)
def passed(stepper, solver, heat, f, faces):
    return stepper.solve(f, 0.5), solver.solve(2.0, faces), heat.solve(faces - 1, 0.5, faces)


x = BASIS.x
f, faces = x**2 - (2 + x), np.outer(x**2, np.ones(12))
found = [*on_a_line(f, 0.5), *on_a_box(faces - 1, 0.5, faces), *passed(LINE, BOX, HEAT, f, faces)]
for value in found:
    assert abs(value.T - x**2).max() < 1e-12
for call in (
    lambda: on_a_line(f[1:].copy(), 0.5),
    lambda: on_a_line(f, np.nan),
    lambda: on_a_box(faces[1:], 0.5, faces),
    lambda: on_a_box(faces, np.inf, faces),
):
    try:
        call()
    except ValueError as error:
        print(error)
print([len(function.stats.cache_hits) for function in (on_a_line, on_a_box)])
