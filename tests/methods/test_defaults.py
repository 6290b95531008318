"""The methods that are picked when the user gives none."""

import math

import cvxpy as cp
import numpy as np
import pytest
from pytest import approx

import trppm_cvx as tr

v, z = cp.Variable(), cp.Variable(2)


def test_the_picks_on_the_quartic():
    # t is 0.2, and the prox of 2 is 1.8 when lam 0.2 = 1.8^3.
    methods = tr.default_methods(v**4 / 4, 2)
    assert methods["BPM"].radius == methods["TRPPM"].radius == approx(0.2, rel=1e-6)
    assert methods["PPM"].lam == approx(1.8**3 / 0.2, rel=1e-6)
    assert methods["TRPPM"].lam == tr.CriticalLambda(0.5)


def test_the_first_steps_agree_and_then_only_ppm_slows_down():
    slow = 0
    for name in tr.list_problems():
        runs = tr.compare(tr.load_problem(name), max_iter=31)
        first = [run.values[1] for run in runs.values()]
        assert first == approx([first[0]] * 3, rel=1e-6, abs=1e-9), name
        assert runs["TRPPM"].success and runs["TRPPM"].nit <= 13, name
        assert runs["PPM"].nit >= runs["TRPPM"].nit, name
        slow += not runs["PPM"].success
    assert slow > len(tr.list_problems()) / 2


def test_the_output_says_how_they_were_picked():
    text = " ".join(str(tr.compare(v**4, 2, max_iter=2)).split())
    assert "Picked t = 0.2: a tenth of the distance" in text
    assert "TRPPM takes half of the critical lam" in text
    assert "Picked" not in str(tr.compare(v**4, 2, {"BPM": tr.BPM(1)}))


@pytest.mark.parametrize("x0", [[1, 2], [1 + 1e-15, 2], [1 + 1e-9, 2]])
def test_a_start_that_is_a_minimiser(x0):
    for run in tr.compare(cp.norm1(z - [1, 2]) + cp.sum_squares(z - [1, 2]), x0).values():
        assert run.success and run.nit <= 2
        assert run.x == approx([1, 2], abs=1e-12)


@pytest.mark.parametrize("x0", [-0.01, -5, -1e4])
def test_a_start_outside_the_domain(x0):
    for run in tr.compare(tr.Objective(cp.abs(v - 3), [v >= 0]), x0).values():
        assert run.values[0] == math.inf
        assert run.success and run.x == approx(3, rel=1e-9)


@pytest.mark.parametrize("expression", [cp.exp(v), cp.inv_pos(v), cp.logistic(-v)])
def test_an_infimum_that_is_not_attained(expression):
    run = tr.minimize(expression, 1)
    assert run.fun == approx(0, abs=1e-4)
    assert "not attained" in run.message


def minimax_filter(taps, samples, delay):
    angles, h = np.linspace(0, np.pi, samples), cp.Variable(taps)
    phases = np.outer(angles, np.arange(taps))
    real, imaginary = (part(phases) @ h - part(delay * angles) for part in (np.cos, np.sin))
    return cp.max(real**2 + imaginary**2)


@pytest.mark.parametrize("design", [(2, 3, 0.25), (3, 5, 0.75), (6, 30, 2.25)])
def test_a_minimum_with_a_flat_set_of_minimisers_is_not_called_unattained(design):
    # At the frequency pi the response is real, so its error is at least sin(pi delay)^2.
    runs = tr.compare(minimax_filter(*design))
    for run in runs.values():
        assert run.success and run.fun == approx(0.5, rel=1e-13)
        assert "attained" not in run.message and "No minimiser" not in run.message
    assert "attained" not in str(runs)


def test_every_form_of_a_problem_is_accepted():
    w = cp.Variable(2, name="w", value=[5, -1])
    problem = cp.Problem(cp.Maximize(-cp.norm1(w)), [w >= 0])
    run = tr.minimize(problem)
    assert run.iterates[0] == approx([5, 0]) and run.x == approx([0, 0], abs=1e-12)
    assert list(w.value) == [5, -1]
    assert "maximises" in str(run) and "maximised" in repr(run.objective)
    quartic = tr.load_problem("quartic")
    assert tr.minimize(quartic, max_iter=0).x == quartic.x0
    with pytest.raises(TypeError, match="write method="):
        tr.minimize(quartic, tr.BPM(1))
    with pytest.raises(TypeError, match=r"load_problem\('quartic'\)"):
        tr.compare("quartic")


def test_a_point_is_read_by_name_too():
    w, b = cp.Variable(2, name="w"), cp.Variable(name="b")
    run = tr.minimize(cp.norm1(w - 1) + cp.abs(b), {"w": 0, "b": 3})
    assert run.x["w"] == approx([1, 1]) and run.x[w] == approx([1, 1])


def test_the_repr_of_an_objective_is_short():
    text = repr(tr.Objective(cp.norm1(np.ones((50, 2)) @ z - np.arange(50))))
    assert len(text) < 150 and "norm1" in text


def test_labels_from_numpy_print_as_numbers():
    runs = tr.compare(cp.abs(v), 1, {(np.float64(1), np.float64(0.0074008280449)): tr.BPM(1)})
    assert "(1, 0.0074)" in str(runs)
