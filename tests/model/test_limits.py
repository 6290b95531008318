"""Models below the limits work, and those past them are refused under a cap on memory and time."""

import math
import pickle
import subprocess
import sys

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx

import trppm_cvx as tr
from trppm_cvx.model import snapshot_of
from trppm_cvx.model.check.limits import semidefinite_sides

z = cp.Variable(2)


def test_a_maximum_nested_past_pythons_recursion_limit():
    expression = z[0]
    for angle in np.arange(1, 600) * 2 * math.pi / 600:
        expression = cp.maximum(expression, np.array([math.cos(angle), math.sin(angle)]) @ z)
    f = pickle.loads(pickle.dumps(tr.Objective(expression)))
    assert f([0, 3]) == approx(3, rel=1e-12)
    assert tr.brox(f, [0, 3], radius=1) == approx(np.array([0, 2]), abs=1e-9)
    assert tr.step_problem(f, [0, 3], radius=1, lam=0).solve(solver="CLARABEL") == approx(2)


def test_a_long_affine_recurrence():
    state = z
    for _ in range(600):
        state = 0.5 * state + z
    f = tr.Objective(cp.norm1(state))
    assert f([1, -2]) == approx(6, rel=1e-12)
    assert tr.prox(f, [3, -5], lam=1) == approx(np.array([1, -3]), abs=1e-9)


def test_sharing_does_not_double_the_work_at_each_level():
    expression = cp.sum(z)
    for _ in range(40):
        expression = cp.minimum(expression, cp.minimum(expression, 9) + 1)
    f = tr.Objective(-expression)
    assert f([1, 2]) == -3
    assert tr.prox(f, [1, 2], lam=1) == approx(np.array([2, 3]), abs=1e-9)


def test_cutting_a_deep_expression_hides_no_loss_of_convexity():
    expression = cp.norm1(z)
    for _ in range(120):
        expression = cp.maximum(expression, 1)
    with pytest.raises(tr.ModelError, match="not convex"):
        tr.Objective(cp.sqrt(expression))


S, H = cp.Variable((3, 3), symmetric=True), cp.Variable((3, 3), hermitian=True)


@pytest.mark.parametrize(
    "atom",
    [
        cp.lambda_max(S),
        cp.lambda_max(H),
        cp.lambda_sum_largest(S, 2),
        cp.log_det(S),
        cp.tr_inv(S),
        cp.von_neumann_entr(S),
        cp.normNuc(S[:2]),
        cp.sigma_max(S[:2]),
        cp.matrix_frac(S[:, :2], S),
    ],
    ids=lambda atom: type(atom).__name__,
)
def test_block_sizes_are_foreseen_without_compiling(atom):
    f = tr.Objective(atom if atom.is_convex() else -atom)
    assert semidefinite_sides(atom) == list(snapshot_of(f).program.cones.semidefinite)


CAPPED = """
import resource
resource.setrlimit(resource.RLIMIT_DATA, (2**30, 2**30))
resource.setrlimit(resource.RLIMIT_CPU, (60, 60))
import cvxpy as cp
import trppm_cvx as tr

deep = cp.Variable()
for _ in range(10_001):
    deep = cp.abs(deep)
blocks = [cp.Variable((100, 100), PSD=True) for _ in range(9)]
for expression, solver in [
    (deep, "CLARABEL"),
    (cp.trace(cp.Variable((121, 121), PSD=True)), "CLARABEL"),
    (sum(map(cp.trace, blocks)), "CLARABEL"),
    (cp.normNuc(cp.Variable((400, 101))), "SCS"),
    (cp.lambda_max(cp.Variable((20_000, 20_000), symmetric=True)), "SCS"),
]:
    try:
        tr.Objective(expression, solver=solver)
    except tr.ModelError as error:
        print(error)
"""


@pytest.mark.skipif(sys.platform != "linux", reason="the caps are Linux's")
def test_past_a_limit_comes_an_error_that_says_what_to_do():
    run = subprocess.run([sys.executable, "-c", CAPPED], capture_output=True, text=True, check=True)
    deep, clarabel, many, scs, huge = run.stdout.splitlines()
    assert "10,001 levels" in deep
    assert "cp.hstack" in deep
    assert "side 121" in clarabel
    assert 'solver="SCS"' in clarabel
    assert "9 semidefinite blocks" in many
    assert "side 501" in scs
    assert "side 20000" in huge
