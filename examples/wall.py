"""The temperature in a furnace wall whose conductivity is known from a table.

Kirchhoff's transform K(T) = ∫ k dT is linear across the wall, which checks the answer.
"""

import numpy as np
from scipy.interpolate import make_interp_spline

import chebmap_plugin as cm

# Made-up values like those of magnesite brick, in K and W/(m·K).
temperatures = np.array([300, 500, 700, 900, 1100, 1300, 1500])
conductivities = np.array([13.0, 8.6, 6.2, 4.7, 3.9, 3.5, 3.6])
THICKNESS = 0.23
INSIDE = 1450
OUTSIDE = 350


def heat_flux(temperature):
    return -np.interp(temperature, temperatures, conductivities) * temperature.diff()


wall = cm.chebop(lambda x, t: heat_flux(t).diff(), (0, THICKNESS), lbc=INSIDE, rbc=OUTSIDE)
temperature = wall.solve()
print(f"In the middle it is {temperature(THICKNESS / 2):.3f} K, and not {(INSIDE + OUTSIDE) / 2}")
print("It passes the table's knots at x =", temperature.breakpoints[1:-1].round(4))

kirchhoff = make_interp_spline(temperatures, conductivities, 1).antiderivative()
x = np.linspace(0, THICKNESS, 200)
line = np.interp(x, [0, THICKNESS], kirchhoff([INSIDE, OUTSIDE]))
errors = (kirchhoff(temperature(x)) - line) / kirchhoff(temperature(x), 1)
print(f"Largest error {abs(errors).max():.0e} K")
