"""Random sums of scalar atoms at random scales, whose prox is one scalar root per coordinate."""

import cvxpy as cp
import numpy as np
import pytest
from scipy.special import expit

import trppm_cvx as tr
from tests.accuracy.functions import root
from tests.accuracy.suite import step_error

ATOMS = [
    (cp.abs, np.sign),
    (cp.square, lambda t: 2 * t),
    (cp.huber, lambda t: 2 * np.clip(t, -1, 1)),
    (cp.logistic, expit),
    (lambda t: t**4, lambda t: 4 * t**3),
    (lambda t: cp.abs(t) ** 1.5, lambda t: 1.5 * np.sign(t) * abs(t) ** 0.5),
    (lambda t: cp.pos(t) ** 3, lambda t: 3 * max(t, 0) ** 2),
    (lambda t: cp.maximum(t**2, t + 2), lambda t: 1.0 if -1 < t < 2 else 2 * t),
    (lambda t: cp.lambda_max(cp.bmat([[t, 1], [1, -t]])), lambda t: t / np.hypot(t, 1)),
]


def scalar_decrement(terms, x, lam, size):
    def balance(u):
        slopes = (weight * slope((x - centre - u) / size) for slope, weight, centre in terms)
        return lam * u - sum(slopes) / size

    reach = 1e-20 * size
    while not balance(-reach) <= 0 <= balance(reach):
        reach *= 100
    return root(balance, -reach, reach)


@pytest.mark.parametrize("seed", range(60))
def test_a_chain_of_steps_of_every_kind(seed):
    random = np.random.default_rng(seed)
    size, scale = 10 ** random.uniform(-4, 3), 10 ** random.uniform(-6, 6)
    z, model, terms = cp.Variable(3), 0, [[], [], []]
    for k in (0, 1, 2, *random.integers(3, size=2)):
        atom, slope = ATOMS[random.integers(len(ATOMS))]
        weight, centre = scale * 10 ** random.uniform(-1, 1), size * random.normal()
        model += weight * atom((z[k] - centre) / size)
        terms[k].append((slope, weight, centre))
    f = tr.Objective(model, solver=("CLARABEL", "SCS")[seed % 2])

    x = 3 * size * random.normal(size=3)
    for radii, share in [(np.inf, 1), (1, 0), (1, 0.3), (1, 1), (3, 1)]:
        mu = scale / size**2 * 10 ** random.uniform(0, 4)
        decrement = np.array([scalar_decrement(terms[k], x[k], mu, size) for k in range(3)])
        step = tr.step(f, x, radius=radii * np.linalg.norm(decrement), lam=share * mu)
        assert step_error(step.x, x, decrement) <= 1e-9
        x = x - decrement
