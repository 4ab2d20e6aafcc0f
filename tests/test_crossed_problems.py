"""Each crossed problem is right, or says that it is not, and none is refused."""

import pytest

from .crossed_problems import ACCEPTED, CALLS, COEFFICIENTS, DOMAINS, FORMS, Problem

PROBLEMS = 300


@pytest.mark.parametrize("seed", range(PROBLEMS))
def test_a_crossed_problem(seed):
    problem = Problem.drawn(seed)
    assert problem.verdict() in ACCEPTED, problem


def test_every_kind_is_drawn():
    problems = [Problem.drawn(seed) for seed in range(PROBLEMS)]
    assert len({(each.domain, each.call) for each in problems}) == len(DOMAINS) * len(CALLS)
    assert len({(each.form, each.coefficient) for each in problems}) == len(FORMS) * len(
        COEFFICIENTS
    )
