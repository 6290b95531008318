"""The problems that the speed benchmark times. Each radius keeps the ball active throughout."""

from collections.abc import Callable
from dataclasses import dataclass, replace

import cvxpy as cp
import numpy as np
from sklearn.datasets import load_breast_cancer, load_diabetes


@dataclass(frozen=True)
class Workload:
    """`steps` steps of TRPPM(radius, lam) on the model, from x0."""

    name: str
    model: Callable[[cp.Variable], cp.Expression]
    x0: np.ndarray
    radius: float
    lam: float
    steps: int


def noisy_blocks(size: int, seed: int = 0) -> np.ndarray:
    """A piecewise constant signal with noise."""
    random = np.random.default_rng(seed)
    return np.repeat(random.normal(size=size // 50), 50) + 0.3 * random.normal(size=size)


def breast_cancer_margins() -> np.ndarray:
    """Each tumour's standardised features, times the sign of its label."""
    tumours, benign = load_breast_cancer(return_X_y=True)
    return (2 * benign - 1)[:, None] * (tumours - tumours.mean(axis=0)) / tumours.std(axis=0)


def total_variation(size: int, steps: int) -> Workload:
    """Robust denoising from zero, with steps that move each entry alike at every size."""
    signal = noisy_blocks(size)
    return Workload(
        f"total variation, {size:,}",
        lambda z: cp.norm1(z - signal) + 2 * cp.tv(z),
        np.zeros(size),
        radius=0.025 * size**0.5,
        lam=0.01,
        steps=steps,
    )


def teaching(steps: int = 100) -> Workload:
    """The classic QL: a quadratic plus a maximum of three planes."""
    return Workload(
        "teaching, 2 variables",
        lambda z: cp.sum_squares(z) + 10 * cp.maximum(0, 4 - 4 * z[0] - z[1], 6 - z[0] - 2 * z[1]),
        np.array([-1.0, 5.0]),
        radius=3.0 / steps,
        lam=0.1,
        steps=steps,
    )


def curved_teaching() -> Workload:
    """The classic CB2, a maximum of curved pieces: the kind of small model that suits us least."""
    return Workload(
        "curved teaching, 2 variables",
        lambda z: cp.maximum(z[0] ** 2 + z[1] ** 4, cp.sum_squares(2 - z), 2 * cp.exp(z[1] - z[0])),
        np.array([1.0, -0.1]),
        radius=0.008,
        lam=0.01,
        steps=100,
    )


def workloads() -> list[Workload]:
    """The six problems. Each run covers 40% to 75% of the way to a minimiser."""
    features, target = load_diabetes(return_X_y=True)
    target = target - target.mean()
    margins = breast_cancer_margins()
    random = np.random.default_rng(0)
    design = random.normal(size=(200, 500)) / 200**0.5
    response = design[:, :20] @ random.normal(size=20) + 0.05 * random.normal(size=200)
    return [
        teaching(),
        Workload(
            "deviations, diabetes",
            lambda z: cp.norm1(features @ z - target),
            np.zeros(10),
            radius=35.0,
            lam=1e-5,
            steps=25,
        ),
        Workload(
            "hinge, breast cancer",
            lambda z: cp.sum(cp.pos(1 - margins @ z)) + cp.sum_squares(z) / 2,
            np.zeros(30),
            radius=0.1,
            lam=0.01,
            steps=25,
        ),
        Workload(
            "L1 logistic, breast cancer",
            lambda z: cp.sum(cp.logistic(-margins @ z)) + cp.norm1(z),
            np.zeros(30),
            radius=0.15,
            lam=0.01,
            steps=25,
        ),
        Workload(
            "lasso, 200 x 500",
            lambda z: cp.sum_squares(design @ z - response) / 2 + 0.1 * cp.norm1(z),
            np.zeros(500),
            radius=0.15,
            lam=0.01,
            steps=20,
        ),
        total_variation(2000, steps=25),
    ]


def other_workloads() -> list[Workload]:
    """Six problems of other kinds. Each run covers about half of the way to a minimiser."""
    random = np.random.default_rng(7)
    tall, wide = random.normal(size=(400, 20)), random.normal(size=(60, 120))
    noisy = tall @ random.normal(size=20) + random.standard_t(2, 400)
    grouped = wide[:, :15] @ random.normal(size=15) + 0.1 * random.normal(size=60)
    counts = random.poisson(np.exp(tall @ random.normal(size=20) / 5))
    trend = np.cumsum(random.normal(size=1000)) / 10

    def quantile(z: cp.Variable) -> cp.Expression:
        return cp.sum(cp.maximum(0.8 * (noisy - tall @ z), 0.2 * (tall @ z - noisy)))

    def group_lasso(z: cp.Variable) -> cp.Expression:
        groups = cp.norm(cp.reshape(z, (24, 5), order="C"), 2, axis=1)
        return cp.sum_squares(wide @ z - grouped) / 2 + 10 * cp.sum(groups)

    models = {
        "quantile regression, 400 x 20": (quantile, 20, 0.09),
        "Huber regression, 400 x 20": (lambda z: cp.sum(cp.huber(tall @ z - noisy)), 20, 0.09),
        "minimax fit, 400 x 20": (lambda z: cp.norm_inf(tall @ z - noisy), 20, 0.1),
        "Poisson regression, 400 x 20": (
            lambda z: cp.sum(cp.exp(tall @ z)) - counts @ tall @ z,
            20,
            0.018,
        ),
        "group lasso, 60 x 120": (group_lasso, 120, 0.06),
        "trend filter, 1,000": (
            lambda z: cp.sum_squares(z - trend) / 2 + cp.norm1(cp.diff(z, 2)),
            1000,
            1.0,
        ),
    }
    return [
        Workload(name, model, np.zeros(size), radius, lam=0.01, steps=25)
        for name, (model, size, radius) in models.items()
    ]


def dense_deviations() -> Workload:
    """Least absolute deviations with many features, on which each step changes many kinks."""
    random = np.random.default_rng(8)
    A = random.normal(size=(400, 64))
    b = A @ random.normal(size=64) + random.standard_t(2, 400)
    return Workload(
        "deviations, 400 x 64",
        lambda z: cp.norm1(A @ z - b) + cp.norm1(z),
        np.zeros(64),
        0.17,
        0.01,
        25,
    )


def with_long_steps(work: Workload, steps: int = 5) -> Workload:
    """The same way in a few steps, each of which changes much of the active set."""
    radius = work.radius * work.steps / steps
    return replace(work, name=f"{work.name}; long steps", radius=radius, steps=steps)
