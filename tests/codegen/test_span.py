from ..processes import run

SCRIPT = """
import numpy as np
from chebmap_plugin._kernels.derivative import diff_lines
from chebmap_plugin import MappedBasis

basis, short = MappedBasis(40), np.ones((1, 1, 40))[..., :30]
try:
    diff_lines(basis._plan, 1, short, short)
except IndexError as error:
    print(error)
"""


def test_spans_honour_bounds_checking():
    # Without this, the run of the kernel tests with NUMBA_BOUNDSCHECK would prove little.
    assert "span is out of bounds" in run("-c", SCRIPT, NUMBA_BOUNDSCHECK=1)
