"""The stochastic proximal point method, against loops in plain NumPy."""

import math

import cvxpy as cp
import numpy as np
import pandas as pd
import pytest
import scipy.sparse as sp
from pytest import approx
from scipy.optimize import brentq

import trppm_cvx as tr
from tests.methods.fits import A, b, loss, mean_square, x
from tests.study.runs import contents

F = tr.Objective(loss(A, b))


def run_of(model, method=tr.PPM(0.5), count=6, f=F, **keywords):  # noqa: B008
    return tr.minimize(f, 0, tr.ModelBased(method, model), max_iter=count, **keywords)


def least_squares_path(A, b, size, seed=0, radius=math.inf, lam=0.5, count=6):
    random, points = np.random.default_rng(seed), [np.zeros(A.shape[1])]
    for _ in range(count):
        rows, z = random.choice(len(b), size, replace=False), points[-1]

        def move(mu, B=A[rows], residual=b[rows] - A[rows] @ z):
            return B.T @ np.linalg.solve(B @ B.T + mu * size / 2 * np.eye(size), residual)

        def excess(mu, move=move):
            return np.linalg.norm(move(mu)) - radius

        points.append(z + move(brentq(excess, lam, 1e6, xtol=1e-14) if excess(lam) > 0 else lam))
    return np.array(points)


@pytest.mark.parametrize("size", [1, 4, 24])
@pytest.mark.parametrize("radius", [math.inf, 0.4])
def test_least_squares_takes_the_steps_of_its_closed_form(size, radius):
    run = run_of(tr.minibatches(loss, A, b, size=size), tr.TRPPM(radius, 0.5), seed=3)
    expected = least_squares_path(A, b, size, 3, radius)
    assert np.array(run.iterates) == approx(expected, abs=1e-9)
    assert run.values == approx(list(map(mean_square, expected)))
    assert run.method == f"ModelBased({tr.TRPPM(radius, 0.5)}, minibatches(loss, size={size}))"


def test_the_ball_bounds_each_batchs_pull_and_so_need_not_lead_to_the_minimiser():
    u, data = cp.Variable(), np.array([0.0, 0.0, 0.0, 0.0, 10.0])
    model = tr.minibatches(lambda b: cp.mean(cp.square(u - b)), data, size=1)
    run = run_of(model, tr.TRPPM(0.1, 0.01), 60, cp.mean(cp.square(u - data)))
    # The minimiser is the mean, 2, and the run stays by the median.
    assert 0 < max(run.iterates) < 0.5


def as_frame(data):
    frame = pd.DataFrame(data, index=range(99, 99 - len(data), -1)).convert_dtypes()
    return frame if data.ndim == 2 else frame[0]


@pytest.mark.filterwarnings("ignore:the matrix subclass")
@pytest.mark.parametrize(
    ("matrix", "vector"),
    [(sp.csc_matrix, list), (sp.coo_array, sp.coo_array), (as_frame, as_frame), (np.matrix, tuple)],
)
def test_any_kind_of_array_gives_the_same_steps_with_one_compilation(matrix, vector, compilations):
    thin = A * (np.abs(A) > 0.7)
    run = run_of(tr.minibatches(loss, matrix(thin), vector(b), size=2), count=12)
    assert np.array(run.iterates) == approx(least_squares_path(thin, b, 2, count=12), abs=1e-9)
    assert len(compilations) == 1


def test_a_wide_sparse_batch_stays_sparse():
    z, seen = cp.Variable(6000), []
    wide = sp.random_array((24, 6000), density=0.002, rng=0)

    def sparse_loss(B, c):
        seen.append(B)
        return cp.sum_squares(B @ z - c) / len(c)

    run = run_of(tr.minibatches(sparse_loss, wide, b, size=10), count=2, f=sparse_loss(wide, b))
    assert run.x == approx(least_squares_path(wide.toarray(), b, 10, count=2)[-1], abs=1e-9)
    assert all(map(sp.issparse, seen))


WEIGHTS = np.linspace(0.5, 2, 24)
SCALES = np.array([1.0, 2.0, 3.0])


@pytest.mark.parametrize(
    ("written", "data", "same"),
    [
        # Not DPP.
        (lambda A, b, w: cp.multiply(w, A @ x - b), [WEIGHTS], (WEIGHTS[:, None] * A, WEIGHTS * b)),
        # NumPy's own functions fail on Parameters.
        (lambda A, b: A @ x - np.tanh(b), [], (A, np.tanh(b))),
        (lambda B, c, k: A[k] @ x - b[k], [np.arange(24)], (A, b)),
        (lambda A, b, keep: A @ x - np.where(keep, b, 0), [b > 0], (A, np.maximum(b, 0))),
        # On a Parameter, * would be a matrix product, and the loss DPP.
        (lambda A, b: A @ x - b * SCALES, [], None),
    ],
)
def test_a_loss_always_means_what_it_does_on_arrays(written, data, same):
    model = tr.minibatches(lambda *rows: cp.sum_squares(written(*rows)) / 3, A, b, *data, size=3)
    if same is None:
        rows = np.random.default_rng(0).choice(24, 3, replace=False)
        same = A, b.copy()
        same[1][rows] *= SCALES
    assert run_of(model, count=1).x == approx(least_squares_path(*same, 3, count=1)[-1], abs=1e-9)


@pytest.mark.parametrize(
    "weights",
    [lambda ok: np.where(ok, 1.0, 0.0), lambda ok: [1.0 if each else 0.0 for each in ok]],
)
def test_a_mask_counts_though_the_first_batch_is_all_true(weights):
    ok = np.isin(np.arange(24), np.random.default_rng(0).choice(24, 4, replace=False)) | (b > 0)

    def masked(A, b, ok):
        return cp.sum_squares(cp.multiply(np.array(weights(ok)), A @ x - b)) / len(b)

    run = run_of(tr.minibatches(masked, A, b, ok, size=4))
    assert run.x == approx(least_squares_path(A * ok[:, None], b * ok, 4)[-1], abs=1e-9)


def test_a_loss_that_is_not_dpp_follows_each_batch():
    def weighted(A, b, w):
        return w @ cp.square(A @ x - b) / 4

    run, roots = run_of(tr.minibatches(weighted, A, b, WEIGHTS, size=4)), np.sqrt(WEIGHTS)
    expected = least_squares_path(roots[:, None] * A, roots * b, 4)
    assert np.array(run.iterates) == approx(expected, abs=1e-9)


def test_the_sign_of_the_data_keeps_a_weighted_loss_dpp(compilations):
    weights = np.abs(A)
    run = run_of(tr.minibatches(lambda W: cp.sum(W @ cp.square(x - 1)), weights, size=1))
    random, z = np.random.default_rng(0), np.zeros(3)
    for _ in range(6):
        w = weights[random.choice(24, 1, replace=False)[0]]
        z = (2 * w + 0.5 * z) / (2 * w + 0.5)
    assert run.x == approx(z) and len(compilations) == 1


def test_a_parameter_of_f_that_changes_compiles_no_batch_again(compilations):
    top = cp.Parameter(value=0.0)

    def raise_top(step):
        assert step.x.max() == approx(top.value, abs=1e-9)
        top.value = top.value + 0.01

    f = tr.Objective(loss(A, b), [x <= top])
    run = run_of(tr.minibatches(loss, A, b, size=20), count=8, f=f, callback=raise_top)
    # Those of f, with numbers and with its Parameter, and that of the batches.
    assert run.nit == 8 and len(compilations) == 3


def test_a_seed_gives_the_same_run_to_the_last_bit_whatever_ran_before():
    model = tr.minibatches(lambda b: cp.norm1(x - b), b[:3], size=1)
    first, other, again = (run_of(model, count=20, seed=seed) for seed in (5, 6, 5))
    assert contents(first, timed=False) == contents(again, timed=False)
    assert first.fun != other.fun


@pytest.mark.parametrize(
    ("arguments", "size", "error", "words"),
    [
        ((loss, A, b[:20]), 4, ValueError, "differ in length: they have 24 and 20 rows"),
        ((loss, A, b), 25, ValueError, "size=25 is larger than the data, which have 24 rows"),
        ((loss, A, b), 0, ValueError, "size must be at least 1"),
        ((loss, A, b), 0.1, TypeError, "size must be a whole number"),
        ((loss,), 4, TypeError, "needs data"),
        ((loss(A, b), A, b), 4, TypeError, "loss must be a function"),
        ((loss, A, b, 8), 4, TypeError, "Array 3 .*size="),
        ((loss, A, pd.Series(["a"] * 24)), 4, TypeError, "Array 2 .*must hold numbers"),
        ((loss, A, np.where(b > 0, b, np.nan)), 4, ValueError, "Array 2 .*NaN"),
        ((loss, A, np.ma.masked_less(b, 0)), 4, ValueError, "Array 2 .*NaN"),
    ],
)
def test_bad_data_are_refused_before_any_run(arguments, size, error, words):
    with pytest.raises(error, match=words):
        tr.minibatches(*arguments, size=size)


def test_an_error_of_the_loss_is_its_own():
    with pytest.raises(TypeError, match="missing 1 required") as caught:
        run_of(tr.minibatches(loss, A, size=2))
    assert caught.value.__notes__ == ["While making the model at step 0."]
