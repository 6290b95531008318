"""Ten steps on a nuclear norm of about 400 entries, beside a DPP loop of SCS at eps = 1e-9."""

from collections.abc import Callable
from functools import partial
from statistics import geometric_mean
from time import perf_counter

import cvxpy as cp
import numpy as np

import trppm_cvx as tr
from benchmarks.tables import header, row

STEPS, LAM = 10, 0.01
Model = tuple[cp.Variable, cp.Expression, list[cp.Constraint]]


def _rank_two(shape: tuple[int, int]) -> tuple[np.random.Generator, np.ndarray, cp.Variable]:
    random = np.random.default_rng(0)
    truth = random.normal(size=(shape[0], 2)) @ random.normal(size=(2, shape[1]))
    return random, truth, cp.Variable(shape)


def completion(shape: tuple[int, int]) -> Model:
    random, truth, X = _rank_two(shape)
    seen = random.random(shape) < 0.5
    return X, cp.normNuc(X), [X[seen] == truth[seen]]


def noisy_completion(shape: tuple[int, int]) -> Model:
    random, truth, X = _rank_two(shape)
    noisy, seen = truth + 0.1 * random.normal(size=shape), random.random(shape) < 0.5
    return X, cp.normNuc(X) + cp.sum_squares(X[seen] - noisy[seen]), []


def robust_pca(shape: tuple[int, int]) -> Model:
    random, truth, X = _rank_two(shape)
    spoilt = truth + 5 * random.normal(size=shape) * (random.random(shape) < 0.08)
    return X, cp.normNuc(X) + cp.norm1(spoilt - X) / max(shape) ** 0.5, []


MODELS: dict[str, Callable[[], Model]] = {
    "completion, 20 x 20": partial(completion, (20, 20)),
    "completion, 10 x 40": partial(completion, (10, 40)),
    "noisy completion, 20 x 20": partial(noisy_completion, (20, 20)),
    "robust PCA, 20 x 20": partial(robust_pca, (20, 20)),
    "robust PCA, 25 x 16": partial(robust_pca, (25, 16)),
}


def start_and_radius(model: Model) -> tuple[np.ndarray, float]:
    """The point of the domain nearest to zero, and a twelfth of its way to a minimiser."""
    X, expression, constraints = model
    x0 = tr.Objective(expression, constraints, solver="SCS").project(0.0)
    cp.Problem(cp.Minimize(expression), constraints).solve(solver=cp.SCS)
    return x0, np.linalg.norm(X.value - x0) / 12


def toolkit(model: Model, x0: np.ndarray, radius: float) -> np.ndarray:
    f = tr.Objective(*model[1:], solver="SCS")
    run = tr.minimize(f, x0, tr.TRPPM(radius, LAM), max_iter=STEPS)
    if sum(step.accurate for step in run.steps) != STEPS:
        raise SystemExit("Not every step was verified.")
    return run.x


def loop(model: Model, x0: np.ndarray, radius: float) -> np.ndarray:
    (X, expression, constraints), x = model, cp.Parameter(x0.shape, value=x0)
    objective = cp.Minimize(expression + LAM / 2 * cp.sum_squares(X - x))
    problem = cp.Problem(objective, [*constraints, cp.norm(X - x, "fro") <= radius])
    for _ in range(STEPS):
        problem.solve(solver=cp.SCS, eps=1e-9)
        x.value = X.value
    return x.value


def nuclear_norms() -> None:
    header("model", "loop of SCS (s)", "toolkit (s)", "in loops", "radii apart")
    ratios = []
    for name, build in MODELS.items():
        (x0, radius), ends, times = start_and_radius(build()), [], []
        for way in (loop, toolkit):
            started = perf_counter()
            ends.append(way(build(), x0, radius))
            times.append(perf_counter() - started)
        ratios.append(times[1] / times[0])
        apart = np.linalg.norm(ends[0] - ends[1]) / radius
        row(name, *(f"{it:.2f}" for it in times), f"{ratios[-1]:.1f}", f"{apart:.0e}")
    row("**geometric mean**", "", "", f"**{geometric_mean(ratios):.1f}**", "")
