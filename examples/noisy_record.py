"""The velocity of a damped swing, from noisy positions. Usage: noisy_record.py [PICTURE]"""

import sys

import matplotlib.pyplot as plt
import numpy as np

import chebmap_plugin as cm

t, rate = np.linspace(0, 10, 2001), -0.25 + 3j
position, velocity = np.exp(rate * t).imag, (rate * np.exp(rate * t)).imag
measured = position + 0.01 * np.random.default_rng(0).standard_normal(t.size)

f = cm.fit(t, measured)  # finds the noise level, and from it n and α
estimates = {"np.gradient": np.gradient(measured, t), "cm.fit(t, y).diff()": f.diff()(t)}

figure, (top, bottom) = plt.subplots(2, figsize=(7, 4.6), sharex=True, layout="constrained")
top.plot(t, measured, ".", ms=2, color="0.6", label=f"{t.size:,} samples")
top.plot(t, f(t), color="C0", lw=1, label=f"the fit, with {len(f)} terms")
for (label, estimate), color in zip(estimates.items(), ["0.8", "C0"], strict=True):
    print(f"{label:20} relative error {abs(estimate - velocity).max() / abs(velocity).max():.1e}")
    bottom.plot(t, estimate, color=color, label=label)
bottom.plot(t, velocity, "k--", lw=0.8, label="exact")
top.set(ylabel="position")
bottom.set(xlabel="time", ylabel="velocity", ylim=(-6, 8))
top.legend(loc="upper right", ncols=2)
bottom.legend(loc="upper right", ncols=3)
figure.savefig(sys.argv[1] if len(sys.argv) > 1 else "noisy_record.png", dpi=110)
