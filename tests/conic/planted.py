"""Degenerate cone programs whose optimal face, and the nearest point of it, are known.

The minimiser w, its slack s and its dual y are drawn first, with s'y = 0, and the data follow from
the optimality conditions. The start is w plus a normal to the optimal face, so w is the nearest.
"""

from dataclasses import dataclass

import cvxpy as cp
import numpy as np

import trppm_cvx as tr

KINDS = ("linear", "quadratic", "second-order", "semidefinite")
FLAWS = ("none", "redundant", "nearly dependent", "not strict", "no interior", "badly scaled")
SIZE = 14


@dataclass(frozen=True)
class Planted:
    f: tr.Objective
    minimum: float
    start: np.ndarray
    nearest: np.ndarray


def planted(kind, flaw, seed):
    random = np.random.default_rng([seed, KINDS.index(kind), FLAWS.index(flaw)])
    z, w = cp.Variable(SIZE), random.normal(size=SIZE)

    # Rows a'z <= a'w + s: three bind with a dual, and eight are slack.
    A = random.normal(size=(11, SIZE))
    s, y = np.r_[np.zeros(3), random.uniform(0.5, 2, 8)], np.r_[random.uniform(0.5, 2, 3), [0] * 8]
    # The weights of the rows in the normal. A row that is an equality on the face takes any sign.
    weights = np.r_[random.normal(size=3), np.zeros(8)]
    if flaw == "redundant":
        A[3], A[4], s[3:5] = A[0], A[1] + A[2], 0
    elif flaw == "nearly dependent":
        A[1] = A[0] + 1e-5 * A[1]
    elif flaw == "not strict":
        s[3:6], weights[3] = 0, 1
    elif flaw == "no interior":
        A[5], s[3:6] = -A[3] - A[4], 0
        weights[3:5] = random.normal(size=2)
    gradient, normal = -A.T @ y, A.T @ weights
    unit = 10 ** random.uniform(-4, 4, 11) if flaw == "badly scaled" else np.ones(11)
    constraints, curvature = [(unit[:, None] * A) @ z <= unit * (A @ w + s)], 0

    if kind == "quadratic":
        R = random.normal(size=(4, SIZE))
        curvature = cp.sum_squares(R @ z - R @ w)
        normal += R.T @ random.normal(size=4)
    elif kind == "second-order":
        # One cone is at its apex, one on a ray, and one is slack.
        ray = np.r_[1, np.linalg.qr(random.normal(size=(2, 1)))[0][:, 0]]
        inner, mirror = np.array([2.0, 1.0, 0.0]), np.array([1, -1, -1])
        across = np.cross(ray, random.normal(size=3))
        for slack, dual, move in [
            (0 * ray, inner, random.normal(size=3)),
            (ray, mirror * ray, across),
            (inner, 0 * ray, 0 * ray),
        ]:
            G = random.normal(size=(3, SIZE))
            rows = G @ z + (slack - G @ w)
            constraints.append(cp.SOC(rows[0], rows[1:]))
            gradient, normal = gradient + G.T @ dual, normal + G.T @ move
    elif kind == "semidefinite":
        # The dual has rank one, and the slack fills the rest unless complementarity is not strict.
        basis = np.linalg.qr(random.normal(size=(4, 4)))[0]
        slack = (basis * [0, 0 if flaw == "not strict" else 1, 1, 2]) @ basis.T
        G = random.normal(size=(SIZE, 4, 4))
        G = (G + G.mT).reshape(SIZE, 16).T
        constraints.append(cp.reshape(G @ z + (slack.ravel() - G @ w), (4, 4), order="C") >> 0)
        gradient += G.T @ np.outer(basis[:, 0], basis[:, 0]).ravel()
        normal += G.T @ np.outer(basis[:, 0], random.normal(size=4)).ravel()

    scale = 10 ** random.uniform(-4, 4) if flaw == "badly scaled" else 1.0
    f = tr.Objective(scale * (gradient @ z + curvature), constraints)
    return Planted(f, scale * gradient @ w, w + normal / np.linalg.norm(normal), w)
