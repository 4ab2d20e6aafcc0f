import numpy as np
import pytest

import chebmap_plugin as cm
from chebmap_plugin._bordered import scaling
from chebmap_plugin._bordered.pencil import Pencil

from .test_equation import equation_of


@pytest.mark.parametrize("impedance", [1e-15, 1, 1e15])
def test_sound_in_any_units(impedance):
    def op(x, p, v):
        return [-340 * impedance * v.diff(), -340 / impedance * p.diff()]

    pencil = Pencil.of(equation_of(cm.MappedBasis(20), op, *[lambda p, v: v] * 2, unknowns=2))
    assert pencil.rates(7.0) == pytest.approx(340 * 7)
    (scales,) = scaling.unknown_scales(pencil.at(1e-3))
    assert 0.4 < scales[0] / scales[-1] / impedance < 2.5


def test_rows_that_overflow_are_refused():
    assert scaling.row_scales(np.array([[3.0, -5], [0, 1e-3]])).tolist() == [1 / 8, 512]
    with pytest.raises(ValueError, match="overflows"):
        scaling.row_scales(np.array([[np.inf]]))
