import copy
import pickle
import subprocess
import sys

import numpy as np
import pytest

import chebmap_plugin as cm


def test_a_basis_is_immutable():
    basis = cm.MappedBasis(9)
    for change in (
        lambda: setattr(basis, "n", 3),
        lambda: delattr(basis, "alpha"),
        lambda: basis.__init__(5),
    ):
        with pytest.raises(AttributeError, match="immutable"):
            change()
    for array in (basis.x, basis.weights):
        with pytest.raises(ValueError, match="read-only"):
            array[0] = 0
        with pytest.raises(ValueError, match="WRITEABLE"):
            array.flags.writeable = True


def test_alpha_alone_defines_the_grid():
    basis = cm.MappedBasis(300, (0, 2), tol=1e-9)
    assert np.array_equal(
        cm.MappedBasis(300, (0, 2), alpha=basis.alpha, method="matrix").x, basis.x
    )


def test_copies_are_equal_and_pickles_hold_no_tables():
    basis = cm.MappedBasis(5000, (0, 2), beta=1, method="dct")
    expected = basis.diff(basis.x**2)
    assert len(pickle.dumps(basis)) < 150
    rebuilt = eval(repr(basis), vars(cm).copy())
    for twin in (pickle.loads(pickle.dumps(basis)), copy.deepcopy(basis), rebuilt):
        assert twin == basis
        assert hash(twin) == hash(basis)
        assert np.array_equal(twin.diff(twin.x**2), expected)
    assert basis != cm.MappedBasis(5000, (0, 2))


def test_the_import_loads_no_chebpy_and_compiles_nothing():
    script = """
import sys, numpy, numba.core.event, rocket_fft
state = numpy.geterr()
with numba.core.event.install_recorder("numba:compile") as compiled:
    import chebmap_plugin as cm
assert not compiled.buffer
cm.MappedBasis(9).diff(numpy.ones(9)), cm.analysis.map_error(9, 0.5)
assert not {"chebpy", "matplotlib"} & set(sys.modules) and numpy.geterr() == state
"""
    assert subprocess.run([sys.executable, "-c", script]).returncode == 0
