import cvxpy as cp
import pytest
from pytest import approx

import trppm_cvx as tr
from trppm_cvx.methods.defaults import tune


@pytest.mark.parametrize(("size", "scale"), [(1, 1), (1e-5, 1e6), (1e3, 1e-6)])
def test_the_numbers_follow_the_scales_of_x_and_f(size, scale):
    # The prox of scale |z| moves scale / lam, and 90% of the distance is 4.5 size.
    tuning = tune(tr.Objective(scale * cp.norm2(cp.Variable(2))), [3 * size, 4 * size])
    assert tuning.radius.value == approx(0.5 * size)
    assert tuning.lam.value == approx(0.22 * scale / size)


def test_the_first_ball_reaches_the_domain():
    z = cp.Variable()
    assert tune(tr.Objective(cp.abs(z - 11), [z >= 10]), 0).radius.value == 12


@pytest.mark.parametrize("expression", [cp.sum, cp.norm1])
def test_an_unbounded_or_solved_problem_gets_usable_numbers(expression):
    tuning = tune(tr.Objective(expression(cp.Variable(1))), 0)
    assert tuning.radius.value == 0.1
    assert tuning.lam.value == approx(1, rel=0.2)
    assert "size of x0" in tuning.radius.reason
