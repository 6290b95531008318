"""Programs for a child process: python -m tests.runtime.children NAME ARGUMENTS."""

import multiprocessing
import sys
import threading
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor
from contextlib import nullcontext

import clarabel
import cvxpy as cp
import numpy as np
import scipy.sparse as sp
import scs

import trppm_cvx as tr


def pool_after_a_semidefinite_solve(start_method):
    X = cp.Variable((20, 20), PSD=True)
    f = tr.Objective(cp.sum_squares(X - np.diag(np.arange(-2.0, 18))))
    print(round(f.f_inf, 6))
    with ProcessPoolExecutor(2, multiprocessing.get_context(start_method)) as pool:
        runs = tr.sweep(f, np.eye(20), radius=[30, 50], lam=[0], executor=pool)
    print(*(round(run.fun, 6) for run in runs.values()))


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
        settings |= {"eps_abs": 0, "eps_rel": 0, "eps_infeas": 0, "max_iters": 10**9}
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
