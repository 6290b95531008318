"""The measured growth of f, against models whose constant is known in closed form."""

import math
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx

import trppm_cvx as tr
from tests.operators.known_growth import growth_of
from trppm_cvx.model import oracle_of, snapshot_of
from trppm_cvx.operators import quiet_step
from trppm_cvx.operators.growth import dual, extent, minimisers, projections
from trppm_cvx.operators.growth.bound import Level
from trppm_cvx.operators.growth.minimisers import ERROR_MARGIN
from trppm_cvx.runtime.workspace import Workspace

# `benchmarks.rules` has these too, and the larger problems of order 2.
STATED = ["absolute", "quadratic", "quartic", "flat_quadratic", "polyhedral", "dem", "ql", "lq"]
STATED += ["mifflin1", "goffin", "svm", "portfolio", "nearest_correlation"]


def rotated(seed, size):
    """Q(z - c) for an orthogonal Q, weights for its entries, and a start."""
    random = np.random.default_rng(seed)
    Q = np.linalg.qr(random.normal(size=(size, size)))[0]
    centre, weights = random.normal(size=size), random.uniform(0.2, 3, size)
    return Q @ (cp.Variable(size) - centre), weights, centre + 5 * random.normal(size=size)


def assert_brackets(bound, alpha):
    assert 0 < bound.alpha <= alpha * (1 + 1e-9) and bound.upper >= alpha * (1 - 1e-9)
    assert bound.kind == ("exact" if bound.alpha >= bound.upper * (1 - 1e-6) else "lower_bound")


def solves(call):
    with (work := Workspace()).entered():
        call()
    return work.meter.subproblems


@pytest.mark.parametrize("size", [1, 2, 6, 25, 150])
def test_a_nondegenerate_vertex_has_its_exact_constant_from_the_one_solve(size):
    entries, weights, x0 = rotated(size, size)
    f = tr.Objective(weights @ cp.abs(entries))
    assert solves(lambda: tr.sharpness(f, x0)) == 1
    bound = tr.sharpness(f, x0)
    assert float(bound) == approx(weights.min(), rel=1e-9)
    assert (bound.kind, bound.eps, bound.order) == ("exact", 0, 1)


def test_a_large_sparse_model_is_exact_too():
    # A dense matrix of this side would take 3 GB. Each pair of variables is a turned l1 norm.
    weights, z = np.linspace(0.5, 2, 10_000), cp.Variable((2, 10_000))
    bound = tr.sharpness(weights @ (cp.abs(z[0] + z[1] - 1) + 3 * cp.abs(z[0] - z[1])))
    assert (bound.alpha, bound.kind) == (approx(0.5 * 2**0.5, rel=1e-9), "exact")


@pytest.mark.parametrize("size", [40, dual.MOST_COUPLED + 200])
def test_a_banded_model_with_bounds_is_proven_at_any_size(size):
    # The constant vector is the flattest direction, and it is free to rise from the bounds.
    z = cp.Variable(size)
    f = tr.Objective(cp.sum_squares(z) + cp.sum_squares(cp.diff(z)), [z >= -1])
    bound = tr.sharpness(f, np.linspace(1, 2, size), q=2, proven=False)
    assert bound.kind == "lower_bound" and 0.7 < bound.alpha <= 1 <= bound.upper < 1.1


def test_a_degenerate_vertex_has_a_bound_from_the_dual_and_is_exact_on_request():
    z = cp.Variable(2)
    f = tr.Objective(cp.norm1(z) + cp.abs(cp.sum(z)))
    quick, proven = (tr.sharpness(f, [3, 1], proven=flag) for flag in (False, True))
    assert (quick.kind, quick.eps) == ("lower_bound", 0) and quick.alpha < 2**0.5 < quick.upper
    assert (proven.alpha, proven.kind, proven.eps) == (approx(2**0.5, rel=1e-6), "exact", 0)


def test_projections_run_only_for_a_proof_that_the_dual_leaves_open(monkeypatch):
    monkeypatch.setattr(projections, "enclose", lambda *_, **__: pytest.fail("It projected."))
    z = cp.Variable(2)
    assert tr.sharpness(cp.norm1(z), [3, 4]).kind == "exact"
    cone = tr.Objective(cp.norm(z))
    assert tr.sharpness(cone, [3, 4], proven=False).kind == "estimate"
    tr.compare(cone, [3, 4], tr.default_methods(cone, [3, 4], rules=True)).to_html()
    with pytest.raises(pytest.fail.Exception):
        tr.sharpness(cone, [3, 4])


def test_kinks_hold_a_sharp_minimiser_beside_a_quadratic_term():
    z = cp.Variable(2)
    bound = tr.sharpness(cp.norm1(z) + cp.sum_squares(z - [0.1, 0.4]), [3, 4], proven=False)
    assert (bound.alpha, bound.kind, bound.eps, bound.order) == (approx(0.2), "exact", 0, 1)


def test_auxiliary_columns_need_not_be_determined():
    z, s = cp.Variable(3), cp.Variable(2)
    f = tr.Objective(cp.norm1(z) / 4 + cp.abs(z[0] + cp.sum(s)), variables=[z])
    bound = tr.sharpness(f, [1, 2, 3], proven=False)
    assert bound.alpha == approx(0.25, rel=1e-6) and bound.kind == "exact"


def test_a_wide_fit_is_measured_across_its_flat_directions():
    A = np.random.default_rng(0).normal(size=(30, 130))
    bound = tr.sharpness(cp.norm1(A @ cp.Variable(130) - 1))
    truth = 1 / np.linalg.norm(np.linalg.pinv(A), axis=0).max()
    assert (bound.alpha, bound.kind) == (approx(truth, rel=1e-9), "exact")


def test_an_ill_conditioned_tall_quadratic_is_exact():
    A = np.vander(np.linspace(0, 1, 300), 10)
    bound = tr.sharpness(cp.sum_squares(A @ cp.Variable(10) - 1), q=2)
    assert bound.kind == "exact" and bound.alpha == approx(np.linalg.svd(A)[1][-1] ** 2, rel=1e-6)


def test_a_dual_that_is_wrong_proves_nothing_false():
    z = cp.Variable(2)
    found = growth_of(tr.Objective(cp.norm1(z) + 0.9 * z[0]), [3, 4]).minimisers.solution
    for seed in range(20):
        y = found.primal_dual.y * np.random.default_rng(seed).uniform(0.97, 1.03, 4) ** seed
        wrong = replace(found, primal_dual=replace(found.primal_dual, y=y))
        level = dual.DualProof(wrong, 0.0).along_edges(1.0)
        assert (level is None and seed) or level.slope <= 0.1


def test_a_dual_on_a_slack_row_proves_nothing_near_the_minimiser():
    # These duals balance, but the steeper piece is 0.5 below f at the minimiser.
    u = cp.Variable()
    f = tr.Objective(cp.max(cp.hstack([u / 10, u - 0.5, -u])))
    proof = proof_from(f, 3, [0, 0], [0, 0.5, 0.5])
    assert proof.along_edges(0.1) is None and proof.along_edges(10).radius == 10


def proof_from(f, x0, w, y):
    """The proof from a primal-dual point that is given by hand."""
    found = growth_of(f, x0).minimisers.solution
    point = replace(found.primal_dual, w=np.array(w, float), y=np.array(y, float))
    given = replace(found, primal_dual=point)
    return dual.DualProof(given, minimisers.error_of_value(given))


def test_an_edge_that_a_constraint_without_a_dual_blocks_is_no_upper_bound():
    u = cp.Variable()
    f = tr.Objective(cp.max(cp.hstack([u, -u / 4])), [u >= 0])
    level = proof_from(f, 3, [0, 0], [0.2, 0.8, 0]).along_edges(1)
    assert level.slope == approx(0.25) and level.edge_slope == math.inf


def test_a_dual_that_only_balances_the_error_of_a_smooth_minimiser_proves_no_slope():
    u = cp.Variable()
    assert proof_from(tr.Objective(u**2, [u >= 0]), 3, [1e-9], [2e-9]).along_edges(1e-12) is None


def test_the_error_of_a_curved_cones_dual_keeps_the_proof_off_the_minimiser():
    u = cp.Variable()
    bound = tr.sharpness(cp.abs(u) + cp.exp(u) / 2, 3, proven=False)
    assert bound.eps > 0 and bound.alpha == approx(0.5, rel=1e-6)
    assert_brackets(bound, 1 + math.expm1(-bound.eps) / 2 / bound.eps)


@pytest.mark.parametrize("seed", range(6))
def test_the_noise_of_the_duals_on_slack_rows_is_left_out(seed):
    A, b = np.vander(np.linspace(0, 1, 1000), 4), np.random.default_rng(seed).normal(size=1000)
    assert tr.sharpness(cp.norm1(A @ cp.Variable(4) - b), proven=False).kind == "exact"


def test_a_nearly_flat_direction_is_not_taken_for_a_flat_one():
    A = np.array([[1, 1], [1, 1 + 2.0**-37]])
    f = tr.Objective(cp.sum_squares(A @ cp.Variable(2)))
    assert not len(extent.Extents(snapshot_of(f).program).flat.basis)


def test_projections_keep_a_near_kink_apart_from_a_degenerate_vertex():
    z = cp.Variable(2)
    inner = cp.norm1(z) + cp.abs(cp.sum(z))
    bound = tr.sharpness(cp.maximum(inner / 10, inner - 1e-4), [3, 1])
    assert_brackets(bound, 2**0.5 / 10)


def test_projections_count_the_error_of_the_centre(monkeypatch):
    f = tr.Objective(cp.norm(cp.Variable(2)))
    monkeypatch.setattr(minimisers, "_error_of", lambda _: 0.01)
    bound = tr.sharpness(f, [3, 4], eps=1)
    assert bound.kind == "lower_bound" and bound.alpha <= 1 - 0.01 / bound.eps


def test_a_kink_far_from_the_minimiser_is_not_taken_for_one_at_it():
    x = cp.Variable(3)
    gentle = cp.maximum(1e-8 * cp.abs(x[1]), 1e-6 * cp.abs(x[1]) - 0.05)
    bound = tr.sharpness(cp.abs(1e6 * x[0]) + gentle + 5e-7 * cp.abs(x[2]), [0, 1e6, 1e6])
    assert (bound.alpha, bound.kind) == (approx(1e-8, rel=1e-9), "exact")


def test_a_flat_minimum_counts_the_error_of_its_minimisers():
    y = cp.Variable(2)
    f = tr.Objective(cp.abs(y[0] - y[1]) + y[0] ** 4)
    far, near = (tr.sharpness(f, [1, 1], eps=eps) for eps in (3e-2, 1e-3))
    for bound in (far, near):
        assert_brackets(bound, bound.eps**3 / 4)
    assert far.upper < 1.2 * far.alpha and near.order == approx(4, abs=0.1)
    # Within 4e-6 of the minimiser, the slope is below the rounding of the kink's dual. Whether the
    # solve gets nearer depends on the processor, and the proof must give up that much of eps.
    centre = quiet_step(oracle_of(f), [1, 1], math.inf, 0.0, cold=True)
    share = ERROR_MARGIN * centre.error * centre.length / near.eps
    assert share < 0.2 and near.upper * (1 - share) ** 4 < 1.2 * near.alpha


@pytest.mark.parametrize("far", [1e7, 1e10])
def test_a_start_near_a_far_minimiser_keeps_its_own_d0(far):
    bound = tr.sharpness(cp.norm1(cp.Variable(2) - [far, 0]), [far + 3, 4], q=2)
    assert_brackets(bound, 0.2)
    assert bound.alpha == approx(0.2, rel=1e-4)


def test_a_small_unit_is_not_taken_for_a_flat_direction():
    squares = cp.sum_squares(np.array([[1e7, 1e-7], [1e7, -1e-7]]) @ cp.Variable(2))
    f, bound = tr.Objective(squares, minimizer=[0, 0]), tr.sharpness(squares, q=2)
    assert (bound.alpha, bound.kind) == (approx(2e-14, rel=1e-9), "exact")
    assert tr.min_displacement(f, [1, 9], eps=1, lam=4e-14).value == approx(0.5, rel=1e-9)


@pytest.mark.parametrize(("taps", "samples", "delay"), [(6, 30, 2.25), (2, 3, 0.25)])
def test_a_filter_whose_nearest_minimiser_is_in_doubt_has_an_estimate(taps, samples, delay):
    # At the frequency pi, the gap is the square of an alternating sum of the taps.
    angles, h = np.linspace(0, np.pi, samples), cp.Variable(taps)
    phases = np.outer(angles, np.arange(taps))
    real, imaginary = (part(phases) @ h - part(delay * angles) for part in (np.cos, np.sin))
    bound = tr.sharpness(cp.max(real**2 + imaginary**2), proven=False)
    assert 0 < bound.alpha <= taps * bound.eps and bound.order == approx(2, abs=0.1)


@pytest.mark.parametrize("size", [2, 5, 40])
def test_a_quadratic_has_its_least_weight(size):
    entries, weights, x0 = rotated(size, size)
    bound = tr.sharpness(weights @ cp.square(entries), x0, q=2)
    assert bound.alpha == approx(weights.min(), rel=1e-9)
    assert (bound.kind, bound.eps, bound.order) == ("exact", 0, 2)


@pytest.mark.parametrize("power", [2, 4])
def test_curved_cones_are_bracketed_and_show_their_order(power):
    entries, weights, x0 = rotated(power, 2)
    bound = tr.sharpness(cp.norm(cp.multiply(weights, entries)) ** power, x0, q=power)
    assert_brackets(bound, weights.min() ** power)
    # Between two levels, the bound loses their ratio to the power q - 1.
    assert bound.alpha > weights.min() ** power / 2.5 ** (power - 1)
    assert bound.order == approx(power, abs=0.1)


def test_a_smooth_f_is_sharp_outside_the_neighbourhood_that_is_asked_for():
    entries, weights, x0 = rotated(0, 3)
    bound = tr.sharpness(cp.norm(cp.multiply(weights, entries)) ** 2, x0, eps=0.5)
    assert 0.25 < bound.eps <= 0.5
    assert_brackets(bound, weights.min() ** 2 * bound.eps)


@pytest.mark.parametrize(("scale", "length"), [(1e-6, 1), (1e6, 1), (1, 1e-6), (1, 1e6)])
def test_the_constant_follows_the_units(scale, length):
    z = cp.Variable(2)
    f = scale * (3 * cp.abs(z[0] - length) + cp.abs(z[1] + length) / 2)
    bound = tr.sharpness(f, [4 * length, 3 * length])
    assert (bound.alpha, bound.kind) == (approx(scale / 2, rel=1e-6), "exact")


def on_the_simplex():
    # From the best vertex, the slowest way is towards the middle of the opposite edge.
    z = cp.Variable(3)
    return tr.Objective(z[1] + z[2], [z >= 0, cp.sum(z) == 1]), [0, 1, 0], 0.5**0.5


def of_a_matrix_and_a_scalar():
    X, s = cp.Variable((2, 2)), cp.Variable()
    return tr.Objective(2 * cp.sum(cp.abs(X - 1)) + 0.7 * cp.abs(s)), {X: np.eye(2), s: 3}, 0.7


def of_a_symmetric_matrix():
    X = cp.Variable((2, 2), symmetric=True)
    return tr.Objective(cp.max(cp.abs(X))), [[1, 2], [2, 3]], 0.5


def with_constant_directions():
    z = cp.Variable(4)
    return tr.Objective(cp.abs(z[0] + z[1]) + 3 * cp.abs(z[2])), [1, 2, 3, 4], 2**0.5


@pytest.mark.parametrize(
    "model",
    [on_the_simplex, of_a_matrix_and_a_scalar, of_a_symmetric_matrix, with_constant_directions],
)
def test_structure_is_handled_exactly(model):
    f, x0, alpha = model()
    bound = tr.sharpness(f, x0)
    assert (bound.alpha, bound.kind, bound.eps) == (approx(alpha, rel=1e-6), "exact", 0)


def test_a_square_of_minimisers_is_measured_from_its_corners():
    z = cp.Variable(2)
    bound = tr.sharpness(cp.pos(cp.norm_inf(z) - 1), [6, 3])
    assert_brackets(bound, 0.5**0.5)
    assert bound.alpha > 0.7


def test_an_unbounded_set_of_minimisers_gives_an_estimate_that_is_never_too_low():
    z = cp.Variable(2)
    bound = tr.sharpness(cp.pos(z[0]) + 2 * cp.pos(z[1]), [6, 3])
    assert bound.kind == "estimate" and bound.alpha == bound.upper == approx(1, rel=1e-3)
    assert bound.upper >= 1 - 1e-9


def test_beyond_the_size_of_a_proof_there_is_an_estimate_from_few_solves():
    size = projections.MOST_VARIABLES + 20
    f = tr.Objective(
        cp.norm(cp.multiply(np.r_[0.5, np.linspace(1, 2, size)], cp.Variable(size + 1)))
    )
    assert solves(lambda: tr.sharpness(f, 1)) < 40
    bound = tr.sharpness(f, 1)
    assert bound.kind == "estimate" and 0.5 <= bound.alpha == bound.upper < 0.51


@pytest.mark.parametrize(("weight", "far"), [(1e-4, 1e4), (1e-5, 1e3)])
def test_an_estimate_finds_a_flat_direction_far_from_the_origin(weight, far):
    f = cp.norm(cp.multiply([1, weight], cp.Variable(2) - far))
    assert weight <= tr.sharpness(f, [far + 3, far + 1], proven=False).alpha < 1.1 * weight


def test_an_estimate_finds_the_flat_side_of_a_wide_set_of_minimisers():
    z = cp.Variable(2)
    bound = tr.sharpness(np.array([1, 0.1]) @ cp.pos(cp.abs(z) - 1), [5, 0], proven=False)
    assert bound.kind == "estimate" and 0.1 <= bound.alpha < 0.101


def test_a_start_at_the_minimiser_still_gives_the_constant():
    z = cp.Variable(2)
    assert tr.sharpness(cp.norm1(z - [1, 2]), [1, 2]).alpha == approx(1, rel=1e-6)


def test_an_indicator_grows_infinitely_fast():
    problem = tr.load_problem("indicator")
    assert tr.sharpness(problem).alpha == math.inf


def test_zero_is_not_claimed_where_it_cannot_be_proven():
    z = cp.Variable(2)
    assert tr.sharpness(cp.norm(z) ** 2, [3, 4], eps=0).kind == "estimate"


@pytest.mark.parametrize("name", STATED)
def test_the_bracket_agrees_with_each_stated_constant(name):
    problem = tr.load_problem(name)
    d0 = tr.displacement(problem.objective, problem.x0, lam=0)
    bound = tr.sharpness(problem, q=problem.q, eps=None if problem.q == 1 else d0 / 3)
    assert bound.upper >= problem.alpha * (1 - 1e-9) and 0 < bound.alpha <= bound.upper


def test_stackloss_has_its_published_constant():
    bound = tr.sharpness(tr.load_problem("stackloss"))
    assert (round(bound.alpha, 5), bound.kind) == (0.04613, "exact")


def test_the_measurement_is_kept_until_a_parameter_changes(monkeypatch):
    slope, z = cp.Parameter(nonneg=True, value=0.5), cp.Variable(2)
    f = tr.Objective(slope * cp.abs(z[0]) + cp.abs(z[1]))
    assert solves(lambda: tr.sharpness(f, [1, 1])) > 0
    first = tr.sharpness(f, [1, 1])
    with monkeypatch.context() as patch:
        patch.setattr(tr.conic.Stepper, "step", lambda *_, **__: pytest.fail("It solved again."))
        assert tr.sharpness(f, [1, 1]) == first
    slope.value = 0.25
    assert tr.sharpness(f, [1, 1]).alpha == approx(0.25, rel=1e-6)


def test_a_level_that_cannot_be_verified_is_left_out(monkeypatch):
    monkeypatch.setattr("trppm_cvx.operators.growth.sets.ConvexSet.project", lambda *_: None)
    bound = tr.sharpness(cp.norm(cp.Variable(2)), [3, 4])
    assert bound.kind == "estimate" and bound.alpha == approx(1, rel=1e-6)


def test_a_proof_that_a_point_contradicts_is_withdrawn(monkeypatch):
    monkeypatch.setattr(dual.DualProof, "along_edges", lambda *_: Level(2.0, 0.0, np.ones(2)))
    bound = tr.sharpness(cp.norm1(cp.Variable(2)), [3, 4], proven=False)
    assert bound.kind == "estimate" and bound.alpha == approx(1, rel=1e-6)


def test_it_needs_a_minimum_and_good_arguments():
    z = cp.Variable(2)
    with pytest.raises(tr.UnboundedError):
        tr.sharpness(cp.sum(z), [0, 0])
    for name, value in [("q", 0.5), ("eps", -1), ("eps", math.nan), ("time_limit", -1)]:
        with pytest.raises(ValueError, match=name):
            tr.sharpness(cp.norm1(z), [1, 1], **{name: value})
    with pytest.raises(TypeError, match="proven"):
        tr.sharpness(cp.norm1(z), [1, 1], proven="no")


@pytest.mark.parametrize("lam", [0.05, 1, 20])
def test_a_proven_m_f_is_within_a_factor_of_the_true_one(lam):
    # The prox of |Wz|^2 along its flattest axis, of weight w, moves 2 w^2 / (2 w^2 + lam) of d.
    entries, weights, x0 = rotated(1, 2)
    f, curvature = tr.Objective(cp.norm(cp.multiply(weights, entries)) ** 2), 2 * weights.min() ** 2
    bound = tr.min_displacement(f, x0, eps=0.5, lam=lam, proven=True)
    true = 0.5 * curvature / (curvature + lam)
    assert bound.kind == "lower_bound" and true / 3 <= bound.value <= true


def test_a_proven_m_f_of_a_polyhedral_f_is_alpha_over_lam():
    entries, weights, x0 = rotated(3, 3)
    f = tr.Objective(weights @ cp.abs(entries))
    bound = tr.min_displacement(f, x0, eps=1, lam=10, proven=True)
    assert (bound.value, bound.kind) == (approx(weights.min() / 10, rel=1e-6), "lower_bound")
