"""Start-up time and memory, each measured in a new process."""

import os
import subprocess
import sys
import tempfile

from .timing import duration, heading, row

_JITTED = """
import numba
@numba.njit
def step(basis, u, du):
    basis.diff(u, out=du)
step(basis, basis.x.copy(), basis.x.copy())
"""

# Linux only: the high-water mark of resident memory, which starts afresh here.
_PEAK = """
import time, numpy as np, chebmap_plugin as cm
def resident(field):
    with open("/proc/self/status") as status:
        return 1024 * next(int(line.split()[1]) for line in status if line.startswith(field))
cm.MappedBasis(999).diff(np.ones(999))
cm.MappedBasis(999).diff(np.ones((999, 9)), axis=0)
{setup}
with open("/proc/self/clear_refs", "w") as marks:
    marks.write("5")
before, start = resident("VmRSS"), time.perf_counter()
{work}
print(time.perf_counter() - start, resident("VmHWM") - before)
"""


def _run(code, **environment):
    command = [sys.executable, "-c", code]
    printed = subprocess.check_output(command, env=os.environ | environment, text=True)
    return [float(number) for number in printed.split()]


def measured(work, setup=""):
    """Return the seconds and the extra bytes that some code takes in a new process."""
    return _run(_PEAK.format(setup=setup, work=work))


def _elapsed(code, **environment):
    timed = f"import time\nstart = time.perf_counter()\n{code}\nprint(time.perf_counter() - start)"
    return _run(timed, **environment)[0]


def startup():
    heading("Import and first call", "n", "work", "empty cache", "later processes")
    calls = {
        "`diff`": "basis.diff(basis.x)",
        "`diff` in jitted code": _JITTED,
        "`diff` of a field": "basis.diff(basis.x * basis.x[:, None])",
        "A solver and `solve`": "basis.solver(lambda x, u: u.diff(2) - x * u, 0, 0).solve(1)",
    }
    for n in (33, 1025):
        for work, call in calls.items():
            code = f"import chebmap_plugin as cm\nbasis = cm.MappedBasis({n})\n{call}"
            with tempfile.TemporaryDirectory() as cache:
                row(n, work, *(duration(_elapsed(code, NUMBA_CACHE_DIR=cache)) for _ in range(2)))
    imports = ["import chebmap_plugin", "import numpy, numba, rocket_fft"]
    ours, theirs = map(min, zip(*([_elapsed(i) for i in imports] for _ in range(5)), strict=True))
    print(f"\nThe import takes {ours / theirs:.2f} times as long as NumPy, Numba and rocket-fft.")


def growth():
    heading("A new basis, its samples and one derivative", "n", "time", "peak bytes a point")
    for n in (2**20 + 1, 2**20 + 2, 10 * 2**20 + 1):
        work = f"basis = cm.MappedBasis({n}); basis.diff(np.sin(basis.x))"
        seconds, peak = measured(work)
        row(n, duration(seconds), round(peak / n))
    setup = "basis, u = cm.MappedBasis(4097), np.ones((4097, 4097))"
    _, peak = measured("basis.diff(u, axis=0, out=u)", setup)
    print(f"\nA batch of {4097**2 * 8 / 1e6:.0f} MB, in place, takes {peak / 1e6:.1f} MB more.")
    work = "for n in range(2**22 + 1, 2**22 + 4): cm.chebfun(np.sin, n=n).diff()(0.1)"
    work += "\nprint(resident('VmRSS') - before)"
    left = measured(work, "cm.chebfun(np.sin, n=999).diff()(0.1)")[0]
    print(f"Three chebfuns of four million points, once dropped, leave {left / 1e6:.0f} MB.")
