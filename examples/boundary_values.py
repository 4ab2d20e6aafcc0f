"""Boundary conditions as matrix rows: two boundary-value problems and a clamped beam."""

import numpy as np
import scipy.linalg
import scipy.optimize

import chebmap_plugin as cm

basis = cm.MappedBasis(100, (0, 1), method="matrix")
x = basis.x

# u'' - u = f, with the solution sin(20x + 1). Each condition is a row and its value.
dirichlet = basis.matrix(0, at=0), np.sin(1)
neumann = basis.matrix(1, at=0), 20 * np.cos(1)
robin = 2 * basis.matrix(0, at=1) + basis.matrix(1, at=1), 2 * np.sin(21) + 20 * np.cos(21)

errors = {}
for name, left in {"Dirichlet": dirichlet, "Neumann": neumann}.items():
    operator, f = basis.matrix(2) - np.eye(basis.n), -401 * np.sin(20 * x + 1)
    operator[0], f[0] = left
    operator[-1], f[-1] = robin
    errors[name] = abs(np.linalg.solve(operator, f) - np.sin(20 * x + 1)).max()
    print(f"{name} at 0 and Robin at 1: error {errors[name]:.0e}")

# u'''' = k^4 u, with u = u' = 0 at both ends, on the vectors that meet those conditions.
basis = cm.MappedBasis(40, (0, 1), method="matrix")
clamped = scipy.linalg.null_space(np.vstack([basis.matrix(m, at=[0, 1]) for m in (0, 1)]))
eigenvalues = scipy.linalg.eigvals((basis.matrix(4) @ clamped)[2:-2], clamped[2:-2])
wavenumbers = np.sort(abs(eigenvalues))[:4] ** 0.25

brackets = [(j * np.pi, (j + 1) * np.pi) for j in range(1, 5)]
known = [scipy.optimize.brentq(lambda k: np.cos(k) * np.cosh(k) - 1, *ends) for ends in brackets]
print("Clamped beam, k:", wavenumbers, f"error {abs(wavenumbers - known).max():.0e}")
