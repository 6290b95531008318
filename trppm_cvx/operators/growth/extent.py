"""How far the point z can move while the whole move dw has a given size, with an error bound.

Both sets that the dual gives are bounded through one `AugmentedSystem`:

    an ellipsoid,   dw'P dw + |B dw|^2 <= 1;
    a simplex,      -B dw >= 0, with a sum of at most 1.

Moves of z are measured across the directions in which f is constant. With no B, the ellipsoid gives
the least curvature of a quadratic.
"""

import math
from collections.abc import Iterator
from contextlib import suppress
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np
import scipy.sparse as sp
from scipy.linalg import eigh
from scipy.sparse.csgraph import connected_components

from trppm_cvx.conic import Array, ConeProgram
from trppm_cvx.conic.floats import EPS, Indices, norm
from trppm_cvx.conic.linalg.factor import Singular
from trppm_cvx.conic.presolve.balance import balance
from trppm_cvx.operators.growth.bound import AGREEMENT
from trppm_cvx.operators.growth.flat import FLAT, MOST_DENSE_ENTRIES, Flat, flat_directions
from trppm_cvx.operators.growth.least_squares import AugmentedSystem, Solved
from trppm_cvx.runtime.cached import cached_property
from trppm_cvx.runtime.progress import task

# The rows determine z if a random linear function of z is a combination of them to this share.
DETERMINED = 1e-7
# The solves take this many right-hand sides at once, between two looks at the clock.
BLOCK = 64
# All of this many normal samples are below their deviation over the margin with probability 2e-9.
SAMPLES, MARGIN = 8, 10.0
# A normal sample is this small with no more than this probability. After these rounds of the power
# method, that bounds the largest eigenvalue to within a third.
UNLUCKY, POWER_ROUNDS = 1e-13, 128
# Epigraph variables are seldom nested more deeply than this.
PRUNING_ROUNDS = 8

# The eigenvalues of a dense matrix with this side take some seconds.
MOST_COUPLED = 5000


@dataclass(frozen=True, eq=False)
class Radius:
    """The longest move of z in a set lies between two lengths, in about this direction."""

    lower: float
    upper: float
    direction: Array


class Extent:
    """The moves of z, which is the first part of dw, for one P, B and E."""

    def __init__(self, P: sp.sparray, B: sp.sparray, E: sp.sparray, unit: Array, flat: Flat):
        unit = unit.copy()
        unit[flat.pivots] = 0.0
        self.system, self.flat = AugmentedSystem(P, B, E, unit), flat
        self._n = n = flat.basis.shape[1]
        self._unit = self.system.unit[:n, None]

        f = np.zeros((unit.size, 1))
        f[:n] = np.random.default_rng(0).uniform(1, 2, (n, 1)) * (self._unit > 0)
        found = self.system.solve(f)
        rounding = FLAT * self.system.terms(found)[0].max()
        self.is_bounded = bool(np.abs(found.f_residual).max() <= min(rounding, DETERMINED))
        """Whether P and the rows determine z. Nothing else here means anything if they do not."""
        self.seems_fixed = bool(np.abs(found.v[:n]).max() <= DETERMINED)
        """Whether z hardly moves, as where the equalities alone determine it."""

    @cached_property
    def column_ranges(self) -> Array:
        """A generous bound on each entry of dw in the simplex, to weigh the rounding errors by."""
        return MARGIN * self.response(self.system.is_weighted * 1.0)

    def response(self, sizes: Array) -> Array:
        """How far each entry of dw moves when the rows change by these sizes, with random signs."""
        signs = np.random.default_rng(0).standard_normal((sizes.size, SAMPLES))
        return np.abs(self.system.solve(g=sizes[:, None] * signs).v).max(axis=1)

    def of_simplex(self) -> Radius:
        """The longest column of M, for the left inverse with dz = M (B dw) by least squares.

        If the rows are as many as the columns, those are the simplex's edges. Otherwise they only
        bound it, and the lower length is 0.
        """
        system, ranges = self.system, self.column_ranges
        squares, errors = np.zeros(system.row_unit.size), []
        for found in self._solves():
            squares += np.square(found.m).sum(axis=1)
            errors.append(ranges @ (np.abs(found.f_residual) + EPS * system.terms(found)[0]))
        squares *= system.is_weighted
        row = np.arange(squares.size) == squares.argmax()
        edge = system.solve(g=-1.0 * row[:, None])
        longest, error = math.sqrt(squares.max()), norm(np.concatenate(errors))
        is_square = row.size == np.count_nonzero(system.abs_C.sum(axis=0))
        is_edge = is_square and np.abs(edge.m[system.is_weighted]).max() <= DETERMINED
        return Radius(max(longest - error, 0.0) * is_edge, longest + error, self._move(edge)[:, 0])

    def can_list(self, most_coupled: int) -> bool:
        """Whether z falls into groups of at most this size, and `of_ellipsoid` fits in memory."""
        width = self._groups[1].max() + 1
        return bool(width <= most_coupled and width * self._n <= MOST_DENSE_ENTRIES)

    def of_ellipsoid(self) -> Radius:
        """The root of the largest eigenvalue of G, the block of the system's inverse for z."""
        blocks, squares = [], np.zeros(5)
        for found in self._solves():
            blocks.append(self._move(found))
            f_terms, g_terms = self.system.terms(found)
            f_error = np.abs(found.f_residual) + EPS * f_terms
            g_error = np.abs(found.g_residual) + EPS * g_terms
            parts = found.v, f_error, found.m, g_error, g_terms
            squares += [np.square(part).sum() for part in parts]
        v_size, f_miss, m_size, g_miss, g_size = np.sqrt(squares)
        # The system is symmetric, so an entry of G is off by one solution times another's residual.
        error = v_size * f_miss + m_size * g_miss
        value, direction = self._largest_eigenvalue(np.hstack(blocks))
        # An equality that the solves have missed only lets z move farther.
        lower = math.sqrt(max(value - error, 0.0)) if g_miss <= DETERMINED * g_size else 0.0
        return Radius(lower, math.sqrt(value + error), direction)

    def by_power_method(self, rounds: int = POWER_ROUNDS) -> Radius:
        """The same at any size, but less closely: |G^k x| is at least lambda^k |x_1|."""
        x, growth = np.random.default_rng(0).standard_normal((self._n, 1)), []
        for _ in range(rounds):
            x = self._move(self.system.solve(self._functionals(x)))
            growth.append(length := norm(x[:, 0]))
            x /= length
        bound = math.exp((np.log(growth).sum() - math.log(UNLUCKY)) / rounds) * (1 + DETERMINED)
        return Radius(math.sqrt(growth[-1]), math.sqrt(bound), x[:, 0])

    def _move(self, found: Solved) -> Array:
        return self.flat.across(self._unit * found.v[: self._n])

    def _functionals(self, directions: Array) -> Array:
        """The right-hand sides f for which f'dw is the move of z along each of these columns."""
        f = np.zeros((self.system.unit.size, directions.shape[1]))
        f[: self._n] = self._unit * self.flat.across(directions)
        return f

    def _solves(self) -> Iterator[Solved]:
        """A solve for each entry of z. One right-hand side serves an entry of every group."""
        place = self._groups[1]
        count = int(place.max()) + 1
        with task("Proving the growth of f from the dual", total=count) as shown:
            for shown.done in range(0, count, BLOCK):
                places = np.arange(shown.done, min(shown.done + BLOCK, count))
                yield self.system.solve(self._functionals(1.0 * (place[:, None] == places)))

    @cached_property
    def _groups(self) -> tuple[Indices, Indices]:
        """For each entry of z, the group of those that it is coupled with, and its place there."""
        n, rows = self._n, sp.csr_array(self.system.abs_C > 0, dtype=float)
        if len(self.flat.basis):
            return np.zeros(n, np.intp), np.arange(n)
        is_auxiliary = self.system.P.diagonal() == 0
        is_auxiliary[:n] = False
        for _ in range(PRUNING_ROUNDS):
            # A row with a column of its own holds nothing else, and so couples nothing.
            rows = rows[rows @ (is_auxiliary & (rows.sum(axis=0) == 1)) == 0]
        graph = sp.block_array([[self.system.abs_P, rows.T], [rows, None]])
        group = np.unique(connected_components(graph)[1][:n], return_inverse=True)[1]
        order, place = np.argsort(group, kind="stable"), np.empty(n, np.intp)
        place[order] = np.arange(n) - np.searchsorted(group[order], group[order])
        return group, place

    def _largest_eigenvalue(self, G: Array) -> tuple[float, Array]:
        """Each row of G is packed by the places in its group. The vector is given too."""
        group, largest, direction = self._groups[0], 0.0, np.zeros(self._n)
        gershgorin = np.zeros(group.max() + 1)
        np.maximum.at(gershgorin, group, np.abs(G).sum(axis=1))
        members = np.split(np.argsort(group, kind="stable"), np.cumsum(np.bincount(group))[:-1])
        for k in np.argsort(-gershgorin):
            if gershgorin[k] <= largest:
                break
            block, last = G[members[k], : members[k].size], members[k].size - 1
            (value,), vector = eigh((block + block.T) / 2, subset_by_index=(last, last))
            if value > largest:
                largest, direction = float(value), np.zeros(self._n)
                direction[members[k]] = vector[:, 0]
        return largest, direction


class Extents:
    """Makes the extents of one program. Its flat directions are sought only if they matter."""

    def __init__(self, program: ConeProgram) -> None:
        self._program, (self.unit, self.row_unit) = program, balance(program)

    @cached_property
    def flat(self) -> Flat:
        """The directions in which f is constant."""
        return flat_directions(self._program, self.unit)

    def is_fixed(self, extent: Extent, E: sp.sparray) -> bool:
        """Whether the extent's equalities alone determine z, so that f is an indicator."""
        no_cost = sp.csr_array(self._program.P.shape)
        return extent.seems_fixed and self.bounded(no_cost, E[:0], E) is not None

    def bounded(self, P: sp.sparray, B: sp.sparray, E: sp.sparray) -> Extent | None:
        """The extent, if P and the rows determine z apart from the flat directions."""
        no_flat = Flat.none(self._program.n)
        with suppress(Singular):
            if (extent := Extent(P, B, E, self.unit, no_flat)).is_bounded:
                self.flat = no_flat
                return extent
        with suppress(Singular):
            if (
                len(self.flat.basis)
                and (extent := Extent(P, B, E, self.unit, self.flat)).is_bounded
            ):
                return extent
        return None


class Curvature(NamedTuple):
    """Two bounds on one eigenvalue, which differ only by its rounding."""

    lower: float
    upper: float


def least_curvature(program: ConeProgram) -> Curvature | None:
    """The least positive eigenvalue of f's Hessian, if it can be had exactly.

    It is None for any other f. Across the edge of the domain the curvature is infinite, so that is
    an indicator's answer.
    """
    if program.is_indicator:
        return Curvature(math.inf, math.inf)
    if program.cones.zero < program.b.size:
        return None
    equalities, extents = sp.csr_array(program.A), Extents(program)
    extent = extents.bounded(program.P, equalities[:0], equalities)
    if extent is None or not extent.can_list(MOST_COUPLED):
        return None
    if extents.is_fixed(extent, equalities):
        return Curvature(math.inf, math.inf)
    radius = extent.of_ellipsoid()
    is_exact = radius.lower and radius.lower**2 >= radius.upper**2 * (1 - AGREEMENT)
    return Curvature(radius.upper**-2, radius.lower**-2) if is_exact else None
