import gc
import shutil
import weakref

import numba
import numba.experimental
import numpy as np
import pytest

import chebmap_plugin as cm

from ..processes import ROOT, run

GLOBAL = cm.MappedBasis(20, (0, 3), method="dct")


@numba.njit
def parts(basis):
    return basis.n, basis.alpha, basis.domain, basis.method, basis.x, basis.weights, basis


def test_attributes_and_one_compilation_for_all_bases():
    for basis in (GLOBAL, cm.MappedBasis(999), cm.MappedBasis(5, method="products")):
        assert all(map(np.array_equal, parts(basis), parts.py_func(basis)))
    assert len(parts.signatures) == 1


def test_nodes_are_read_only_and_keep_their_basis_alive_no_longer_than_needed():
    basis = cm.MappedBasis(50)
    for table in (*parts(basis)[4:6], *numba.njit(lambda: (GLOBAL.x, GLOBAL.weights))()):
        with pytest.raises(ValueError, match="WRITEABLE"):
            table.flags.writeable = True
    x, expected, alive = parts(basis)[4], basis.x.copy(), weakref.ref(basis)
    del basis
    gc.collect()
    assert not x.flags.writeable
    assert np.array_equal(x, expected)
    del x
    gc.collect()
    assert alive() is None


def test_a_field_of_a_jitclass():
    @numba.experimental.jitclass
    class Problem:
        basis: cm.MappedBasis

        def __init__(self, basis):
            self.basis = basis

        def slope(self):
            return self.basis.diff(self.basis.x**2)

    problem = Problem(cm.MappedBasis(30))
    gc.collect()
    assert np.allclose(problem.slope(), 2 * problem.basis.x)


REBOUND = """
import numba, numpy as np, chebmap_plugin as cm
basis = cm.MappedBasis(20)
@numba.njit("float64[::1]()", cache=True)
def slope():
    return basis.diff(basis.x**2) - 2 * basis.x
basis = None
print(abs(slope()).max() < 1e-12, len(slope.stats.cache_hits))
"""


def test_a_global_that_is_rebound(tmp_path):
    (tmp_path / "user.py").write_text(REBOUND)
    assert [run(tmp_path / "user.py") for _ in range(2)] == ["True 0\n", "True 1\n"]


@pytest.mark.parametrize("parallel", [False, True])
def test_global_and_closure_bases(parallel):
    local = cm.MappedBasis(20, (0, 1))

    def both(u):
        out = np.empty_like(u)
        for i in numba.prange(len(u)):
            out[i] = GLOBAL.diff(u[i]) + local.cumsum(u[i])
        return out

    u = np.random.default_rng(0).normal(size=(8, 20))
    assert np.array_equal(numba.njit(parallel=parallel)(both)(u), both(u))


SCRIPT = """
import sys
import numba, numba.core.event, numpy as np
import chebmap_plugin as cm

FIXED = cm.MappedBasis(300)

@numba.njit(cache=True)
def step(basis, u, du, dt):
    basis.diff(u, out=du)
    u -= dt * du

@numba.njit(cache=True)
def slope(u):
    return FIXED.diff(u)

basis = cm.MappedBasis(int(sys.argv[1]))
u = basis.x**2
with numba.core.event.install_recorder("numba:compile") as compiled:
    step(basis, u, np.empty_like(u), 0.5)
    assert np.allclose(slope(FIXED.x**2), 2 * FIXED.x)
assert np.allclose(u, basis.x**2 - basis.x)
print(len(compiled.buffer), len(slope.stats.cache_hits))
"""


@pytest.fixture
def release(tmp_path):
    """A copy of the package beside a user's script, with nothing cached."""
    package = tmp_path / "chebmap_plugin"
    shutil.copytree(ROOT / package.name, package, ignore=shutil.ignore_patterns("__pycache__"))
    (tmp_path / "user.py").write_text(SCRIPT)
    return package


def test_a_second_process_compiles_nothing_and_an_upgrade_is_safe(release):
    def counts(n):
        return tuple(map(int, run(release.parent / "user.py", n, NUMBA_CACHE_DIR="").split()))

    assert counts(33)[0] > 0
    assert counts(600) == (0, 1)  # whose convolution has the top radix of `FIXED`'s

    # Move every field of the plan and every table of the convolution.
    for name, old, new in [
        ("plan.py", "MAX_ORDER = 128", "MAX_ORDER = 200"),
        ("transforms/fourier.py", "HEADER = 48", "HEADER = 64"),
    ]:
        source = release / "_kernels" / name
        text = source.read_text("utf-8")
        assert old in text
        source.write_text(text.replace(old, new), "utf-8")
    compiled, stale_hits = counts(600)
    assert compiled > 0
    assert stale_hits == 1  # the old code ran, and was right


def test_no_writable_cache_folder(release):
    # Files stand where the folders would go, which stops even the superuser.
    for folder in list(release.glob("**/")):
        (folder / "__pycache__").touch()
    nowhere = release / "py.typed" / "cache"
    script = SCRIPT.replace("cache=True", "")
    places = dict.fromkeys(["HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR", "LOCALAPPDATA"], nowhere)
    assert int(run("-c", script, 33, cwd=release.parent, **places).split()[0]) > 0
    assert not list(release.parent.rglob("*.nbi"))
