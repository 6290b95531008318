"""Programs for a child process: python -m tests.runtime.children NAME ARGUMENTS."""

import copy
import ctypes
import itertools
import multiprocessing
import os
import signal
import sys
import threading
import time
import warnings
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import nullcontext
from functools import partial

import clarabel
import cvxpy as cp
import numpy as np
import scipy.sparse as sp
import scs

import trppm_cvx as tr
from trppm_cvx.model import compilation
from trppm_cvx.runtime import scs_signals

ENDLESS = {"eps_abs": 0, "eps_rel": 0, "eps_infeas": 0, "max_iters": 10**9}
# What a forked worker inherits, where an argument would be pickled.
SHARED = []


def pool_after_a_semidefinite_solve(start_method):
    X = cp.Variable((20, 20), PSD=True)
    f = tr.Objective(cp.sum_squares(X - np.diag(np.arange(-2.0, 18))))
    print(round(f.f_inf, 6))
    with ProcessPoolExecutor(2, multiprocessing.get_context(start_method)) as pool:
        runs = tr.sweep(f, np.eye(20), radius=[30, 50], lam=[0], executor=pool)
    print(*(round(run.fun, 6) for run in runs.values()))


def two_threads_compile():
    """The main thread checks a model inside CVXPY, for which the other is waiting with its own."""
    is_waiting, checked_model, found = threading.Event(), compilation.checked_model, []

    def announced(*arguments):
        is_waiting.set()
        return checked_model(*arguments)

    def value(weight):
        found.append(tr.Objective(weight * cp.abs(cp.Variable()))(-2))

    compilation.checked_model, other = announced, threading.Thread(target=value, args=[3])
    with compilation.inside_cvxpy():
        other.start()
        is_waiting.wait()
        value(1)
    other.join()
    print(*found)


def pool_while_a_thread_compiles(stage):
    """Fork while another thread stands inside a compilation of the same objective."""
    z, centre = cp.Variable(), cp.Parameter(value=1.0)
    f, filters = tr.Objective(cp.abs(z - centre)), list(warnings.filters)
    inside, forked = threading.Event(), threading.Event()
    honest = getattr(compilation, stage)

    def held(*arguments):
        setattr(compilation, stage, honest)
        inside.set()
        forked.wait()
        return honest(*arguments)

    setattr(compilation, stage, held)
    centre.value = 3.0
    # A copy, like an objective in a worker, checks its model again in a cached property.
    SHARED.append(copy.copy(f))
    threading.Thread(target=SHARED[0], args=(0,)).start()
    inside.wait()
    with ProcessPoolExecutor(1, multiprocessing.get_context("fork")) as pool:
        value, their_filters = pool.submit(_value_and_filters).result()
    forked.set()
    print(value, their_filters == filters)


def _value_and_filters():
    return SHARED[0](0), warnings.filters


def handler_that_raises(solver):
    """Take one step whose first solve is long, under the user's own handlers."""
    calls, stalling = [], threading.Event()

    def handle(number, frame):
        calls.append(signal.Signals(number).name)
        raise LookupError

    signal.signal(signal.SIGINT, handle)
    signal.signal(signal.SIGALRM, handle)
    f = tr.Objective(cp.norm2(cp.Variable(2)), solver=solver)
    _stall_scs(stalling, "solve")
    _stall_clarabel(stalling)
    stalling.set()
    try:
        tr.step(f, [3, 4], radius=1, lam=0)
    except LookupError:
        _join_all_threads()
        print("raised", *calls)


def signal_that_scs_takes(phase, place):
    """Send SIGINT before Python can take it back from SCS, to a handler that does not raise."""
    calls, honest = [], scs.SCS
    signal.signal(signal.SIGINT, lambda *_: calls.append("called"))
    scs_signals.POLL_SECONDS = 60

    def first(data, cones, **settings):
        scs.SCS = honest
        slow = _slow_to_factorise(2000 if phase == "set-up" else 300)
        endless = honest(*slow, **settings | ENDLESS) if phase == "solve" else None
        threading.Thread(target=_interrupt_scs, args=(_c_handler(),)).start()
        return endless or honest(*slow, **settings | ENDLESS)

    f = tr.Objective(cp.norm2(cp.Variable(2)), solver="SCS")
    scs.SCS = first
    take = partial(tr.step, f, [3, 4], radius=1, lam=0)
    with ThreadPoolExecutor(1) as pool:
        step = pool.submit(take).result() if place == "threads" else take()
    print(*calls, *step.x.round(9))


def _c_handler():
    return ctypes.PYFUNCTYPE(ctypes.c_void_p, ctypes.c_int)(("PyOS_getsig", ctypes.pythonapi))(2)


def _interrupt_scs(pythons_handler):
    while _c_handler() == pythons_handler:
        time.sleep(0.001)
    os.kill(os.getpid(), signal.SIGINT)


def overlapping_solves():
    """Compare two runs on threads, which are both in endless solves."""
    honest, ready = scs.SCS, threading.Barrier(2, lambda: print("begun", flush=True))

    def endless(data, cones, **settings):
        solver = honest(*_slow_to_factorise(300), **settings | ENDLESS)
        if next(turns) < 2:
            ready.wait()
        return solver

    def radius(state):
        scs.SCS = endless
        tr.step(tr.Objective(cp.norm2(cp.Variable(2)), solver="SCS"), 3, radius=1, lam=0)

    turns, f = itertools.count(), tr.Objective(cp.abs(cp.Variable()))
    with ThreadPoolExecutor(2) as pool:
        try:
            tr.compare(f, 9, dict.fromkeys("ab", tr.BPM(radius)), executor=pool)
        except KeyboardInterrupt as interrupt:
            statuses = [run.status for run in interrupt.result.values()]
    _join_all_threads()
    print(*statuses)


def _join_all_threads():
    for thread in threading.enumerate():
        if thread is not threading.current_thread():
            thread.join()


def stuck_in_the_third_step(solver, phase, place):
    """Take two steps, and then enter a long solve. Say when it begins."""
    stalling = threading.Event()

    def radius(state):
        if state.k == 2:
            stalling.set()
            tr.step(tr.Objective(cp.norm2(cp.Variable(2)), solver=solver), 3, radius=1, lam=0)
        return 1.0

    _stall_scs(stalling, phase)
    _stall_clarabel(stalling)
    f = tr.Objective(cp.abs(cp.Variable()), solver=solver)
    with ThreadPoolExecutor(1) if place == "threads" else nullcontext() as pool:
        try:
            tr.compare(
                f, 9, {"stuck": tr.BPM(radius), "next": tr.BPM(1e-9)}, executor=pool, max_iter=10**9
            )
        except KeyboardInterrupt as interrupt:
            print({label: (run.status, run.nit) for label, run in interrupt.result.items()})


def _stall_scs(stalling, phase):
    honest = scs.SCS

    def stalled(data, cones, **settings):
        if not stalling.is_set():
            return honest(data, cones, **settings)
        stalling.clear()
        data, cones = _slow_to_factorise(6000 if phase == "set-up" else 300)
        settings |= ENDLESS
        print("begun", flush=True)
        return honest(data, cones, **settings)

    scs.SCS = stalled


def _stall_clarabel(stalling):
    honest = clarabel.DefaultSolver

    def stalled(*arguments):
        if not stalling.is_set():
            return honest(*arguments)
        stalling.clear()
        data, cones = _slow_to_factorise(1500)
        settings = arguments[-1]
        solver = honest(
            data["P"],
            data["c"],
            data["A"],
            data["b"],
            [clarabel.NonnegativeConeT(cones["l"])],
            settings,
        )
        print("begun", flush=True)
        return solver

    clarabel.DefaultSolver = stalled


def _slow_to_factorise(size):
    A = sp.random(2 * size, size, density=8 / size, format="csc", rng=0)
    data = {"P": sp.eye(size, format="csc"), "A": A, "b": np.ones(2 * size), "c": -np.ones(size)}
    return data, {"l": 2 * size}


if __name__ == "__main__":
    globals()[sys.argv[1]](*sys.argv[2:])
