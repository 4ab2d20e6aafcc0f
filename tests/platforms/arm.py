"""Every kind of kernel at a few sizes, against closed forms, for `arm.sh` to emulate."""

import itertools
import platform

import numba
import numpy as np

import chebmap_plugin as cm
from chebmap_plugin._codegen.vectors import WIDTH


def wave(basis, order=0, at=None):
    """A complex wave that the grid resolves, or its derivative of any order."""
    k = 1j * (basis.n - 25) / 4
    return k**order * np.exp(k * (basis.x if at is None else at))


def derivatives(basis):
    scales = np.arange(1.0, 20)
    for order, part in itertools.product((1, 2, 3), (np.real, np.asarray)):
        u, exact = (np.ascontiguousarray(part(wave(basis, m))) for m in (0, order))
        yield basis.diff(u, order), exact, order
        yield basis.diff(np.outer(scales, u), order, axis=1), np.outer(scales, exact), order
        yield basis.diff(np.outer(u, scales), order, axis=0), np.outer(exact, scales), order
    field = np.outer(np.arange(300.0), wave(basis))
    yield basis.diff(field, workers=2), basis.diff(field), 0


def calculus(basis):
    u, integral, at = wave(basis), wave(basis, -1), np.linspace(-1, 1, 999)
    yield basis.interpolate(u, at), wave(basis, at=at), 0
    yield basis.interpolate(u, at[:3]), wave(basis, at=at[:3]), 0
    yield basis.cumsum(u), integral - integral[0], 0
    yield basis.integrate(u * u.conj()), 2, 0
    mode = np.cos(basis.n // 2 * np.linspace(np.pi, 0, basis.n))
    yield basis.filter(mode, 8), mode * 2 ** (-52 * (basis.n // 2 / (basis.n - 1)) ** 8), 0
    field = np.outer(np.arange(1.0, 20), mode)
    yield basis.to_coeffs(field), np.outer(np.arange(1.0, 20), np.eye(basis.n)[basis.n // 2]), 0
    yield basis.to_values(basis.to_coeffs(field.T, 0), 0), field.T, 0


def samples(basis):
    x = np.linspace(-1, 1, 5 * basis.n)
    yield basis.fit(x, wave(basis, at=x)), wave(basis), 1
    yield basis.sample(lambda x: wave(basis, at=x)), wave(basis), 0
    yield cm.fd_weights(np.arange(5.0), 2, 1), np.array([1, -8, 0, 8, -1]) / 12, 0


def equations(basis):
    u, ends = wave(basis), wave(basis)[[0, -1]]
    yield basis.solver(lambda x, u: u.diff(2) - u, *ends).solve(wave(basis, 2) - u), u, 1
    f = (2 + basis.x) * wave(basis, 2) + wave(basis, 1)
    yield basis.solver(lambda x, u: (2 + x) * u.diff(2) + u.diff(), *ends).solve(f), u, 1
    yield (
        cm.stepper(basis, lambda x, u: (2 + x) * u.diff(2) + u.diff(), *ends).solve(u - f, 1),
        u,
        1,
    )


def boxes(basis):
    across = cm.MappedBasis(40)
    u, f = (np.outer(wave(basis, m), np.exp(across.x)) for m in (0, 2))
    poisson = cm.solver((basis, across), lambda x, y, u: u.diff(2, 0) + u.diff(2, 1), 0, 0)
    yield poisson.solve(f + u, u), u, 1


@numba.njit
def slope(basis, u):
    return basis.diff(u, axis=0)


def jitted(basis):
    yield slope(basis, wave(basis)), wave(basis, 1), 1


def main():
    print(f"{platform.machine()}, {WIDTH} lanes. Errors as a share of 2e-15·n·30^order:")
    for check in (derivatives, calculus, samples, equations, boxes, jitted):
        for basis in map(cm.MappedBasis, (33, 48, 129, 258, 1022)):
            shares = [
                np.max(abs(found - exact)) / np.max(np.abs(exact)) / (2e-15 * basis.n * 30**order)
                for found, exact, order in check(basis)
            ]
            print(f"{check.__name__}, n = {basis.n}: {np.max(shares):.2g}", flush=True)
            assert np.max(shares) < 1, shares


if __name__ == "__main__":
    main()
