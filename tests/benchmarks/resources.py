"""Start-up time and memory, each measured in a new process."""

import compileall
import os
import subprocess
import sys
import tempfile
import time
from pathlib import Path

import chebmap_plugin as cm

from .timing import duration, heading, row

_UNIT = "import chebpy, numba\nnumba.njit(lambda x: x + 1)(1)"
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


def _lifetime(code, cache):
    start = time.perf_counter()
    _run(code, NUMBA_CACHE_DIR=cache)
    return time.perf_counter() - start


def _cold_and_warm(code):
    with tempfile.TemporaryDirectory() as cache:
        return _lifetime(code, cache), _lifetime(code, cache)


def startup():
    heading(
        "The first answer, from process start", "work", "empty cache", "units", "later processes"
    )
    wave, airy = "lambda x: np.sin(1000 * x + 1)", "lambda x, u: 1e-4 * u.diff(2) - x * u"
    calls = {
        "The README's `chebfun`": f"cm.chebfun({wave}).diff(4)(1.0)",
        "The README's `chebop`": f"cm.chebop({airy}, lbc=1, rbc=0).solve()",
        "A solver and one solve": "basis.solver(lambda x, u: u.diff(2) - x * u, 0, 0).solve(1)",
        "`diff`": "basis.diff(basis.x)",
        "`diff` in jitted code": _JITTED,
        "`diff` of a field": "basis.diff(basis.x * basis.x[:, None])",
    }
    compileall.compile_dir(Path(cm.__file__).parent, quiet=1)  # as pip does
    start = "import numpy as np, chebmap_plugin as cm\nbasis = cm.MappedBasis(1025)\n"
    for work, call in calls.items():
        turns = [(*_cold_and_warm(start + call), _cold_and_warm(_UNIT)[0]) for _ in range(3)]
        cold, warm, unit = map(min, zip(*turns, strict=True))
        row(work, duration(cold), f"{cold / unit:.1f}", duration(warm))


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
