"""Models that CVXPY solves in a way of its own, each with its right answer."""

import math
import pickle

import cvxpy as cp
import numpy as np
import pytest
from cvxpy.transforms.partial_optimize import partial_optimize
from pytest import approx

import trppm_cvx as tr
from trppm_cvx.conic import Stepper

z, v = cp.Variable(2), cp.Variable()


def solved(objective, *constraints, **keywords):
    sense = objective if isinstance(objective, cp.Maximize) else cp.Minimize(objective)
    problem = cp.Problem(sense, list(constraints))
    problem.solve(method="trppm", warm_start=False, **keywords)
    return problem


@pytest.mark.parametrize("side", [2, 3])
def test_the_dual_of_a_hermitian_cone(side):
    random, X = np.random.default_rng(side), cp.Variable((side, side), hermitian=True)
    C = random.normal(size=(side, side)) + 1j * random.normal(size=(side, side))
    C += C.conj().T
    problem = solved(cp.real(cp.trace(C @ X)), X >> 0, cp.real(cp.trace(X)) == 1)
    least = np.linalg.eigvalsh(C)[0]
    assert problem.constraints[0].dual_value == approx(C - least * np.eye(side), abs=1e-8)


@pytest.mark.parametrize(
    "copy", [lambda x: cp.Variable(var_id=x.id), lambda x: pickle.loads(pickle.dumps(x))]
)
def test_a_copy_of_a_variable_is_the_same_variable(copy):
    assert solved(copy(v) ** 2, v >= 1).value == approx(1)
    f = tr.Objective(copy(v) ** 2, [v >= 1], variables=v)
    assert len(f.variables) == 1 and (f(2), f(0)) == (4, math.inf)


def test_two_variables_of_one_id_and_two_shapes_are_refused():
    with pytest.raises(tr.ModelError, match="same id"):
        tr.Objective(cp.sum(cp.Variable(3, var_id=v.id)) + v)


def test_the_dual_of_an_identity_is_a_matrix_of_zeros():
    X = cp.Variable((2, 2), symmetric=True)
    dual = solved(cp.sum_squares(X - 1), X == X.T).constraints[0].dual_value
    assert np.array_equal(dual, np.zeros((2, 2)))


@pytest.mark.parametrize("bound", [1e300, np.nan_to_num(np.inf)])
def test_a_huge_bound_is_as_none(bound):
    fit = cp.sum_squares(z - 3) + cp.norm1(z)
    assert solved(fit, z <= bound, z >= -bound, cp.norm(z) <= bound).value == approx(5.5)
    assert solved(cp.norm1(cp.Variable(2, bounds=[1, bound]))).value == approx(2)


def test_two_discs_that_touch_give_their_point_and_a_prompt_warning():
    with pytest.warns(tr.AccuracyWarning) as caught:
        problem = solved(z[1], cp.norm(z - [1, 0]) <= 1, cp.norm(z + np.array([1, 0])) <= 1)
    assert problem.status == cp.OPTIMAL_INACCURATE and z.value == approx([0, 0], abs=1e-6)
    assert "no interior" in str(caught[-1].message) and problem.solver_stats.num_iters <= 5


@pytest.mark.parametrize("scale", [1e-3, 1, 100])
@pytest.mark.parametrize("place", [0, 1])
@pytest.mark.parametrize("cost", [lambda move: move[0], lambda move: cp.sum_squares(move - 3)])
def test_a_domain_of_one_point_takes_a_step_or_so_and_warns(scale, place, cost):
    move = z / scale - place
    with pytest.warns(tr.AccuracyWarning) as caught:
        problem = solved(cost(move), cp.norm(move - [0, 2]) <= 2, move[1] <= 0)
    assert problem.status == cp.OPTIMAL_INACCURATE and move.value == approx([0, 0], abs=1e-5)
    assert "no interior" in str(caught[-1].message) and problem.solver_stats.num_iters <= 5


@pytest.mark.parametrize("corner", [1, 50])
def test_a_singular_matrix_that_leaves_one_point_is_tried_twice_at_most(corner):
    y = cp.Variable()
    with pytest.warns(tr.AccuracyWarning) as caught:
        problem = solved(y, cp.bmat([[0, y], [y, corner]]) >> 0)
    assert problem.status == cp.OPTIMAL_INACCURATE and y.value == approx(0, abs=1e-5)
    assert "only touch" in str(caught[-1].message) and problem.solver_stats.num_iters <= 2


def test_a_run_warns_where_constraints_touch_and_not_where_they_leave_a_little_room():
    def lens(room):
        return tr.Objective(z[0], [cp.norm(z - [0, 2]) <= 2, z[1] <= room])

    with pytest.warns(tr.AccuracyWarning, match="no interior"):
        assert "only touch" in tr.minimize(lens(0), [0, 0]).message
    assert tr.minimize(lens(1e-6), [0, 0]).fun == approx(-((4e-6 - 1e-12) ** 0.5), rel=1e-7)


def test_the_least_one_norm_among_the_best_fits():
    random, x = np.random.default_rng(0), cp.Variable(6)
    A, b = random.normal(size=(8, 3)) @ random.normal(size=(3, 6)), random.normal(size=8)
    fitted = A @ np.linalg.lstsq(A, b)[0]
    linear = cp.Problem(cp.Minimize(cp.norm1(x)), [A @ x == fitted]).solve(solver=cp.CLARABEL)
    problem = solved(cp.norm1(x), cp.norm(A @ x - b) <= np.linalg.norm(fitted - b))
    assert problem.value == approx(linear, rel=1e-6)


def test_solving_again_right_after_clarabel():
    X, B = cp.Variable((3, 3), hermitian=True), np.array([[1, 1j, 0], [-1j, 2, 1], [0, 1, 0]])
    constraints = [cp.real(cp.trace(X)) == 1, cp.real(cp.trace(B @ X)) == 1.5]
    problem = cp.Problem(cp.Maximize(cp.von_neumann_entr(X)), constraints)
    assert approx(problem.solve(solver=cp.CLARABEL), rel=1e-7) == problem.solve(method="trppm")
    assert problem.status == cp.OPTIMAL


def test_a_picked_start_need_not_be_exact():
    s = cp.Variable(nonneg=True)
    assert solved(cp.perspective(v**4, s), v >= 1, s <= 1).value == approx(1)


def test_no_projection_is_solved_twice(monkeypatch):
    starts, step = [], Stepper.step

    def spy(self, x, *more, **keywords):
        starts.extend([x.tobytes()] * (not self.program.q.any()))
        return step(self, x, *more, **keywords)

    monkeypatch.setattr(Stepper, "step", spy)
    s = cp.Variable(nonneg=True)
    solved(cp.perspective(v**2, s) + s, v + s >= 3)
    assert 0 < len(starts) == len(set(starts))


def test_weights_that_nearly_sum_to_one():
    W = cp.Variable(3)
    cone = cp.PowConeND(W, v, np.full(3, 0.33333334))
    assert solved(cp.Maximize(v), cone, cp.sum(W) <= 30).value == approx(10, rel=1e-12)


@pytest.mark.parametrize(
    "total",
    [
        lambda w, x: w @ cp.log(x),
        lambda w, x: cp.log(x) @ w,
        lambda w, x: cp.sum(cp.multiply(w, cp.log(x))),
        lambda w, x: cp.sum(np.array([w, w]) / 2 @ cp.log(x)),
    ],
)
def test_a_logarithm_with_no_weight_keeps_only_its_domain(total):
    weights, x = np.array([1.0, 0, 3, 0]), cp.Variable(4)
    problem = solved(cp.Maximize(total(weights, x)), cp.sum(x) <= 1)
    assert problem.status == cp.OPTIMAL and x.value == approx(weights / 4, abs=1e-12)
    assert all(step.solver_calls <= 1 for step in problem.solver_stats.extra_stats.steps)


def test_an_imaginary_variable_times_i_is_real():
    w = cp.Variable(imag=True)
    assert solved(1j * w, cp.imag(w) <= 1).value == approx(-1)


@pytest.mark.parametrize("minimises_all", [False, True])
def test_the_variables_that_are_minimised_out_get_their_values(minimises_all):
    t = cp.Variable()
    inner = cp.Problem(cp.Minimize(t), [cp.abs(v - 2) + 3 <= t, v <= 1])
    problem = solved(partial_optimize(inner, [t, v] if minimises_all else [t]))
    assert problem.value == approx(4)
    assert sorted(variable.value for variable in problem.variables()) == approx([1, 4])


def test_a_solver_path_goes_on_to_a_solver_that_the_toolkit_has():
    assert solved(cp.abs(v - 1) + 2, solver_path=["OSQP", "CLARABEL"]).value == approx(2)


def test_an_indefinite_matrix_in_psd_wrap_is_refused_with_its_eigenvalue():
    with pytest.raises(tr.ModelError, match="from -1 to 2") as caught:
        tr.Objective(cp.quad_form(z, cp.psd_wrap(np.diag([2.0, -1]))))
    assert "wrap the matrix" not in str(caught.value)


def test_a_singular_matrix_that_leaves_one_point_ends_promptly_too():
    with pytest.warns(tr.AccuracyWarning):
        problem = solved(z[0], cp.bmat([[0, z[0]], [z[0], 1]]) >> 0, z[1] == 0)
    assert problem.value == approx(0, abs=1e-6) and problem.solver_stats.num_iters <= 5


def test_a_segment_between_touching_constraints_is_no_single_point():
    w = cp.Variable(4)
    touching = [cp.norm(w[:2] - [side, 0]) <= 1 for side in (1, -1)]
    f = tr.Objective(w[1] + w[2], [*touching, w[2] >= 0, w[2] <= 1, w[3] == 5000])
    run = tr.minimize(f, [0, 0, 1, 5000], tr.BPM(10))
    assert run.success and "one point" not in run.message


@pytest.mark.filterwarnings("ignore::trppm_cvx.AccuracyWarning")
@pytest.mark.parametrize("cost", [cp.exp, cp.logistic])
def test_a_loose_bound_does_not_set_the_radius(cost):
    f = tr.Objective(cp.sum(cost(z)), [z <= 1e10])
    assert tr.default_methods(f, [1, 2])["BPM"].radius < 100
