"""Ordinary models go through the front doors with no arguments and no warning."""

import cvxpy as cp
import pytest
from pytest import approx

import trppm_cvx as tr
from tests.interop.gallery import MODELS


def test_there_are_forty():
    assert len(MODELS) == 40


@pytest.mark.parametrize("name", MODELS)
def test_a_model_reaches_the_plain_solves_value(name, recwarn):
    plain = MODELS[name]()
    value = approx(plain.solve(solver=cp.CLARABEL), rel=1e-6, abs=1e-7)
    recwarn.clear()

    problem = MODELS[name]()
    runs = tr.compare(problem)
    sign = -1 if isinstance(problem.objective, cp.Maximize) else 1
    for label in ("BPM", "TRPPM"):
        assert runs[label].success and sign * runs[label].fun == value
    assert runs["PPM"].status in ("converged", "max_iter")

    assert problem.solve(method="trppm") == value
    assert problem.status == cp.OPTIMAL
    assert problem.objective.value == value
    assert [str(warning.message) for warning in recwarn] == []
