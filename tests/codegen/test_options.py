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


SHARED_SUBROUTINES = """
import gc, re, numba, numpy as np, chebmap_plugin as cm
from chebmap_plugin._codegen.jit import Kernel, kernel

def arithmetic(a, b):
    return a / b + a**b + abs(a) * np.sqrt(b)

for model in ("numpy", "python"):
    numba.njit(fastmath=True, error_model=model)(arithmetic)(1j, 2 + 1j)
own = kernel(numba.complex128(numba.complex128, numba.complex128))(arithmetic)
own(1j, 2 + 1j)
basis = cm.MappedBasis(12)
cm.stepper((basis, basis), lambda x, y, u: u.diff(2, 0) + u.diff(2, 1), 0, 0).solve(1, 1j)
cm.stepper(basis, lambda x, u: -u.diff(3), 0, [0, 0]).solve(1, 1j)
kernels = [k for k in gc.get_objects() if type(k) is Kernel and k._dispatcher]
flags = re.compile(r"= (f[a-z]+|call|tail call) (fast|nnan|ninf|reassoc|arcp|afn) ")
fast = [k.__name__ for k in kernels if flags.search(*k.compiled().inspect_llvm().values())]
print(len(kernels), fast)
"""


def test_fastmath_does_not_reach_kernels_through_numbas_shared_subroutines(tmp_path):
    (tmp_path / "user.py").write_text(SHARED_SUBROUTINES)
    count, tainted = run(tmp_path / "user.py", NUMBA_CACHE_DIR=tmp_path).split(maxsplit=1)
    assert int(count) > 15
    assert tainted == "[]\n"


def test_code_compiled_with_other_settings_is_not_reused(tmp_path):
    counts = []
    for settings in ({"NUMBA_OPT": 0}, {}, {}):
        run("-c", SLOPE, NUMBA_CACHE_DIR=tmp_path, **settings)
        counts.append(len(list(tmp_path.rglob("*.nbc"))))
    assert counts[2] == counts[1] == 2 * counts[0] > 0


@pytest.mark.parametrize(
    "setting", ["os.environ['NUMBA_BOUNDSCHECK'] = '1'", "numba.config.BOUNDSCHECK = 1"]
)
def test_nor_is_code_from_a_setting_made_after_the_import(setting, tmp_path, monkeypatch):
    monkeypatch.delenv("NUMBA_BOUNDSCHECK", raising=False)
    script = "import os, numba, chebmap_plugin as cm\n{}\ncm.MappedBasis(9).integrate([1.0] * 9)"
    run("-c", script.format(setting), NUMBA_CACHE_DIR=tmp_path)
    checked = len(list(tmp_path.rglob("*.nbc")))
    run("-c", script.format(""), NUMBA_CACHE_DIR=tmp_path)
    assert len(list(tmp_path.rglob("*.nbc"))) == 2 * checked > 0
