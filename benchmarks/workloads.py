"""The problems that the speed benchmark times. Each radius keeps the ball active throughout."""

from collections.abc import Callable
from dataclasses import dataclass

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


def noisy_blocks(size: int) -> np.ndarray:
    """A piecewise constant signal with noise."""
    random = np.random.default_rng(0)
    return np.repeat(random.normal(size=size // 50), 50) + 0.3 * random.normal(size=size)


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
    tumours, benign = load_breast_cancer(return_X_y=True)
    margins = (2 * benign - 1)[:, None] * (tumours - tumours.mean(axis=0)) / tumours.std(axis=0)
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
