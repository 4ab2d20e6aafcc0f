import pickle

import numba
import numpy as np
import pytest

import chebmap_plugin as cm


@pytest.mark.parametrize("length", [1e-6, 20, 1e9])
@pytest.mark.parametrize(
    ("op", "lbc", "rbc", "message"),
    [
        (lambda x, u: -u.diff(3), [0, 0], 0, "right end needs 2 of the conditions, and rbc has 1"),
        (lambda x, u: u.diff(3), 0, [0, 0], "left end needs 2 of the conditions, and lbc has 1"),
        (lambda x, u: -u.diff(), None, 0, "left end needs 1"),
        (lambda x, u: u.diff(2), [0, 0], None, "right end needs 1"),
        (lambda x, u: 1j * u.diff(2), None, [0, 0], "left end needs 1"),
        (lambda x, u: -u.diff(4), [0, 0, 0], 0, "right end needs 2"),
        (lambda x, u: (2 + np.sin(x)) * u.diff(5), [0, 0, 0], [0, 0], "right end needs 3"),
    ],
)
def test_conditions_at_the_wrong_end_are_refused(op, lbc, rbc, message, length):
    with pytest.raises(ValueError, match=f"ill posed.*{message}"):
        cm.stepper(cm.MappedBasis(65, (0, length)), op, lbc, rbc).solve(1, 1e-3)


def test_the_member_and_the_axis_are_named():
    basis = cm.MappedBasis(30)
    speed = np.array([[1.0], [2.0], [-1.0]])
    with pytest.raises(ValueError, match="ill posed for member 2 of the family"):
        cm.stepper(basis, lambda x, u: -speed * u.diff(), 0).solve(1, 0.1)
    with pytest.raises(ValueError, match=r"ill posed along axis 1.*right end needs 1"):
        cm.stepper((basis, basis), lambda x, y, u: u.diff(2, 0) + u.diff(1, 1), 0, [0, None]).solve(
            1, 0.1
        )


def test_the_mass_operator_counts():
    basis = cm.MappedBasis(40, (0, np.pi))
    step = cm.stepper(basis, lambda x, u: u.diff(3), 0, [0, 0], B=lambda x, u: -u)
    assert abs(np.linalg.eigvals(step.solve(-np.eye(40), 1e-3))).max() < 1
    with pytest.raises(ValueError, match="ill posed"):
        cm.stepper(basis, lambda x, u: -u.diff(3), 0, [0, 0], B=lambda x, u: -u).solve(1, 0.1)


def test_steps_backward_in_time_take_their_condition_at_the_other_end():
    basis = cm.MappedBasis(40, (0, 1))
    x = basis.x
    line = cm.stepper(basis, lambda x, u: -u.diff(), rbc=np.e)
    box = cm.stepper((basis, basis), lambda x, y, u: -u.diff(1, 0) - u.diff(1, 1), rbc=0)
    corner = (1 - x) * (1 - x[:, None])
    jitted = numba.njit(lambda step, f, dt, out: step.solve(f, dt, out=out))
    for step, f, exact in (
        (line, 0.9 * np.exp(x), np.exp(x)),
        (box, corner + 0.1 * (2 - x - x[:, None]), corner),
    ):
        for twin in (step, pickle.loads(pickle.dumps(step))):
            out = twin.solve(f, -0.1)
            assert abs(out - exact).max() < 1e-12
            with pytest.raises(ValueError, match=r"dt > 0 are ill posed.*left end needs 1"):
                jitted(twin, f, 0.1, out)
            assert abs(out - exact).max() < 1e-12


def test_what_is_ill_posed_both_ways_is_refused_at_once():
    with pytest.raises(ValueError, match=r"ill posed.*right end needs 2"):
        cm.stepper(cm.MappedBasis(30), lambda x, u: -u.diff(3), [0, 0, 0])


@pytest.mark.parametrize("impedance", [1, 4e2, 1.5e6])
@pytest.mark.parametrize("damping", [0, 30])
def test_absorbing_conditions_that_are_swapped(impedance, damping):
    def sound(x, p, v):
        return [-impedance * v.diff(), -p.diff() / impedance - damping * v]

    basis = cm.MappedBasis(40)
    ends = lambda p, v: p + impedance * v, lambda p, v: p - impedance * v
    state = [np.exp(-30 * basis.x**2), 0]
    assert abs(cm.stepper(basis, sound, *ends).solve(state, 0.1)[0]).max() < 1
    with pytest.raises(ValueError, match="lbc does not fix what enters at the left end"):
        cm.stepper(basis, sound, *ends[::-1]).solve(state, 0.1)
