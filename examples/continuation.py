"""Bratu's equation u'' + λ exp(u) = 0, followed round its fold. Usage: continuation.py [PICTURE]

Each λ below the fold has two solutions, so we fix the height u(1/2) and let λ be an unknown.
"""

import sys

import matplotlib.pyplot as plt
import numpy as np
from scipy.optimize import brentq

import chebmap_plugin as cm

bratu = cm.chebop(lambda x, u, lam: u.diff(2) + lam * np.exp(u), (0, 1), parameters=1)
bratu.lbc = bratu.rbc = lambda u, lam: u
heights, branch, guess = np.linspace(0.1, 6, 60), [], None
for height in heights:
    bratu.bc = lambda x, u, lam, height=height: u(0.5) - height
    guess = bratu.solve(guess=guess)  # each solution starts the next
    branch.append(guess)

# At the fold, the linearized equation has a solution v that is not zero. That makes a system.
fold = cm.chebop(
    lambda x, u, v, lam: [u.diff(2) + lam * np.exp(u), v.diff(2) + lam * np.exp(u) * v],
    (0, 1),
    lbc=lambda u, v, lam: [u, v, v.diff() - 1],
    rbc=lambda u, v, lam: [u, v],
    parameters=1,
)
near, lam = max(branch, key=lambda solution: solution[1])
critical, _, greatest = fold.solve(guess=[near, near / 4, lam])
exact = 8 / np.sinh(brentq(lambda z: z * np.tanh(z) - 1, 1, 2, xtol=1e-16)) ** 2
print(f"The fold is at λ = {greatest:.14f}, with an error of {abs(greatest - exact):.0e}")

x = np.linspace(0, 1, 201)
figure, (left, right) = plt.subplots(1, 2, figsize=(8, 3.4), sharey=True, layout="constrained")
left.plot([lam for _, lam in branch], heights, ".-", ms=3, lw=1)
left.plot(greatest, critical(0.5), "o", color="C3", label=f"the fold, λ = {greatest:.6f}")
left.set(title="The branch", xlabel="λ", ylabel="u(1/2)")
left.legend()
for u, _ in branch[4::5]:
    right.plot(x, u(x), color="C0", lw=0.8)
right.plot(x, critical(x), color="C3")
right.set(title="Solutions along it", xlabel="x")
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "continuation.png", dpi=110)
