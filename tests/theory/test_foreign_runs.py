"""No verdict holds for a run of another f, and a run of the same f is always known for one."""

import dataclasses

import cvxpy as cp
import numpy as np
import pytest

import trppm_cvx as tr

u, y, s = cp.Variable(name="u"), cp.Variable(2, name="y"), cp.Variable(2)
A = np.array([[7.0, 2.0], [1.0, 1.0]])
CHECKS = [tr.certify, tr.check_equivalence]


@pytest.mark.parametrize("check", CHECKS)
@pytest.mark.parametrize(
    ("scale", "shift", "constant"), [(1, 0, 0), (1e-20, 0, 0), (1, 1e6, 0), (1, 0, 1e9)]
)
def test_a_run_that_agrees_with_f_only_at_its_ends_fails(check, scale, shift, constant):
    # The two have the same steps, and the same values at 2 and at 0.
    square, kink = (
        tr.Objective(scale * it + constant) for it in ((u - shift) ** 2, 2 * cp.abs(u - shift))
    )
    for own, other in (square, kink), (kink, square):
        run = tr.minimize(own, shift + 2, tr.BPM(0.5))
        assert check(own, run).holds is True
        found = check(other, run)
        assert found.holds is False and "at iterate 1" in str(found) and "holds" not in str(found)


@pytest.mark.parametrize("check", CHECKS)
@pytest.mark.parametrize("method", [tr.PPM(1), tr.Accelerated(tr.BPM(1)), tr.Subgradient(0.1)])
def test_it_fails_even_where_no_theorem_applies(check, method):
    run = tr.minimize(u**2, 4, method, max_iter=3)
    found = check(tr.Objective(4 * cp.abs(u)), run)
    assert found.holds is False and "another f" in str(found) and "holds" not in str(found)


@pytest.mark.parametrize("check", CHECKS)
def test_the_domain_is_part_of_f(check):
    free, bounded = tr.Objective(u**2), tr.Objective(u**2, [u <= 3.5])
    for own, other in (free, bounded), (bounded, free):
        assert check(other, tr.minimize(own, 4, tr.BPM(1))).holds is False


def test_a_difference_that_shows_only_in_the_tail_fails():
    run = tr.minimize(u**2, 1, tr.PPM(2), max_iter=16)
    assert "another f" in str(tr.certify(tr.Objective(cp.maximum(u**2, 1e-8)), run))


@pytest.mark.parametrize("check", CHECKS)
def test_a_loaded_run_holds_for_the_same_f_in_other_words(check, tmp_path):
    centre = np.array([1e3 / 3, np.e])
    tr.minimize(cp.sum_squares(y - centre), centre + 2, tr.BPM(0.7)).save(tmp_path / "run.npz")
    expanded = tr.Objective(cp.sum_squares(y) - 2 * centre @ y + centre @ centre)
    assert check(expanded, tr.load(tmp_path / "run.npz")).holds is True


def test_the_rounding_of_a_point_may_change_a_value_near_zero():
    f = tr.Objective(cp.abs(u - 1e6 / 3))
    run = tr.minimize(f, 1e6 / 3, tr.BPM(1))
    nudged = dataclasses.replace(run, iterates=tuple(np.nextafter(run.iterates, 0)))
    assert run.values[0] == 0 < f(nudged.iterates[0]) and not tr.certify(f, nudged).objections


@pytest.mark.parametrize("check", CHECKS)
@pytest.mark.parametrize("accuracy", [None, 1e-3])
@pytest.mark.parametrize("scale", [1e-9, 1, 1e6])
def test_values_that_are_solved_for_hold(check, accuracy, scale):
    expression = scale * (cp.sum_squares(A @ s) + cp.norm1(y - s))
    f = tr.Objective(expression, [2 * y[0] + y[1] <= 0], variables=y, accuracy=accuracy)
    assert check(f, tr.minimize(f, [-1, -2], tr.BPM(1))).holds is True


@pytest.mark.parametrize("lam", [1, 1e4])
@pytest.mark.parametrize("accuracy", [1e-2, 1e-4])
def test_the_inexact_values_of_inexact_steps_hold(accuracy, lam):
    x, inner = cp.Variable(3), cp.Variable(3)
    rows = np.array([[1, 2, 3], [4, -2, 1], [2, 1, -3], [1, 1, 1]])
    expression = cp.norm(rows @ inner - 1) + cp.sum_squares(x - inner) + cp.sum(cp.exp(inner))
    f = tr.Objective(expression, variables=x, accuracy=accuracy)
    assert tr.certify(f, tr.minimize(f, [1, 0.5, 2], tr.PPM(lam), max_iter=6)).holds is True


def test_the_value_of_an_unverified_step_is_no_sign_of_another_f():
    f = tr.Objective(u**2)
    run = tr.minimize(f, 4, tr.BPM(1), max_iter=1)
    step = dataclasses.replace(run.steps[0], accurate=False)
    doubtful = dataclasses.replace(run, steps=(step,), values=np.array([16, 8.9]))
    assert not tr.certify(f, doubtful).objections and "unverified" in str(tr.certify(f, doubtful))


@pytest.mark.parametrize("check", CHECKS)
@pytest.mark.parametrize(
    "form",
    [
        lambda f: f,
        lambda f: cp.Minimize(f),
        lambda f: cp.Maximize(-f),
        lambda f: cp.Problem(cp.Minimize(f), [y >= -1]),
        lambda f: tr.Problem("own", "", tr.Objective(f), None, None, None, None, None),
    ],
)
def test_the_checks_take_f_in_every_form_that_minimize_takes(check, form):
    own, other = form(cp.norm1(y) + cp.sum_squares(s)), form(2 * cp.norm1(y) + cp.sum_squares(s))
    run = tr.minimize(own, {y: [3, 4], s: [1, 1]}, tr.TRPPM(1, 0.1))
    assert (check(own, run).holds, check(other, run).holds) == (True, False)
    with pytest.raises(TypeError, match=r"load_problem\('ql'\)"):
        check("ql", run)
