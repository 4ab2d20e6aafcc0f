"""The notice of a compilation, in new processes whose patience is that of a slow machine."""

import pytest

from ..processes import run

SCRIPT = """
import sys, numpy as np, chebmap_plugin as cm
from chebmap_plugin._codegen import notice
notice._SECONDS_BEFORE_NOTICE = 1e-9
class Stream:
    write, flush, isatty = sys.stdout.write, sys.stdout.flush, lambda _: sys.argv[1] == "terminal"
Stream.__module__ = "ipykernel.iostream" if sys.argv[1] == "notebook" else "io"
sys.stderr = None if sys.argv[1] == "none" else Stream()
basis = cm.MappedBasis(129)
print(basis.diff(np.sin(9 * basis.x), 2).tobytes().hex())
"""


@pytest.mark.parametrize(
    ("where", "notices"), [("terminal", 1), ("notebook", 1), ("log", 0), ("none", 0)]
)
def test_one_line_for_someone_waiting_and_the_same_bits_afterwards(where, notices, tmp_path):
    *said, cold = run("-c", SCRIPT, where, NUMBA_CACHE_DIR=tmp_path).splitlines()
    assert ["compiling" in line for line in said] == [True] * notices
    assert run("-c", SCRIPT, where, NUMBA_CACHE_DIR=tmp_path).splitlines() == [cold]
