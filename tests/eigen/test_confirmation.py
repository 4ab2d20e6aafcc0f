"""What a spectrum leaves out, and what it says of that."""

import numpy as np
import pytest

import chebmap_plugin as cm

INF = np.inf


@pytest.mark.parametrize("sign", [1, -1])
def test_a_hole_is_named_with_its_error(sign):
    with pytest.warns(
        RuntimeWarning, match=r"eigenvalue,? -?5\.9\d* ± 0\.\d.*jumps between"
    ) as caught:
        cm.spectrum(
            cm.MappedBasis(200), lambda x, u: sign * (50 * (abs(x) > 0.5) * u - u.diff(2)), 0, 0
        )
    assert caught[0].filename == __file__


@pytest.mark.parametrize("n", range(20, 70, 3))
def test_the_levels_of_a_smooth_problem_have_no_hole(n):
    found = cm.spectrum(cm.MappedBasis(n, (0, np.pi)), lambda x, u: -u.diff(2), 0, 0)
    assert found.values == pytest.approx(np.arange(1, found.values.size + 1) ** 2, rel=1e-3)


@pytest.mark.parametrize(("n", "scale"), [(60, 5), (100, 10), (80, 2)])
def test_hydrogen_brings_no_warning(n, scale):
    basis = cm.MappedBasis(n, (0, INF), scale=scale)
    levels = np.sort(cm.spectrum(basis, lambda r, u: -u.diff(2) / 2 - u / r, 0, 0).values)
    assert levels.size > 3
    assert levels == pytest.approx(-0.5 / np.arange(1, levels.size + 1) ** 2, rel=1e-3)


@pytest.mark.parametrize("n", [20, 64, 65, 200])
def test_inviscid_couette_flow_has_no_eigenvalue(n):
    with pytest.warns(RuntimeWarning, match="no eigenvalue is confirmed"):
        found = cm.spectrum(
            cm.MappedBasis(n), lambda x, u: x * (u.diff(2) - u), 0, 0, lambda x, u: u.diff(2) - u
        )
    assert found.values.size == 0


@pytest.mark.parametrize(("n", "scale"), [(120, 1), (80, 3), (100, 3), (136, 3)])
def test_an_inviscid_shear_layer_keeps_its_one_pair(n, scale):
    """Far out, many nodes have the same speed to the last bit, on every grid."""

    def laplacian(y, v):
        return v.diff(2) - 0.4446**2 * v

    def rayleigh(y, v):
        return np.tanh(y) * (laplacian(y, v) + 2 * (1 - np.tanh(y) ** 2) * v)

    found = cm.spectrum(cm.MappedBasis(n, (-INF, INF), scale=scale), rayleigh, 0, 0, laplacian)
    assert 0.4446 * np.sort(found.values.imag) == pytest.approx(
        [-0.1897, 0.1897], abs=1e-4
    )  # Michalke (1964)


@pytest.mark.parametrize("n", [32, 33])
def test_a_string_with_free_ends_in_two_fields(n):
    def slope(u, v):
        return u.diff()

    found = cm.spectrum(cm.MappedBasis(n, (0, np.pi)), lambda x, u, v: [v, u.diff(2)], slope, slope)
    assert abs(found.values[:16]) == pytest.approx(np.arange(16) // 2, abs=1e-6)


@pytest.mark.parametrize(
    ("op", "lbc", "rbc", "mass"),
    [
        (lambda x, u: u.diff(), 0, None, None),
        (lambda x, u, v: [u, v], None, None, lambda x, u, v: [v, 0 * u]),
    ],
)
def test_a_problem_with_no_finite_eigenvalue(op, lbc, rbc, mass):
    with pytest.warns(RuntimeWarning, match="no eigenvalue is confirmed"):
        found = cm.spectrum(cm.MappedBasis(30), op, lbc, rbc, mass)
    assert found.values.size == found.errors.size == len(found.modes) == 0
