import dataclasses
import math
import warnings

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx

import trppm_cvx as tr
from trppm_cvx.conic import Stepper

z, v = cp.Variable(), cp.Variable(2)
SQUARE = tr.Objective(cp.square(z) / 2 + 7)


def test_the_bounds_have_their_formulas():
    run = tr.minimize(SQUARE, 4, tr.TRPPM(1, 1.5), max_iter=4)
    x = np.array([4, 3, 2, 1.2, 0.72])
    certificate = tr.certify(SQUARE, run, mu=1)
    bounds = certificate.bounds
    assert certificate.holds is True and certificate.d0 == approx(4, rel=1e-9)
    assert certificate.gaps == approx(x**2 / 2, rel=1e-9)
    assert bounds["linear"].values == approx(8 * 0.8 ** np.arange(5), rel=1e-9)
    assert bounds["linear"].applies.tolist() == [True, True, True, False, False]
    assert bounds["contraction"].values == approx([8, *(x[:-1] * x[1:] / 2)], rel=1e-9)
    assert bounds["strongly_convex"].values == approx(8 * 0.8 ** np.arange(5), rel=1e-9)
    assert bounds["ppm"].values == approx([math.inf, 12, 6, 4, 3], rel=1e-9)
    assert bounds["path_length"].values == approx(8 * np.exp(-2 * (1 - x / 4) ** 2), rel=1e-9)
    assert bounds["ppm"].holds is None and not bounds["ppm"].applies.any()
    assert "holds on all 2 steps to which it applies" in str(
        certificate
    ) and "not applicable" in str(certificate)
    assert list(tr.certify(SQUARE, run).bounds) == ["linear", "contraction", "ppm", "path_length"]


def test_a_hypothesis_that_has_failed_once_stays_failed():
    run = tr.minimize(SQUARE, 4, tr.TRPPM(lambda state: [1, 9, 0.1][state.k], 1), max_iter=3)
    assert tr.certify(SQUARE, run).bounds["linear"].applies.tolist() == [True, True, False, False]


def test_a_step_at_the_critical_lambda_is_both_active_and_a_prox():
    run = tr.minimize(SQUARE, 4, tr.TRPPM(0.9, tr.CriticalLambda()))
    assert all(bound.applies.all() for bound in tr.certify(SQUARE, run).bounds.values())


def test_a_run_without_steps_proves_nothing():
    certificate = tr.certify(SQUARE, tr.minimize(SQUARE, 4, tr.PPM(1), max_iter=0), mu=1)
    assert certificate.holds is None and "holds" not in str(certificate)


@pytest.mark.parametrize("method", [tr.PPM(1), tr.BPM(1)])
@pytest.mark.parametrize("mu", [1.01, 100])
def test_too_large_a_mu_fails(method, mu):
    certificate = tr.certify(SQUARE, tr.minimize(SQUARE, 4, method, max_iter=5), mu=mu)
    assert certificate.holds is False and certificate.bounds["strongly_convex"].holds is False
    assert certificate.bounds["contraction"].holds and f"mu={mu} is too large" in str(certificate)


def test_a_run_that_is_too_slow_for_its_radii_fails():
    run = tr.minimize(SQUARE, 4, tr.BPM(0.1), max_iter=3)
    steps = tuple(dataclasses.replace(step, radius=1.0) for step in run.steps)
    certificate = tr.certify(SQUARE, dataclasses.replace(run, steps=steps))
    assert certificate.holds is False and "FAILS at iterate 1" in str(certificate.bounds["linear"])


@pytest.mark.parametrize("f_inf", [6.9, 7.1])
def test_a_false_f_inf_fails(f_inf):
    run = tr.minimize(SQUARE, 4, tr.BPM(1), max_iter=2)
    with warnings.catch_warnings():
        warnings.simplefilter("ignore", tr.AccuracyWarning)
        certificate = tr.certify(tr.Objective(cp.square(z) / 2 + 7, f_inf=f_inf), run)
    assert certificate.holds is False and "f_inf" in str(certificate)


def test_a_false_minimiser_fails_even_with_its_own_value_as_f_inf():
    f = tr.Objective(z**2, f_inf=1, minimizer=1)
    certificate = tr.certify(f, tr.minimize(f, 10, tr.BPM(1), max_iter=3))
    assert certificate.holds is False and "least value of f is 0" in str(certificate)


def test_a_run_that_is_too_slow_for_the_length_of_its_path_fails():
    run = tr.minimize(SQUARE, 4, tr.PPM(20), max_iter=3)
    steps = tuple(dataclasses.replace(step, length=1.0) for step in run.steps)
    bound = tr.certify(SQUARE, dataclasses.replace(run, steps=steps)).bounds["path_length"]
    assert bound.holds is False


@pytest.mark.parametrize("name", ["polyhedral", "quartic", "mifflin1", "portfolio"])
def test_the_path_length_bound_holds_for_any_radii_and_lams(name):
    """The `"path_length"` bound."""
    problem, random = tr.load_problem(name), np.random.default_rng(0)
    method = tr.TRPPM(lambda _: random.uniform(0.01, 0.3), lambda _: 10 ** random.uniform(-2, 1))
    run = tr.minimize(problem, method=method, max_iter=15)
    bound = tr.certify(problem.objective, run).bounds["path_length"]
    assert bound.holds and bound.applies.all()


def test_a_published_f_inf_with_seven_digits_passes():
    f = tr.Objective(cp.square(z) + math.pi, f_inf=3.141592)
    assert tr.certify(f, tr.minimize(f, 4, tr.BPM(0.9)), mu=2).holds


def test_a_run_from_before_a_parameter_changed_fails_with_the_reason():
    shift = cp.Parameter(value=0.0)
    f = tr.Objective(cp.square(z - shift))
    run = tr.minimize(f, 4, tr.BPM(1), max_iter=2)
    shift.value = 1.0
    assert tr.certify(f, run).holds is False and "Parameter" in str(tr.certify(f, run))


@pytest.mark.parametrize("method", [tr.PPM(1), tr.BPM(0.7), tr.TRPPM(0.7, 0.01)])
@pytest.mark.parametrize("offset", [0, 1e9])
@pytest.mark.parametrize("away", [0, 1e-9, 2])
def test_rounding_near_the_minimum_does_not_fail(method, offset, away):
    centre = np.array([1e3 / 3, math.e])
    f = tr.Objective(cp.sum_squares(v) - 2 * centre @ v + centre @ centre + offset)
    run = tr.minimize(f, centre + away, method, max_iter=40, tol=0)
    assert tr.certify(f, run, mu=2).holds is True


def test_a_start_outside_the_domain_has_no_gap_to_contract():
    f = tr.Objective(cp.square(z - 5), [z >= 2])
    bounds = tr.certify(f, tr.minimize(f, 0, tr.PPM(9), max_iter=3), mu=2).bounds
    assert [bound.holds for bound in bounds.values()] == [None, True, True, None, None]
    assert bounds["contraction"].applies.tolist() == [False, False, True, True]


def test_several_variables_share_one_distance():
    f = tr.Objective(cp.norm(v) + cp.abs(z))
    certificate = tr.certify(f, tr.minimize(f, {v: [3, 4], z: 12}, tr.BPM(3)))
    assert certificate.holds and certificate.d0 == approx(13, rel=1e-9)


@pytest.mark.parametrize("mu", [0, -1, math.nan])
def test_mu_must_be_positive(mu):
    with pytest.raises(ValueError, match="mu"):
        tr.certify(SQUARE, tr.minimize(SQUARE, 4, tr.BPM(9)), mu=mu)


@pytest.mark.parametrize("f_inf", [None, 0])
def test_a_run_that_starts_at_a_sharp_minimiser_holds(f_inf):
    f = tr.Objective(3 * cp.abs(v[0] - v[1]) + cp.abs(v[0] + v[1]), f_inf=f_inf)
    assert tr.certify(f, tr.minimize(f, [0, 0], tr.BPM(1))).holds


def test_a_certificate_says_when_it_rests_on_an_unverified_step():
    run = tr.minimize(SQUARE, 4, tr.BPM(1), max_iter=1)
    doubtful = dataclasses.replace(run, steps=(dataclasses.replace(run.steps[0], accurate=False),))
    assert "unverified" in str(tr.certify(SQUARE, doubtful))
    assert "unverified" not in str(tr.certify(SQUARE, run))


def zero_minimum_on_a_wall(scale, loss=cp.sum_squares, **stated):
    return tr.Objective(
        scale * loss(np.array([[7, 2], [1, 1]]) @ v), [2 * v[0] + v[1] <= 0], **stated
    )


@pytest.mark.parametrize("method", [tr.BPM(10), tr.PPM(1e-40), tr.Accelerated(tr.BPM(10))])
@pytest.mark.parametrize("stated", [{}, {"f_inf": 0}, {"minimizer": [0, 0]}])
@pytest.mark.parametrize("scale", [1e-9, 1, 1e6])
def test_landing_on_a_minimum_of_zero_from_outside_the_domain_holds(scale, stated, method):
    # The least eigenvalue of [[50, 15], [15, 5]] is 0.458.
    f = zero_minimum_on_a_wall(scale, **stated)
    assert tr.certify(f, tr.minimize(f, [1, 1], method), mu=0.9 * scale).holds is True


@pytest.mark.parametrize(("loss", "miss"), [(cp.sum_squares, 1e-6), (cp.norm1, 1e-10)])
@pytest.mark.parametrize(("scale", "size"), [(1, 1), (1e-30, 1), (1, 1e-15), (1e12, 1e6)])
def test_a_landing_that_misses_by_more_than_rounding_fails_at_any_scale(scale, size, loss, miss):
    f = zero_minimum_on_a_wall(scale, loss)
    run = tr.minimize(f, [size, size], tr.BPM(10 * size))
    assert tr.certify(f, run).holds is True
    x = np.array([-miss * size, 0])
    missed = dataclasses.replace(run, iterates=(run.iterates[0], x), values=np.r_[math.inf, f(x)])
    assert tr.certify(f, missed).bounds["ppm"].holds is False


def test_a_steep_f_far_from_the_minimiser_forgives_nothing_near_it():
    f = tr.Objective(cp.exp(z) + cp.exp(-z), [z <= 1])
    run = tr.minimize(f, 100, tr.BPM(200))
    missed = dataclasses.replace(run, iterates=(100, 1e-3), values=np.r_[math.inf, f(1e-3)])
    assert tr.certify(f, missed).bounds["ppm"].holds is False


@pytest.mark.parametrize(("excess", "holds"), [(0, True), (1e-4, False)])
def test_a_tight_bound_fails_when_it_is_missed_by_a_little(excess, holds):
    # On |z| the contraction is an equality, so a step that claims more length breaks it.
    f = tr.Objective(cp.abs(z))
    run = tr.minimize(f, 2, tr.BPM(1), max_iter=1)
    steps = (dataclasses.replace(run.steps[0], length=1 + excess),)
    assert tr.certify(f, dataclasses.replace(run, steps=steps)).bounds["contraction"].holds is holds


def test_without_a_ball_the_strongly_convex_rate_is_mu_over_lam():
    bound = tr.certify(SQUARE, tr.minimize(SQUARE, 4, tr.PPM(3), max_iter=3), mu=1).bounds
    assert bound["strongly_convex"].values == approx(8 * 0.75 ** np.arange(4), rel=1e-9)


def test_a_certificate_says_when_it_rests_on_an_unverified_minimiser(monkeypatch):
    f = tr.Objective(cp.square(z))
    run, solve = tr.minimize(f, 4, tr.BPM(1), max_iter=1), Stepper.step

    def step(*arguments):
        return dataclasses.replace(solve(*arguments), accurate=False, stationary=False)

    monkeypatch.setattr(Stepper, "step", step)
    with pytest.warns(tr.AccuracyWarning):
        assert not tr.certify(f, run).verified


def test_the_error_of_a_false_f_inf_is_not_forgiven_as_rounding():
    f = tr.Objective(cp.square(z), f_inf=-0.1)
    assert tr.certify(f, tr.minimize(f, 4, tr.BPM(9))).bounds["ppm"].holds is False


def test_a_run_that_goes_below_a_rounded_minimiser_disproves_its_value():
    f = tr.Objective(cp.abs(z - 1e7), minimizer=1e7 + 1)
    with pytest.warns(tr.AccuracyWarning, match="minimizer"):
        run = tr.minimize(f, 1e7 + 5, tr.BPM(9))
    assert "least value of f is 0" in str(tr.certify(f, run))
