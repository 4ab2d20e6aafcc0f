import chebpy
import numpy as np
import pytest
from chebpy.exceptions import BadFunLengthArgument, InvalidDomain, InvalidSingularitySide

import chebmap_plugin as cm

from ..catalogue import crowded, error, wave


def gaussian(x):
    return np.exp(-(x**2))


@pytest.mark.parametrize(
    "arguments",
    [
        (np.sin,),
        (3,),
        ("3.5", [0, 1, 2]),
        ("x",),
        ("t", [2, 3, 7]),
        ("x", [0, 1], 25),
        (np.exp, [-1, 0, 2], 40),
        (np.exp, [-1, 0, 2], 4e1),
        (np.exp, [-1, 0, 2], [30, 41]),
        (np.exp, [-1, 0, 2], [30, None]),
        (np.exp, [0, 1], 1),
        (abs, np.array([-1, 0, 2])),
        (lambda x: np.exp(5j * x), (0, 1)),
    ],
)
def test_it_takes_what_chebpy_takes(arguments):
    ours, theirs = cm.chebfun(*arguments), chebpy.chebfun(*arguments)
    x = crowded(theirs.support)
    assert type(ours) is cm.MappedChebfun
    assert ours.domain == theirs.domain
    assert [piece.size for piece in ours] == [piece.size for piece in theirs]
    assert error(ours(x), theirs(x)) < 1e-14
    for piece in ours:
        assert error(piece.values(), piece(piece.basis.x)) < 1e-14


def test_nothing_and_things_that_chebpy_does_not_take():
    assert cm.chebfun().isempty
    assert cm.chebfun(2j)(0.3) == 2j
    assert cm.chebfun(lambda x: 2)(0.3) == 2


@pytest.mark.parametrize(
    ("f", "domain", "sing", "kinds"),
    [
        (gaussian, [-np.inf, np.inf], None, "CompactFun"),
        (gaussian, [-np.inf, 0, 1], None, "CompactFun Piece"),
        (np.sqrt, [0, 1, 2], "left", "Singfun Piece"),
        (lambda x: np.sqrt(1 - x * x), [-1, 0, 0.5, 1], "both", "Singfun Piece Singfun"),
        (lambda x: np.sqrt(1 - x * x), [-1, 1], "both", "Singfun"),
    ],
)
def test_infinite_and_singular_pieces_stay_chebpys(f, domain, sing, kinds):
    ours, theirs = (make(f, domain, sing=sing) for make in (cm.chebfun, chebpy.chebfun))
    for function in (ours, cm.chebfun(theirs)):
        assert [type(piece).__name__ for piece in function] == kinds.split()
        assert (2 * function).sum() == pytest.approx(2 * theirs.sum(), rel=1e-13)
        assert "alpha" in repr(function)


def test_a_converted_chebfun_keeps_its_breakpoints():
    case, x = wave(600), crowded((-1, 1))
    plain = chebpy.chebfun(case, [-1, 0.1, 1])
    f = cm.chebfun(plain)
    assert f.domain == plain.domain
    assert all(piece.basis.alpha > 0.99 for piece in f)
    assert error(f(x), case.exact(x, 0)) < 1e-12
    assert cm.chebfun(plain, [-0.5, 0.5]).breakpoints.tolist() == [-0.5, 0.1, 0.5]
    assert [piece.size for piece in cm.chebfun(plain, n=[900, 800])] == [900, 800]
    assert cm.chebfun(chebpy.chebfun("x").sign())(0) == 0


def test_periodic_functions():
    periodic, x = chebpy.trigfun(lambda x: np.cos(np.pi * x)), crowded((-1, 1))
    assert error(cm.chebfun(periodic)(x), np.cos(np.pi * x)) < 1e-14
    assert error((cm.chebfun(np.exp) + periodic)(x), np.exp(x) + np.cos(np.pi * x)) < 1e-14


def test_chebpys_preferences_are_read_and_left_alone():
    with chebpy.UserPreferences() as preferences:
        preferences.domain, preferences.eps = np.array([0.0, 2.0]), 1e-6
        before = dict(vars(preferences))
        f = cm.chebfun(np.exp)
        assert (f.breakpoints.tolist(), len(f)) == ([0, 2], len(chebpy.chebfun(np.exp)))
        assert all(value is before[name] for name, value in vars(preferences).items())


@pytest.mark.parametrize(
    ("arguments", "kinds", "message"),
    [
        ({"domain": [1, 0]}, (InvalidDomain, ValueError), r"ascending points; got \[1.0, 0.0\]"),
        ({"domain": [0, np.nan]}, (InvalidDomain, ValueError), "ascending points"),
        ({"n": [5, 6]}, (BadFunLengthArgument, ValueError), "one for each of 1 pieces"),
        ({"n": 0}, [ValueError], "n must be between"),
        ({"n": 2.5}, [TypeError], "n must be an integer; got 2.5"),
        ({"alpha": 1}, [ValueError], "alpha must be in"),
        ({"alpha": 0.5, "beta": 0}, [ValueError], "alpha cannot be given with"),
        ({"sing": "up"}, [InvalidSingularitySide], "sing must be"),
        ({"f": "text"}, [ValueError], "cannot construct"),
        ({"f": lambda x: x[1:]}, [ValueError], "one value a point"),
        ({"f": np.ma.log}, [ValueError], "masked"),
    ],
)
def test_bad_arguments(arguments, kinds, message):
    for kind in kinds:
        with pytest.raises(kind, match=message):
            cm.chebfun(**({"f": np.sin} | arguments))
