"""A whole simulation beside Dedalus, by CPU time."""

import os
import runpy
import subprocess
import sys
import time
from pathlib import Path

import numba

from ..processes import ROOT, run
from .timing import duration, heading, row

_PEER = Path(__file__).with_name("convection_in_dedalus.py")


def beside_dedalus():
    """DEDALUS_PYTHON names the interpreter that has Dedalus, if this one does not."""
    python = os.environ.get("DEDALUS_PYTHON", sys.executable)
    if subprocess.run([python, "-c", "import dedalus"], capture_output=True).returncode:
        print("\nDedalus is not installed, so convection is not timed beside it.")
        return
    example = runpy.run_path(str(ROOT / "examples" / "convection.py"))
    basis, step, k = (example[name] for name in ("basis", "step", "k"))
    advance = numba.njit(example["advance"].py_func)
    advance(basis, step, k, example["start"](), 5e-4, 100)

    def ours():
        start = time.process_time()
        state = advance(basis, step, k, example["start"](), 5e-4, 4000)
        return time.process_time() - start, 1 - basis.diff(state[3, 0].real)[0]

    def theirs():
        printed = run(_PEER, python=python, OMP_NUM_THREADS=1, OPENBLAS_NUM_THREADS=1)
        return tuple(map(float, printed.splitlines()[-1].split()))

    heading("4,000 steps of convection", "code", "CPU time", "Nusselt number")
    turns = [(ours(), theirs()) for _ in range(3)]
    for name, results in zip(("chebmap", "Dedalus"), zip(*turns, strict=True), strict=True):
        seconds, nusselt = min(results)
        row(name, duration(seconds), f"{nusselt:.6f}")
