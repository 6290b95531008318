"""The line that shows what long work is doing."""

import io
import sys

import cvxpy as cp
import pytest

import trppm_cvx as tr
from trppm_cvx.runtime import progress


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
    return lambda: tr.minimize(cone(), 0, tr.BPM(2), max_iter=777, **keywords)


def test_a_run_shows_its_steps_and_guesses_no_end(shown):
    text = shown(run())
    assert "step 2, f = 1" in text
    assert not any(sign in text for sign in ("777", "%", "<"))


def test_it_is_shown_only_to_someone_who_watches_or_asks(shown):
    assert shown(run(), io.StringIO) == shown(run(progress=False)) == ""
    assert "step 1" in shown(run(progress=True), io.StringIO)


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
    ],
)
def test_work_around_the_steps_shows_too(shown, call, words):
    assert words in shown(call)


def test_a_wrong_value_is_refused():
    with pytest.raises(TypeError, match="progress must be"):
        run(progress="yes")()
