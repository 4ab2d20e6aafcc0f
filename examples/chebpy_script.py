"""One ChebPy script, before and after the change of import. Usage: chebpy_script.py [PICTURE]"""

import sys

import matplotlib.pyplot as plt
import numpy as np
from chebpy import chebfun as before

from chebmap_plugin import chebfun as after


def script(chebfun, k):
    """Return the relative error in the fourth derivative of exp(x) sin(kx)."""
    x = chebfun("x")
    f = np.exp(x) * np.sin(k * x)
    t = np.cos(np.linspace(0, np.pi, 3001))
    exact = ((1 + 1j * k) ** 4 * np.exp((1 + 1j * k) * t)).imag
    return abs(f.diff(4)(t) - exact).max() / abs(exact).max()


wavenumbers = np.geomspace(3, 5000, 25)
errors = {
    "from chebpy import chebfun": [script(before, k) for k in wavenumbers],
    "from chebmap_plugin import chebfun": [script(after, k) for k in wavenumbers],
}

figure, ax = plt.subplots(figsize=(7, 3.8), layout="constrained")
for label, curve in errors.items():
    print(f"{label:36} error {curve[-1]:.0e} at k = {wavenumbers[-1]:.0f}")
    ax.loglog(wavenumbers, curve, "o-", ms=4, label=label)
ax.set(title="The fourth derivative of exp(x) sin(kx)", xlabel="k", ylabel="relative error")
ax.grid(alpha=0.3)
ax.legend(prop={"family": "monospace"})
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "chebpy_errors.png", dpi=110)
