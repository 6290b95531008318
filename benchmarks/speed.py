"""Time the toolkit against hand-written loops and plain solves: `make bench`. It prints Markdown.

    python -m benchmarks.speed [TABLE ...]

Without names it prints every table but "million", which needs 12 GiB and ten minutes.

The ways of taking a run take turns in one process. "Clarabel alone" is the time inside Clarabel in
the hand-written loops, which is the floor for a method that calls it at each step. "Radii apart" is
how far the loops end from the toolkit, which reflects their error.
"""

import argparse
import platform
from dataclasses import replace
from importlib.metadata import version
from statistics import geometric_mean, median
from time import perf_counter

import cvxpy as cp
import numpy as np

import trppm_cvx as tr
from benchmarks import files, large, loops, matrices, parameters, solves
from benchmarks.tables import header, row
from benchmarks.workloads import (
    Workload,
    curved_teaching,
    dense_deviations,
    other_workloads,
    teaching,
    with_long_steps,
    workloads,
)

REPEATS = 3
LONG_RUN, WINDOW = 10_000, 1_000


def milliseconds(seconds: float) -> str:
    return np.format_float_positional(1e3 * seconds, precision=3, fractional=False, trim="-")


def race(work: Workload) -> tuple[float, float]:
    """Print one problem's row, and give the speed-ups over the two loops."""
    ways = (loops.toolkit, loops.rebuilding, loops.parametrised)
    rounds = [[way(work) for way in ways] for _ in range(REPEATS)]
    ours, rebuilt, expert = (median(runs[k].seconds for runs in rounds) for k in range(3))
    floor = min(median(runs[k].in_solver for runs in rounds) for k in (1, 2))
    apart = max(np.linalg.norm(run.x - rounds[0][0].x) for run in rounds[0]) / work.radius
    times = (milliseconds(seconds / work.steps) for seconds in (ours, rebuilt, expert, floor))
    gains = (f"{seconds / ours:.2g}×" for seconds in (rebuilt, expert))
    row(work.name, work.steps, *times, *gains, f"{apart:.0e}")
    return rebuilt / ours, expert / ours


def whole_runs() -> None:
    times = ("toolkit (ms a step)", "rebuilding", "DPP", "Clarabel alone")
    header("problem", "steps", *times, "against rebuilding", "against DPP", "radii apart")
    gains = zip(*map(race, [*workloads(), *other_workloads()]), strict=True)
    row("**geometric mean**", *[""] * 5, *(f"**{geometric_mean(g):.2g}×**" for g in gains), "")
    for work in (
        dense_deviations(),
        curved_teaching(),
        *map(with_long_steps, [*workloads(), curved_teaching()]),
    ):
        race(work)


def critical_rule() -> None:
    header("problem", "BPM (ms a step)", "TRPPM with CriticalLambda", "ratio")
    for work in workloads():
        methods = tr.BPM(work.radius), tr.TRPPM(work.radius, tr.CriticalLambda(0.5))
        rounds = [[loops.toolkit(work, each).seconds for each in methods] for _ in range(REPEATS)]
        bpm, ruled = (median(times) / work.steps for times in zip(*rounds, strict=True))
        row(work.name, milliseconds(bpm), milliseconds(ruled), f"{ruled / bpm:.2f}")


def other_norms() -> None:
    """Ten steps of TRPPM, each a twentieth of the way in its own norm."""
    header("problem", "ℓ1 (ms a step)", "in DPP steps", "ℓ∞ (ms a step)", "in DPP steps")
    for work in [*workloads(), *other_workloads()]:
        f, cells = tr.Objective(work.model(cp.Variable(work.x0.size))), []
        for norm in (1, np.inf):
            radius = tr.default_methods(f, work.x0, norm=norm)["BPM"].radius / 2
            lam = tr.critical_lambda(f, work.x0, radius=10 * radius, norm=norm) / 100
            own = replace(work, radius=radius, lam=lam, steps=10)
            ours = loops.toolkit(own, tr.TRPPM(radius, lam, norm=norm)).seconds
            cells += [
                milliseconds(ours / 10),
                f"{ours / loops.parametrised(own, norm).seconds:.1f}",
            ]
        row(work.name, *cells)


def single_steps() -> None:
    header("problem", "one cold step (ms)", "the same by hand", "minimising f directly")
    for work in [*workloads(), curved_teaching()]:
        ways = (loops.toolkit, loops.rebuilding, loops.direct)
        rounds = [[way(replace(work, steps=1)).seconds for way in ways] for _ in range(REPEATS)]
        row(work.name, *(milliseconds(median(times)) for times in zip(*rounds, strict=True)))


def long_run() -> None:
    """The last steps of one run take turns with the first of another, so that drift cancels."""
    work = teaching(LONG_RUN)
    old, new = (tr.Objective(work.model(cp.Variable(2))) for _ in range(2))
    method = tr.TRPPM(work.radius, work.lam)
    young = tr.iterate(new, work.x0, method)
    next(young)  # The cold step is timed elsewhere.
    turns: list[tuple[float, float]] = []

    def take_turn(_: tr.Step) -> None:
        started = perf_counter()
        if len(turns) >= LONG_RUN - WINDOW:
            next(young)
        turns.append((started, perf_counter()))

    run = tr.minimize(old, work.x0, method, max_iter=LONG_RUN, callback=take_turn)
    starts, ends = np.transpose(turns)
    first, last = (ends - starts)[-WINDOW:].mean(), (starts[1:] - ends[:-1])[-WINDOW:].mean()
    header("steps", f"first {WINDOW:,} (ms a step)", f"last {WINDOW:,}", "ratio")
    row(f"{run.nit:,}", f"{1e3 * first:.3f}", f"{1e3 * last:.3f}", f"{last / first:.2f}")


# A child process inherits its parent's peak memory, so the tables that measure it come first.
TABLES = {
    "files": files.small_cones,
    "large": large.hundred_thousand,
    "million": large.million,
    "runs": whole_runs,
    "critical": critical_rule,
    "norms": other_norms,
    "cold": single_steps,
    "long": long_run,
    "parameters": parameters.changing_parameters,
    "batches": parameters.changing_batches,
    "matrices": matrices.nuclear_norms,
    "solve": solves.whole_problems,
    "point": solves.one_point,
    "images": solves.images,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__.splitlines()[0])
    parser.add_argument("tables", nargs="*", help=f"any of {', '.join(TABLES)}")
    wanted = set(parser.parse_args().tables) or TABLES.keys() - {"million"}
    if unknown := wanted - TABLES.keys():
        parser.error(f"there is no table {unknown.pop()!r}; choose from {', '.join(TABLES)}")
    packages = ", ".join(f"{name} {version(name)}" for name in ("cvxpy", "clarabel", "numpy"))
    print(f"Python {platform.python_version()} on {platform.machine()}, {packages}")
    # Neither side should pay for the imports that happen on first use.
    for way in (loops.toolkit, loops.rebuilding, loops.parametrised):
        way(teaching(steps=3))
    for name, table in TABLES.items():
        if name in wanted:
            table()


if __name__ == "__main__":
    main()
