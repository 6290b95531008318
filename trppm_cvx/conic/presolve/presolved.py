"""A cone program laid out for Newton's method: its rows rewritten, and its cones in blocks."""

import copy
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from trppm_cvx.conic.cones import Cone, Linear
from trppm_cvx.conic.floats import Array
from trppm_cvx.conic.policy import Policy
from trppm_cvx.conic.presolve.balance import ALIKE, balance, relative_units
from trppm_cvx.conic.presolve.blocks import curved_blocks, semidefinite_layout
from trppm_cvx.conic.presolve.bounds import enclosing_box
from trppm_cvx.conic.presolve.operator import operator, with_transpose
from trppm_cvx.conic.presolve.rows import join, opposites, rotate
from trppm_cvx.conic.program import ConeProgram, same_pattern, with_values
from trppm_cvx.conic.second_check import SecondCheck
from trppm_cvx.runtime.cached import cached_property

# The units are kept while no column's largest entry has changed by more than this factor.
SAME_UNITS = ALIKE**0.5


class Presolved:
    """What every step on one program shares. Threads share it too, and only read it.

    If its equalities were reconciled, `compiled` is the program as it was before.
    """

    def __init__(self, given: ConeProgram, compiled: ConeProgram | None = None) -> None:
        self.second_check = SecondCheck(compiled or given, reconciled=compiled not in (None, given))
        self._pairs = opposites(given)
        joined, self._joining = join(given, self._pairs)
        data, rows, self._rotation, rotated = rotate(joined)
        self._to_data = sp.csc_array(rows @ self._joining)
        self._to_given = self._to_data.T
        self._is_as_given = not (self._pairs.size or rotated.any())
        self.n, self.owner = data.n, data.cones.owners()
        self.linear = Linear(data.cones.zero, data.cones.nonneg)
        self.turned_rows, self.matrix_free = semidefinite_layout(data)
        self.is_condensed = self.turned_rows.stop > 0 and not self.matrix_free
        self.curved = curved_blocks(data, rotated, turns=self.turned_rows.stop > 0)
        curved_cones = int(self.owner.max(initial=-1)) + 1 - self.linear.rows.stop
        self.policy = Policy.of(data.b.size, data.cones.nonneg, curved_cones, self.is_condensed)
        self.blocks: list[Cone] = [self.linear] if self.linear.owner.size else []
        self.blocks += self.curved
        self.entries, self._sizes = data.A.tocoo(), _sizes(given)
        self._balanced_for: Array | None = None
        self._take_matrix(data)
        self._take(given, data)

    def revised(self, given: ConeProgram) -> "Presolved | None":
        """The same layout for other numbers, if all of it still holds."""
        old = self.given
        is_alike = same_pattern(given.A, old.A) and same_pattern(given.P, old.P)
        # The units depend a little on the sizes of the other data.
        is_alike = (
            is_alike and given.cones == old.cones and _are_within(ALIKE, _sizes(given), self._sizes)
        )
        if not (is_alike and np.array_equal(opposites(given), self._pairs)):
            return None
        A = self.data.A if given.A is old.A else self._rewritten(given.A)
        if not same_pattern(A, self.data.A):
            return None
        other = copy.copy(self)
        vars(other).pop("gradient_entries", None)
        other.second_check = self.second_check.revised(given)
        # A joined row is the difference of two opposite ones, and so twice the first.
        b = given.b.copy() if self._is_as_given else given.b @ self._to_given
        b[: self._pairs.shape[1]] /= 2
        data = replace(given, A=A, b=b, cones=self.data.cones)
        if A is not self.data.A:
            other._take_matrix(data)
        other._take(given, data)
        return other

    def shares_layout(self, other: "Presolved") -> bool:
        """Whether the two are revisions of one program, and so have the same pattern."""
        return self.blocks is other.blocks

    def _rewritten(self, A: sp.csc_array) -> sp.csc_array:
        """A with its rows joined and rotated."""
        if self._is_as_given:
            return A
        A = sp.csc_array(self._to_data @ A)
        A.data[A.indices < self._pairs.shape[1]] /= 2
        return A.sorted_indices()

    def _take_matrix(self, data: ConeProgram) -> None:
        """Set all that depends on the numbers in A."""
        self.entries = entries = with_values(self.entries, data.A.data)
        self.A, self.At = with_transpose(data.A, data.n)
        # Sums of magnitudes, which tell how much of a residual is rounding.
        self.abs_A, self.abs_At = abs(self.A), abs(self.At)
        sizes, largest, before = np.abs(entries.data), np.zeros(data.q.size), self._balanced_for
        np.maximum.at(largest, entries.col, sizes)
        if before is None or not _are_within(SAME_UNITS, largest, before):
            self.unit = relative_units(balance(data)[0][: data.n])
            """Each variable's own unit. `data_length` and `finest_length` are in these units."""
            self._balanced_for = largest
        self._slopes, unit = np.zeros(data.b.size), np.concatenate([self.unit, 0 * data.q])
        np.maximum.at(self._slopes, entries.row, sizes * unit[entries.col])

    def _take(self, given: ConeProgram, data: ConeProgram) -> None:
        """Set all that depends on the costs and on the right-hand side."""
        self.given, self.data, self.q, self.b = given, data, data.q, data.b
        self.P, self.diagonal, self.box = operator(data.P), data.P.diagonal(), enclosing_box(given)
        self.abs_P, self.abs_q, self.abs_b = abs(self.P), np.abs(self.q), np.abs(self.b)
        # The distances from the origin to the model's kinks and bounds, or 0 if it has no scale.
        offset = np.concatenate([self.abs_b, self.abs_q[: self.n]])
        slope = np.concatenate([self._slopes, self.diagonal[: self.n] * self.unit])
        both = (offset > 0) & (slope > 0)
        lengths = offset[both] / slope[both] if both.any() else np.array([float(self.b.any())])
        self.data_length, self.finest_length = float(np.median(lengths)), float(lengths.min())

    @cached_property
    def gradient_entries(self) -> sp.coo_array:
        """[P, A'] as coordinates."""
        return sp.hstack([self.data.P, self.entries.T], format="coo")

    def slack(self, w: Array) -> Array:
        """b - A w."""
        return self.b - self.A @ w

    def slack_terms(self, size: Array) -> Array:
        """The size of the terms of each slack, where the columns have this size."""
        return self.abs_A @ size + self.abs_b

    def cost_terms(self, size: Array) -> Array:
        """Likewise for the gradient of the objective, P w + q."""
        return self.abs_P @ size + self.abs_q

    def per_cone(self, rows: Array) -> Array:
        """For each row, the sum of the magnitudes over its constraint."""
        return np.bincount(self.owner, np.abs(rows)).astype(float)[self.owner]

    def violation(self, s: Array, unit: Array) -> Array:
        """How far each entry of the slack s, in these units of the rows, is from its projection."""
        parts = (cones.project(s[cones.rows], unit[cones.rows]) for cones in self.blocks)
        return np.abs(s - np.concatenate([s[:0], *parts]))

    def project_dual(self, y: Array, unit: Array) -> Array:
        """The projection of y onto the dual cones, for rows in these units."""
        parts = (cones.project_dual(y[cones.rows], unit[cones.rows]) for cones in self.blocks)
        return np.concatenate([y[:0], *parts])

    def unrotated(self, rows: Array | sp.csr_array) -> Array | sp.csr_array:
        """The rows of A or b, with each rotated cone turned back to a standard one."""
        return self._rotation.T @ rows

    def dual_from_given(self, y: Array) -> Array:
        """The dual that stands for this one of the program as it was given."""
        return self._rotation @ (self._joining @ y)

    def dual_as_given(self, y: Array) -> Array:
        """The inverse of `dual_from_given`. One of two joined rows takes the whole dual."""
        cones, y = self.given.cones, y.copy() if self._is_as_given else self._to_given @ y
        rows = slice(cones.zero, cones.zero + cones.nonneg)
        y[rows] = np.maximum(y[rows], 0.0)
        return y


def _sizes(program: ConeProgram) -> Array:
    parts = program.P.data, program.q, program.b
    return np.array([np.abs(part).max(initial=0.0) for part in parts])


def _are_within(factor: float, sizes: Array, others: Array) -> bool:
    return bool(((sizes <= factor * others) & (others <= factor * sizes)).all())
