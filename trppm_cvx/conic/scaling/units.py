"""Units in which a step looks the same at every scale.

Each column and row is measured by how far it moves when the point moves by one step, and the
objective by how much it changes over that step. Then slacks, duals and residuals compare with 1,
whatever the size of x, of f, of the step and of each variable's unit.
"""

import math
from dataclasses import dataclass

import numpy as np

from trppm_cvx.conic.floats import EPS, TINY, Array, norm
from trppm_cvx.conic.presolve import Presolved
from trppm_cvx.conic.scaling.graph import ScalingGraph
from trppm_cvx.conic.subproblem import PrimalDual, Subproblem
from trppm_cvx.conic.tolerances import LEAST_LENGTH, LEAST_UNIT


@dataclass(frozen=True, slots=True, eq=False)
class Scaling:
    """The units of one step."""

    lengths: Array
    """For each variable, the step's expected length if all the others moved as it does."""
    gradient: float
    """The norm of the gradient's terms before they cancel, each weighted by its `shape`."""
    column: Array
    row: Array
    objective: float
    length: float
    """The largest of the lengths, which is the Euclidean one."""
    entry: float
    """The largest unit of a variable. The ball and the quadratic term are measured in it."""
    shape: Array
    """Each variable's unit, over `entry`."""

    @classmethod
    def of(
        cls, lengths: Array, gradient: float, column: Array, row: Array, objective: float
    ) -> "Scaling":
        """The scaling with what follows from these."""
        length, entry = float(lengths.max()), float(column[: lengths.size].max())
        return cls(lengths, gradient, column, row, objective, length, entry, lengths / length)

    def is_within(self, factor: float, lengths: Array) -> bool:
        """Whether each of these lengths is within the factor of its own."""
        ratios = lengths / self.lengths
        return bool(ratios.max() < factor and ratios.min() > 1 / factor)

    @property
    def mu_unit(self) -> float:
        """The unit of lam and of the ball's multiplier."""
        return self.objective / self.entry / self.entry

    @property
    def dual_unit(self) -> Array:
        """The unit of each row's dual."""
        return self.objective / self.row

    def project_dual(self, program: Presolved, y: Array) -> Array:
        """The point of the dual cones that is nearest to y, as measured in these units."""
        unit = self.dual_unit
        return program.project_dual(y / unit, self.row) * unit


def first_guess(program: Presolved, subproblem: Subproblem) -> tuple[PrimalDual, Array]:
    """The point that stays at x and knows nothing else, and the lengths to expect of the step."""
    x, size = subproblem.x, norm(subproblem.x / program.unit)
    w = np.concatenate([x, np.zeros(program.q.size - x.size)])
    # An x that is far smaller than the data says nothing of the scale.
    length = size if size > 100 * LEAST_UNIT * program.data_length else program.data_length or 1.0
    origin = PrimalDual(w, np.zeros(x.size), np.zeros(program.b.size), subproblem.lam)
    return origin, np.minimum(subproblem.radius, length * program.unit)


def natural_lengths(program: Presolved, point: PrimalDual) -> Array:
    """The lengths of the step, or of the point itself if it is a minimiser.

    No variable moves farther than the step does, either as it stands or in the variables' own
    units. But a minimiser may be far off in a variable that is still small, if the data say so.
    """
    unit = program.unit
    if point.mu == 0:
        own = max(norm(point.u / unit), norm(point.z / unit), program.finest_length)
        plain = max(norm(point.u), norm(point.z), program.finest_length * unit.min(), LEAST_LENGTH)
        return np.minimum(
            max(own, LEAST_LENGTH) * unit, np.maximum(plain, program.data_length * unit)
        )
    own = max(norm(point.u / unit), least_length(program, point.z / unit))
    return np.minimum(own * unit, max(norm(point.u), least_length(program, point.z)))


def least_length(program: Presolved, z: Array) -> float:
    """The shortest length for which rounding allows a scaling at the point z."""
    return max(LEAST_UNIT * max(norm(z), EPS * program.finest_length), LEAST_LENGTH)


def natural_gradient(graph: ScalingGraph, point: PrimalDual, lengths: Array) -> float:
    """The gradient scale at the point, which is never zero."""
    program, shape = graph.program, lengths / (length := float(lengths.max()))
    terms = program.cost_terms(np.abs(point.w)) + program.abs_At @ np.abs(point.y)
    if gradient := norm(terms[: program.n] * shape) + point.mu * norm(point.u * shape):
        return gradient
    # No term reaches z, so the scale is that of the costs on the other columns.
    column = _spread(graph, point.w, 0 * point.y, lengths, 0 * point.y)[0]
    change = column * program.cost_terms(np.abs(point.w) + column)
    return float(change.max()) / length or point.mu * length or 1.0


def newton_scaling(
    graph: ScalingGraph, point: PrimalDual, lengths: Array, gradient: float
) -> Scaling:
    """The scaling for refining or checking a point."""
    program, length = graph.program, float(lengths.max())
    objective = max(gradient * length / program.n, TINY)
    # Cones are resolved against the quadratic term, however small that is.
    weight = point.y / (objective * min(1.0, point.mu * length / gradient) or objective)
    least_row = LEAST_UNIT * program.slack_terms(np.abs(point.w))
    least_input = least_row.copy()
    linear = program.linear.rows
    least_input[linear] = 0.0
    column, row = _spread(graph, point.w, weight, lengths, least_input)
    row[linear] = np.maximum(row[linear], least_row[linear])
    # At the vertex of a cone, as at |z| = 0, a large dual cancels within the cone itself. The
    # objective's unit grows so that no dual is more than a hundred units.
    objective = max(objective, float(np.abs(point.y * row).max(initial=0.0)) / 100)
    return Scaling.of(lengths, gradient, column, row, objective)


def solver_scaling(graph: ScalingGraph, point: PrimalDual, lengths: Array, rough: bool) -> Scaling:
    """The scaling for a solver. The auxiliary columns of a `rough` point are not yet known."""
    program, length = graph.program, float(lengths.max())
    least_input = np.abs(program.slack(point.w))
    if not rough:
        # A solver must resolve a curved cone's whole slack, so that is at most ten units.
        least_input /= 10
        least_input[program.linear.rows] = 0.0
    weight = point.y * (program.n / (natural_gradient(graph, point, lengths) * length + TINY))
    column, row = _spread(graph, point.w, weight, lengths, least_input)
    change = column * (np.abs(program.P @ point.w + program.q) + program.abs_P @ column)
    objective = float(change.max()) or point.mu * length * length / program.n or 1.0
    return Scaling.of(lengths, objective * program.n / length, column, row, objective)


def _spread(
    graph: ScalingGraph, w: Array, weight: Array, lengths: Array, least_input: Array
) -> tuple[Array, Array]:
    """Pass the point's move on, level by level, to the units of all columns and rows."""
    program = graph.program
    s = program.slack(w)
    column = LEAST_UNIT * np.abs(w)
    column[: program.n] = entries = lengths / math.sqrt(program.n)
    column[graph.orphans] = np.maximum(np.abs(w[graph.orphans]), entries.max())
    row = np.empty(s.size)
    linear = program.linear.rows
    for level in (*graph.levels, None):
        move = np.maximum(graph.from_inputs @ column, least_input)
        row[linear] = move[linear]
        for block in level.blocks if level else graph.constraining:
            at = block.rows
            row[at] = block.units(s[at], weight[at], move[at], graph.output[at])
        if level:
            np.maximum.at(column, level.columns, row[level.rows] * level.gains)
    row[linear] = (graph.from_all @ column)[linear]
    return np.maximum(column, TINY), np.maximum(row, TINY)
