import warnings

import numpy as np
import pytest

import chebmap_plugin as cm

X = np.linspace(0, 1, 200)
#: A part of each warning's text, and a line that gives it.
WARNINGS = [
    (
        "leaves the table",
        lambda: cm.chebop(lambda x, u: u.diff() - np.interp(u, [0, 1], [1, 2]), lbc=0).solve(),
    ),
    ("could confirm only", lambda: cm.chebop(lambda x, u: -u.diff(2), lbc=0, rbc=0).eigs(9, n=5)),
    ("did not converge", lambda: cm.chebfun(abs)),
    ("did not converge", lambda: np.exp(1e6j * cm.chebfun("x"))),
    ("extrapolation", lambda: cm.chebfun(np.exp)(30)),
    ("not smooth", lambda: cm.fit(X, abs(X - 0.4))),
    ("may be off", lambda: cm.MappedBasis(130, (0, 1)).fit(X, abs(X - 0.4))),
]


@pytest.mark.parametrize(("text", "line"), WARNINGS)
def test_a_warning_points_at_the_users_line(text, line):
    with warnings.catch_warnings(record=True) as caught:
        warnings.simplefilter("always")
        line()
    assert text in str(caught[0].message)
    assert caught[0].filename == __file__
    assert caught[0].lineno in [number for *_, number in line.__code__.co_lines()]
