"""The accelerated scheme, against the recursion of its module's docstring written out here."""

import math
from dataclasses import replace

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx

import trppm_cvx as tr

v, z = cp.Variable(), cp.Variable(2)
CURVATURES = np.array([1.0, 0.01])
BOWL = tr.Objective(CURVATURES @ z**2 / 2)
# The minimiser is the corner (1, 0) of the box.
BOXED = tr.Objective(cp.sum_squares(z - [2, -1]) + cp.abs(z[0] - z[1]), [z >= 0, z <= [1, 9]])


def test_around_ppm_it_is_gulers_method():
    x = y = np.array([1.0, 3.0])
    theta, expected = 1.0, []
    for _ in range(12):
        new, grown = y * 2 / (2 + CURVATURES), (1 + math.sqrt(1 + 4 * theta**2)) / 2
        x, y, theta = new, new + (theta - 1) / grown * (new - x), grown
        expected.append(x)
    run = tr.minimize(BOWL, [1, 3], tr.Accelerated(tr.PPM(2)), max_iter=12)
    assert np.array(run.iterates[1:]) == approx(np.array(expected), abs=1e-9)


@pytest.mark.parametrize(
    "method",
    [tr.PPM(30), tr.BPM(0.05), tr.TRPPM(0.05, 0.5), tr.TRPPM(0.05, tr.CriticalLambda(0.5))],
)
@pytest.mark.parametrize(
    ("f", "x0", "minimiser", "project"),
    [(BOWL, [1, 3], [0, 0], lambda p: p), (BOXED, [0, 8], [1, 0], lambda p: p.clip(0, [1, 9]))],
    ids=["bowl", "boxed"],
)
def test_the_potential_never_grows(f, x0, minimiser, project, method):
    """The potential never grows."""
    run = tr.minimize(f, x0, tr.Accelerated(method), max_iter=40)
    gaps, A, anchor, m = run.values - f(minimiser), 0.0, np.array(x0, dtype=float), None
    potentials, totals = [np.sum((anchor - minimiser) ** 2) / 2], []
    for k, step in enumerate(run.steps):
        if not (mu := step.lam + step.multiplier):
            break
        m = m or mu
        a = (1 + math.sqrt(1 + 4 * m * A)) / (2 * m)
        assert step.centre == approx((A * run.iterates[k] + a * anchor) / (A + a), abs=1e-9)
        earned = min(1, m / mu) * a
        A, anchor = A + earned, project(anchor - earned * step.subgradient)
        m = max(2 * m if mu > m else m / 2, step.lam)
        potentials.append(A * gaps[k + 1] + np.sum((anchor - minimiser) ** 2) / 2)
        totals.append(A)
    assert len(totals) > 10 and (np.diff(potentials) <= 1e-9).all()
    assert np.isfinite(run.values).all()
    bound = tr.certify(f, run).bounds["accelerated"]
    assert bound.holds
    assert bound.values[1 : len(totals) + 1] == approx(potentials[0] / np.array(totals), rel=1e-8)


@pytest.mark.parametrize("name", ["quadratic", "ql", "stackloss", "portfolio"])
def test_it_needs_at_most_330_steps_where_bpm_needs_1000(name):
    problem = tr.load_problem(name)
    f, x0 = problem.objective, problem.x0
    # BPM moves at most one radius in a step, so it cannot arrive in fewer than 1,000.
    method = tr.Accelerated(tr.BPM(tr.displacement(f, x0, lam=0) / 1000))
    run = tr.minimize(f, x0, method, gap_tol=1e-6 * (f(x0) - f.f_inf), max_iter=330)
    assert run.success


def test_the_papers_checks_do_not_apply():
    run = tr.minimize(BOWL, [1, 3], tr.Accelerated(tr.BPM(0.05)), max_iter=20)
    bounds = tr.certify(BOWL, run, mu=0.01).bounds
    assert [name for name, bound in bounds.items() if bound.holds is not None] == ["accelerated"]
    assert tr.check_equivalence(BOWL, run).holds is None


def test_the_bound_fails_on_a_run_that_is_too_slow():
    run = tr.minimize(BOWL, [1, 3], tr.Accelerated(tr.PPM(0.1)), max_iter=20)
    stalled = replace(run, iterates=run.iterates[:1] * 21, values=run.values[:1].repeat(21))
    assert tr.certify(BOWL, stalled).bounds["accelerated"].holds is False


@pytest.mark.parametrize("method", [tr.Subgradient(), tr.Accelerated(tr.PPM(1)), tr.PPM])
def test_only_a_proximal_method_is_accelerated(method):
    with pytest.raises(TypeError, match="to accelerate"):
        tr.Accelerated(method)
