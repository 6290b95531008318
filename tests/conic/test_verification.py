"""The checker rejects what is wrong, whatever a solver says of it."""

import warnings
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx

import trppm_cvx as tr
from trppm_cvx.conic import Solver
from trppm_cvx.conic.kkt import KKT, Work
from trppm_cvx.conic.linalg.factor import Singular
from trppm_cvx.conic.presolve import Presolved
from trppm_cvx.conic.scaling.graph import scaling_graph
from trppm_cvx.conic.solve import solvers
from trppm_cvx.conic.solve.budget import Budget
from trppm_cvx.conic.solve.loop import Loop
from trppm_cvx.conic.subproblem import Subproblem
from trppm_cvx.conic.verify.check import check, check_nearest
from trppm_cvx.model import snapshot_of

z = cp.Variable(3)
X = np.array([3.0, 1.5, 0.5])
SOFT_THRESHOLD = [2.0, 0.5, 0.0]
MODELS = {
    "linear": cp.norm1(z),
    "second-order": cp.sum(z**4),
    "power": cp.sum(z**1.5),
    "exponential": cp.log_sum_exp(z),
    "semidefinite": cp.lambda_max(cp.bmat([[z[0], z[1]], [z[1], z[2]]])),
}


class Checker:
    def __init__(self, model):
        program = Presolved(snapshot_of(tr.Objective(model)).program)
        self.kkt = KKT(scaling_graph(program), Work())

    def solve(self, subproblem):
        with np.errstate(all="ignore"):
            return Loop(self.kkt, Solver()).solve(subproblem, Budget.of_step(self.kkt.work)).point

    def check(self, subproblem, point):
        with np.errstate(all="ignore"):
            return check(self.kkt, subproblem, point)


@pytest.mark.parametrize("scale", [1e-6, 1.0, 1e6])
@pytest.mark.parametrize("cone", MODELS)
@pytest.mark.parametrize("size", [1e-9, 1e-7, 1e-5])
def test_the_error_of_a_perturbed_solution_is_seen(cone, scale, size):
    checker, subproblem = Checker(scale * MODELS[cone]), Subproblem(X, 0.2, 0.1 * scale)
    right = checker.solve(subproblem)
    assert checker.check(subproblem, right).error <= 1e-11
    for move in np.eye(right.w.size)[:3]:
        verdict = checker.check(subproblem, right.moved(X, 0.2 * size * move, right.y, right.mu))
        assert verdict.error >= size
        assert not (verdict.accurate and size > 1e-6)


@pytest.mark.parametrize("cone", MODELS)
def test_the_checker_keeps_no_memory(cone):
    subproblem, other = Subproblem(X, 0.2, 0.1), Subproblem(-X, np.inf, 3.0)
    used, new = Checker(MODELS[cone]), Checker(MODELS[cone])
    right = used.solve(subproblem)
    point = right.moved(X, np.full(right.w.size, 1e-8), right.y, right.mu)
    used.solve(other)
    assert used.check(subproblem, point).error == approx(new.check(subproblem, point).error)


@pytest.mark.parametrize(
    ("signs", "point"),
    [([1, 1, 1], [2, 0.5, -0.5]), ([1, 1.5, 0.5], [2, 0, 0])],
    ids=["a kink is missed", "a kink is made up"],
)
def test_a_wrong_active_set_is_rejected(signs, point):
    # Each point has no dual residual, and has t = z on the rows that it takes as active.
    checker, subproblem = Checker(cp.norm1(z)), Subproblem(X, np.inf, 1.0)
    program = checker.kkt.program
    A = program.data.A.toarray()
    y = (1 + A[:, :3] @ signs) / 2
    wrong = replace(checker.solve(subproblem), w=np.r_[point, point], u=point - X, y=y)
    assert A.T @ y + program.q + np.r_[wrong.u, 0, 0, 0] == approx(np.zeros(6))
    assert checker.check(subproblem, wrong).error > 0.1


@pytest.mark.parametrize("cone", MODELS)
@pytest.mark.parametrize(
    ("solved", "asked", "least_error"),
    [
        ((np.inf, 1), (np.inf, 100), 1e-6),
        ((np.inf, 1), (np.inf, 1 + 1e-5), 1e-6),
        ((0.2, 0), (0.2 + 1e-5, 0), 1e-6),
        ((np.inf, 1), (0.2, 1), 0.1),
        ((0.2, 1), (10, 1), 0.1),
    ],
    ids=["lam", "lam, slightly", "radius", "outside the ball", "inside it"],
)
def test_the_step_of_another_subproblem_is_rejected(cone, solved, asked, least_error):
    checker = Checker(MODELS[cone])
    point = checker.solve(Subproblem(X, *solved))
    assert checker.check(Subproblem(X, *solved), point).accurate
    verdict = checker.check(Subproblem(X, *asked), point)
    assert verdict.error > least_error and not verdict.verified


@pytest.mark.parametrize("mu", [0.0, 1.0])
def test_a_point_that_ignores_the_objective_is_rejected(mu):
    checker, subproblem = Checker(cp.norm1(z)), Subproblem(X, np.inf, mu)
    right = checker.solve(Subproblem(X, np.inf, 1.0))
    idle = replace(right, w=np.r_[X, X + 1], u=0 * X, y=0 * right.y, mu=mu)
    assert not checker.check(subproblem, idle).verified


def test_a_minimiser_that_is_not_the_projection_is_not_the_nearest():
    checker, subproblem = Checker(cp.abs(cp.sum(z))), Subproblem(X, np.inf, 0.0)
    prox = Subproblem(X, np.inf, 1e-3)
    projection = checker.check(prox, checker.solve(prox))

    def as_nearest(shift):
        point = projection.point.moved(X, np.r_[shift, -shift, 0, 0], np.full(2, 0.5), 0.0)
        with np.errstate(all="ignore"):
            minimiser = checker.check(subproblem, point)
            return check_nearest(checker.kkt, subproblem, minimiser, projection)

    assert as_nearest(0).accurate
    assert as_nearest(1e-3).stationary and not as_nearest(1e-3).accurate


@pytest.fixture
def no_refinement(monkeypatch):
    def refuse(*_):
        raise Singular

    monkeypatch.setattr(KKT, "factor", refuse)


def tamper(monkeypatch, change, names=solvers.SOLVERS):
    for name in names:
        honest = solvers.BACK_ENDS[name]
        monkeypatch.setitem(
            solvers.BACK_ENDS, name, lambda *given, honest=honest: change(honest(*given))
        )


def soft_threshold(**keywords):
    return tr.step(tr.Objective(cp.norm1(z), **keywords), X, radius=np.inf, lam=1)


@pytest.mark.parametrize(
    ("solver", "options"), [("CLARABEL", {"max_iter": 1}), ("SCS", {"max_iters": 2})]
)
def test_a_solver_that_stops_early_is_not_taken_at_its_word(solver, options):
    step = soft_threshold(solver=solver, solver_options=options)
    assert step.x == approx(SOFT_THRESHOLD, abs=1e-12)


def test_without_refinement_a_stopped_solver_is_flagged(monkeypatch, no_refinement):
    monkeypatch.setattr(Solver, "other", lambda solver: solver)
    with pytest.warns(tr.AccuracyWarning):
        step = soft_threshold(solver_options={"max_iter": 3})
    assert not step.accurate
    assert step.x != approx(SOFT_THRESHOLD, abs=1e-6)


def test_a_false_status_sends_the_step_to_the_other_solver(monkeypatch):
    tamper(monkeypatch, lambda answer: None, ["CLARABEL"])
    step = soft_threshold()
    assert (step.solver, step.accurate) == ("SCS", True)
    assert step.x == approx(SOFT_THRESHOLD, abs=1e-12)


def test_a_false_status_from_both_is_a_solver_error(monkeypatch):
    tamper(monkeypatch, lambda answer: None)
    with pytest.raises(tr.SolverError, match="usable point"):
        soft_threshold()


def test_a_wrong_point_called_solved_is_flagged(monkeypatch, no_refinement):
    tamper(monkeypatch, lambda answer: replace(answer, primal=answer.primal + 3))
    with pytest.warns(tr.AccuracyWarning):
        step = soft_threshold()
    assert (step.accurate, step.error) == (False, np.inf)


def test_a_run_of_unverified_steps_warns_once_and_never_converges(monkeypatch, no_refinement):
    tamper(monkeypatch, lambda answer: replace(answer, primal=answer.primal + 1e-4))
    with warnings.catch_warnings(record=True, action="always") as caught:
        run = tr.minimize(tr.Objective(cp.sum_squares(z)), X, tr.PPM(1), max_iter=4, tol=0.5)
    assert [warning.category for warning in caught] == [tr.AccuracyWarning]
    assert (run.status, any(step.accurate for step in run.steps)) == ("max_iter", False)


def test_a_run_whose_solvers_break_keeps_its_earlier_steps(monkeypatch, request):
    def break_after_two(step):
        if step.x[0] < 2.5:
            request.getfixturevalue("no_refinement")
            tamper(monkeypatch, lambda answer: None)

    run = tr.minimize(tr.Objective(cp.norm1(z)), X, tr.PPM(3), callback=break_after_two)
    assert (run.status, run.nit) == ("failed", 2)
    assert run.x == approx([7 / 3, 5 / 6, 0])
