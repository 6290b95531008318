"""The factorisations against NumPy's, and exact sums against fractions."""

from fractions import Fraction

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from numpy.testing import assert_allclose

import trppm_cvx as tr
from tests.accuracy.functions import spectral, top
from tests.accuracy.suite import step_error
from trppm_cvx.conic import Cones, Solver
from trppm_cvx.conic.linalg.bordered import Bordered
from trppm_cvx.conic.linalg.exact import exact_affine
from trppm_cvx.conic.linalg.factor import FixedOrder, Pivoted, Singular, cholesky_or_lu
from trppm_cvx.conic.linalg.tall import Tall
from trppm_cvx.conic.presolve import Presolved
from trppm_cvx.model import snapshot_of


def bordered_matrix(hubs, pieces):
    """Hubs first, then pieces of three unknowns, two of which touch every hub."""
    random = np.random.default_rng(0)
    blocks = [np.diag([-1.0, -2.0, 3.0]) + np.triu(random.normal(size=(3, 3)) / 4, 1)] * pieces
    upper = sp.block_diag([sp.eye_array(hubs), *blocks]).toarray()
    upper[:hubs, hubs:] = random.normal(size=(hubs, 3 * pieces)) * np.tile([1, 1, 0], pieces)
    row, column = np.nonzero(np.triu(upper, 1))
    each = np.arange(len(upper))
    return upper + np.triu(upper, 1).T, np.r_[each, row], np.r_[each, column]


@pytest.mark.parametrize(
    ("way", "hubs", "pieces"),
    [
        ("fixed", 3, 100),
        ("bordered", 40, 100),
        ("pivoted", 3, 5),
        ("pivoted", 3, 100),
        ("pivoted", 40, 100),
    ],
)
def test_each_factorisation_solves_the_system(way, hubs, pieces):
    matrix, row, column = bordered_matrix(hubs, pieces)
    size, right = len(matrix), np.arange(len(matrix), dtype=float)
    factor = {
        "fixed": lambda: FixedOrder(row, column).factor,
        "bordered": lambda: Bordered.find(size, row, column).factor,
        "pivoted": lambda: Pivoted(size, row, column).factor,
    }[way]()
    for scale in (1.0, 2.0):
        answer = factor(scale * matrix[row, column])(right)
        assert_allclose(answer, np.linalg.solve(scale * matrix, right), rtol=1e-9, atol=1e-9)


@pytest.mark.parametrize("matrix", [[[2, 1], [1, 3]], [[1, 2], [2, 1]], [[2, 1], [1, -3]]])
def test_a_dense_system_is_solved_whether_or_not_it_is_definite(matrix):
    assert_allclose(cholesky_or_lu(np.array(matrix, float))(np.dot(matrix, [3.0, 4])), [3, 4])


def test_a_zero_pivot_in_a_later_factorisation_gives_no_stale_answer():
    factor = FixedOrder(np.array([0, 1, 2, 0]), np.array([0, 1, 2, 1])).factor
    assert_allclose(factor(np.array([2.0, -1, 4, 1]))(np.array([3.0, 0, 4])), [1, 1, 1])
    with pytest.raises(Singular):
        factor(np.array([1.0, 1, 4, 1]))(np.array([3.0, 0, 4]))


@pytest.mark.parametrize("penalty", [0, 1])
def test_rare_features_leave_a_model_tall_and_its_steps_those_of_clarabel(penalty):
    random, z = np.random.default_rng(0), cp.Variable(20)
    A, b = random.normal(size=(300, 20)), random.normal(size=300)
    A[2:, :3], A[:, 3] = 0, 0
    loss = cp.norm1(A @ z - b) + (cp.norm1(z) if penalty else 0)
    f = tr.Objective(loss)
    assert Tall.find(Presolved(snapshot_of(f).program))
    run = tr.minimize(f, np.ones(20), tr.PPM(50), max_iter=4)
    for x, step in zip(run.iterates, run.steps, strict=False):
        prox = cp.Problem(cp.Minimize(loss + 25 * cp.sum_squares(z - x)))
        prox.solve(solver="CLARABEL", tol_gap_abs=1e-12, tol_gap_rel=1e-12)
        assert step.accurate
        assert_allclose(step.x, z.value, atol=1e-7)


def test_a_residual_that_cancels_keeps_its_digits():
    random = np.random.default_rng(0)
    matrix, vector = random.normal(size=(5, 40)), random.normal(size=40)
    constant = -(matrix @ vector)
    truth = [
        float(
            sum(Fraction(a) * Fraction(v) for a, v in zip(row, vector, strict=True)) + Fraction(c)
        )
        for row, c in zip(matrix, constant, strict=True)
    ]
    assert_allclose(exact_affine(sp.coo_array(matrix), vector, constant), truth, rtol=1e-10)


def test_a_semidefinite_block_too_large_to_store():
    x = np.random.default_rng(0).normal(size=(56, 56))
    x += x.T
    f = tr.Objective(cp.lambda_max(cp.Variable((56, 56), symmetric=True)), solver="SCS")
    assert Presolved(snapshot_of(f).program).matrix_free
    decrement = spectral(top)(x, 0.1)
    assert step_error(tr.brox(f, x, radius=np.linalg.norm(decrement)), x, decrement) <= 1e-9


def test_clarabel_is_no_fallback_for_a_block_beyond_its_memory():
    program = snapshot_of(tr.Objective(cp.abs(cp.Variable()))).program
    huge = type(program)(**{**vars(program), "cones": Cones(semidefinite=(200,))})
    assert [Solver(name).can_hold(huge) for name in ("CLARABEL", "SCS")] == [False, True]
