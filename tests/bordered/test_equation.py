import numpy as np

import chebmap_plugin as cm
from chebmap_plugin._bordered.border import bordered
from chebmap_plugin._bordered.equation import distinct
from chebmap_plugin._bordered.statement import read, read_operator, stated


def equation_of(basis, op, lbc, rbc, unknowns=1):
    reading = read(basis, read_operator("op", basis, op, unknowns), lbc, rbc)
    return bordered(stated(basis, [reading]))[0]


def test_a_beam_frees_its_end_rows_and_gains_two():
    equation = equation_of(cm.MappedBasis(9), lambda x, u: u.diff(4), [0, 0], [0, 0])
    assert equation.condition_rows.tolist() == [0, 9, 8, 10]
    assert equation.border.tau_columns.shape == (1, 9, 2)


def test_it_applies_each_equation_and_each_condition():
    basis = cm.MappedBasis(30, (0, 1))
    x = basis.x
    equation = equation_of(
        basis,
        lambda x, u, v: [u.diff() - x * v, v.diff() + 2j * u],
        lambda u, v: u + v.diff(),
        lambda u, v: 3 * v,
        unknowns=2,
    )
    found = equation.apply(np.r_[x**2, x**3 + x][:, None])[0, :, 0]
    assert abs(found - np.r_[2 * x - x**4 - x**2, 1 + (3 + 2j) * x**2, 1, 6]).max() < 1e-12


def test_equal_members_are_found():
    k = np.array([[2], [1], [-2], [0.0], [-0.0]])
    equation = equation_of(cm.MappedBasis(9), lambda x, u: u.diff(2) - k * k * u, 0, 0)
    firsts, numbers = distinct(equation)
    assert firsts.tolist() == [0, 1, 3]
    assert numbers.tolist() == [0, 1, 0, 2, 2]
