import io
import sys

import cvxpy as cp
import pytest

import trppm_cvx as tr
from trppm_cvx.methods import Stopping, progress

ABS = tr.Objective(cp.abs(cp.Variable()))


class Terminal(io.StringIO):
    def isatty(self):
        return True


@pytest.mark.parametrize(
    ("stream", "delay", "wanted", "shown"),
    [
        pytest.param(Terminal, 0, None, True, id="long run in a terminal"),
        pytest.param(Terminal, 1e9, None, False, id="short run in a terminal"),
        pytest.param(io.StringIO, 0, None, False, id="long run in a pipe"),
        pytest.param(Terminal, 0, False, False, id="turned off"),
        pytest.param(io.StringIO, 1e9, True, True, id="turned on"),
    ],
)
def test_the_bar_appears_only_where_it_is_wanted(monkeypatch, stream, delay, wanted, shown):
    monkeypatch.setattr(progress, "DELAY_SECONDS", delay)
    monkeypatch.setattr(sys, "stderr", stream())
    tr.minimize(ABS, 9.5, tr.BPM(1), max_iter=4, progress=wanted)
    text = sys.stderr.getvalue()
    assert "step 1/4, f = 8.5, up to" in text if shown else text == ""


@pytest.mark.parametrize(("time_limit", "left"), [(None, "01:30 left"), (25, "00:15 left")])
def test_the_time_left_is_to_the_nearer_limit(capsys, time_limit, left):
    bar = progress.Progress(True, Stopping(max_iter=100, time_limit=time_limit))
    bar.show(count=10, value=1.0, elapsed=10.0)
    bar.close()
    assert left in capsys.readouterr().err


def test_a_run_needs_no_standard_error(monkeypatch):
    monkeypatch.setattr(sys, "stderr", None)
    assert tr.minimize(ABS, 1.5, tr.BPM(1)).success
