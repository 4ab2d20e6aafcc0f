"""The problem of examples/convection.py in Dedalus 3. It prints CPU seconds and Nusselt's number.

This is a script of its own, since Dedalus may live in an environment without our package.
"""

import logging
import time

import dedalus.public as d3
import numpy as np

RAYLEIGH = 1e4
PRANDTL = 0.71
MODES = 32


def main():
    logging.disable(logging.INFO)
    coordinates = d3.CartesianCoordinates("x", "y")
    distributor = d3.Distributor(coordinates, dtype=np.float64)
    along = d3.RealFourier(coordinates["x"], MODES, bounds=(0, 2), dealias=3 / 2)
    across = d3.ChebyshevT(coordinates["y"], MODES, bounds=(0, 1))  # ours has no padding either
    p, theta = (distributor.Field(bases=(along, across)) for _ in range(2))
    u = distributor.VectorField(coordinates, bases=(along, across))
    tau_p = distributor.Field()
    tau_theta = [distributor.Field(bases=along) for _ in range(2)]
    tau_u = [distributor.VectorField(coordinates, bases=along) for _ in range(2)]
    _, up = coordinates.unit_vector_fields(distributor)

    def lift(tau):
        return d3.Lift(tau, across.derivative_basis(1), -1)

    grad_u = d3.grad(u) + up * lift(tau_u[0])
    grad_theta = d3.grad(theta) + up * lift(tau_theta[0])
    problem = d3.IVP([p, theta, u, tau_p, *tau_theta, *tau_u])
    forces = PRANDTL * d3.div(grad_u) - d3.grad(p) + RAYLEIGH * PRANDTL * theta * up
    heating = d3.div(grad_theta) + u @ up
    problem.add_equation((d3.trace(grad_u) + tau_p, 0))
    problem.add_equation((d3.dt(theta) - heating + lift(tau_theta[1]), -u @ d3.grad(theta)))
    problem.add_equation((d3.dt(u) - forces + lift(tau_u[1]), -u @ d3.grad(u)))
    for wall in (0, 1):
        problem.add_equation((theta(y=wall), 0))
        problem.add_equation((u(y=wall), 0))
    problem.add_equation((d3.integ(p), 0))

    solver = problem.build_solver(d3.SBDF2)
    x, y = distributor.local_grids(along, across)
    theta["g"] = 0.02 * np.cos(np.pi * x) * np.sin(np.pi * y)
    solver.step(5e-4)  # which plans the transforms
    start = time.process_time()
    for _ in range(4000):
        solver.step(5e-4)
    seconds = time.process_time() - start
    slope = d3.Average(d3.Differentiate(theta, coordinates["y"])(y=0), coordinates["x"])
    print(seconds, 1 - slope.evaluate()["g"].item())


if __name__ == "__main__":
    main()
