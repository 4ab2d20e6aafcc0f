"""The ways in which people run Numba, each in a new process with an empty cache."""

import pytest

from ..processes import ROOT, run

SLOPE = """
import numpy as np, chebmap_plugin as cm
basis = cm.MappedBasis(9, alpha=0)
assert np.allclose(basis.diff(basis.x**2), 2 * basis.x)
"""


def test_with_the_jit_disabled(tmp_path):
    script = (ROOT / "tests" / "numba" / "cached_script.py").read_text("utf-8")
    script = script.replace("len(f.stats.cache_hits)", "type(f).__name__")
    script += "print(cm.chebfun(np.sin).roots().size, LARGE.error_estimate(x).total < 1e-9)"
    printed = run("-c", script, NUMBA_DISABLE_JIT=1, NUMBA_CACHE_DIR=tmp_path)
    assert printed.endswith("['function', 'function']\n1 True\n")


@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_empty_cache_files_are_replaced(suffix, tmp_path):
    run("-c", SLOPE, NUMBA_CACHE_DIR=tmp_path)
    files = list(tmp_path.rglob(f"*.{suffix}"))
    for path in files:
        path.write_bytes(b"")
    run("-c", SLOPE, NUMBA_CACHE_DIR=tmp_path)
    assert min(path.stat().st_size for path in files) > 0


def test_a_full_disk(tmp_path):
    pytest.importorskip("resource")
    full = "import resource; resource.setrlimit(resource.RLIMIT_FSIZE, (8, 8))"
    run("-B", "-c", full + SLOPE, NUMBA_CACHE_DIR=tmp_path)
    assert not list(tmp_path.rglob("*.nbc"))


FASTMATH = """
import numba, numpy as np, chebmap_plugin as cm
from numba.extending import overload, register_jitable

def stencil(): ...

@overload(stencil)
def _stencil():
    weights = cm.fd_weights(np.arange(3.0), 1.0, 2)
    cm.MappedBasis(9).integrate(np.ones(9))
    return lambda: weights[1]

assert numba.njit(fastmath=True)(lambda: stencil())() == -2
from chebmap_plugin._kernels.calculus import quadrature
from chebmap_plugin._kernels.stencils import short_products
for kernel in (quadrature.integrate_lines, short_products.short_weights):
    print(" fast " in next(iter(kernel.compiled().inspect_llvm().values())))
"""


def test_fastmath_is_not_inherited(tmp_path):
    assert run("-c", FASTMATH, NUMBA_CACHE_DIR=tmp_path).split() == ["False", "False"]


def test_code_compiled_with_other_settings_is_not_reused(tmp_path):
    counts = []
    for settings in ({"NUMBA_OPT": 0}, {}, {}):
        run("-c", SLOPE, NUMBA_CACHE_DIR=tmp_path, **settings)
        counts.append(len(list(tmp_path.rglob("*.nbc"))))
    assert counts[2] == counts[1] == 2 * counts[0] > 0
