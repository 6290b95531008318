"""Seeded models whose constant of growth is known by exact arithmetic or from eigenvalues.

Each is g(u) for u = units * z - shift, with small integers as the data of g. So a variable's unit
and the place of the minimiser can be anything, and the truth still needs no solver.
"""

from dataclasses import dataclass
from fractions import Fraction
from itertools import combinations

import cvxpy as cp
import mpmath
import numpy as np

import trppm_cvx as tr
from trppm_cvx.model import oracle_of
from trppm_cvx.operators.growth import Growth


@dataclass(frozen=True)
class Known:
    f: tr.Objective
    x0: np.ndarray
    q: float
    least: float
    """The best constant is at least this, from any distance on."""
    most: object
    """A function of that distance, which the best constant does not exceed."""

    def judge(self, bound):
        """What is wrong with a `SharpnessBound`, if anything. The truth is rounded only once."""
        if bound.kind != "estimate" and not 0 < bound.alpha <= self.most(bound.eps) * (1 + 1e-15):
            return f"{bound} is above {self.most(bound.eps)}"
        if not bound.upper >= self.least * (1 - 1e-15):
            return f"{bound} is below {self.least}"
        return None


class Frame:
    """The units and the shift. Two seeds in three vary the units, and one in four is far out."""

    def __init__(self, random, seed, size):
        self.units = 10.0 ** random.integers(-7, 8, size) if seed % 3 else np.ones(size)
        shift = random.normal(size=size) * [0, 1, 1e3, 1e7][seed // 3 % 4]
        self.u = cp.multiply(self.units, cp.Variable(size)) - shift
        self.x0 = (shift + 3 * random.normal(size=size)) / self.units

    def exact(self, rows):
        """Rows that act on u, as rational rows that act on z."""
        units = [Fraction(unit) for unit in self.units]
        return [[int(a) * unit for a, unit in zip(row, units, strict=True)] for row in rows]


def null_space(rows, size):
    """A rational basis, by Gauss-Jordan elimination."""
    reduced = {}
    for row in rows:
        for pivot, other in reduced.items():
            row = [a - row[pivot] * b for a, b in zip(row, other, strict=True)]
        if (pivot := next((k for k, a in enumerate(row) if a), None)) is None:
            continue
        row = [a / row[pivot] for a in row]
        for k, other in reduced.items():
            reduced[k] = [a - other[pivot] * b for a, b in zip(other, row, strict=True)]
        reduced[pivot] = row
    return [
        [-reduced[k][free] if k in reduced else Fraction(k == free) for k in range(size)]
        for free in range(size)
        if free not in reduced
    ]


def dot(left, right):
    return sum(a * b for a, b in zip(left, right, strict=True))


def integer_rows(random, count, size, rank):
    """Rows of at most this rank, with some zeros among their entries."""
    mixing = np.eye(size, dtype=int) if rank == size else random.integers(-1, 3, (rank, size))
    return random.integers(-3, 4, (count, rank)) @ mixing


def polyhedral(seed, *, extra_kinks=0, flat=0, walls=0):
    """|kinks u|_1 + |others u - offsets|_1 + tilt'u with walls u <= 0, which is least at u = 0.

    Its flattest direction lies on all but one of as many kinks and walls as it has dimensions.
    """
    random = np.random.default_rng([seed, extra_kinks, flat, walls])
    for _ in range(1000):
        rank = int(random.integers(max(walls, 1), 5))
        size, count = rank + flat, rank + extra_kinks - walls
        rows = integer_rows(random, count + walls + 2, size, rank)
        (kinks, sides, others), offsets = np.split(rows, [count, -2]), random.integers(1, 4, 2)
        tilt = others.sum(axis=0) + random.integers(-7, 8, count) / 8 @ kinks - sides.sum(axis=0)
        if np.linalg.matrix_rank(rows[:-2]) == rank and rows.any(axis=1).all():
            break
    frame = Frame(random, seed, size)
    u = frame.u
    terms = cp.norm1(others @ u - offsets) + tilt @ u + (cp.norm1(kinks @ u) if count else 0)
    f = tr.Objective(terms, [sides @ u <= 0] if walls else [])

    kinks, sides, others, (tilt,) = map(frame.exact, (kinks, sides, others, [8 * tilt]))
    constant = null_space(kinks + sides, size)

    def gap(move):
        far = sum(
            abs(dot(row, move) - int(b)) - int(b) for row, b in zip(others, offsets, strict=True)
        )
        return sum(abs(dot(row, move)) for row in kinks) + far + dot(tilt, move) / 8

    def slope(edge, distance):
        """gap / d on the edge, at this distance or a hair beyond it."""
        with mpmath.workdps(60):
            length = mpmath.sqrt(
                mpmath.mpf((square := dot(edge, edge)).numerator) / square.denominator
            )
            length = Fraction(int(length * 10**90), 10**90)
        distance = Fraction(distance) or Fraction(1, 10**30)
        return float(gap([a * distance / length for a in edge]) / distance)

    lines = (null_space([*some, *constant], size) for some in combinations(kinks + sides, rank - 1))
    edges = [[side * a for a in line[0]] for line in lines if len(line) == 1 for side in (1, -1)]
    edges = [edge for edge in edges if all(dot(row, edge) <= 0 for row in sides)]
    flattest = min(edges, key=lambda edge: slope(edge, 0))
    return Known(f, frame.x0, 1, slope(flattest, 0), lambda eps: slope(flattest, eps))


def box_of_minimisers(seed):
    """The gap is a weighted sum of the entries of the move out of a box."""
    random = np.random.default_rng(seed)
    frame = Frame(random, seed, size := int(random.integers(1, 4)))
    weights = random.integers(1, 5, size)
    f = tr.Objective(weights @ cp.pos(cp.abs(frame.u) - random.integers(0, 2, size) / 4))
    alpha = float((weights * frame.units).min())
    return Known(f, frame.x0, 1, alpha, lambda _: alpha)


def least_eigenvalue(rows, equalities, size):
    """The least positive |rows z|^2 / |z|^2, across the null space and within the equalities."""
    basis = null_space(equalities + null_space(rows + equalities, size), size)
    if not basis:
        return np.inf
    with mpmath.workdps(120):
        Z, A = (
            mpmath.matrix([[mpmath.mpf(a.numerator) / a.denominator for a in row] for row in part])
            for part in (basis, rows)
        )
        root = A * Z.T * mpmath.cholesky(Z * Z.T).T ** -1
        return float(min(mpmath.eigsy(root.T * root, eigvals_only=True)))


def quadratic(seed, *, flat=0, equalities=0, walls=0, kinks=0):
    """|A u|^2 + |K u|_1. A wall through the minimiser leaves one side of each eigenvector."""
    random = np.random.default_rng([seed, flat, equalities, walls, kinks])
    for _ in range(1000):
        rank = int(random.integers(1 + equalities + kinks, 5))
        rows = integer_rows(random, rank + 1 + equalities + walls + kinks, rank + flat, rank)
        if np.linalg.matrix_rank(rows[: rank + 1]) == rank and rows.any(axis=1).all():
            break
    A, E, W, K = np.split(rows, np.cumsum([rank + 1, equalities, walls]))
    frame = Frame(random, seed, size := rank + flat)
    u = frame.u
    constraints = [E @ u == 0] * equalities + [W @ u <= 0] * walls
    f = tr.Objective(cp.sum_squares(A @ u) + (cp.norm1(K @ u) if kinks else 0), constraints)
    A, E, K = map(frame.exact, (A, E, K))
    most = least_eigenvalue(A, E + K, size)
    return Known(f, frame.x0, 2, least_eigenvalue(A, E, size), lambda _: most)


def curved(seed, *, power=1, ridge=False):
    """|A u|^power, through second-order cones. A ridge |A u|^2 gives the dual a hold."""
    random = np.random.default_rng([seed, power, ridge])
    size = int(random.integers(2, 4))
    A = np.vstack([np.eye(size, dtype=int), integer_rows(random, 2, size, size)])
    frame = Frame(random, seed, size)
    least = least_eigenvalue(frame.exact(A), [], size)
    image = A @ frame.u
    if ridge:
        f = tr.Objective(cp.norm(image) ** 4 + cp.sum_squares(image))
        return Known(f, frame.x0, 2, least, lambda eps: least + (least * eps) ** 2)
    alpha = least ** (power / 2)
    return Known(tr.Objective(cp.norm(image) ** power), frame.x0, power, alpha, lambda _: alpha)


FAMILIES = {
    "vertex": polyhedral,
    "vertex on walls": lambda seed: polyhedral(seed, walls=2),
    "degenerate vertex": lambda seed: polyhedral(seed, extra_kinks=2),
    "degenerate vertex on a wall": lambda seed: polyhedral(seed, extra_kinks=2, walls=1),
    "flat directions": lambda seed: polyhedral(seed, flat=2),
    "degenerate and flat": lambda seed: polyhedral(seed, extra_kinks=1, flat=1),
    "box of minimisers": box_of_minimisers,
    "quadratic": quadratic,
    "singular quadratic": lambda seed: quadratic(seed, flat=2),
    "quadratic with an equality": lambda seed: quadratic(seed, flat=seed % 2, equalities=1),
    "quadratic on a wall": lambda seed: quadratic(seed, flat=seed % 2, walls=1),
    "quadratic with a kink": lambda seed: quadratic(seed, kinks=1),
    "cone": curved,
    "squared cone": lambda seed: curved(seed, power=2),
    "curved with a ridge": lambda seed: curved(seed, ridge=True),
}


def growth_of(f, x0):
    return Growth(oracle_of(f), x0)
