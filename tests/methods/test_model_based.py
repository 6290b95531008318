"""Steps on a model of f, against loops in plain NumPy."""

import copy
import gc
import math
import time
import weakref
from itertools import islice

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx
from scipy.optimize import minimize as scipy_minimize

import trppm_cvx as tr
from tests.methods.fits import A, b, ellipsoid, gradient, loss, mean_square, x
from tests.study.runs import contents

X0 = np.array([3.0, 1.0, -2.0])


def path(step, count=8):
    points = [X0]
    for _ in range(count):
        points.append(step(points[-1]))
    return np.array(points)


def iterates(f, method, model, count=8, **keywords):
    run = tr.minimize(f, X0, tr.ModelBased(method, model), max_iter=count, **keywords)
    assert all(step.accurate and not step.stationary for step in run.steps)
    return np.array(run.iterates)


def linearised(rest, form):
    """The smooth term's tangent plus the rest, in each form that a model may take."""
    slope = cp.Parameter(3)
    fixed = slope @ x + rest if form == "same expression" else tr.Objective(slope @ x + rest)

    def model(state):
        slope.value = gradient(state.x)
        if form.startswith("same"):
            return fixed
        return (tr.Objective if form == "new Objective" else cp.Minimize)(slope.value @ x + rest)

    return model


FORMS = ["same expression", "same Objective", "new expression", "new Objective"]


@pytest.mark.parametrize("form", FORMS)
def test_a_linearised_smooth_term_gives_proximal_gradient(form):
    def ista(z):
        moved = z - gradient(z) / 4
        return np.sign(moved) * np.maximum(np.abs(moved) - 1.5 / 4, 0)

    rest = 1.5 * cp.norm1(x)
    method = tr.ModelBased(tr.PPM(4), linearised(rest, form))
    run, expected = tr.minimize(loss(A, b) + rest, X0, method, max_iter=8), path(ista)
    assert np.array(run.iterates) == approx(expected, abs=1e-9)
    assert run.values == approx([mean_square(z) + 1.5 * np.abs(z).sum() for z in expected])
    assert [step.value for step in run.steps] == list(run.values[1:])
    assert list(run.subproblems) == list(range(9))


@pytest.mark.parametrize("method", [tr.PPM(1e-3), tr.BPM(50), tr.PPM(0), tr.PPM(3), tr.BPM(0.3)])
def test_the_truncated_model_gives_polyaks_step(method):
    least = np.linalg.lstsq(A, b)[1][0] / len(b)

    def truncated(state):
        return cp.maximum(state.value + gradient(state.x) @ (x - state.x), least)

    def polyak(z):
        g = gradient(z)
        limits = 1 / method.lam if method.lam else math.inf, method.radius / np.linalg.norm(g)
        return z - min((mean_square(z) - least) / (g @ g), *limits) * g

    assert iterates(loss(A, b), method, truncated) == approx(path(polyak), abs=1e-8)


@pytest.mark.parametrize(
    ("norm", "direction"),
    [
        (2, lambda g: g / np.linalg.norm(g)),
        (math.inf, np.sign),
        (1, lambda g: np.sign(g) * (np.abs(g) == np.abs(g).max())),
        (3, lambda g: np.sign(g) * np.sqrt(np.abs(g) / np.linalg.norm(g, 1.5))),
        (ellipsoid, lambda g: g / [1, 4, 16] / np.linalg.norm(g / [1, 2, 4])),
    ],
)
@pytest.mark.parametrize("form", FORMS[::3])
def test_a_tangent_gives_steepest_descent_in_every_norm(norm, direction, form):
    found = iterates(loss(A, b), tr.BPM(0.2, norm=norm), linearised(0, form), 4)
    assert found == approx(path(lambda z: z - 0.2 * direction(gradient(z)), 4), abs=1e-7)


def test_a_tangent_in_the_spectral_norm_gives_muons_step():
    X, start = cp.Variable((3, 2)), np.array([[3.0, 1], [0, 2], [1, -1]])
    method = tr.BPM(0.5, norm="spectral")
    method = tr.ModelBased(method, lambda state: cp.sum(cp.multiply(state.x, X)))
    U, _, Vt = np.linalg.svd(start, full_matrices=False)
    assert tr.minimize(cp.sum_squares(X), start, method, max_iter=2).x == approx(start - U @ Vt)


def test_an_expression_gets_the_constraints_of_f_and_an_objective_does_not():
    f = tr.Objective(loss(A, b), [x >= 0.5])
    expected = path(lambda z: np.maximum(z - gradient(z) / 4, 0.5))
    assert iterates(f, tr.PPM(4), linearised(0, "new expression")) == approx(expected, abs=1e-9)
    step = next(tr.iterate(f, X0, tr.ModelBased(tr.PPM(4), linearised(0, "same expression"))))
    assert step.duals[0] == approx(np.maximum(2 - 4 * X0 + gradient(X0), 0), abs=1e-8)
    run = tr.minimize(f, X0, tr.ModelBased(tr.PPM(4), linearised(0, FORMS[1])), max_iter=3)
    assert run.x.min() < 0 and run.fun == math.inf and "inf" in str(run)


@pytest.mark.parametrize("scale", [1e-5, 1, 1e5])
def test_steps_on_the_edge_of_the_domain_have_finite_values(scale):
    units = scale * np.array([1, 30, 0.02])
    constraints = [units @ x == scale, cp.norm(x) <= 2, x[1] >= 0]
    f, random = tr.Objective(loss(A, b), constraints), np.random.default_rng(0)
    method = tr.ModelBased(tr.TRPPM(1, 0.1), lambda state: scale * random.normal(size=3) @ x)
    assert np.isfinite(tr.minimize(f, None, method, max_iter=15).values).all()


def test_a_bundle_with_a_variable_of_its_own_finds_the_minimum():
    height = cp.Variable(name="height")

    def bundle(state):
        cuts = state.memory.setdefault("cuts", [])
        cuts.append(state.value + A.T @ np.sign(A @ state.x - b) @ (x - state.x) <= height)
        return tr.Objective(height, cuts, variables=x)

    f = tr.Objective(cp.norm1(A @ x - b))
    run = tr.minimize(f, X0, tr.ModelBased(tr.TRPPM(1, 0.1), bundle), gap_tol=1e-8, max_iter=60)
    least = cp.Problem(cp.Minimize(f.expression)).solve(solver=cp.HIGHS)
    assert run.success and run.fun == approx(least)
    assert run.steps[-1].others[height] == approx(least) and sum(run.steps[-1].duals) == approx(1)


def test_a_model_may_leave_out_or_reorder_variables_and_use_those_that_f_minimises_out():
    u, v, s = cp.Variable(), cp.Variable(), cp.Variable()
    f = tr.Objective(s + v**2, [cp.abs(u) <= s], variables=[u, v])
    models = [s, v**2, tr.Objective(v + 2 * u), tr.Objective(-v), cp.Constant(7)]
    method = tr.ModelBased(tr.PPM(2), lambda state: models[state.k])
    run = tr.minimize(f, {u: 3, v: 4}, method, max_iter=5)
    expected = [[3, 4], [2.5, 4], [2.5, 2], [1.5, 1.5], [1.5, 2], [1.5, 2]]
    assert np.array([[point[u], point[v]] for point in run.iterates]) == approx(np.array(expected))
    assert run.fun == approx(5.5)


def test_a_minimiser_of_the_model_ends_nothing_and_costs_no_solve_of_f(compilations):
    f = tr.Objective(loss(A, b))
    method = tr.ModelBased(tr.BPM(10), lambda state: cp.norm1(x))
    run = tr.minimize(f, X0, method, max_iter=7)
    assert (run.status, run.nit) == ("max_iter", 7) and "gap_tol" in run.message
    assert run.x == approx(0, abs=1e-12) and not any(step.stationary for step in run.steps)
    assert len(list(islice(tr.iterate(f, X0, method), 7))) == 7
    assert tr.model.snapshot_of(f).minimum is None
    assert run.gaps[-1] == approx(mean_square(np.zeros(3)) - scipy_minimize(mean_square, X0).fun)


def test_no_theorem_applies_even_to_a_saved_run(tmp_path):
    f = tr.Objective(loss(A, b))
    run = tr.minimize(f, X0, tr.ModelBased(tr.TRPPM(0.5, 1), lambda s: -cp.sum(x)), max_iter=3)
    run.save(tmp_path / "run")
    loaded = tr.load(tmp_path / "run", objective=f)
    assert contents(loaded) == contents(run)
    for each in (run, loaded):
        for check in (tr.certify(f, each, mu=0.1), tr.check_equivalence(f, each)):
            assert check.holds is None and "on a model of f" in str(check)
    labels = {line.get_label() for axes in run.plot("steps").figure.axes for line in axes.lines}
    assert not any("critical" in label for label in labels)
    assert 'id="displacement"' not in run.to_html()


def test_a_false_minimum_is_still_noticed():
    f = tr.Objective(loss(A, b), f_inf=mean_square(X0) - 1)
    with pytest.warns(tr.AccuracyWarning, match="is not the minimum"):
        iterates(f, tr.PPM(4), linearised(0, "new expression"), 2)


def test_functions_choose_the_radius_and_lam_after_the_model_is_made():
    def model(state):
        state.memory["g"] = gradient(state.x)
        return state.memory["g"] @ x

    method = tr.TRPPM(lambda s: np.linalg.norm(s.memory["g"]) / 10, lambda s: 4 * (s.k + 1))
    count = iter(range(1, 9))
    expected = path(lambda z: z - gradient(z) / max(10, 4 * next(count)))
    assert iterates(loss(A, b), method, model) == approx(expected, abs=1e-9)


def test_the_time_to_evaluate_f_is_not_charged(monkeypatch):
    f, now, value = tr.Objective(loss(A, b)), [0.0], tr.model.Oracle.__call__
    monkeypatch.setattr(time, "perf_counter", lambda: now[0])
    monkeypatch.setattr(
        tr.model.Oracle, "__call__", lambda *given: now.insert(0, now[0] + 1) or value(*given)
    )
    run = tr.minimize(f, X0, tr.ModelBased(tr.PPM(1), lambda state: cp.norm1(x)), max_iter=3)
    assert now[0] >= 3 and run.seconds == 0


@pytest.mark.parametrize("form", FORMS[:2])
def test_the_same_object_is_compiled_once(form, compilations):
    f, model = tr.Objective(loss(A, b)), linearised(cp.norm1(x), form)
    compilations.clear()
    iterates(f, tr.PPM(4), model)
    assert len(compilations) == 1


def test_models_in_turn_are_compiled_once_each_and_new_ones_are_not_kept(compilations):
    f, rows = tr.Objective(loss(A, b)), [cp.abs(A[k] @ x - b[k]) for k in range(3)]
    compilations.clear()
    iterates(f, tr.PPM(1), lambda state: rows[state.k % 3], 9)
    assert len(compilations) == 3

    made = []

    def new(state):
        gc.collect()
        assert sum(each() is not None for each in made) <= 1
        made.append(weakref.ref(term := cp.norm1(x - state.k)))
        return 2 * term

    iterates(f, tr.PPM(1), new, 5)


@pytest.mark.parametrize(
    ("bad", "error", "words"),
    [
        (cp.norm1(cp.Variable(3, name="y")), tr.ModelError, "has the variables y, but"),
        (tr.Objective(cp.norm1(cp.Variable(3, name="y"))), tr.ModelError, "has the variables y"),
        (cp.norm1(x - cp.Variable(name="y")), tr.ModelError, "variables= lists only"),
        (-cp.norm1(x), tr.ModelError, "model of step 2.*not convex"),
        (cp.square(cp.sum_squares(x) - 1), tr.ModelError, "model of step 2.*not convex"),
        (cp.abs(x), tr.ModelError, "must be a scalar"),
        (cp.Parameter(3, name="p") @ x, tr.ModelError, "Parameter p has no value"),
        (cp.sum(x), tr.UnboundedError, "model of step 2.*unbounded"),
        (None, TypeError, "must return an Objective.*NoneType"),
        (1.5, TypeError, "not a float"),
        (cp.Problem(cp.Minimize(cp.norm1(x))), TypeError, "from_problem"),
    ],
)
def test_a_bad_model_is_named_and_the_steps_so_far_are_kept(bad, error, words):
    f = tr.Objective(loss(A, b))
    method = tr.ModelBased(tr.PPM(0), lambda state: bad if state.k == 2 else cp.norm1(x - state.k))
    with pytest.raises(error, match=words) as caught:
        tr.minimize(f, X0, method)
    for run in (caught.value.result, tr.compare(f, X0, {"bad": method})["bad"]):
        assert (run.status, run.nit) == ("failed", 2) and run.x == approx(np.ones(3))


def test_a_copy_of_f_takes_a_model_in_the_first_variables_and_in_no_others():
    twin = copy.deepcopy(tr.Objective(loss(A, b)))
    assert iterates(twin, tr.BPM(9), lambda state: cp.norm1(x - 1), 1)[1] == approx(np.ones(3))
    with pytest.raises(tr.ModelError, match="has the variables"):
        iterates(twin, tr.BPM(9), lambda state: cp.norm1(cp.Variable(3)))


def test_a_model_cannot_minimise_out_a_part_of_the_point():
    u, v = cp.Variable(name="u"), cp.Variable(name="v")
    method = tr.ModelBased(tr.PPM(1), lambda state: tr.Objective(u**2 + v**2, variables=u))
    with pytest.raises(tr.ModelError, match="leaves out v"):
        tr.minimize(u**2 + v**2, 1, method)


@pytest.mark.parametrize(
    ("method", "model", "error", "words"),
    [
        (tr.TRPPM(1, tr.CriticalLambda()), abs, ValueError, "lam is a rule that needs f itself"),
        (tr.TRPPM(1, tr.SharpMinima(2)), abs, ValueError, "lam is a rule"),
        (tr.TRPPM(tr.MinDisplacement(), 1), abs, ValueError, "radius is a rule"),
        (tr.TRPPM(1), abs, ValueError, "lam is left out"),
        (tr.Subgradient(), abs, TypeError, "must be PPM"),
        (tr.PPM(1), cp.norm1(x), TypeError, "lambda state: model"),
        (tr.PPM(1), tr.Objective(cp.norm1(x)), TypeError, "lambda state: model"),
    ],
)
def test_a_misuse_is_refused_before_any_run(method, model, error, words):
    with pytest.raises(error, match=words):
        tr.ModelBased(method, model)
