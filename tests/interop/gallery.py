"""Forty small models of the kinds that CVXPY's users write, each from seeded data."""

import cvxpy as cp
import numpy as np

MODELS = {}


def model(build):
    """Register a function from a random generator to an objective and constraints."""

    def problem():
        objective, *constraints = build(np.random.default_rng(len(build.__name__)))
        is_sense = isinstance(objective, cp.Maximize)
        return cp.Problem(objective if is_sense else cp.Minimize(objective), constraints)

    MODELS[build.__name__] = problem


def regression(random, rows=20, columns=5):
    A = random.normal(size=(rows, columns))
    return A, A @ random.normal(size=columns) + random.normal(size=rows), cp.Variable(columns)


def labelled(random, rows=30, columns=4):
    A, b, w = regression(random, rows, columns)
    return (np.sign(b) * random.choice([1, -1], rows, p=[0.8, 0.2]))[:, None] * A, w


def covariance(random, side):
    return np.cov(random.normal(size=(side, 3 * side)))


def incidence(nodes):
    """Of a graph with an arc from each node to the next two."""
    arcs = [(i, j) for i in range(nodes) for j in (i + 1, i + 2) if j < nodes]
    return np.array([[(k == j) - (k == i) for i, j in arcs] for k in range(nodes)], dtype=float)


@model
def least_squares(random):
    A, b, x = regression(random)
    return (cp.sum_squares(A @ x - b),)


@model
def least_norm(random):
    A, b, x = regression(random, 3, 8)
    return cp.sum_squares(x), A @ x == b


@model
def linear_program(random):
    A, _, x = regression(random)
    return -random.random(20) @ A @ x, A @ x <= random.random(20)


@model
def quadratic_program(random):
    A, b, x = regression(random, 4, 6)
    return cp.quad_form(x, covariance(random, 6)) + cp.sum(x), A[1:] @ x <= b[1:], A[0] @ x == 1


@model
def second_order_program(random):
    x = cp.Variable(4)
    cones = [
        cp.SOC(3 + random.normal(size=4) @ x / 3, random.normal(size=(5, 4)) @ x) for _ in "abc"
    ]
    return random.normal(size=4) @ x, *cones


@model
def ridge_path_point(random):
    A, b, x = regression(random, 8, 12)
    return (cp.sum_squares(A @ x - b) + cp.Parameter(nonneg=True, value=0.3) * cp.sum_squares(x),)


@model
def lasso(random):
    A, b, x = regression(random, 10, 15)
    return (cp.sum_squares(A @ x - b) + 4 * cp.norm1(x),)


@model
def basis_pursuit(random):
    A, b, x = regression(random, 5, 14)
    return cp.norm1(x), A @ x == b


@model
def huber_regression(random):
    A, b, x = regression(random)
    return (cp.sum(cp.huber(A @ x - b, 0.5)),)


@model
def quantile_regression(random):
    A, b, x = regression(random)
    return (cp.sum(cp.abs(A @ x - b) / 2 + 0.3 * (A @ x - b)),)


@model
def chebyshev_fit(random):
    A, b, x = regression(random)
    return (cp.norm_inf(A @ x - b),)


@model
def isotonic_regression(random):
    x = cp.Variable(12)
    return cp.norm(x - np.arange(12) / 4 - random.normal(size=12)), cp.diff(x) >= 0


@model
def group_lasso(random):
    A, b, x = regression(random, 12, 9)
    return (cp.sum_squares(A @ x - b) + 12 * cp.mixed_norm(cp.reshape(x, (3, 3), "C"), 2, 1),)


@model
def logistic_regression(random):
    margins, w = labelled(random)
    return (cp.sum(cp.logistic(-margins @ w)) + cp.norm1(w),)


@model
def support_vector_machine(random):
    margins, w = labelled(random)
    return (cp.sum(cp.pos(1 - margins @ w - margins[:, 0] * cp.Variable())) + cp.norm(w),)


@model
def softmax_regression(random):
    A, classes, W = random.normal(size=(12, 2)), np.arange(12) % 3, cp.Variable((2, 3))
    own = cp.sum(cp.multiply(np.eye(3)[classes], A @ W))
    return (cp.sum(cp.log_sum_exp(A @ W, axis=1)) - own + cp.sum_squares(W) / 10,)


@model
def trend_filter(random):
    x = cp.Variable(25)
    return (cp.sum_squares(x - np.cumsum(random.normal(size=25))) + 3 * cp.norm1(cp.diff(x, 2)),)


@model
def nonnegative_deconvolution(random):
    x, kernel = cp.Variable(12, nonneg=True), np.array([0.2, 0.5, 0.3])
    return (cp.norm(cp.convolve(kernel, x) - random.normal(0.3, 1, 14)),)


@model
def inpainting(random):
    U, known = cp.Variable((5, 5)), random.random((5, 5)) < 0.5
    return cp.tv(U), U[known] == random.random((5, 5))[known]


@model
def markowitz(random):
    w = cp.Variable(6)
    gain = random.random(6) @ w - 2 * cp.quad_form(w, covariance(random, 6))
    return cp.Maximize(gain), cp.sum(w) == 1, cp.norm1(w) <= 1.5


@model
def conditional_value_at_risk(random):
    w = cp.Variable(5, nonneg=True)
    return cp.sum_largest(-random.normal(0.1, 1, (30, 5)) @ w, 6) / 6, cp.sum(w) == 1


@model
def kelly_betting(random):
    bets = cp.Variable(4)
    growth = cp.sum(cp.log(random.lognormal(0, 0.6, (10, 4)) @ bets)) / 10
    return cp.Maximize(growth), cp.sum(bets) == 1, bets >= 0


@model
def water_filling(random):
    power = cp.Variable(6)
    return cp.Maximize(cp.sum(cp.log(2 * random.random(6) + power))), power >= 0, cp.sum(power) == 1


@model
def maximum_entropy(random):
    p, A = cp.Variable(8), random.normal(size=(2, 8))
    return cp.Maximize(cp.sum(cp.entr(p))), cp.sum(p) == 1, A @ p == A @ random.dirichlet([1] * 8)


@model
def channel_capacity(random):
    P, p = random.dirichlet([1] * 3, 3).T, cp.Variable(3, nonneg=True)
    return cp.Maximize(cp.sum(cp.entr(P @ p)) + (P * np.log(P)).sum(axis=0) @ p), cp.sum(p) == 1


@model
def fair_allocation(random):
    shares = cp.Variable((3, 4), nonneg=True)
    utilities = cp.sum(cp.multiply(random.random((3, 4)), shares), axis=1)
    return cp.Maximize(cp.geo_mean(utilities)), cp.sum(shares, axis=0) <= 1


@model
def analytic_centre(random):
    A, _, x = regression(random, 15, 3)
    return (-cp.sum(cp.log(1 - A @ x)),)


@model
def chebyshev_centre(random):
    (A, _, x), r = regression(random, 15, 3), cp.Variable()
    return cp.Maximize(r), A @ x + r * np.linalg.norm(A, axis=1) <= 1 + random.random(15)


@model
def facility_location(random):
    x = cp.Variable(2)
    return (sum(cp.norm(x - town) for town in random.normal(size=(6, 2))),)


@model
def smallest_ellipsoid(random):
    A, b = cp.Variable((2, 2), PSD=True), cp.Variable((2, 1))
    return cp.Maximize(cp.log_det(A)), cp.norm(A @ random.normal(size=(2, 8)) + b, axis=0) <= 1


@model
def hanging_chain(random):
    links = cp.Variable((7, 2))
    ends = links[0] == [0, 0], links[-1] == [4, random.random()]
    return cp.sum(links[:, 1]), cp.norm(cp.diff(links), axis=1) <= 1, *ends


@model
def optimal_control(random):
    x, u = cp.Variable((2, 9)), cp.Variable((1, 8))
    dynamics = x[:, 1:] == np.array([[1, 0.5], [0, 1]]) @ x[:, :-1] + np.array([[0], [0.5]]) @ u
    start = x[:, 0] == [2, random.random()]
    return cp.sum_squares(x) + cp.sum_squares(u), dynamics, start, cp.abs(u) <= 0.7


@model
def network_flow(random):
    flow = cp.Variable(9, bounds=[0, 1.5])
    return random.random(9) @ flow, incidence(6) @ flow == [-2, 0, 0, 0, 0, 2]


@model
def optimal_transport(random):
    plan = cp.Variable((4, 5), nonneg=True)
    margins = cp.sum(plan, axis=1) == 1 / 4, cp.sum(plan, axis=0) == 1 / 5
    return cp.sum(cp.multiply(random.random((4, 5)), plan)), *margins


@model
def max_cut_relaxation(random):
    X = cp.Variable((5, 5), symmetric=True)
    return cp.trace(covariance(random, 5) @ X), X >> 0, cp.diag(X) == 1


@model
def matrix_completion(random):
    X, known = cp.Variable((4, 3)), random.random((4, 3)) < 0.6
    ratings = np.outer(random.normal(size=4), random.normal(size=3)) + random.normal(0, 0.1, (4, 3))
    return cp.normNuc(X), X[known] == ratings[known]


@model
def sparse_inverse_covariance(random):
    S = cp.Variable((3, 3), PSD=True)
    return (cp.trace(covariance(random, 3) @ S) - cp.log_det(S) + cp.sum(cp.abs(S)) / 5,)


@model
def fastest_mixing(random):
    B, w = incidence(5), cp.Variable(7, nonneg=True)
    return cp.norm(np.eye(5) - B @ cp.diag(w) @ B.T - 1 / 5, 2), np.abs(B) @ w <= 1


@model
def experiment_design(random):
    V, p = random.normal(size=(2, 6)), cp.Variable(6, nonneg=True)
    return cp.Maximize(cp.lambda_min(V @ cp.diag(p) @ V.T)), cp.sum(p) == 1


@model
def antenna_weights(random):
    w, steering = cp.Variable(4, complex=True), np.exp(1j * random.uniform(0, 6, (7, 4)))
    return cp.max(cp.abs(steering[1:] @ w)), steering[0] @ w == 1
