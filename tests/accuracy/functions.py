"""Functions whose prox is known in closed form or by a scalar root, across all cone types.

Each gives `decrement(x, lam)` = x - prox(x), worked out so that a short step keeps its digits.
"""

from collections.abc import Callable
from dataclasses import dataclass

import cvxpy as cp
import numpy as np
from scipy.optimize import brentq
from scipy.special import expit, softmax, wrightomega

POLYNOMIAL_SIZES = (1e-6, 1e-3, 1.0, 1e3)
EXPONENTIAL_SIZES = (1e-4, 1e-2, 1.0, 3.0)
MIXED = np.array([1.0, -0.6, 0.25])
POSITIVE = np.abs(MIXED)
WITH_ZERO = np.array([1.0, 0.0, -0.5, 0.5])
TALL = np.array([[1.0, 0.3], [-0.2, 0.5], [0.4, -0.7]])
SYMMETRIC = np.array([[1.0, 0.3, -0.2], [0.3, 0.7, 0.1], [-0.2, 0.1, 0.4]])
TARGET = np.array([0.3, -2.0, 1.0])
DATA = np.array([[2.0, 1.0, 0.0], [1.0, 3.0, -1.0], [0.0, 1.0, 1.0], [1.0, 0.0, 4.0]])


@dataclass(frozen=True)
class Function:
    name: str
    cone: str
    expression: Callable
    decrement: Callable
    direction: np.ndarray
    constraints: Callable = lambda z: []
    sizes: tuple = POLYNOMIAL_SIZES

    def variable(self):
        return cp.Variable(self.direction.shape, symmetric=self.direction is SYMMETRIC)


def root(function, low, high):
    return brentq(function, low, high, xtol=1e-300, rtol=1e-15, maxiter=3000)


def entrywise(slope, least=-np.inf):
    """The decrement of the sum of a scalar function with this slope, on z >= least."""

    def one(x, lam):
        far = min(slope(x) / lam, x - least)

        def balance(u):
            return lam * u - slope(max(x - u, least + 1e-300))

        with np.errstate(all="ignore"):
            near = np.copysign(min(abs(far), abs(x) or 1.0), far)
            while balance(near) * far < 0 and abs(near) < abs(far):
                near = np.copysign(min(4 * abs(near), abs(far)), far)
            return far if balance(near) * far <= 0 and near == far else root(balance, 0.0, near)

    return lambda x, lam: np.array([one(np.float64(entry), lam) for entry in x])


def radial(decrement, centre=0.0):
    def moved(x, lam):
        distance = np.linalg.norm(x - centre)
        return decrement(np.array([distance]), lam)[0] * (x - centre) / distance

    return moved


def singular(decrement):
    def moved(x, lam):
        left, values, right = np.linalg.svd(x, full_matrices=False)
        return left * decrement(values, lam) @ right

    return moved


def spectral(decrement):
    def moved(x, lam):
        values, vectors = np.linalg.eigh(x)
        return vectors * decrement(values, lam) @ vectors.T

    return moved


def clip(x, lam):
    return np.clip(x, -1 / lam, 1 / lam)


def top(x, lam):
    """The decrement of max(z): the largest entries come down to one level, by 1 / lam in all."""
    below = x.max() - x
    depth = min((np.sort(below).cumsum() + 1 / lam) / np.arange(1, x.size + 1))
    return np.maximum(depth - below, 0.0)


def top_magnitude(x, lam):
    return x if np.abs(x).sum() <= 1 / lam else np.sign(x) * top(np.abs(x), lam)


def least_squares(x, lam):
    gram = 2 * DATA.T @ DATA
    return np.linalg.solve(gram + lam * np.eye(3), gram @ (x - TARGET))


def log_barrier(x, lam):
    return -2 / (lam * (x + np.sqrt(x * x + 4 / lam)))


def log_sum_exp(x, lam):
    """lam u = softmax(x - u), so u + log u = x - level, at the level where u sums to 1 / lam."""
    guess = np.log(lam * np.exp(x).sum())
    level = root(lambda c: lam * wrightomega(x - c).sum() - 1, guess - 2 / lam - 1, guess + 1)
    return softmax(x - wrightomega(x - level)) / lam


def two_point_variation(x, lam):
    return np.array([1.0, -1.0]) * np.clip((x[0] - x[1]) / 2, -1 / lam, 1 / lam)


def power(p):
    return entrywise(lambda z: p * np.sign(z) * abs(z) ** (p - 1))


def total(atom):
    return lambda z: cp.sum(atom(z))


FUNCTIONS = [
    Function("norm1", "linear", cp.norm1, clip, MIXED),
    Function("norm1 from a kink", "linear", cp.norm1, clip, WITH_ZERO),
    Function("max", "linear", cp.max, top, MIXED),
    Function("norm_inf", "linear", cp.norm_inf, top_magnitude, WITH_ZERO),
    Function("hinge", "linear", total(cp.pos), lambda x, lam: np.clip(x, 0, 1 / lam), MIXED),
    Function("variation", "linear", cp.tv, two_point_variation, MIXED[:2]),
    Function(
        "linear on the orthant",
        "linear",
        cp.sum,
        lambda x, lam: np.minimum(x, 1 / lam),
        POSITIVE,
        constraints=lambda z: [z >= 0],
    ),
    Function("squares", "linear", cp.sum_squares, lambda x, lam: 2 * x / (2 + lam), MIXED),
    Function(
        "least squares",
        "linear",
        lambda z: cp.sum_squares(DATA @ z - DATA @ TARGET),
        least_squares,
        MIXED,
    ),
    Function(
        "huber", "linear", total(cp.huber), entrywise(lambda z: 2 * np.clip(z, -1, 1)), 2 * MIXED
    ),
    Function(
        "elastic net",
        "linear",
        lambda z: cp.norm1(z) + cp.sum_squares(z),
        entrywise(lambda z: np.sign(z) + 2 * z),
        MIXED,
    ),
    Function("norm2", "second-order", cp.norm2, radial(clip), MIXED),
    Function(
        "distance", "second-order", lambda z: cp.norm2(z - TARGET), radial(clip, TARGET), MIXED
    ),
    Function("quartic", "second-order", total(lambda z: z**4), power(4), MIXED),
    Function(
        "inverse", "second-order", total(cp.inv_pos), entrywise(lambda z: -(z**-2), 0.0), POSITIVE
    ),
    Function(
        "root",
        "second-order",
        total(lambda z: -cp.sqrt(z)),
        entrywise(lambda z: -0.5 * z**-0.5, 0.0),
        POSITIVE,
    ),
    Function("power 1.5", "power", total(lambda z: cp.abs(z) ** 1.5), power(1.5), MIXED),
    Function("cubed norm", "power", lambda z: cp.norm2(z) ** 3, radial(power(3)), MIXED),
    Function(
        "power 0.3",
        "power",
        total(lambda z: -(z**0.3)),
        entrywise(lambda z: -0.3 * z**-0.7, 0.0),
        POSITIVE,
    ),
    *(
        Function(name, "exponential", expression, decrement, direction, sizes=EXPONENTIAL_SIZES)
        for name, expression, decrement, direction in [
            ("exp", total(cp.exp), entrywise(np.exp), MIXED),
            ("log barrier", total(lambda z: -cp.log(z)), log_barrier, POSITIVE),
            (
                "entropy",
                total(lambda z: -cp.entr(z)),
                entrywise(lambda z: np.log(z) + 1, 0.0),
                POSITIVE,
            ),
            ("logistic", total(cp.logistic), entrywise(expit), MIXED),
            ("log_sum_exp", cp.log_sum_exp, log_sum_exp, MIXED),
        ]
    ),
    Function("nuclear norm", "semidefinite", cp.normNuc, singular(clip), TALL),
    Function("spectral norm", "semidefinite", cp.sigma_max, singular(top_magnitude), TALL),
    Function("largest eigenvalue", "semidefinite", cp.lambda_max, spectral(top), SYMMETRIC),
    Function(
        "trace on the cone",
        "semidefinite",
        cp.trace,
        spectral(lambda x, lam: np.minimum(x, 1 / lam)),
        SYMMETRIC,
        constraints=lambda z: [z >> 0],
    ),
    Function(
        "log_det",
        "semidefinite",
        lambda z: -cp.log_det(z),
        spectral(log_barrier),
        SYMMETRIC,
        sizes=EXPONENTIAL_SIZES,
    ),
]
