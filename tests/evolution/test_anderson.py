import numpy as np

from chebmap_plugin._evolution.anderson import Mixer


def _iterate(correction_of, start):
    mixer = Mixer(start.size)
    x = start
    while True:
        mixer.add(x + correction_of(x), 1e9 * correction_of(x))
        if mixer.error <= 1 or mixer.has_failed:
            return x + correction_of(x), mixer
        x = mixer.next_iterate()


def test_it_converges_where_the_plain_iteration_diverges():
    """As GMRES would, it needs one iteration for each different eigenvalue."""
    matrix = np.diag(np.repeat([0.5, 1, 2.5], 10))
    x, mixer = _iterate(lambda x: 1 - matrix @ x, np.zeros(30))
    assert abs(matrix @ x - 1).max() < 1e-8
    assert len(mixer.norms) <= 6


def test_it_gives_up_soon_where_there_is_no_solution():
    _, mixer = _iterate(lambda x: 1 + x**2, np.array([0.3]))
    assert mixer.has_failed
    assert len(mixer.norms) < 10
