"""Units in which a step looks the same at every scale.

Each column and row is measured by how far it moves when the point moves by one step, and the
objective by the work that its forces do over that step. Then slacks, duals and residuals compare
with 1, whatever the size of x, of f and of the step.
"""

import math
from dataclasses import dataclass

import numpy as np

from trppm_cvx.conic.cones.base import EPS, TINY
from trppm_cvx.conic.program import Array
from trppm_cvx.conic.scaling.form import Form
from trppm_cvx.conic.scaling.lineage import Lineage
from trppm_cvx.conic.state import Candidate, Question, norm

# No unit is below this fraction of what it measures, so that rounding stays 1e-7 of a unit.
LEAST_UNIT = 1e-9
# A step that is zero has no scale of its own.
LEAST_LENGTH = 1e-100
# Nor has the force of an f without costs. This is its least share of the quadratic term's pull.
LEAST_FORCE = 1e-30
# No dual is more than this many units.
MOST_DUAL = 100.0
# An x this much smaller than the data says nothing of the scale.
NEAR_ORIGIN = 1e-7
# A curved cone is no flatter than this to a solver, which must resolve its whole slack.
SOLVER_CURVED_UNIT = 0.1


@dataclass(frozen=True, slots=True, eq=False)
class Frame:
    """The units of one step."""

    length: float
    """The step's expected length."""
    force: float
    """The norm of the gradient's terms before they cancel."""
    column: Array
    row: Array
    energy: float
    """The objective's unit."""

    @property
    def mu_unit(self) -> float:
        """The unit of lam and of the ball's multiplier."""
        return float(self.energy / self.column[0] / self.column[0])

    def resembles(self, other: "Frame", factor: float) -> bool:
        """Whether all units agree within the factor."""
        mine = np.concatenate([self.column, self.row, [self.energy]])
        ratio = mine / np.concatenate([other.column, other.row, [other.energy]])
        return bool(1 / factor <= ratio.min() and ratio.max() <= factor)


def first_guess(form: Form, question: Question) -> tuple[Candidate, float]:
    """The candidate that stays at x and knows nothing else, and a length to expect of the step."""
    w = np.concatenate([question.x, np.zeros(form.q.size - form.n)])
    size = norm(question.x)
    length = size if size > NEAR_ORIGIN * form.data_length else form.data_length or 1.0
    origin = Candidate(w, np.zeros(form.n), np.zeros(form.b.size), question.lam)
    return origin, min(question.radius, length)


def natural_length(form: Form, at: Candidate) -> float:
    """The length for which to frame the candidate."""
    return max(norm(at.u), least_length(form, at.w[: form.n]))


def least_length(form: Form, z: Array) -> float:
    """The finest frame that rounding allows at the point z."""
    return max(LEAST_UNIT * magnitude(form, z), LEAST_LENGTH)


def magnitude(form: Form, z: Array) -> float:
    """The size of a point, which is never finer than the rounding of the data."""
    return max(norm(z), EPS * form.finest_length)


def natural_force(form: Form, at: Candidate, length: float) -> float:
    """The force for which to frame the candidate."""
    terms = form.abs_P @ np.abs(at.w) + form.abs_q + form.abs_At @ np.abs(at.y)
    force = norm(terms[: form.n]) + at.mu * norm(at.u)
    if force and not form.costly.size:
        return max(force, LEAST_FORCE * at.mu * length)
    return force or at.mu * length or 1.0


def newton_frame(form: Form, lineage: Lineage, at: Candidate, length: float, force: float) -> Frame:
    """The frame for refining a candidate."""
    energy = max(force * length / form.n, TINY)
    # Cones are resolved against the work of the quadratic term, however faint that is.
    price = at.y / (energy * min(1.0, at.mu * length / force) or energy)
    least_row = LEAST_UNIT * (form.abs_A @ np.abs(at.w) + form.abs_b)
    least_input = least_row.copy()
    least_input[form.linear.rows] = 0.0
    column, row = _spread(form, lineage, at.w, price, length, least_input)
    linear = form.linear.rows
    row[linear] = np.maximum(row[linear], least_row[linear])
    # At the vertex of a cone, as at |z| = 0, a large dual cancels within the cone itself.
    energy = max(energy, float(np.abs(at.y * row).max(initial=0.0)) / MOST_DUAL)
    return Frame(length, force, column, row, energy)


def solver_frame(form: Form, lineage: Lineage, at: Candidate, length: float, rough: bool) -> Frame:
    """The frame for a solver. The auxiliary columns of a `rough` candidate are not yet known."""
    least_input = np.abs(form.b - form.A @ at.w)
    if not rough:
        least_input *= SOLVER_CURVED_UNIT
        least_input[form.linear.rows] = 0.0
    price = at.y * (form.n / (natural_force(form, at, length) * length + TINY))
    column, row = _spread(form, lineage, at.w, price, length, least_input)
    work = column * (np.abs(form.P @ at.w + form.q) + form.abs_P @ column)
    energy = float(work.max()) or at.mu * length**2 / form.n or 1.0
    return Frame(length, energy * form.n / length, column, row, energy)


def blank_columns(form: Form, lineage: Lineage, z: Array, length: float) -> Array:
    """The columns' units as the point alone tells them."""
    w, nothing = np.concatenate([z, np.zeros(form.q.size - form.n)]), np.zeros(form.b.size)
    return _spread(form, lineage, w, nothing, length, nothing)[0]


def _spread(
    form: Form, lineage: Lineage, w: Array, price: Array, length: float, least_input: Array
) -> tuple[Array, Array]:
    """Pass the point's move on, level by level, to the units of all columns and rows."""
    entry = length / math.sqrt(form.n)
    s = form.b - form.A @ w
    column = LEAST_UNIT * np.abs(w)
    column[: form.n] = entry
    column[lineage.orphans] = np.maximum(np.abs(w[lineage.orphans]), entry)
    row = np.empty(s.size)
    linear = form.linear.rows
    for level in (*lineage.levels, None):
        reach = np.maximum(lineage.from_inputs @ column, least_input)
        row[linear] = reach[linear]
        for block in level.blocks if level else lineage.constraining:
            at = block.rows
            row[at] = block.units(s[at], price[at], reach[at], lineage.output[at])
        if level:
            np.maximum.at(column, level.columns, row[level.rows] * level.gains)
    row[linear] = (lineage.from_all @ column)[linear]
    return np.maximum(column, TINY), np.maximum(row, TINY)
