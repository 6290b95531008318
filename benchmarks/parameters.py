"""Loops that change a Parameter, in multiples of CVXPY's own DPP re-solve of the same problem."""

import warnings
from collections.abc import Callable
from dataclasses import dataclass
from statistics import geometric_mean, median
from time import perf_counter

import cvxpy as cp
import numpy as np

import trppm_cvx as tr
from benchmarks.tables import header, row

CHANGES = 20
# A stochastic run takes this many steps, on batches of this many rows and columns.
STEPS, BATCH = 100, (24, 15)
LOSSES = {
    "least squares": lambda A, b, z: cp.sum_squares(A @ z - b),
    "deviations": lambda A, b, z: cp.norm1(A @ z - b),
    "Huber": lambda A, b, z: cp.sum(cp.huber(A @ z - b)),
    "hinge": lambda A, b, z: cp.sum(cp.pos(1 - A @ z)),
    "logistic": lambda A, b, z: cp.sum(cp.logistic(-A @ z)),
}


@dataclass(frozen=True)
class Loop:
    """A problem, and the values that its Parameter takes in turn."""

    problem: cp.Problem
    parameter: cp.Parameter
    values: np.ndarray

    def seconds(self, call: Callable[[], object]) -> float:
        """The median time of a change and a call. Both sides have compiled before it."""
        times = []
        for value in self.values:
            started = perf_counter()
            self.parameter.value = value
            call()
            times.append(perf_counter() - started)
        return median(times[2:])


def lasso_path() -> Loop:
    random = np.random.default_rng(0)
    A, z, weight = random.normal(size=(60, 30)), cp.Variable(30), cp.Parameter(nonneg=True)
    b = A[:, :6] @ random.normal(size=6) + 0.3 * random.normal(size=60)
    problem = cp.Problem(cp.Minimize(cp.sum_squares(A @ z - b) + weight * cp.norm1(z)))
    return Loop(problem, weight, np.geomspace(50, 0.5, CHANGES))


def frontier() -> Loop:
    random, w, aversion = np.random.default_rng(1), cp.Variable(50), cp.Parameter(nonneg=True)
    risk = cp.quad_form(w, np.cov(random.normal(size=(50, 120))))
    gain = np.abs(random.normal(size=50)) @ w
    problem = cp.Problem(cp.Maximize(gain - aversion * risk), [cp.sum(w) == 1, w >= 0])
    return Loop(problem, aversion, np.geomspace(0.5, 100, CHANGES))


def control() -> Loop:
    """Four states and two inputs over twenty stages, from a state that drifts to rest."""
    random = np.random.default_rng(2)
    A, B = np.eye(4) + 0.1 * random.normal(size=(4, 4)), random.normal(size=(4, 2))
    X, U, state = cp.Variable((4, 21)), cp.Variable((2, 20)), cp.Parameter(4)
    dynamics = [X[:, 0] == state, X[:, 1:] == A @ X[:, :-1] + B @ U, cp.abs(U) <= 0.3]
    problem = cp.Problem(cp.Minimize(cp.sum_squares(X) + cp.sum_squares(U) / 10), dynamics)
    states = 0.9 ** np.arange(CHANGES)[:, None] * 3 + 0.05 * random.normal(size=(CHANGES, 4))
    return Loop(problem, state, states)


def ratios(build: Callable[[], Loop]) -> tuple[float, float, float]:
    plain, proxes, solves = build(), build(), build()
    f = tr.Objective.from_problem(proxes.problem)

    def prox() -> None:
        if not tr.step(f, 0.1, radius=np.inf, lam=1).accurate:
            raise SystemExit(f"{build.__name__}: a prox was not verified.")

    def solve() -> None:
        solves.problem.solve(method="trppm")
        if solves.problem.status != cp.OPTIMAL:
            raise SystemExit(f"{build.__name__}: a solve was not verified.")

    unit = plain.seconds(lambda: plain.problem.solve(solver=cp.CLARABEL, enforce_dpp=True))
    return unit, proxes.seconds(prox) / unit, solves.seconds(solve) / unit


def changing_parameters() -> None:
    header("loop", "DPP re-solve (ms)", "a prox, in re-solves", 'solve(method="trppm")')
    found = []
    for build in (lasso_path, frontier, control):
        unit, *own = map(median, zip(*(ratios(build) for _ in range(3)), strict=True))
        found.append(own)
        row(build.__name__.replace("_", " "), f"{1e3 * unit:.2f}", *(f"{it:.1f}" for it in own))
    means = (f"**{geometric_mean(each):.1f}**" for each in zip(*found, strict=True))
    row("**geometric mean**", "", *means)


def batch_seconds(name: str) -> tuple[float, float]:
    """The mean time of a DPP re-solve and of a step, which take turns on the same batches."""
    (size, columns), random = BATCH, np.random.default_rng(0)
    data, z = random.normal(size=(600, columns)), cp.Variable(columns)
    targets = data @ random.normal(size=columns) + random.standard_t(3, 600)
    if name in ("hinge", "logistic"):
        data *= np.sign(targets)[:, None]

    def loss(A: object, b: object) -> cp.Expression:
        return LOSSES[name](A, b, z) / size

    A, b, x = (
        cp.Parameter(BATCH),
        cp.Parameter(size),
        cp.Parameter(columns, value=np.zeros(columns)),
    )
    problem = cp.Problem(
        cp.Minimize(loss(A, b) + cp.sum_squares(z - x) / 2), [cp.norm(z - x) <= 0.2]
    )
    method = tr.ModelBased(tr.TRPPM(0.2, 1), tr.minibatches(loss, data, targets, size=size))
    steps = tr.iterate(tr.Objective(loss(data, targets)), x.value, method)
    random, times = np.random.default_rng(0), []
    for _ in range(STEPS):
        started, rows = perf_counter(), random.choice(600, size, replace=False)
        A.value, b.value = data[rows], targets[rows]
        with warnings.catch_warnings(action="ignore"):
            problem.solve(solver=cp.CLARABEL, enforce_dpp=True)
        between, step = perf_counter(), next(steps)
        times.append((between - started, perf_counter() - between))
        if not (step.accurate and np.allclose(step.x, z.value, atol=1e-3)):
            raise SystemExit(f"{name}: a step was not verified, or is not CVXPY's.")
        x.value = step.x
    return tuple(np.mean(times[2:], axis=0))


def changing_batches() -> None:
    header("loss", "DPP re-solve (ms)", "a step, in re-solves")
    found = []
    for name in LOSSES:
        units, steps = np.transpose([batch_seconds(name) for _ in range(3)])
        found.append(median(steps / units))
        row(name, f"{1e3 * median(units):.2f}", f"{found[-1]:.1f}")
    row("**geometric mean**", "", f"**{geometric_mean(found):.1f}**")
