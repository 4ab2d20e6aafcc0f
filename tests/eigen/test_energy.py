import numpy as np
import pytest

import chebmap_plugin as cm

BASIS = cm.MappedBasis(33, (0, np.pi))


def slope(u, v):
    return [u.diff(), v]


def heat(x, u, v):
    return [u.diff(2), v.diff(2)]


@pytest.mark.parametrize(
    ("energy", "message"),
    [
        (lambda x, u, v: [u], "no norm"),
        (lambda x, u, v: [u.diff(), v], "no norm"),
        (lambda x, u, v: [u + v], "no norm"),
        (lambda x, u, v: [(x > 1) * u, v], "no norm"),
        (lambda x, u, v: [u**2 + v**2], "to be squared"),
        (lambda x, u, v: [u + 1, v], "no term without u"),
        (lambda x, u, v: [u.sum(), v], "integrated for you"),
        (lambda x, u, v: 1.0, "must return expressions"),
        (lambda x, u: u, "must be written as"),
    ],
)
def test_what_is_no_energy_is_refused(energy, message):
    with pytest.raises(ValueError, match=message):
        cm.state_space(BASIS, heat, slope, slope, energy=energy)


@pytest.mark.parametrize("weight", [1e-14, 1, 1e14])
def test_unknowns_of_any_size_and_arrays_from_the_grid(weight):
    density = np.exp(BASIS.x / 4)
    system = cm.state_space(
        BASIS, heat, 0, 0, energy=lambda x, u, v: [(density * u).diff(), weight * v]
    )
    c = system.from_values([np.sin(BASIS.x), np.sin(BASIS.x) / weight])
    first = BASIS.integrate((density * (np.cos(BASIS.x) + np.sin(BASIS.x) / 4)) ** 2)
    assert np.vdot(c, c) == pytest.approx(first + np.pi / 2)
