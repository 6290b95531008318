"""Pools of every kind, and real signals. A hang ends at a time-out, as a failure."""

import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

import pytest

pytestmark = pytest.mark.skipif(sys.platform == "win32", reason="It needs POSIX signals.")
TIME_OUT = 90


@contextmanager
def child(*arguments):
    # The thread limits of the tests would hide a pool of threads that does not survive a fork.
    environment = {k: v for k, v in os.environ.items() if not k.endswith("_NUM_THREADS")}
    with subprocess.Popen(
        [sys.executable, "-m", "tests.runtime.children", *arguments],
        cwd=Path(__file__).parents[2],
        env=environment,
        stdout=subprocess.PIPE,
        text=True,
        start_new_session=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    ) as process:
        try:
            yield process
        finally:
            with suppress(ProcessLookupError):
                os.killpg(process.pid, signal.SIGKILL)


def last_line_after(sent, process):
    assert process.stdout.readline() == "begun\n"
    time.sleep(0.3)
    process.send_signal(sent)
    return process.communicate(timeout=TIME_OUT)[0].splitlines()[-1]


@pytest.mark.parametrize("start_method", ["fork", "spawn", "forkserver"])
def test_a_pool_works_after_a_semidefinite_solve(start_method):
    with child("pool_after_a_semidefinite_solve", start_method) as process:
        # The projection drops the eigenvalues -2 and -1.
        assert process.communicate(timeout=TIME_OUT)[0].split() == ["5.0"] * 3


@pytest.mark.parametrize("place", ["main", "threads"])
@pytest.mark.parametrize(
    ("solver", "phase"), [("CLARABEL", "solve"), ("SCS", "solve"), ("SCS", "set-up")]
)
def test_ctrl_c_stops_a_solver_and_keeps_the_steps(solver, phase, place):
    with child("stuck_in_the_third_step", solver, phase, place) as process:
        printed = last_line_after(signal.SIGINT, process)
    # A thread may have begun the next run, which would never end by itself.
    assert printed.startswith("{'stuck': ('stopped', 2)")


def test_ctrl_c_leaves_no_thread_solving_with_scs():
    with child("overlapping_solves") as process:
        assert last_line_after(signal.SIGINT, process) == "stopped stopped"


@pytest.mark.parametrize("name", ["SIGINT", "SIGALRM"])
@pytest.mark.parametrize("solver", ["CLARABEL", "SCS"])
def test_the_error_of_a_handler_stops_the_solver_and_reaches_the_caller(solver, name):
    with child("handler_that_raises", solver) as process:
        assert last_line_after(signal.Signals[name], process) == f"raised {name}"


@pytest.mark.parametrize(("phase", "place"), [("set-up", "main"), ("solve", "threads")])
def test_a_signal_that_scs_takes_reaches_the_handler_once_and_the_step_goes_on(phase, place):
    with child("signal_that_scs_takes", phase, place) as process:
        # The step goes one unit from (3, 4) towards the origin.
        assert process.communicate(timeout=TIME_OUT)[0].splitlines()[-1] == "called 2.4 3.2"


@pytest.mark.parametrize("stage", ["checked_model", "plain_model"])
def test_a_pool_works_if_it_is_forked_while_a_thread_compiles(stage):
    with child("pool_while_a_thread_compiles", stage) as process:
        assert process.communicate(timeout=TIME_OUT)[0].split() == ["3.0", "True"]


def test_two_threads_that_compile_different_models_do_not_wait_for_each_other():
    with child("two_threads_compile") as process:
        assert process.communicate(timeout=TIME_OUT)[0].split() == ["2.0", "6.0"]
