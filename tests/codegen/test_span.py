from ..processes import run

SCRIPT = """
import numpy as np
from chebmap_plugin._kernels.evaluation.scattered import gather

try:
    gather(np.ones((1, 99)), np.array([[3.0, 0.1]]), np.ones((1, 1)))
except IndexError as error:
    print(error)
"""


def test_spans_honour_bounds_checking():
    # Without this, the run of the kernel tests with NUMBA_BOUNDSCHECK would prove little.
    assert "span is out of bounds" in run("-c", SCRIPT, NUMBA_BOUNDSCHECK=1)
