import math

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx
from scipy.linalg import hilbert, null_space, svdvals
from scipy.optimize import brentq

import trppm_cvx as tr

RANDOM = np.random.default_rng(0)
WIDE, TALL, C = (RANDOM.standard_normal(shape) for shape in [(3, 5), (8, 5), (2, 5)])
RANK_TWO = TALL[:, :2] @ C
z, v, x, slack = cp.Variable(), cp.Variable(2), cp.Variable(5), cp.Variable(2)
X0 = np.array([9.0, -7.0, 8.0, 5.0, -6.0])


def least_positive(hessian):
    values = np.linalg.eigvalsh(hessian)
    return values[values > 1e-10 * values[-1]][0]


def on_null_space(hessian):
    return null_space(C).T @ hessian @ null_space(C)


def after_slack(matrix):
    """The Hessian of min |matrix x + TALL[:, :2] s|^2 over s."""
    reduced = null_space(TALL[:, :2].T).T @ matrix
    return 2 * reduced.T @ reduced


QUADRATICS = {
    "wide": (cp.sum_squares(WIDE @ x - 1), [], 2 * WIDE.T @ WIDE),
    "rank-deficient": (cp.sum_squares(RANK_TWO @ x - 1) + 3, [], 2 * RANK_TWO.T @ RANK_TWO),
    "shifted form": (cp.quad_form(x - 1, C.T @ C) + C[0] @ x, [], 2 * C.T @ C),
    "two spellings": (cp.quad_form(x, C.T @ C) + cp.sum_squares(C @ x), [], 4 * C.T @ C),
    "squares": (cp.square(x[0] - x[1]) + cp.power(x[2], 2) / 4, [], np.diag([4, 0.5])),
    "equalities": (cp.sum_squares(TALL @ x), [C @ x == 1], on_null_space(2 * TALL.T @ TALL)),
    "repeated equalities": (
        cp.sum_squares(WIDE @ x),
        [1e-6 * C @ x == 0, 1e6 * (C[0] + C[1]) @ x == 0],
        on_null_space(2 * WIDE.T @ WIDE),
    ),
    "slack": (cp.sum_squares(TALL[::-1] @ x + TALL[:, :2] @ slack), [], after_slack(TALL[::-1])),
    "defined slack": (cp.sum_squares(slack), [slack == C @ x, 3 * slack == 3 * C @ x], 2 * C.T @ C),
}


@pytest.mark.parametrize("scale", [1e-6, 1, 1e6])
@pytest.mark.parametrize("name", QUADRATICS)
def test_exact_for_a_quadratic_with_only_equalities(name, scale):
    expression, constraints, hessian = QUADRATICS[name]
    f, sigma = tr.Objective(scale * expression, constraints, variables=[x]), least_positive(hessian)
    m_f = tr.min_displacement(f, X0, eps=0.1, lam=3 * scale, alpha=1e-9, q=2)
    assert m_f.kind == "exact" and m_f.value == approx(0.1 * sigma / (sigma + 3), rel=1e-9)


def test_exact_for_an_ill_conditioned_quadratic():
    sigma = 2 * svdvals(hilbert(5))[-1] ** 2
    m_f = tr.min_displacement(tr.Objective(cp.sum_squares(hilbert(5) @ x)), X0, eps=1, lam=1)
    assert m_f.kind == "exact" and m_f.value == approx(sigma, rel=1e-8, abs=0)


def test_exact_for_a_large_separable_quadratic():
    weights = np.linspace(0.5, 2, 6000)
    f = tr.Objective(weights @ cp.square(cp.Variable(6000) - 1))
    assert tr.min_displacement(f, 0, eps=1, lam=1) == tr.DisplacementBound(approx(0.5), "exact")


def test_exact_in_the_frobenius_norm_of_a_symmetric_variable():
    S = cp.Variable((2, 2), symmetric=True)
    f = tr.Objective(cp.square(S[0, 1]))
    assert tr.min_displacement(f, np.ones((2, 2)), eps=1, lam=1).value == approx(0.5, rel=1e-9)


@pytest.mark.parametrize(
    ("expression", "constraints"),
    [
        (cp.Constant(3), [cp.norm(x) <= 1]),
        (cp.transforms.indicator([x <= 0]), []),
        (cp.sum(x), [cp.sum(x) == 1]),
        (cp.sum_squares(x), [x == 1]),
    ],
)
def test_exact_for_an_indicator(expression, constraints):
    m_f = tr.min_displacement(tr.Objective(expression, constraints), X0, eps=0.3, lam=5)
    assert m_f == tr.DisplacementBound(0.3, "exact")


@pytest.mark.parametrize(
    ("expression", "constraints"), [(cp.sum(cp.huber(v, 0.01)), []), (cp.sum_squares(v), [v >= 1])]
)
def test_a_function_that_only_looks_quadratic_is_not_exact(expression, constraints):
    f = tr.Objective(expression, constraints)
    assert tr.min_displacement(f, [3, 4], eps=0.5, lam=1).kind == "estimate"


@pytest.mark.parametrize(
    ("expression", "x0", "expected"),
    [
        pytest.param(cp.maximum(3 * z, -z / 2), 2, 0.05, id="the far side is flatter"),
        pytest.param(cp.maximum(3 * z, -z / 2), 0.5, 0.05, id="x0 is on the shell"),
        pytest.param(cp.maximum(3 * z, 0, -(z + 1) / 2), 2, 0.05, id="far side within the ball"),
        pytest.param(cp.maximum(3 * z, 0, -(z + 1) / 2), 1.4, 0.3, id="far side beyond the ball"),
        pytest.param(cp.pos(z), 2, 0.1, id="no far side"),
    ],
)
def test_exact_in_one_dimension(expression, x0, expected):
    m_f = tr.min_displacement(tr.Objective(expression), x0, eps=0.5, lam=10, alpha=0.01)
    assert m_f.kind == "exact" and m_f.value == approx(expected, rel=1e-9)


@pytest.mark.parametrize("q", [1, 1.001, 1.5, 2, 4, 30])
@pytest.mark.parametrize("lam", [1e-6, 1, 1e6])
def test_the_lower_bound_is_the_root_of_its_equation(q, lam):
    f, eps, alpha = tr.Objective(cp.norm(v)), 0.5, 0.25
    m_f = tr.min_displacement(f, [0.6, 0.8], eps=eps, lam=lam, alpha=alpha, q=q)
    expected = min(eps, alpha / lam)
    if q > 1:
        expected = brentq(lambda r: lam * r - alpha * (eps - r) ** (q - 1), 0, eps, xtol=1e-40)
    assert m_f.kind == "lower_bound" and m_f.value == approx(expected, rel=1e-9, abs=0)


def test_an_alpha_that_x0_disproves_gives_no_lower_bound():
    with pytest.warns(tr.AccuracyWarning, match="alpha=2 is too large"):
        m_f = tr.min_displacement(tr.Objective(cp.norm(v)), [3, 4], eps=1, lam=4, alpha=2)
    assert m_f == tr.DisplacementBound(approx(0.25), "estimate")


SLOW = cp.quad_form(x[:3], np.diag([1e-4, 1e-3, 1])) / 2 + cp.norm1(x[3:])
ESTIMATES = {
    "flat directions": (SLOW, [x <= 50], X0, 0.5 * 1e-4 / (1 + 1e-4)),
    "valley": (np.array([1, 0.02, 3, 2, 1]) @ cp.abs(x), [], X0, 0.02),
    "line of minimisers": (cp.abs(v[0] - v[1]) / 10, [], [5, 0], math.sqrt(2) / 10),
    "box of minimisers": (np.array([1, 0.1]) @ cp.pos(cp.abs(v) - 1), [], [5, 0], 0.1),
    "simplex": (np.array([0, 0.1, 1, 1, 1]) @ x, [x >= 0, cp.sum(x) == 1], X0, 0.1 / math.sqrt(2)),
}


@pytest.mark.parametrize("name", ESTIMATES)
def test_the_estimate_is_close_and_never_too_low(name):
    expression, constraints, x0, truth = ESTIMATES[name]
    m_f = tr.min_displacement(tr.Objective(expression, constraints), x0, eps=0.5, lam=1)
    assert m_f.kind == "estimate" and truth * (1 - 1e-7) <= m_f.value <= truth * 1.001


def test_the_estimate_is_seeded_and_leaves_numpys_seed_alone():
    problem = tr.load_problem("ql")
    before = np.random.get_state()[1].copy()
    first, again = (
        tr.min_displacement(problem.objective, problem.x0, eps=0.1, lam=1) for _ in "12"
    )
    assert first.value == approx(again.value, rel=1e-9)
    assert np.array_equal(before, np.random.get_state()[1])


@pytest.mark.parametrize(
    ("name", "bad"), [("eps", 0), ("eps", math.nan), ("lam", -1), ("alpha", 0), ("q", 0.5)]
)
def test_a_bad_argument_is_named(name, bad):
    with pytest.raises(ValueError, match=name):
        tr.min_displacement(tr.Objective(cp.abs(z)), 1, **{"eps": 0.1, "lam": 1, name: bad})


def test_an_unbounded_f_has_no_m_f():
    with pytest.raises(tr.UnboundedError):
        tr.min_displacement(tr.Objective(cp.square(v[0]) + v[1]), [1, 1], eps=0.1, lam=1)
