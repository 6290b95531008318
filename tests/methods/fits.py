"""A fit as a script would hold it: workers import these functions, with variables of their own."""

import time

import cvxpy as cp
import numpy as np

import trppm_cvx as tr

_random = np.random.default_rng(0)
A = _random.standard_normal((24, 3))
b = A @ [1.0, -2.0, 0.5] + _random.standard_t(2, 24)
x = cp.Variable(3)


def loss(A, b):
    return cp.sum_squares(A @ x - b) / len(b)


def mean_square(z):
    return np.mean((A @ z - b) ** 2)


def gradient(z):
    return 2 * A.T @ (A @ z - b) / len(b)


slope = cp.Parameter(3)
LINEAR = slope @ x


def noisy_gradient(state):
    """All its runs share one Parameter, and the pause lets another thread come between."""
    slope.value = gradient(state.x) + state.rng.standard_normal(3)
    time.sleep(0.002)
    return LINEAR


u, v = cp.Variable(2), cp.Variable(2)
PAIR = tr.Objective(cp.sum_squares(v - 2) + cp.sum_squares(u + 1), [u + v <= 0.5])


def noisy_pair(state):
    return cp.sum_squares(u + 1 + state.rng.normal()) + cp.sum_squares(v - 2)


p, q = cp.Variable(2, name="p"), cp.Variable(2, name="q")
NAMED = tr.Objective(cp.sum_squares(p - 1) + cp.sum_squares(q), [p + q >= 2])


def one_block(state):
    return (state.x[p] + state.rng.normal(size=2)) @ p


def ellipsoid(move):
    return cp.norm(cp.multiply([1.0, 2.0, 4.0], move))


def only_one(state):
    return cp.sum_squares(v - state.rng.normal())


stranger, weight = cp.Variable(3), cp.Parameter(nonneg=True, value=0.0)


def in_a_stranger(state):
    return cp.norm1(stranger)


def penalised(A, b):
    return loss(A, b) + weight * cp.norm1(x)


def reads_the_weight(state):
    return (gradient(state.x) + weight.value * np.sign(state.x) + state.rng.normal()) @ x


def length_of_slope(state):
    time.sleep(0.002)
    return np.linalg.norm(slope.value) / 10
