"""After a change of Parameters, each result is that of an Objective made afresh."""

import math
from concurrent.futures import ThreadPoolExecutor

import cvxpy as cp
import numpy as np
import pytest
import scipy.sparse as sp
from pytest import approx

import trppm_cvx as tr
from trppm_cvx.conic.presolve import Presolved
from trppm_cvx.model.compile.cone_form import Compiler

DATA = np.random.default_rng(0).normal(size=(6, 3))


def model(name):
    z, p, w = cp.Variable(3), cp.Parameter(3), cp.Parameter(nonneg=True)
    bowl = cp.sum_squares(z - 1)
    return (p, w), {
        "a weight": lambda: (cp.sum_squares(DATA @ z - 1) + w * cp.norm1(z - 2), []),
        "a quadratic's weight": lambda: (
            w * cp.quad_form(z, DATA.T @ DATA) + p @ z,
            [z <= 3, z >= -3],
        ),
        "a right-hand side": lambda: (cp.norm(z - p) + bowl, [z[0] + z[1] == p[2]]),
        "bounds that meet and cross": lambda: (bowl, [z[:2] >= p[0], z[:2] <= p[1]]),
        "dependent rows": lambda: (bowl, [cp.sum(z) == 1, p @ z == p[0]]),
        "equal rows": lambda: (bowl, [cp.sum(z) == p[0], 2 * cp.sum(z) == 2 * p[1]]),
        "rotated cones": lambda: (cp.sum((z - p) ** 4) + bowl, [cp.sum_squares(z) <= w + 0.5]),
        "exponential cones": lambda: (cp.log_sum_exp(z + p) + w * cp.sum(-cp.log(z)) + bowl, []),
        "a semidefinite cone": lambda: (bowl, [cp.diag(z) + p[0] * np.ones((3, 3)) >> 0]),
        "not DPP": lambda: (w * w * cp.norm1(z) + cp.sum(cp.huber(z - p, w)) + bowl, []),
    }[name]()


NAMES = ["a weight", "a quadratic's weight", "a right-hand side", "bounds that meet and cross"]
NAMES += ["dependent rows", "equal rows", "rotated cones", "exponential cones"]
NAMES += ["a semidefinite cone", "not DPP"]


def changes(seed):
    random = np.random.default_rng(seed)
    special = [
        ([1, 1, 1], 0),
        ([0, 0, 0], 1),
        ([1, -1, 0], 1e4),
        ([-1, 1, 2], 1e-4),
        ([2, 2, -1], 2),
    ]
    for values in special:
        yield random.normal(size=3), random.uniform(0.1, 3)
        yield values


def results(f):
    try:
        step = tr.step(f, [0.5, -1, 2], radius=math.inf, lam=1)
        return np.r_[step.x, step.value, f.f_inf, f(step.x), f.project([4, 4, -4])]
    except tr.InfeasibleError as error:
        return np.array([len(error.conflict)])


@pytest.mark.parametrize("name", NAMES)
def test_each_result_is_that_of_a_fresh_objective(name):
    (p, w), parts = model(name)
    f = tr.Objective(*parts)
    for p.value, w.value in changes(len(name)):
        assert results(f) == approx(results(tr.Objective(*parts)), rel=1e-8, abs=1e-8)


def test_a_dpp_model_is_compiled_and_analysed_no_more_and_keeps_its_warm_start(monkeypatch):
    (p, w), parts = model("a weight")
    f, p.value = tr.Objective(*parts), np.zeros(3)
    for w.value in (1.0, 1.1):
        tr.prox(f, 0, lam=1)
    for kind in (Compiler, Presolved):
        monkeypatch.setattr(kind, "__init__", lambda *_: pytest.fail("it started again"))
    for w.value in (1.2, 1.3):
        assert tr.step(f, 0, radius=math.inf, lam=1).solver_calls == 0


def test_solve_keeps_its_objective_for_the_next_values():
    z, p = cp.Variable(), cp.Parameter(value=1.0)
    problem, objectives = cp.Problem(cp.Minimize(cp.abs(z - 5)), [z <= p]), set()
    for p.value in (1.0, 3.0, -2.0):
        assert problem.solve(method="trppm") == approx(5 - p.value)
        assert problem.constraints[0].dual_value == approx(1)
        objectives.add(problem.solver_stats.extra_stats.objective)
    assert len(objectives) == 1


def test_threads_follow_the_changes_together():
    z, centre = cp.Variable(3), cp.Parameter(3)
    f, starts = (
        tr.Objective(cp.norm1(z - centre), [z >= -50]),
        np.random.default_rng(0).normal(size=(6, 3)),
    )
    with ThreadPoolExecutor(3) as pool:
        for centre.value in 2 * starts:
            moves = np.clip(centre.value - starts, -1, 1)
            assert np.array(list(pool.map(lambda x: tr.prox(f, x, lam=1), starts))) == approx(
                starts + moves
            )


def test_an_error_explains_the_values_at_which_it_was_raised():
    (p, _), (objective, constraints) = model("bounds that meet and cross")
    f, errors = tr.Objective(objective, constraints), []
    for p.value in ([0, 1, 0], [2, 1, 0], [0, 2, 0]):
        try:
            tr.prox(f, 0, lam=1)
        except tr.InfeasibleError as error:
            errors.append(error)
    assert [len(error.conflict) for error in errors] == [2]


@pytest.mark.parametrize("kind", [sp.csr_array, sp.csc_matrix, sp.coo_array, sp.lil_array])
def test_a_parameter_takes_sparse_and_dense_values_in_any_order(kind):
    z, matrix = cp.Variable(3), cp.Parameter(DATA.shape)
    f = tr.Objective(cp.sum_squares(matrix @ z - 1))
    for k, form in enumerate([kind, kind, np.array, np.array, kind, np.array]):
        data = np.triu(DATA + k, -2)
        matrix.value = form(data)
        assert f.f_inf == approx(np.linalg.lstsq(data, np.ones(6))[1][0])


def test_a_vector_parameter_takes_sparse_values():
    z, p = cp.Variable(3), cp.Parameter(3)
    f = tr.Objective(cp.sum_squares(z - p) + cp.sum_squares(z))
    for size in (2, 4):
        p.value = sp.coo_array([0, size, 0])
        assert f.f_inf == approx(size**2 / 2)


@pytest.mark.parametrize(
    ("attribute", "values"),
    [("complex", [[1, 3], [1j, 2], [2.0, 0], [0, 0]]), ("imag", [[0, 0], [1j, 2j], [0.0, 0.0]])],
)
def test_a_complex_parameter_takes_real_values(attribute, values):
    z, p = cp.Variable(2), cp.Parameter(2, **{attribute: True})
    f = tr.Objective(cp.real(cp.conj(p) @ z) + cp.imag(p @ z) + cp.sum_squares(z))
    for value in map(np.array, values):
        p.value = value
        assert f.f_inf == approx(-np.sum((value.real + value.imag) ** 2) / 4, abs=1e-9)
