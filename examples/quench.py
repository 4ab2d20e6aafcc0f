"""A hot steel ball is quenched in a stirred bath of oil, until its centre has cooled to 450 K.

The ball's conductivity and heat capacity change with its temperature, its surface radiates, and the
oil warms up. The heat that the ball has lost must be in the oil, which checks the answer.
"""

import numpy as np

import chebmap_plugin as cm

# In SI units. The properties are made up, and are like those of a stainless steel and a light oil.
RADIUS = 0.025
HOT, COLD, DONE = 1120, 300, 450
TRANSFER = 900  # W/(m²·K)
RADIATION = 0.8 * 5.670e-8  # W/(m²·K⁴)
BATH = 0.8 * 1900  # J/K
AREA = 4 * np.pi * RADIUS**2


def conductivity(T):
    return 10.5 + 0.015 * T


def enthalpy(T):  # J/m³
    return 7900 * (430 * T + 0.09 * T**2)


def loss(T, oil):  # W/m²
    return TRANSFER * (T - oil) + RADIATION * (T**4 - oil**4)


run = cm.evolve(
    lambda r, T, oil: [(r**2 * conductivity(T) * T.diff()).diff(), AREA * loss(T(RADIUS), oil)],
    initial=[HOT, COLD],
    t=[0, 1, 10, 600],
    domain=(0, RADIUS),
    lbc=lambda T, oil: T.diff(),
    rbc=lambda T, oil: conductivity(T) * T.diff() + loss(T, oil),
    B=lambda r, T, oil: [r**2 * enthalpy(T), BATH * oil],
    scalars=1,
    until=lambda t, T, oil: T(0) - DONE,
)

for t in run.t[1:]:
    (centre, surface), (oil, _) = run(t, [0, RADIUS])
    print(f"{t:6.2f} s: centre {centre:6.1f} K, surface {surface:6.1f} K, oil {oil:.1f} K")

T, oil = run(run.t[-1])
r = cm.chebfun(lambda r: r, (0, RADIUS))
lost = (4 * np.pi * r**2 * (enthalpy(HOT) - enthalpy(T))).sum()
print(f"Estimated error {run.error:.0e}")
print(f"The ball has lost {lost / 1000:.2f} kJ; the oil's gain differs by a share of", end=" ")
print(f"{abs(BATH * (oil - COLD) / lost - 1):.0e}")

figure = run.plot()
ball, _, bath = figure.axes
ball.set(title="The ball's temperature (K)", xlabel="radius (m)", ylabel="time (s)")
bath.set(title="The oil's temperature (K)", xlabel="time (s)")
figure.savefig("quench.png", dpi=100)
