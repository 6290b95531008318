"""Whole runs, in multiples of one plain solve of the same problem by CVXPY and Clarabel."""

import warnings
from collections.abc import Callable
from statistics import geometric_mean, median
from time import perf_counter

import cvxpy as cp
import numpy as np

import trppm_cvx as tr
from benchmarks.models import ONE_POINT, WHOLE_PROBLEMS, denoising, inpainting
from benchmarks.tables import header, row


def timed_solve(problem: cp.Problem, **keywords: object) -> tuple[float, cp.Problem]:
    started = perf_counter()
    problem.solve(**keywords)
    return perf_counter() - started, problem


def plain_seconds(build: Callable[[], cp.Problem]) -> float:
    return median(timed_solve(build(), solver=cp.CLARABEL)[0] for _ in range(3))


def whole_problems() -> None:
    header("problem", "plain solve (s)", 'solve(method="trppm")', "steps", "plain solves")
    ratios = []
    for name, build in WHOLE_PROBLEMS.items():
        plain, (ours, problem) = plain_seconds(build), timed_solve(build(), method="trppm")
        run = problem.solver_stats.extra_stats
        if not (run.success and all(step.accurate or step.stationary for step in run.steps)):
            raise SystemExit(f"{name}: not every step was verified.")
        ratios.append(ours / plain)
        row(name, f"{plain:.3f}", f"{ours:.2f}", run.nit, f"{ratios[-1]:.1f}")
    row("**geometric mean**", "", "", "", f"**{geometric_mean(ratios):.1f}**")


def one_point() -> None:
    header("domain", "plain solve (s)", 'solve(method="trppm")', "steps", "plain solves", "warns")
    for name, build in ONE_POINT.items():
        with warnings.catch_warnings(record=True, action="always") as caught:
            plain, (ours, problem) = plain_seconds(build), timed_solve(build(), method="trppm")
        warns = any(each.category is tr.AccuracyWarning for each in caught)
        steps = problem.solver_stats.num_iters
        row(name, f"{plain:.3f}", f"{ours:.2f}", steps, f"{ours / plain:.0f}", warns)


def images() -> None:
    """Ten steps of BPM, each a twelfth of the way, exactly and with `accuracy=1e-3`."""
    header(
        "problem", "plain solve (s)", "ten steps, in plain solves", "with accuracy=1e-3", "saved"
    )
    for build, side in ((denoising, 64), (inpainting, 64), (denoising, 256)):
        plain, problem = timed_solve(build(side), solver=cp.CLARABEL)
        solution, times = problem.variables()[0].value, []
        for accuracy in (None, 1e-3):
            started = perf_counter()
            f = tr.Objective.from_problem(problem, accuracy=accuracy)
            x0 = f.project(0.0)
            run = tr.minimize(f, x0, tr.BPM(np.linalg.norm(solution - x0) / 12), max_iter=10)
            times.append(perf_counter() - started)
            if sum(step.accurate for step in run.steps) != 10:
                raise SystemExit(f"{build.__name__}: not every step was verified.")
        ratios = (f"{seconds / plain:.1f}" for seconds in times)
        saved = f"{1 - times[1] / times[0]:.0%}"
        row(f"{build.__name__}, {side} x {side}", f"{plain:.2f}", *ratios, saved)
