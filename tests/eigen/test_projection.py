"""What cannot gain energy shows no growth."""

import numpy as np
import pytest

import chebmap_plugin as cm

TIMES = np.array([0, 1e-3, 0.1, 1, 10])


def sound(x, p, v):
    return [-v.diff(), -p.diff()]


def wall(p, v):
    return v


def pinned(u, v):
    return [u, u.diff(2)]


CONSERVATIVE = {
    "sound": (sound, wall, wall),
    "layered sound": (
        lambda x, p, v: [-(2 + x) * v.diff(), -p.diff()],
        wall,
        wall,
        None,
        lambda x, p, v: [p / np.sqrt(2 + x), v],
    ),
    "Schrödinger": (lambda x, u: 1j * u.diff(2), 0, 0),
    "beam": (lambda x, u, v: [v, -u.diff(4)], pinned, pinned, None, lambda x, u, v: [u.diff(2), v]),
}


@pytest.mark.parametrize("n", [12, 33, 64])
@pytest.mark.parametrize("name", CONSERVATIVE)
def test_waves_keep_their_energy(name, n):
    system = cm.state_space(cm.MappedBasis(n), *CONSERVATIVE[name])
    assert system.growth(TIMES) == pytest.approx(1, abs=1e-7)


def test_sound_keeps_its_frequencies():
    eigenvalues = np.linalg.eigvals(cm.state_space(cm.MappedBasis(40), sound, wall, wall).matrix)
    assert abs(eigenvalues[:, None] - 0.5j * np.pi * np.arange(-5, 6)).min(axis=0).max() < 1e-10


def test_advection_gains_nothing():
    system = cm.state_space(cm.MappedBasis(40), lambda x, u: -u.diff(), 0)
    assert system.growth(TIMES[:4]) == pytest.approx(1, abs=1e-8)


def test_heat_in_a_sphere_only_decays():
    system = cm.state_space(
        cm.MappedBasis(33, (0, np.pi)),
        lambda r, u: (r * r * u.diff()).diff(),
        rbc=0,
        B=lambda r, u: r * r * u,
        energy=lambda r, u: r * u,
    )
    assert system.growth(TIMES) == pytest.approx(np.exp(-2 * TIMES), rel=1e-9)


@pytest.mark.parametrize("left", [-np.inf, 0])
def test_sound_on_an_infinite_domain(left):
    system = cm.state_space(cm.MappedBasis(64, (left, np.inf), scale=3), sound, wall, wall)
    assert system.growth(TIMES) == pytest.approx(1, abs=1e-4)
