import re

import numpy as np
import pytest

import chebmap_plugin as cm

from .catalogue import PI, slope
from .common import heat


def _failure(message, *arguments, **options):
    """Return the run so far, and the numbers in the error that the message picks out."""
    with pytest.raises(RuntimeError, match=message) as caught:
        cm.evolve(*arguments, **options)
    return caught.value.run, *map(float, re.search(message, str(caught.value)).groups())


def test_a_blow_up_has_its_time():
    op = lambda x, u: u.diff(2) + u**2
    run, t = _failure(r"blows up at t = ([\d.]+)", op, 1, [0, 0.5, 2], lbc=slope, rbc=slope)
    assert t == pytest.approx(1, abs=1e-6)
    assert run.t.tolist() == [0, 0.5]
    assert run([0.5, 0.99], 0) == pytest.approx([2, 100], rel=1e-5)


def test_a_blow_up_has_its_place():
    op = lambda x, u: u.diff(2) + 3 * np.exp(u)
    _, x = _failure(r"blows up .* in u near x = (\S+),", op, 0, [0, 5], (0, 2), 0, 0, rtol=1e-3)
    assert x == pytest.approx(1, abs=1e-3)


def test_a_shock_has_its_time_and_place():
    op = lambda x, u: -u * u.diff()
    message = r"shock at t = (\S+), near x = (\S+),"
    _, t, x = _failure(message, op, lambda x: -np.sin(PI * x), [0, 1], bc="periodic", rtol=1e-3)
    assert t == pytest.approx(1 / PI, abs=0.01)
    assert x == pytest.approx(0, abs=1e-3)


def test_data_that_stop_being_finite():
    op = lambda t, x, u: u.diff(2) + (np.nan if t > 0.5 else 0)
    _, t = _failure(r"op or B is not finite at t = (\S+),", op, 1, [0, 1], lbc=1, rbc=1)
    assert t == pytest.approx(0.5)


def test_an_equation_that_becomes_ill_posed():
    op = lambda t, x, u: (1 - t) * u.diff(2)
    _failure(
        "has become ill posed at t = 1",
        op,
        lambda x: np.exp(-9 * x**2),
        [0, 2],
        bc="periodic",
        rtol=1e-3,
    )


def test_conditions_that_cannot_be_met():
    run = _failure("no step can be taken at t = 0", heat, 1, [0, 1], lbc=lambda u: u**2 + 1, rbc=1)[
        0
    ]
    assert run(0, 0.5) == pytest.approx(1)


def test_a_coarse_basis_is_named_as_the_cause():
    op = lambda x, u: 0.01 * u.diff(2) - u * u.diff()
    basis = cm.MappedBasis(64)
    _failure("basis is too coarse", op, lambda x: -np.sin(PI * x), [0, 1], basis, 0, 0, rtol=1e-3)
