import numpy as np
import pytest

from chebmap_plugin._bordered.chain import Chain, shared_grid
from chebmap_plugin._bordered.evaluation import Evaluation
from chebmap_plugin._operators.expression import Unknown

CHAIN = Chain([shared_grid(200, (0.0, 1.0), 0.0)])
X = CHAIN.x
FIELD, SCALAR = Unknown(0), Unknown(1)
STATE = np.r_[np.exp(X), 3]


@pytest.mark.parametrize(
    ("tree", "values"),
    [
        (SCALAR * FIELD**3 + SCALAR.diff(), 3 * np.exp(3 * X)),
        ((X * FIELD.diff()).diff(), (1 + X) * np.exp(X)),
        ((X * SCALAR).diff(), 3),
        (FIELD.cumsum() - FIELD.sum(), np.exp(X) - np.e),
        (FIELD.diff()(0.5), np.exp(0.5)),
        (np.maximum(FIELD, 2), np.maximum(np.exp(X), 2)),
        (np.interp(FIELD, [0, 4], [0, 8]), 2 * np.exp(X)),
    ],
)
def test_values_at_one_state_and_at_a_batch(tree, values):
    for states in (STATE, np.array([STATE, STATE])):
        assert abs(Evaluation(CHAIN, 1, states)(tree) - values).max() < 1e-6


def test_a_flux_is_linearized_as_written_and_expands_by_the_product_rule():
    evaluation = Evaluation(CHAIN, 1, STATE)
    terms = evaluation.terms((FIELD * FIELD.diff()).diff())
    ((link, order),) = terms
    assert link.is_flux
    assert order == 1
    expanded = evaluation.expanded(terms)
    for k, factor in enumerate([1, 2, 1]):
        assert expanded[0, k] == pytest.approx(factor * np.exp(X), rel=1e-4)
