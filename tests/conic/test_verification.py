"""The judge of a step rejects what is wrong, whatever a solver says of it."""

import warnings
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx

import trppm_cvx as tr
from trppm_cvx.conic import Solver, solvers
from trppm_cvx.conic.algebra.factor import Singular
from trppm_cvx.conic.refinement.conditions import ACCEPTABLE, examine
from trppm_cvx.conic.refinement.effort import QUICK
from trppm_cvx.conic.refinement.guards import credible
from trppm_cvx.conic.refinement.newton import Newton
from trppm_cvx.conic.scaling.form import Form
from trppm_cvx.conic.scaling.lineage import trace
from trppm_cvx.conic.search import Search
from trppm_cvx.conic.solvers import Answer, Claim
from trppm_cvx.conic.state import Question
from trppm_cvx.model import compiled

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


class Judge:
    def __init__(self, model):
        self.form = Form(compiled(tr.Objective(model)).program)
        self.newton = Newton(self.form, trace(self.form))

    def solve(self, question):
        with np.errstate(all="ignore"):
            return Search(self.newton, Solver()).find(question).refined

    def residual(self, question, at, frame):
        with np.errstate(all="ignore"):
            return examine(self.form, frame, question, at, QUICK).residual


@pytest.mark.parametrize("scale", [1e-6, 1.0, 1e6])
@pytest.mark.parametrize("cone", MODELS)
def test_a_perturbed_solution_is_rejected(cone, scale):
    judge, question = Judge(scale * MODELS[cone]), Question(X, 0.2, 0.1 * scale)
    right = judge.solve(question)
    assert judge.residual(question, right.at, right.frame) <= 1e-13
    at = right.at
    wrong = [replace(at, y=at.y * (1 + 1e-6)), replace(at, mu=at.mu * (1 + 1e-6))]
    wrong += [at.moved(X, 2e-7 * move, at.y, at.mu) for move in np.eye(at.w.size)[:3]]
    assert min(judge.residual(question, each, right.frame) for each in wrong) > ACCEPTABLE


@pytest.mark.parametrize(
    ("signs", "point"),
    [([1, 1, 1], [2, 0.5, -0.5]), ([1, 1.5, 0.5], [2, 0, 0])],
    ids=["a kink is missed", "a kink is made up"],
)
def test_a_wrong_active_set_is_rejected(signs, point):
    # Each point balances the forces exactly, and has t = z on the rows that it takes as active.
    judge, question = Judge(cp.norm1(z)), Question(X, np.inf, 1.0)
    right = judge.solve(question)
    A = judge.form.program.A.toarray()
    y = (1 + A[:, :3] @ signs) / 2
    at = replace(right.at, w=np.r_[point, point], u=point - X, y=y)
    assert A.T @ y + judge.form.q + np.r_[at.u, 0, 0, 0] == approx(np.zeros(6))
    assert judge.residual(question, at, right.frame) > 0.1


@pytest.mark.parametrize(("solved", "asked"), [(np.inf, 1.0), (1.0, 10.0)])
def test_a_wrong_verdict_on_the_ball_is_rejected(solved, asked):
    judge = Judge(cp.norm1(z))
    step = judge.solve(Question(X, solved, 1.0))
    assert judge.residual(Question(X, asked, 1.0), step.at, step.frame) > 0.1


def test_a_frame_that_hides_the_objective_is_not_believed():
    judge, question = Judge(cp.norm1(z)), Question(X, np.inf, 1.0)
    right = judge.solve(question)
    idle = replace(right.at, w=np.r_[X, X + 1], u=0 * X, y=0 * right.at.y)
    blind = replace(right.frame, column=right.frame.column * np.repeat([1, 1e-40], 3))
    now = examine(judge.form, blind, question, idle, QUICK)
    assert now.residual <= 1e-13
    assert not credible(judge.form, judge.newton.lineage, idle, blind, now)
    assert credible(judge.form, judge.newton.lineage, right.at, right.frame, right.conditions)


@pytest.fixture
def no_refinement(monkeypatch):
    def refuse(*_):
        raise Singular

    monkeypatch.setattr(Newton, "factor", refuse)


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
    assert soft_threshold(solver=solver, solver_options=options).x == approx(
        SOFT_THRESHOLD, abs=1e-12
    )


def test_without_refinement_a_stopped_solver_is_flagged(monkeypatch, no_refinement):
    monkeypatch.setattr(Solver, "other", lambda solver: solver)
    monkeypatch.setattr("trppm_cvx.conic.search.MOST_ROUNDS", 1)
    with pytest.warns(tr.AccuracyWarning):
        step = soft_threshold(solver_options={"max_iter": 3})
    assert not step.accurate
    assert step.x != approx(SOFT_THRESHOLD, abs=1e-6)


@pytest.mark.parametrize("claim", [Claim.INFEASIBLE, Claim.UNBOUNDED, Claim.NOTHING])
def test_a_false_status_sends_the_step_to_the_other_solver(monkeypatch, claim):
    tamper(monkeypatch, lambda answer: replace(answer, claim=claim), ["CLARABEL"])
    step = soft_threshold()
    assert (step.solver, step.accurate) == ("SCS", True)
    assert step.x == approx(SOFT_THRESHOLD, abs=1e-12)


@pytest.mark.parametrize("claim", [Claim.INFEASIBLE, Claim.UNBOUNDED, Claim.NOTHING])
def test_a_false_status_from_both_is_a_solver_error(monkeypatch, claim):
    tamper(monkeypatch, lambda answer: replace(answer, claim=claim))
    with pytest.raises(tr.SolverError, match="usable point"):
        soft_threshold()


def test_a_wrong_point_called_solved_is_no_step(monkeypatch, no_refinement):
    tamper(monkeypatch, lambda answer: Answer(Claim.POINT, answer.primal + 3, answer.dual))
    with pytest.raises(tr.SolverError):
        soft_threshold()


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
            tamper(monkeypatch, lambda answer: replace(answer, claim=Claim.NOTHING))

    run = tr.minimize(tr.Objective(cp.norm1(z)), X, tr.PPM(3), callback=break_after_two)
    assert (run.status, run.nit) == ("failed", 2)
    assert run.x == approx([7 / 3, 5 / 6, 0])
