"""Measuring stops at a deadline or on Ctrl-C. The clock here ticks once at each look at it."""

from itertools import count
from types import SimpleNamespace

import cvxpy as cp
import numpy as np
import pytest

import trppm_cvx as tr
from tests.operators.test_sharpness import solves
from trppm_cvx.runtime import progress, workspace
from trppm_cvx.runtime.interrupts import cancellable

WEIGHTS, X0 = np.array([0.5, 1, 2]), [3, 4, 5]
MODELS = {
    "cone": lambda z: cp.norm(cp.multiply(WEIGHTS, z)),
    "vertex": lambda z: WEIGHTS @ cp.abs(z),
}


def model(name):
    return tr.Objective(MODELS[name](cp.Variable(3)))


@pytest.fixture
def ticking_clock(monkeypatch):
    monkeypatch.setattr(workspace, "time", SimpleNamespace(perf_counter=count().__next__))


@pytest.mark.usefixtures("ticking_clock")
@pytest.mark.parametrize("name", MODELS)
def test_any_time_limit_gives_a_true_answer_and_spoils_no_later_one(name):
    whole, kinds = tr.sharpness(model(name), X0), set()
    for ticks in (0, 3, 10, 40, 150, 10**6):
        f = model(name)
        bound = tr.sharpness(f, X0, time_limit=ticks)
        assert 0.5 <= bound.upper < 3 and (bound.kind == "estimate" or bound.alpha <= 0.5)
        kinds.add(bound.kind)
        assert tr.sharpness(f, X0) == whole
    assert kinds == {"estimate", whole.kind}


def test_with_no_time_only_the_minimiser_is_solved_for():
    assert solves(lambda: tr.sharpness(model("cone"), X0, time_limit=0)) == 1


@pytest.mark.parametrize(
    "method",
    [
        tr.TRPPM(1, tr.SharpMinima(proven=True)),
        tr.TRPPM(tr.MinDisplacement(proven=True)),
        tr.TRPPM(tr.MinDisplacement(proven=True), lam=1),
        tr.TRPPM(tr.MinDisplacement(), lam=1),
    ],
)
def test_a_runs_time_limit_stops_the_measuring_but_not_the_step(method, monkeypatch):
    readings = iter([0.0])
    monkeypatch.setattr(
        workspace, "time", SimpleNamespace(perf_counter=lambda: next(readings, 1e9))
    )
    run = tr.minimize(model("cone"), X0, method, max_iter=1, time_limit=1000)
    assert run.steps[0].accurate and run.steps[0].active and run.subproblems[1] <= 6
    notes = " ".join(run.notes)
    assert "an estimate" in notes and (method.lam == 1 or "time_limit cut" in notes)


@pytest.mark.parametrize("name", MODELS)
def test_ctrl_c_stops_it_and_spoils_no_later_answer(name):
    whole, looks = tr.sharpness(model(name), X0), count()
    with cancellable(lambda: next(looks) < 0):
        tr.sharpness(model(name), X0)
    f, last, looks = model(name), next(looks) - 1, count()
    with pytest.raises(KeyboardInterrupt), cancellable(lambda: next(looks) == last):
        tr.sharpness(f, X0)
    assert tr.sharpness(f, X0) == whole


@pytest.mark.parametrize(("name", "text"), [("cone", "Estimating"), ("vertex", "from the dual")])
def test_it_shows_what_it_is_doing(name, text, monkeypatch, capsys):
    monkeypatch.setattr(progress, "REDRAW_SECONDS", 0.0)
    tr.minimize(model(name), X0, tr.TRPPM(1, tr.SharpMinima()), max_iter=1, progress=True)
    assert text in capsys.readouterr().err
