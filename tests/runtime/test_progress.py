"""The line that shows what long work is doing."""

import io
import sys
import threading
import time
from functools import partial

import cvxpy as cp
import pytest
from matplotlib.figure import Figure

import trppm_cvx as tr
from trppm_cvx.runtime import progress
from trppm_cvx.study.loading.formats import cbf


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.fixture
def shown(monkeypatch):
    """What a call writes to standard error, if all work counts as long."""
    monkeypatch.setattr(progress, "DELAY_SECONDS", 0.0)
    monkeypatch.setattr(progress, "REDRAW_SECONDS", 0.0)

    def record(call, stream=Terminal):
        monkeypatch.setattr(sys, "stderr", stream())
        call()
        return sys.stderr.getvalue()

    return record


def cone():
    return tr.Objective(cp.norm2(cp.Variable(2) - [3, 4]))


def run(**keywords):
    return lambda: tr.minimize(
        cp.norm2(cp.Variable(2) - [3, 4]), 0, tr.BPM(2), max_iter=777, **keywords
    )


def test_a_run_shows_its_steps_and_guesses_no_end(shown):
    text = shown(run())
    assert "step 2, f = 1" in text
    assert not any(sign in text for sign in ("777", "%", "<"))


def test_it_is_shown_only_to_someone_who_watches_or_asks(shown):
    assert shown(run(), io.StringIO) == shown(run(progress=False)) == ""
    assert "step 1" in shown(run(progress=True), io.StringIO)


def test_solve_can_be_silenced_whatever_its_outcome(shown):
    z = cp.Variable()
    for bound in (3, -3):
        problem = cp.Problem(cp.Minimize(z), [z**2 <= bound])
        assert shown(partial(problem.solve, method="trppm", progress=False)) == ""


def test_short_work_shows_nothing(shown, monkeypatch):
    monkeypatch.setattr(progress, "DELAY_SECONDS", 1e6)
    assert shown(run()) == ""


@pytest.mark.parametrize(
    ("call", "words"),
    [
        (lambda: tr.default_methods(cone()), "Picking t and λ"),
        (lambda: cone().f_inf, "Finding the minimum"),
        (lambda: tr.sweep(cone(), radius=[2, 3], lam=[0]), "Runs done 1/2"),
        (lambda: run()().to_html(), "Checking"),
        (lambda: run()().to_html(), "Drawing the steps plot"),
        (lambda: tr.prox(cone(), 0, lam=1), "Solving"),
        (lambda: tr.plot_displacement(cone(), 0, ax=Figure().add_subplot()), "the prox 7/"),
    ],
)
def test_work_around_the_steps_shows_too(shown, call, words):
    assert words in shown(call)


def test_a_step_is_not_named_inside_a_run(shown):
    assert "Solving" not in shown(run())


@pytest.mark.parametrize(
    ("owner", "name", "words"),
    [(cp.Problem, "get_problem_data", "Compiling"), (cbf, "read_sections", "Reading the file")],
)
def test_work_without_checkpoints_shows_while_it_lasts(
    shown, monkeypatch, tmp_path, owner, name, words
):
    work, threads = getattr(owner, name), threading.active_count()

    def slow(*arguments):
        deadline = time.monotonic() + 30
        while words not in sys.stderr.getvalue() and time.monotonic() < deadline:
            time.sleep(0.001)
        return work(*arguments)

    monkeypatch.setattr(owner, name, slow)
    (path := tmp_path / "one.cbf").write_text("VER\n3\nOBJSENSE\nMIN\nVAR\n1 1\nL+ 1\n")
    assert words in shown(lambda: tr.load_problem(path))
    assert threading.active_count() <= threads + 1  # tqdm keeps one of its own.


def test_a_wrong_value_is_refused():
    with pytest.raises(TypeError, match="progress must be"):
        run(progress="yes")()
