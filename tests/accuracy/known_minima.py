"""Seeded models with many minimisers or none, whose truth is known by construction.

The data are small integers times a power of ten, so that they and the constructions are exact.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations

import cvxpy as cp
import numpy as np
from scipy.special import expit, logsumexp, softmax


@dataclass(frozen=True)
class Known:
    """A model, and what is known of it. An empty domain has the infimum inf."""

    expression: cp.Expression
    constraints: list[cp.Constraint]
    infimum: float
    start: np.ndarray
    is_attained: bool = True
    has_ray: bool = True
    """Whether a certificate shows that the domain is empty, or that f is unbounded."""
    nearest: np.ndarray | None = None
    """The minimiser nearest to the start."""
    is_too_flat: bool = False
    """Whether the slope sinks below rounding so far from the minimisers that none is nearest."""
    subgradient: np.ndarray | None = None
    """The one of least norm at the start."""


@dataclass(frozen=True)
class Loss:
    """An even convex function of the residual in CVXPY and in NumPy, and its gradient."""

    atom: Callable
    value: Callable
    gradient: Callable
    is_strict: bool = False
    """Whether f(r + d) + f(r - d) is least at r = 0 alone, whatever d is."""


def _norm(p):
    def gradient(r):
        return np.sign(r) * (abs(r) / np.linalg.norm(r, p)) ** (p - 1)

    return Loss(lambda r: cp.pnorm(r, p), lambda r: np.linalg.norm(r, p), gradient)


def _power(p):
    def atom(r):
        return cp.sum((cp.abs(r) if p % 2 else r) ** p)

    return Loss(
        atom, lambda r: sum(abs(r) ** p), lambda r: p * np.sign(r) * abs(r) ** (p - 1), True
    )


LOSSES = {
    "norm1": Loss(cp.norm1, lambda r: abs(r).sum(), np.sign),
    "norm2": _norm(2),
    "norm3": _norm(3),
    "norm_inf": Loss(
        cp.norm_inf, lambda r: abs(r).max(), lambda r: np.sign(r) * (abs(r) == abs(r).max())
    ),
    "squares": Loss(cp.sum_squares, lambda r: r @ r, lambda r: 2 * r, is_strict=True),
    "powers of 1.5": _power(1.5),
    "cubes": _power(3),
    "fourth powers": _power(4),
    "huber": Loss(
        lambda r: cp.sum(cp.huber(r)),
        lambda r: np.where(abs(r) > 1, 2 * abs(r) - 1, r * r).sum(),
        lambda r: 2 * np.clip(r, -1, 1),
    ),
    "dead zone": Loss(
        lambda r: cp.sum(cp.pos(cp.abs(r) - 0.5)),
        lambda r: np.maximum(abs(r) - 0.5, 0).sum(),
        lambda r: np.sign(r) * (abs(r) > 0.5),
    ),
    "logistic": Loss(
        lambda r: cp.sum(cp.logistic(r) + cp.logistic(-r)),
        lambda r: (np.logaddexp(0, r) + np.logaddexp(0, -r)).sum(),
        lambda r: expit(r) - expit(-r),
        is_strict=True,
    ),
    "soft maximum": Loss(
        lambda r: cp.log_sum_exp(cp.hstack([r, -r])),
        lambda r: logsumexp(np.r_[r, -r]),
        lambda r: np.subtract(*np.split(softmax(np.r_[r, -r]), 2)),
        is_strict=True,
    ),
}


def _integers(random, *shape, most=3):
    return random.integers(-most, most + 1, shape).astype(float)


def _of_rank(random, rows, columns, rank):
    """An integer matrix of exactly this rank, with no row of zeros."""
    while True:
        matrix = _integers(random, rank, columns)
        matrix = matrix if rows == rank else _integers(random, rows, rank, most=2) @ matrix
        if np.linalg.matrix_rank(matrix) == rank and matrix.any(axis=1).all():
            return matrix


def _size(random):
    return 10.0 ** random.integers(0, 7)


def _fit(random, rows, columns, rank):
    """A loss of M z - M p, or of that plus d and minus d together. Either is least at z = p."""
    name = random.choice(list(LOSSES))
    loss, size = LOSSES[name], _size(random)
    slope = random.choice([1.0, 1.0, size])
    M = slope * _of_rank(random, rows, columns, rank)
    planted = size / slope * _integers(random, columns, most=9)
    A, b, d = M, M @ planted, np.zeros(rows)
    if random.random() < 0.5:
        d = random.choice([1.0, size]) * _integers(random, rows)
        A, b, d = np.r_[M, M], np.r_[b + d, b - d], np.r_[d, -d]
    start = planted + size / slope * random.uniform(-3, 3, columns)
    is_affine = loss.is_strict or not (d.any() or name == "dead zone")
    nearest = start - np.linalg.pinv(M, 1e-10) @ M @ (start - planted) if is_affine else None
    residual = A @ start - b
    # The largest residual may be tied, if two rows are the same but for their sign.
    is_smooth = name != "norm_inf" or np.isclose(abs(residual), abs(residual).max()).sum() == 1
    gradient = A.T @ loss.gradient(residual) if is_smooth else None
    expression = loss.atom(A @ cp.Variable(columns) - b)
    # The slope at a residual r is then about exp(-d), or r^3 beside d^3.
    is_saturated = name in ("logistic", "soft maximum") and abs(d).max() > 3
    is_too_flat = is_saturated or (name in ("cubes", "fourth powers") and d.any() and not d.all())
    facts = {"nearest": nearest, "is_too_flat": is_too_flat, "subgradient": gradient}
    return Known(expression, [], loss.value(d), start, **facts)


def wide_fit(random):
    rows = random.integers(1, 6)
    return _fit(random, rows, rows + random.integers(1, 5), rows)


def rank_deficient_fit(random):
    rank = random.integers(1, 5)
    return _fit(random, rank + random.integers(1, 6), rank + random.integers(1, 4), rank)


def separable_hinge(random):
    """The minimisers of a hinge loss on separable data reach to infinity."""
    columns, size = random.integers(2, 6), _size(random)
    direction, A = random.integers(1, 4, columns), _integers(random, 8, columns)
    A = np.r_[A * np.sign(A @ direction)[:, None], [direction]]
    A = A[A.any(axis=1)] * random.choice([1.0, size])
    margins = cp.pos(size - A @ cp.Variable(columns))
    loss = random.choice([cp.sum, cp.sum_squares, cp.max, cp.norm2])
    return Known(loss(margins), [], 0.0, -size / abs(A).max() * random.uniform(1, 2, columns))


def kink(random):
    """The largest of some affine pieces that all meet at the start, above a floor."""
    columns, size = random.integers(2, 5), _size(random)
    point = size * _integers(random, columns, most=16) / 8
    slopes = _integers(random, random.integers(2, 5), columns, most=20) / 8
    least = _least_in_hull(slopes)
    pieces = cp.max(slopes @ (cp.Variable(columns) - point))
    infimum = -size if least.any() else 0.0
    return Known(cp.maximum(pieces, -size), [], infimum, point, subgradient=least)


def vertex(random):
    """A norm with a linear term, at its vertex. Its least subgradient there shrinks that term."""
    columns, size = random.integers(2, 5), _size(random)
    point, slope = size * _integers(random, columns, most=16) / 8, _integers(random, columns)
    weight, z = random.integers(1, 40) / 8 + 1 / 16, cp.Variable(columns)
    least = slope * max(1 - weight / (np.linalg.norm(slope) or 1.0), 0.0)
    cone = weight * cp.norm2(z - point) + slope @ (z - point)
    return Known(cp.maximum(cone, -size), [], -size * least.any(), point, subgradient=least)


def _least_in_hull(vectors):
    """The least point of the convex hull, in exact arithmetic, by trying every face."""
    vectors = np.array([[Fraction(entry) for entry in vector] for vector in vectors])
    for count in range(1, len(vectors) + 1):
        for face in map(list, combinations(range(len(vectors)), count)):
            gram, ones = vectors[face] @ vectors[face].T, np.full((count, 1), Fraction(1))
            system = np.block([[gram, ones, 0 * ones], [ones.T, 0 * ones[:1], ones[:1]]])
            weights = _solve(system)
            if weights is not None and min(weights[:count]) >= 0:
                least = weights[:count] @ vectors[face]
                if min(vectors @ least) >= least @ least:
                    return least.astype(float)
    raise AssertionError("Some face holds the least point.")


def _solve(system):
    """Gauss-Jordan on a matrix with its right-hand side, or None if it is singular."""
    for k in range(len(system)):
        rows = [i for i in range(k, len(system)) if system[i, k]]
        if not rows:
            return None
        system[[k, rows[0]]] = system[[rows[0], k]]
        pivot = system[k] / system[k, k]
        system -= np.outer(system[:, k], pivot)
        system[k] = pivot
    return system[:, -1]


def no_interior(random):
    """The distance from a point to the affine set M z = M p, which is written as inequalities."""
    rows, size = random.integers(1, 4), _size(random)
    columns = rows + random.integers(1, 4)
    M, planted = _of_rank(random, rows, columns, rows), size * _integers(random, columns, most=9)
    z = cp.Variable(columns)
    r = M @ z - M @ planted
    ways = [[r <= 0, cp.sum(r) >= 0], [r <= 0, r >= 0], [cp.norm1(r) <= 0], [cp.norm2(r) <= 0]]
    ways += [[cp.norm_inf(r) <= 0], [r == 0, cp.sum(r) <= 0], [cp.diag(r) >> 0, cp.sum(r) <= 0]]
    normal = size * M.T @ random.integers(1, 4, rows)
    loss = LOSSES[random.choice(["norm2", "squares"])]
    along = np.eye(columns) - np.linalg.pinv(M) @ M
    start = planted + along @ random.uniform(-size, size, columns)
    distance, constraints = loss.atom(z - planted - normal), ways[random.integers(len(ways))]
    return Known(distance, constraints, loss.value(normal), start, nearest=planted)


def semidefinite_face(random):
    """A zero on the diagonal confines X to a face, where <C, X> is an eigenvalue problem."""
    side, size = random.integers(3, 6), _size(random)
    C = _integers(random, side, side)
    C += C.T
    C[0, 1:] = C[1:, 0] = 0  # With a cost on these entries, no dual proves the minimum.
    X = cp.Variable((side, side), PSD=True)
    start = size * np.diag(np.arange(side) == 1)
    infimum = size * np.linalg.eigvalsh(C[1:, 1:])[0]
    return Known(cp.trace(C @ X), [X[0, 0] == 0, cp.trace(X) == size], infimum, start)


def far_minimiser(random):
    """The minimiser is much larger in one entry than in another."""
    a, b, c = *random.integers(1, 10, 2), 10.0 ** random.integers(0, 15)
    X, y = cp.Variable((2, 2), PSD=True), cp.Variable(2)
    models = [
        (-a * X[0, 1], [X[0, 0] == b, X[1, 1] <= c], -a * math.sqrt(b * c), np.diag([b, 0.0])),
        (-a * y[0], [y[0] ** 2 <= b * y[1], y[1] <= c], -a * math.sqrt(b * c), np.zeros(2)),
        (-a * cp.log(y[0]) + y[1] ** 2, [y[0] <= b * c], -a * math.log(b * c), np.ones(2)),
    ]
    return Known(*models[random.integers(len(models))])


def empty_with_ray(random):
    rows, size = random.integers(1, 4), _size(random)
    columns = rows + random.integers(1, 4)
    M, z = _of_rank(random, rows, columns, rows), cp.Variable(columns)
    r = M @ z - size * _integers(random, rows, most=9)
    miss = random.choice([1.0, size])
    # Equalities that disagree in their seventh digit would count as rounded data.
    disagreement = max(miss, size / 1000)
    ways = [[r <= 0, cp.sum(r) >= miss], [cp.norm2(r) <= size, r[0] >= size + miss]]
    ways += [[r == 0, cp.sum(r) == disagreement], [cp.diag(r) >> 0, cp.sum(r) <= -miss]]
    loss = LOSSES[random.choice(list(LOSSES))]
    return Known(loss.atom(z), ways[random.integers(len(ways))], math.inf, np.zeros(columns))


def unbounded_with_ray(random):
    """A wide fit, tilted along a direction in which it was constant."""
    rows, size = random.integers(1, 4), _size(random)
    columns = rows + random.integers(1, 4)
    M = _of_rank(random, rows + 1, columns, rows + 1)
    z, loss = cp.Variable(columns), LOSSES[random.choice(list(LOSSES))]
    fit = loss.atom(M[1:] @ z - size * _integers(random, rows, most=9))
    return Known(fit + M[0] @ z, [], -math.inf, random.uniform(-size, size, columns))


def empty_without_ray(random):
    """The constraints can be met ever more nearly, but only ever farther out."""
    a, b = random.integers(1, 30) / 10, _size(random) * random.integers(1, 30) / 10
    X, y = cp.Variable((2, 2), PSD=True), cp.Variable(2)
    models = [
        (a * X[1, 1], [X[0, 0] == 0, X[0, 1] == b], np.eye(2)),
        (cp.Constant(0) + 0 * X[1, 1], [X[0, 0] == 0, X[0, 1] == b], np.eye(2)),
        (a * y[1] ** 2, [cp.exp(y[0] - b) <= 0], np.ones(2)),
        (a * cp.abs(y[1] - b), [cp.inv_pos(y[0]) <= 0], np.ones(2)),
        (a * y[0], [cp.norm2(cp.hstack([y[0], b])) <= y[0], y[1] >= 0], np.ones(2)),
        (a * y[1] ** 2, [cp.logistic(y[0] + y[1]) <= 0], np.ones(2)),
    ]
    expression, constraints, start = models[random.integers(len(models))]
    return Known(expression, constraints, math.inf, start, has_ray=False)


def unbounded_without_ray(random):
    """f falls without end, but only along a curve."""
    a, b = random.integers(1, 30) / 10, _size(random) * random.integers(1, 30) / 10
    X, y = cp.Variable((2, 2), PSD=True), cp.Variable(2)
    models = [
        (-a * X[0, 1], [X[0, 0] == b], np.diag([b, 1.0])),
        (-a * y[0], [y[0] ** 2 <= b * y[1]], np.array([0.0, 1.0])),
        (-a * cp.sqrt(y[0]) + cp.abs(y[1] - b), [], np.ones(2)),
        (-a * cp.log(y[0] + y[1]) + (y[1] - b) ** 2, [], np.ones(2)),
        (-a * cp.geo_mean(y), [y[0] <= b], np.array([b, 1.0])),
        (-a * cp.log_det(X), [X[0, 0] <= b], np.diag([b, 1.0])),
        (-a * y[0], [cp.norm2(cp.hstack([2 * y[0], y[1] - b])) <= y[1] + b], np.array([0, b])),
    ]
    expression, constraints, start = models[random.integers(len(models))]
    return Known(expression, constraints, -math.inf, start, has_ray=False)


def not_attained(random):
    """f levels off towards an infimum that it never takes."""
    a, b = random.integers(1, 30) / 10, _size(random) * random.integers(1, 30) / 10
    X, y = cp.Variable((2, 2), PSD=True), cp.Variable(2)
    models = [
        (a * X[0, 0], [X[0, 1] == b], 0.0, np.full((2, 2), b)),
        (a * cp.exp(y[0]) + cp.abs(y[1] - b), [], 0.0, np.ones(2)),
        (a * cp.exp(y[0] - y[1]) + b, [], b, np.ones(2)),
        (a * cp.exp(y[0]) + y[1], [y[1] >= b], b, np.array([1.0, b])),
        (a * cp.inv_pos(y[0]) + (y[1] - b) ** 2, [], 0.0, np.ones(2)),
        (cp.sum(cp.logistic(-np.array([[a, 1], [1, b], [1, 1]]) @ y)), [], 0.0, np.zeros(2)),
        (cp.norm2(cp.hstack([y[0], b])) - y[0] + y[1] ** 2, [], 0.0, np.ones(2)),
    ]
    return Known(*models[random.integers(len(models))], is_attained=False)


WITH_A_MINIMUM = [wide_fit, rank_deficient_fit, separable_hinge, kink, vertex]
WITH_A_MINIMUM += [no_interior, semidefinite_face, far_minimiser]
WITH_A_RAY = [empty_with_ray, unbounded_with_ray]
WITHOUT_EITHER = [empty_without_ray, unbounded_without_ray, not_attained]
FAMILIES = {each.__name__: each for each in (*WITH_A_MINIMUM, *WITH_A_RAY, *WITHOUT_EITHER)}


def known_model(family, seed):
    return FAMILIES[family](np.random.default_rng([seed, list(FAMILIES).index(family)]))
