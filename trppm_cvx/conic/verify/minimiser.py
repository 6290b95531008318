"""Whether a primal-dual point with mu = 0 is a minimiser of f, and how far it is from one."""

import math
from dataclasses import dataclass, replace

import numpy as np

from trppm_cvx.conic.cones import Symmetric
from trppm_cvx.conic.floats import EPS, ROUNDING, TINY, Array, Mask, norm, random_vector
from trppm_cvx.conic.kkt import KKT, Conditions, corrected
from trppm_cvx.conic.linalg.factor import Singular
from trppm_cvx.conic.linalg.system import Factors
from trppm_cvx.conic.policy import FINE
from trppm_cvx.conic.presolve import Presolved
from trppm_cvx.conic.scaling.graph import ScalingGraph
from trppm_cvx.conic.scaling.units import Scaling, natural_lengths
from trppm_cvx.conic.subproblem import PrimalDual, Subproblem
from trppm_cvx.conic.tolerances import (
    BINDING_MARGIN,
    FLAT_TOL,
    MARGIN,
    NEGLIGIBLE,
    NULL_ATOL,
    SLACK_BOUNDARY_TOL,
    ULPS,
)
from trppm_cvx.conic.verify.correction import REFINEMENTS, Correction, LinearModel


@dataclass(frozen=True, eq=False)
class Optimality:
    """What a point says of the minimum and of the minimisers."""

    residual: float
    """The largest of the relative duality gap and the primal and dual infeasibility."""
    scaling: Scaling
    distance: float = math.inf
    """The estimated distance to a minimiser."""
    uncertainty: float = math.inf
    """How far rounding may move the set of minimisers, where f is nearly flat across it."""
    binding: Mask | None = None
    """The rows whose constraint has a dual that is more than rounding."""
    corrected: PrimalDual | None = None
    resolved: bool = False
    """Whether the curved cones hide nothing below their rounding, as they do at a flat minimum."""
    to_only_minimiser: float = math.inf
    """The estimated distance to the minimiser, if there is seen to be no other."""


def optimality(kkt: KKT, x: Array, point: PrimalDual) -> Optimality:
    """Test the `Residuals` of a minimiser, and estimate its distance from one.

    That distance is Newton's correction, or more if a term is too flat for that to see. The nearest
    minimiser also counts how far rounding may move the optimal face. The duals mark that face only
    if the curved cones are strictly complementary and hide no violation. If P and the binding
    constraints alone hold z, the minimiser is unique, and so the nearest.

    If the point is a prox, its quadratic term is dropped, but still tells how small a dual is real.
    """
    program, free = kkt.program, Subproblem(x, math.inf, 0.0)
    prox_mu, point = point.mu, replace(point, mu=0.0)
    lengths = natural_lengths(program, point)
    mu = float(prox_mu * norm(point.u * program.unit) / lengths.max())
    scaling = kkt.scaling(replace(point, mu=mu), lengths)

    residual = Residuals(program, point, scaling).worst()
    now = kkt.conditions(free, point, scaling, FINE, mu)
    try:
        tests = _Linearised(kkt, point, now)
    except Singular:
        return Optimality(residual, scaling)
    # At a prox, the quadratic term may be all that holds z.
    is_held = mu == 0 and norm(tests.null_w[: program.n]) <= NULL_ATOL

    distance = tests.newton_distance(is_prox=prox_mu > 0)
    if program.curved and not is_held:
        distance = max(distance, tests.flat_distance(all_free=mu > 0))
    uncertainty = tests.rounding_of_face()
    weak = tests.weakly_active()
    resolved = tests.is_resolved(weak)
    marks_face = resolved and not weak.any() and not program.matrix_free
    face = tests.binding if marks_face else None
    better = corrected(free, point, now, tests.factors, tests.fix.dw, tests.fix.dy)
    # This comes last, since its factorisation takes the place of the first.
    to_only = tests.distance_if_unique(distance + uncertainty) if is_held else math.inf
    return Optimality(residual, scaling, distance, uncertainty, face, better, resolved, to_only)


class Residuals:
    """The duality gap and the infeasibilities, which do not ask which rows are active.

    They are in the model's units, and y is first projected onto the dual cones.
    """

    def __init__(self, program: Presolved, point: PrimalDual, scaling: Scaling) -> None:
        self._program, self._scaling = program, scaling
        self.size = np.abs(point.w)
        self.s, self.y = program.slack(point.w), scaling.project_dual(program, point.y)
        self.slack_terms = program.slack_terms(self.size)
        self.cost_terms = program.cost_terms(self.size)
        self.violation = program.violation(self.s / scaling.row, scaling.row) * scaling.row
        self.gradient = np.abs(program.P @ point.w + program.q + program.At @ self.y)

    def worst(self) -> float:
        """The largest of the three, each relative to its terms and less their rounding."""
        terms = self.cost_terms + self._program.abs_At @ np.abs(self.y)
        gradient = np.maximum(self.gradient - ROUNDING * terms, 0.0)
        gap = self._duality_gap(gradient)
        each = self._primal_infeasibility(), self._dual_infeasibility(gradient), gap
        return float(max(each)) if math.isfinite(sum(each)) else math.inf

    def _primal_infeasibility(self) -> float:
        return ((self.violation - ROUNDING * self.slack_terms) / self._scaling.row).max(initial=0.0)

    def _dual_infeasibility(self, gradient: Array) -> float:
        unit = self._scaling.column
        return (gradient * unit).max() / (((self.cost_terms + gradient) * unit).max() + TINY)

    def _duality_gap(self, gradient: Array) -> float:
        """s'y, with what either infeasibility may hide of it, over the terms of the objective."""
        y, row, terms = self.y, self._scaling.row, self.slack_terms
        first_curved = self._program.linear.rows.stop
        # A kink is placed only to the rounding of the step, even where its own terms vanish.
        rounding = ROUNDING * np.where(np.arange(y.size) < first_curved, terms + row, terms)
        gap = float(abs(self.s @ y) + np.abs(y) @ (self.violation - rounding))
        gap += float(gradient @ self.size)
        gap += EPS * float((np.abs(y) * row)[first_curved:].sum())
        return float(gap / (self.cost_terms @ self.size + max(gap, 0.0) + TINY))


class _Linearised(LinearModel):
    """The tests that need the linearised conditions. Vectors are scaled, and distances are not."""

    def __init__(self, kkt: KKT, point: PrimalDual, now: Conditions) -> None:
        super().__init__(kkt, point, now, kkt.shift(now, 0.0))
        self._kkt, program = kkt, kkt.program
        self.fix = self._newton_correction()
        self.null_w, self._null_y = self._null_direction(self.factors)
        self._null_rows = self.row_change(self.null_w)
        self._dual = program.per_cone(now.dual + self.fix.dy)
        self.binding = self._binding()
        self._slack = program.slack(point.w) / now.scaling.row
        rounding = ULPS * EPS * program.slack_terms(np.abs(point.w))
        is_zero = np.abs(self._slack) * now.scaling.row <= rounding
        self._clean_slack = np.where(is_zero, 0.0, self._slack)

    def _newton_correction(self) -> Correction:
        fix = self.correction()
        for _ in range(REFINEMENTS):
            if norm(fix.dw) < EPS:
                break
            # Where f is flat, rounding over the regularisation makes w drift. This takes it out.
            fix.dw -= self.factors(self.shift * fix.dw)[0]
        return fix

    def _null_direction(self, factors: Factors) -> tuple[Array, Array]:
        """A right-hand side as large as the regularisation moves w by a unit wherever f is flat."""
        return factors(self.shift * random_vector(self.shift.size))

    def _binding(self) -> Mask:
        """The rows whose dual exceeds its change by Newton's correction or the regularisation."""
        linear = self.program.linear.rows
        binding = self._dual > self.program.per_cone(self.fix.dy)
        binding[linear] &= self._dual[linear] > BINDING_MARGIN * np.abs(self._null_y[linear])
        return binding

    def newton_distance(self, is_prox: bool) -> float:
        """The length of Newton's correction, if it solves the linearised conditions."""
        program, fix = self.program, self.fix
        is_solved = fix.dual_unexplained <= NEGLIGIBLE
        # Another column that must move may meet a constraint that takes z along, so it counts too.
        distance = (norm(fix.dw) + fix.hidden) * self.now.scaling.entry if is_solved else math.inf
        if is_prox and program.curved:
            # A cone's curvature grows with its dual. If that was mostly the prox's doing, as from
            # outside the domain, the correction along the cone is too short by the same factor.
            shrinkage = program.per_cone(self.now.dual) / (self._dual + ROUNDING)
            distance *= max(shrinkage[program.linear.rows.stop :].max() / MARGIN, 1.0)
        return distance

    def flat_distance(self, all_free: bool) -> float:
        """The distance to the minima of terms that are too flat for Newton's correction to see."""
        free = (np.abs(self._null_rows) > NULL_ATOL) | all_free
        s, y = self._clean_slack, self.now.dual
        move = _distance_to_flat_minima(self._kkt.graph, s, y, self.binding, free)
        return move * self.now.scaling.entry

    def rounding_of_face(self) -> float:
        """How far rounding may move the optimal face, where f has curvature, however little.

        That follows from how far the null direction leaves the face: through P, or along a cone.
        """
        program, column = self.program, self.now.scaling.column
        by_P = np.abs(program.P @ (self.null_w * column)) / (program.abs_P @ column + TINY)
        # Over a curved cone, this sums to the square of the move along the boundary, times the
        # curvature |y| / |s|.
        work = self._null_rows * self._null_y * self.binding
        s, y = np.minimum(program.per_cone(self._slack), 1.0), program.per_cone(self.now.dual)
        squares = 0.0
        for cones in program.curved:
            total = np.abs(np.bincount(cones.owner, work[cones.rows]))[cones.owner]
            squares = max(squares, (total * s[cones.rows] / (y[cones.rows] + TINY)).max())
        across = max(float(by_P.max()), math.sqrt(squares))
        return across * self.now.scaling.entry * EPS / FINE.regularisation

    def weakly_active(self) -> Mask:
        """The curved cones that fail strict complementarity: on the boundary, with no dual."""
        program, s, row = self.program, self._clean_slack, self.now.scaling.row
        move = SLACK_BOUNDARY_TOL * random_vector(s.size)
        outside = program.violation(s + move, row) + program.violation(s - move, row)
        weak = (program.per_cone(outside) > 0) & ~self.binding
        weak[program.linear.rows] = False
        return weak

    def is_resolved(self, weak: Mask) -> bool:
        """Whether the cones that could hide a violation are met, and no weak one must move."""
        s = self._clean_slack * self.now.scaling.row
        tested = [c for c in self.program.curved if weak.any() or not isinstance(c, Symmetric)]
        if not all(cones.includes(s[cones.rows], SLACK_BOUNDARY_TOL) for cones in tested):
            return False
        # A cone whose dual is only rounding may still hold z, through a column that must move.
        return bool((np.abs(self.row_change(self.fix.dw)[weak]) <= NEGLIGIBLE).all())

    def distance_if_unique(self, to_any: float) -> float:
        """The distance to the only minimiser, which is at most `to_any`. Else infinity."""
        if not (sensitivity := self._sensitivity()) < math.inf:
            return math.inf
        fix, shift = self.fix, self.shift
        # Whatever else is left to move adds no more than this to the dual residual.
        left = max(self.now.residual, EPS) * shift.size**0.5 + norm(shift * fix.dw)
        unseen = sensitivity * (left + fix.dual_unexplained)
        move = norm(fix.dw[: self.program.n]) + fix.hidden + unseen
        return min(move * self.now.scaling.entry, to_any)

    def _sensitivity(self) -> float:
        """The move of z per unit of dual residual, under P and the binding constraints alone.

        All minimisers have one P w and complement those duals, so there is one if these hold z.
        """
        program, kept = self.program, self.binding.copy()
        kept[: program.data.cones.zero] = True
        jacobians = [
            replace(jacobian, entries=jacobian.entries * kept[cones.rows][cones.pattern[1]])
            for cones, jacobian in zip(program.blocks, self.now.jacobians, strict=True)
        ]
        try:
            factors = self._kkt.factor(replace(self.now, jacobians=jacobians), self.shift)
        except Singular:
            return math.inf
        move = norm(self._null_direction(factors)[0][: program.n])
        return max(move / FINE.regularisation, 1.0) if move <= NULL_ATOL else math.inf


def _distance_to_flat_minima(
    graph: ScalingGraph, s: Array, y: Array, binding: Mask, free: Mask
) -> float:
    """The scaled move that takes the argument of each flat term to zero.

    A flat term is a cone t >= |v|^p that has a cost, or a chain of them, as s^8 is beside a kink.
    Its slope is lost in the rounding of larger terms, but v itself shows how far its minimum is.
    s and y are the scaled slack and dual. Only `free` rows count, which nothing else holds.
    """
    program = graph.program
    argument = np.zeros(s.size, dtype=bool)
    for cones in program.curved:
        argument[cones.rows] = cones.argument
    has_cost = (program.q != 0) & (np.arange(program.q.size) >= program.n)
    flat = program.per_cone((binding + program.abs_A @ (1.0 * has_cost)) * graph.output) > 0
    flat &= argument & (program.per_cone(s * argument) < FLAT_TOL)
    flat &= program.per_cone(y * argument) <= FLAT_TOL * program.per_cone(y)
    if not flat.any():
        return 0.0
    for level in reversed(graph.levels):
        # An argument that is itself the value of a cone is zero only with that cone's argument.
        defining = np.zeros(s.size)
        defining[level.rows[(program.abs_At @ flat.astype(float))[level.columns] > 0]] = 1.0
        inner = argument & (program.per_cone(defining) > 0)
        values = np.zeros(program.q.size)
        values[level.columns] = program.per_cone(argument * 1.0)[level.rows]
        flat = flat & (program.abs_A @ values == 0) | inner
    return float(np.abs(s[flat & free]).max(initial=0.0))
