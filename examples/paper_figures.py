"""Redraw the three figures of Viswanath, arXiv:1511.00137, and print what they show."""

import argparse
import functools
import sys
from pathlib import Path

import matplotlib.pyplot as plt
import mpmath as mp
import numpy as np

import chebmap_plugin as cm
from chebmap_plugin import analysis

U = 2.0**-53
WAVES = {"sin 2πx": lambda n: 2 * np.pi, "four points a wavelength": lambda n: (n - 1) * np.pi / 4}
BETAS = [-1.5, 0, 0.5, 1.5]


def sizes(label, low, high, count):
    """Yield grid sizes, showing progress."""
    chosen = np.unique(np.geomspace(low, high, count).round().astype(int)).tolist()
    for done, n in enumerate(chosen, 1):
        yield n
        print(f"\r{label}: {done}/{len(chosen)}", end="", file=sys.stderr, flush=True)
    print(file=sys.stderr)


def derivative(k, x, order):
    """Of sin kx, over k^order."""
    return (1j**order * np.exp(1j * k * x)).imag


def exact_sine(k, x):
    return mp.sin(k * x)


def errors_at_the_end(n, k, order):
    x = cm.MappedBasis(n, alpha=0).x
    measured = cm.fd_weights(x, 1.0, order) @ np.sin(k * x) - k**order * derivative(k, 1, order)
    truncation = analysis.discretization_error(functools.partial(exact_sine, k), x, 1, order)
    bound = analysis.asymptotic_rounding_bound(n, order)
    return n, abs(measured), abs(truncation), bound, bound / 6, bound / (6 * (n - 1))


def transition_figure(count):
    figure, axes = plt.subplots(3, 2, figsize=(9, 8.5), layout="constrained", sharex="col")
    styles = {
        "measured error": "C0-",
        "error in exact arithmetic": "C1--",
        "rounding bound: 6n roundings a term": "k-",
        "the same with n roundings": "ko:",
        "the same with one rounding": "ks:",
    }
    for row, order in zip(axes, (1, 2, 4), strict=True):
        for ax, (name, wavenumber), most in zip(row, WAVES.items(), (100, 500), strict=True):
            title = f"{name}, order {order}"
            rows = [
                errors_at_the_end(n, wavenumber(n), order) for n in sizes(title, 8, most, count)
            ]
            n, *curves = np.transpose(rows)
            for curve, (label, style) in zip(curves, styles.items(), strict=True):
                width = 0.7 if style[0] == "k" else 1.5
                ax.semilogy(n, curve, style, label=label, lw=width, ms=3, markevery=0.1)
            ax.set(title=title, ylabel="absolute error at x = 1")
            ax.set_ylim(curves[-1].min() / 100, 100 * max(curves[0].max(), curves[2].max()))
            measured, truncation, bound, _, floor = curves
            late = truncation < floor
            print(
                f"{title}: rounding takes over at n = {n[late][0]:.0f}, and then stays under"
                f" {(measured / bound)[late].max():.0e} U_R"
            )
    plt.setp(axes[-1], xlabel="points n")
    figure.legend(*axes[0, 0].get_legend_handles_labels(), loc="outside lower center", ncols=3)
    return figure


def relative_error(n, k, order, **options):
    basis = cm.MappedBasis(n, **options)
    slope = basis.diff(np.sin(k * basis.x), order) / k**order
    return abs(slope - derivative(k, basis.x, order)).max()


def beta_figure(method, order, most, count):
    figure, axes = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
    grids = {f"β = {beta}": {"beta": beta} for beta in BETAS} | {"plain": {"alpha": 0}}
    for ax, (name, wavenumber) in zip(axes, WAVES.items(), strict=True):
        title = f"{name}, order {order} by {method}"
        rows = [
            [
                n,
                *(
                    relative_error(n, wavenumber(n), order, method=method, **g)
                    for g in grids.values()
                ),
            ]
            for n in sizes(title, 32, most, count)
        ]
        n, *curves = np.transpose(rows)
        for label, curve in zip(grids, curves, strict=True):
            ax.loglog(n, curve, lw=0.9, label=label, color="0.6" if label == "plain" else None)
        ax.set(title=title, xlabel="points n", ylabel="relative error")
        for span, chosen in {"n < 500": n < 500, "n >= 500": n >= 500}.items():
            means = np.exp(np.log(curves)[:, chosen].mean(axis=1))
            ratios = ", ".join(f"{ratio:.2g}" for ratio in means / means[BETAS.index(0)])
            print(f"{title}, {span}: errors at beta = {BETAS} and plain, over beta = 0: {ratios}")
    axes[0].legend()
    return figure


parser = argparse.ArgumentParser(description=__doc__)
parser.add_argument("folder", nargs="?", type=Path, default=".", help="where the pictures go")
parser.add_argument("--sizes", type=int, default=120, help="how many sizes a curve has")
options = parser.parse_args()
options.folder.mkdir(parents=True, exist_ok=True)
sys.stdout.reconfigure(errors="replace")
transition_figure(options.sizes).savefig(options.folder / "transition.png", dpi=100)
beta_figure("matrix", 2, 2048, options.sizes).savefig(options.folder / "beta_matrix.png", dpi=100)
beta_figure("dct", 3, 16384, options.sizes).savefig(options.folder / "beta_dct.png", dpi=100)
