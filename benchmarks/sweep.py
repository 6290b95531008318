"""The speed-up of a sweep of 32 methods on two workers.

    OMP_NUM_THREADS=1 python -m benchmarks.sweep

The model is least absolute deviations on scikit-learn's diabetes data. The time that a pool takes
to start is shown apart, since one pool serves any number of sweeps.
"""

import argparse
import multiprocessing
import statistics
import time
from concurrent.futures import ProcessPoolExecutor, ThreadPoolExecutor

import cvxpy as cp
import numpy as np

import trppm_cvx as tr

WORKERS = 2


def deviations():
    """The objective, its start, and the distance from there to the minimiser."""
    from sklearn.datasets import load_diabetes

    features, targets = load_diabetes(return_X_y=True)
    f = tr.Objective(cp.norm1(features @ cp.Variable(10) + targets.mean() - targets))
    return f, np.zeros(10), tr.displacement(f, np.zeros(10), lam=0.0)


def methods(distance, steps):
    """Eight radii by four rules. No radius is long enough to arrive, so every run is as long."""
    return {
        f"t={radius:.3g}, fraction={fraction}": tr.TRPPM(radius, tr.CriticalLambda(fraction))
        for radius in np.linspace(0.2, 0.9, 8) * distance / steps
        for fraction in (0.2, 0.4, 0.6, 0.8)
    }


def timed(f, x0, sweep, executor, steps):
    started = time.perf_counter()
    runs = tr.compare(f, x0, sweep, executor=executor, max_iter=steps, progress=False)
    seconds = time.perf_counter() - started
    if failed := [run.message for run in runs.values() if run.status == "failed"]:
        raise SystemExit(f"A run failed: {failed[0]}")
    return seconds, np.array([run.x for run in runs.values()])


def main():
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("--steps", type=int, default=50, help="steps in each run")
    parser.add_argument("--repeats", type=int, default=3, help="timings of each executor")
    options = parser.parse_args()
    f, x0, distance = deviations()
    sweep = methods(distance, options.steps)
    spawn = multiprocessing.get_context("spawn")
    with ThreadPoolExecutor(WORKERS) as threads, ProcessPoolExecutor(WORKERS, spawn) as processes:
        start_up, _ = timed(f, x0, sweep, processes, 0)
        executors = {"none": None, "threads": threads, "spawned processes": processes}
        rounds = [
            {name: timed(f, x0, sweep, pool, options.steps) for name, pool in executors.items()}
            for _ in range(options.repeats)
        ]

    print(f"{len(sweep)} methods, {options.steps} steps each, {WORKERS} workers.")
    print(f"Starting the processes took {start_up:.2f} s. Medians of {options.repeats}:\n")
    print("| executor | seconds | speed-up | largest difference from the serial x |")
    print("|---|---|---|---|")
    medians = {name: statistics.median(r[name][0] for r in rounds) for name in executors}
    for name, seconds in medians.items():
        difference = max(np.abs(r[name][1] - r["none"][1]).max() for r in rounds)
        print(f"| {name} | {seconds:.2f} | {medians['none'] / seconds:.2f}× | {difference:.1g} |")


if __name__ == "__main__":
    main()
