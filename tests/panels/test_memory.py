import numpy as np
import pytest

import chebmap_plugin as cm

from ..processes import run

COUPLED = """
import chebmap_plugin as cm
names = ", ".join(f"u{i}" for i in range(50))
each = "lambda us: [u.diff(2) + 150**2 * u + sum(us) / 50 for u in us]"
try:
    cm.chebop(eval(f"lambda x, {names}: ({each})([{names}])"), (-1, 1), 0, 1).solve()
except (ValueError, RuntimeError) as error:
    print(error)
"""


def test_a_large_coupled_system_is_refused_by_its_memory():
    assert "GB" in run("-W", "error::UserWarning", "-c", COUPLED)


@pytest.mark.parametrize("failure", [MemoryError(), RuntimeError("SUPERLU_MALLOC fails for buf")])
def test_a_failed_allocation_is_not_called_singular(failure, monkeypatch):
    def fail(*args, **kwargs):
        raise failure

    monkeypatch.setattr("scipy.sparse.linalg.splu", fail)
    with pytest.raises(MemoryError, match="not enough memory to factor"):
        cm.chebop(lambda x, u: u.diff(2) + np.cos(x) * u, (-1, 1), 0, 1).solve()
