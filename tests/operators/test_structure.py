import numpy as np

from chebmap_plugin._operators.structure import ABSENT, highest_orders, matching


def test_the_orders_of_stokes_flow_add_up_to_four():
    orders = np.array([[2, ABSENT, 0], [ABSENT, 2, 1], [0, 1, ABSENT]])
    assert matching(orders).tolist() == [0, 2, 1]


def test_too_few_equations_have_no_matching():
    assert matching(np.array([[1, ABSENT], [0, ABSENT]])) is None
    assert highest_orders(np.array([[0, 3, 0], [0, 0, 0]])).tolist() == [1, ABSENT]
