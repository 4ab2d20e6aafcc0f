"""Boundary value problems on a grid: Dirichlet, Neumann and Robin ends, and a clamped beam."""

import numpy as np

import chebmap_plugin as cm

basis = cm.MappedBasis(1025, (0, 1))
exact, slope = np.sin(20 * basis.x + 1), 20 * np.cos(20 * basis.x + 1)


def robin(u):
    return u.diff() + 2 * u - (slope[-1] + 2 * exact[-1])


# u'' - (1 + x)u = f. A number is the value of u, and a function is to be zero at its end.
for name, left in {"Dirichlet": exact[0], "Neumann": lambda u: u.diff() - slope[0]}.items():
    solver = basis.solver(lambda x, u: u.diff(2) - (1 + x) * u, lbc=left, rbc=robin)
    error = abs(solver.solve(-(401 + basis.x) * exact) - exact).max()
    print(f"{name} at 0 and Robin at 1: error {error:.0e}")

# u'''' + u = f. A list holds u and u'. One solver serves any load, and any boundary values.
beam = basis.solver(lambda x, u: u.diff(4) + u, lbc=[0, 0], rbc=[0, 0])
u = beam.solve((20**4 + 1) * exact, bc=(exact[0], slope[0], exact[-1], slope[-1]))
print(f"Clamped beam: error {abs(u - exact).max():.0e}")
