"""Steps in other norms against closed forms, and what is refused as a norm."""

import math

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx

import trppm_cvx as tr
from trppm_cvx.conic import Stepper

INF = math.inf
G = np.array([3.0, -1.0, 0.0, 2.0])
X = np.array([0.5, -2.0, 7.0, 1.0])
M = np.diag([1.0, 2.0, 3.0, 0.5]) + np.diag([0.5, -1.0, 0.25], 1)
U, V = (np.linalg.qr(np.random.default_rng(0).standard_normal((n, 3)))[0] for n in (4, 3))


def ellipsoid(move):
    return cp.norm(M @ move)


def matrix(*singular_values):
    return U * singular_values @ V.T


def close(expected):
    return approx(np.asarray(expected), abs=1e-8)


WHITENED = np.linalg.solve(M.T, G)
# Each norm with a gradient g, and the nearest v of the unit ball that maximises <g, v>.
STEEPEST = [
    (1, G, np.array([1.0, 0, 0, 0])),
    (1, np.array([2.0, -2, 1, 0]), np.array([0.5, -0.5, 0, 0])),
    (INF, G, np.sign(G)),
    (3, G, np.sign(G) * np.sqrt(abs(G)) / np.sum(abs(G) ** 1.5) ** (1 / 3)),
    (math.pi, np.ones(4), np.full(4, 4 ** (-1 / math.pi))),
    (cp.norm1, G, np.array([1.0, 0, 0, 0])),
    (ellipsoid, G, np.linalg.solve(M, WHITENED) / np.linalg.norm(WHITENED)),
    ("spectral", matrix(3, 2, 0.5), matrix(1, 1, 1)),
    ("spectral", matrix(3, 2, 0), matrix(1, 1, 0)),
    ("nuclear", matrix(3, 2, 0.5), matrix(1, 0, 0)),
]


@pytest.mark.parametrize("norm, g, v", STEEPEST)
@pytest.mark.parametrize("radius, lam", [(0.5, 0), (0.5, 1), (10, 4), (INF, 4)])
def test_a_step_on_a_linear_function_follows_the_dual_norm(norm, g, v, radius, lam):
    f, x = tr.Objective(cp.vdot(g, cp.Variable(g.shape))), np.resize(X, g.shape)
    slope = np.vdot(g, v)
    length = min(radius, slope / lam if lam else INF)
    taken = tr.step(f, x, radius=radius, lam=lam, norm=norm)
    assert taken.x == close(x - length * v) and taken.subgradient == close(g)
    assert (taken.length, taken.multiplier) == approx((length, slope / length - lam), abs=1e-8)
    assert taken.accurate and not taken.stationary and taken.active == (length == radius)
    value = np.vdot(g, x) - length * slope + lam / 2 * length**2
    assert tr.envelope(f, x, radius=radius, lam=lam, norm=norm) == approx(value, abs=1e-8)


@pytest.mark.parametrize("norm, g, v", STEEPEST)
def test_the_linearised_step_is_steepest_descent(norm, g, v):
    f = tr.Objective(cp.sum_squares(cp.Variable(g.shape)) / 2)
    (taken,) = tr.minimize(f, g, tr.Linearized(0.25, norm=norm), max_iter=1).steps
    assert taken.x == close(g - 0.25 * v)
    assert taken.active and taken.length == approx(0.25) and math.isnan(taken.lam)


def linearised_move(expression, x, norm, constraints=()):
    f = tr.Objective(expression, constraints)
    return tr.minimize(f, x, tr.Linearized(1, norm=norm), max_iter=1).x - x


@pytest.mark.parametrize("norm", [INF, cp.norm_inf, 50, 3, 2, 1])
@pytest.mark.parametrize("large", [1e10, 1e12])
def test_a_small_entry_of_the_gradient_counts_beside_a_large_one(norm, large):
    z, g = cp.Variable(4), np.array([large, 1, 0, -30])
    if norm in (INF, cp.norm_inf):
        v = np.sign(g)
    elif norm == 1:
        v = np.eye(4)[0]
    else:
        v = np.sign(g) * (abs(g) / large) ** (1 / (norm - 1))
        v /= np.linalg.norm(v, norm)
    for expression in (g @ z, cp.sum_squares(z + g) / 2):
        assert linearised_move(expression, np.zeros(4), norm) == close(-v)


def test_a_small_entry_of_the_gradient_counts_within_a_domain():
    z = cp.Variable(2)
    assert linearised_move(1e10 * z[0] + z[1], np.zeros(2), INF, [z[0] >= -0.5]) == close(
        [-0.5, -1]
    )


@pytest.mark.parametrize(
    "g, v",
    [(np.diag([1e13, 1, 0]), np.diag([1, 1, 0])), (matrix(1e10, 1, 0), matrix(1, 1, 0))],
)
def test_a_small_singular_value_counts_beside_a_large_one(g, v):
    move = linearised_move(cp.vdot(g, cp.Variable(g.shape)), 0 * g, "spectral")
    # The rounding of the large one turns the second pair of singular vectors.
    assert move == approx(-v, abs=1e-3)


@pytest.mark.parametrize("norm", [INF, 50])
@pytest.mark.parametrize(
    "flat", [cp.sum_squares, cp.norm1, lambda r: cp.log_sum_exp(r) - cp.mean(r)]
)
def test_the_noise_in_a_zero_entry_of_the_gradient_moves_nothing(norm, flat):
    z = cp.Variable(4)
    rest = flat((M @ (z - X))[1:] if flat is cp.norm1 else M @ (z - X))
    assert linearised_move(z[0] + rest, X, norm) == close([-1, 0, 0, 0])


def test_the_noise_in_a_zero_singular_value_moves_nothing():
    Z, x = cp.Variable((4, 3)), np.resize(X, (4, 3))
    expression = cp.vdot(matrix(3, 0, 0), Z) + cp.sum_squares(M @ (Z - x))
    assert linearised_move(expression, x, "spectral") == close(-matrix(1, 0, 0))


@pytest.mark.parametrize(
    "norm, x, expected",
    [
        (INF, X, [0, -0.5, 5.5, 0]),
        (1, [3, 2.5, 1, 0], [2, 2, 1, 0]),
        ("spectral", matrix(3, 2, 0.5), matrix(1.5, 0.5, 0)),
        ("nuclear", matrix(3, 2.5, 1), matrix(2, 2, 1)),
    ],
)
def test_the_step_on_a_bowl_projects_its_centre_onto_the_ball(norm, x, expected):
    f = tr.Objective(cp.sum_squares(cp.Variable(np.shape(x))))
    assert tr.brox(f, x, radius=1.5, norm=norm) == close(expected)
    posed = tr.step_problem(f, x, radius=1.5, lam=0.01, norm=norm)
    assert posed.solve() == approx(np.sum(np.square(expected)) + 0.005 * 1.5**2, rel=1e-3)


@pytest.mark.parametrize("norm", [1, INF, 1.5])
@pytest.mark.parametrize("radius", [1e-6, 1e-9])
def test_a_tiny_ball_is_active_and_holds_no_minimiser(norm, radius):
    taken = tr.step(
        tr.Objective(cp.sum_squares(cp.Variable(4))), X, radius=radius, lam=0, norm=norm
    )
    assert taken.active and not taken.stationary
    assert taken.subgradient == close(2 * taken.x)


@pytest.mark.parametrize("lam", [0, 1])
def test_a_ball_too_small_to_change_f_is_flagged_and_ends_no_run(lam):
    f = tr.Objective(cp.sum_squares(cp.Variable(4)))
    with pytest.warns(tr.AccuracyWarning):
        assert not tr.step(f, X, radius=1e-12, lam=lam, norm=1).stationary


def test_a_run_with_variables_minimised_out_ends_at_the_origin():
    z, u = cp.Variable(3), cp.Variable(3)
    f = tr.Objective(cp.norm1(u) + cp.sum_squares(z - u), variables=z)
    run = tr.minimize(f, [3, -1, 2], tr.BPM(1, norm=INF))
    assert run.success and run.values == close([5.25, 2.5, 0.75, 0])


def test_a_tie_goes_to_the_nearest_point():
    z = cp.Variable(3)
    f = tr.Objective(cp.abs(z[0] + z[1]))
    assert tr.brox(f, [3, 1, 5], radius=1, norm=1) == close([2.5, 0.5, 5])
    assert tr.prox(f, [3, 1, 5], lam=4, norm=INF) == close([2.5, 0.5, 5])
    landed = tr.step(f, [3, 1, 5], radius=9, lam=0, norm=INF)
    assert landed.x == close([1, -1, 5]) and landed.stationary and landed.length == approx(2)
    assert tr.displacement(f, [3, 1, 5], lam=0, norm=1) == approx(4)
    assert tr.critical_lambda(f, [3, 1, 5], radius=0.5, norm=INF) == approx(4)


def test_a_norm_covers_all_entries_of_several_complex_and_symmetric_variables():
    a, c, S = cp.Variable(name="a"), cp.Variable(complex=True), cp.Variable((2, 2), symmetric=True)
    f = tr.Objective(cp.square(a) + cp.square(cp.abs(c)) + cp.sum_squares(S))
    x = {a: 3, c: 3 + 4j, S: [[0.5, 2], [2, -3]]}
    for point in (
        tr.brox(f, x, radius=1, norm=INF),
        tr.brox(
            f, x, radius=1, norm=lambda v: cp.max(cp.hstack([cp.max(cp.abs(v[k])) for k in v]))
        ),
    ):
        assert (point[a], point[c]) == approx((2, 2.4 + 3.2j), abs=1e-8)
        assert point[S] == close([[0, 1], [1, -2]])
    with pytest.raises(ValueError, match="structure of the variables"):
        tr.brox(f, x | {S: [[0, 1], [2, 0]]}, radius=1, norm=1)


def test_the_domain_is_reached_and_measured_in_the_norm():
    z = cp.Variable(2)
    f = tr.Objective(cp.sum_squares(z), [z[0] + 2 * z[1] >= 6])
    assert tr.prox(f, [0, 0], lam=INF, norm=1) == close([0, 3])
    assert tr.displacement(f, [0, 0], lam=INF, norm=INF) == approx(2)
    with pytest.raises(tr.InfeasibleError, match=r"x is 3\.0 from the domain"):
        tr.brox(f, [0, 0], radius=2.9, norm=1)
    assert tr.brox(f, [0, 0], radius=2.1, norm=INF) == close([1.8, 2.1])
    (taken,) = tr.minimize(f, [4, 2], tr.Linearized(1, norm=INF), max_iter=1).steps
    assert taken.x == close([3, 1.5])


def test_a_function_is_read_afresh_and_follows_its_parameters():
    f, weight = tr.Objective(cp.sum(cp.Variable(2))), cp.Parameter(nonneg=True, value=2)

    def weighted(move):
        return weight * cp.norm_inf(move)

    steps = tr.iterate(f, 0, tr.BPM(1, norm=weighted))
    assert next(steps).x == close([-0.5, -0.5])
    weight.value = 4
    assert (taken := next(steps)).x == close([-0.75, -0.75]) and taken.norm == "weighted"


@pytest.mark.parametrize(
    "norm, cause",
    [
        (0.5, "at least 1"),
        (math.nan, "at least 1"),
        ("spectrl", "spectral"),
        ("nuclear", "one matrix variable"),
        (M, "ellipsoid"),
        (None, "not NoneType"),
        (cp.sum_squares, "times as long"),
        (lambda v: cp.norm(v) + 1, "at zero"),
        (lambda v: cp.norm1(v) + v[0] / 2, "times as long"),
        (lambda v: cp.norm(v[:3]), "along some direction"),
        (lambda v: cp.abs(v[0]), "variables="),
        (lambda v: -cp.norm(v), "not a norm"),
        (cp.abs, "not a norm"),
        (np.linalg.norm, "CVXPY"),
        (lambda v: 1.0, "must return a CVXPY expression"),
        (lambda v: cp.norm(v - cp.Variable(4)), "argument alone"),
    ],
)
def test_what_is_no_norm_is_refused_with_the_cause(norm, cause):
    with pytest.raises((ValueError, TypeError, tr.ModelError), match=cause):
        tr.step(tr.Objective(cp.norm1(cp.Variable(4))), X, radius=1, lam=0, norm=norm)


def test_the_gradient_of_the_envelope_is_the_subgradient():
    f, h = tr.Objective(cp.norm1(cp.Variable(4))), 1e-4
    assert tr.envelope(f, X, lam=1) == approx(0.125 + 1.5 + 6.5 + 0.5)
    for keywords in ({"radius": INF, "lam": 1.5}, {"radius": 2, "lam": 0}):
        rises = [
            tr.envelope(f, X + e, **keywords) - tr.envelope(f, X - e, **keywords)
            for e in h * np.eye(4)
        ]
        assert np.array(rises) / (2 * h) == approx(tr.step(f, X, **keywords).subgradient, abs=1e-6)


def test_a_norm_past_clarabels_limit_takes_its_own_advice():
    x, Z = np.random.default_rng(0).normal(size=(61, 61)), cp.Variable((61, 61))
    for norm in ("spectral", "nuclear", cp.sigma_max):
        with pytest.raises(tr.ModelError, match=r'^The norm needs .* side 122.*solver="SCS"'):
            tr.brox(tr.Objective(cp.sum_squares(Z)), x, radius=0.5, norm=norm)
    f, (left, sizes, right) = tr.Objective(cp.sum_squares(Z), solver="SCS"), np.linalg.svd(x)
    expected = left * np.maximum(sizes - 0.5, 0) @ right
    assert tr.brox(f, x, radius=0.5, norm="spectral") == close(expected)


@pytest.mark.parametrize(
    "method, norm",
    [(tr.BPM, "spectral"), (tr.BPM, cp.sigma_max), (tr.Linearized, cp.sigma_max)],
)
def test_every_model_of_a_norm_has_the_users_solver_and_its_options(monkeypatch, method, norm):
    f = tr.Objective(
        cp.sum_squares(cp.Variable((4, 3))), solver="SCS", solver_options={"max_iters": 4321}
    )
    solvers, start = [], Stepper.__init__

    def spy(self, program, solver, *rest, **keywords):
        solvers.append(solver)
        start(self, program, solver, *rest, **keywords)

    monkeypatch.setattr(Stepper, "__init__", spy)
    run = tr.minimize(f, matrix(3, 2, 1), method(0.5, norm=norm), max_iter=1)
    assert run.x == close(matrix(2.5, 1.5, 0.5))
    assert solvers and all((it.name, it.options) == ("SCS", {"max_iters": 4321}) for it in solvers)
