"""One step as one conic program, shifted and scaled, for Clarabel or SCS."""

import math
from dataclasses import dataclass, replace

import numpy as np
import scipy.sparse as sp

from trppm_cvx.conic.program import Array, ConeProgram
from trppm_cvx.conic.scaling.form import Form
from trppm_cvx.conic.scaling.frame import Frame
from trppm_cvx.conic.solvers import Claim, Solver
from trppm_cvx.conic.state import Candidate, Question, norm

# A constraint or a ball this many steps away only spoils the solver's scaling.
FAR = 1e3
# A certificate of infeasibility must rule out all points within this many units.
CERTIFIED_RANGE = 1e4


@dataclass(frozen=True, eq=False)
class Outcome:
    """A solver's candidate, or None, and what its certificate proves instead, if it is sound."""

    at: Candidate | None
    proved: Claim | None = None


def solve_cold(
    form: Form, solver: Solver, question: Question, at: Candidate, frame: Frame
) -> Outcome:
    """Solve for the move from the candidate, in the units of the frame."""
    n, column, entry = form.n, frame.column, frame.column[0]
    s = form.b - form.A @ at.w
    row, linear = frame.row.copy(), form.linear.rows
    row[linear] = np.maximum(row[linear], np.abs(s[linear]) / FAR)
    rows = sp.diags_array(1 / row, format="csr")
    if form.curved:
        maps = [block.standard_form(row[block.rows]) for block in form.blocks]
        rows = sp.block_diag(maps, format="csr") @ rows
    A, b = rows @ _scale_columns(form.program.A, column), rows @ s

    energy = max(frame.energy, question.lam * entry * entry)
    P = _scale_columns(_scale_columns(form.program.P, column).T.tocsc(), column / energy)
    P += sp.diags_array(np.where(np.arange(column.size) < n, question.lam * entry**2 / energy, 0.0))
    q = form.P @ at.w + form.q
    q[:n] += question.lam * at.u
    program = ConeProgram(P, q * column / energy, 0.0, A, b, form.program.cones, n)

    radius = min(question.radius, FAR * frame.length)
    has_ball = question.lam == 0 or radius == question.radius
    if has_ball:
        program = _with_ball(program, at.u / entry, radius / entry)
    answer = solver.solve(program)
    if answer.claim is Claim.INFEASIBLE and _proves_infeasible(program, answer.dual):
        return Outcome(None, answer.claim)
    if answer.claim is Claim.UNBOUNDED and _proves_unbounded(program, answer.primal):
        return Outcome(None, answer.claim)
    if answer.claim is not Claim.POINT or not math.isfinite(norm(answer.dual)):
        return Outcome(None)

    dual, mu = answer.dual, question.lam
    if has_ball:
        mu += max(dual[linear.stop], 0.0) * energy / (entry * radius)
        dual = np.delete(dual, slice(linear.stop, linear.stop + n + 1))
    return Outcome(at.moved(question.x, answer.primal * column, energy * (rows.T @ dual), mu))


def _scale_columns(matrix: sp.csc_array, scale: Array) -> sp.csc_array:
    data = matrix.data * np.repeat(scale, np.diff(matrix.indptr))
    return sp.csc_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)


def _with_ball(program: ConeProgram, start: Array, radius: float) -> ConeProgram:
    """Add |start + w[:n]| <= radius, as the first second-order cone."""
    n, cones = program.n, program.cones
    cut = cones.zero + cones.nonneg
    entries = program.A.tocoo()
    row = np.r_[entries.row + (n + 1) * (entries.row >= cut), cut + 1 + np.arange(n)]
    A = sp.csc_array(
        (np.r_[entries.data, -np.ones(n)], (row, np.r_[entries.col, np.arange(n)])),
        shape=(program.b.size + n + 1, program.q.size),
    )
    b = np.r_[program.b[:cut], radius, start, program.b[cut:]]
    return replace(
        program, A=A, b=b, cones=replace(cones, second_order=(n + 1, *cones.second_order))
    )


def _proves_infeasible(program: ConeProgram, y: Array) -> bool:
    """Farkas: for y in the dual cone, any feasible w has y'A w <= y'b."""
    cones = program.cones
    signed = y[cones.zero : cones.zero + cones.nonneg].min(initial=0.0) >= 0
    return bool(signed and CERTIFIED_RANGE * np.abs(program.A.T @ y).max() < -(program.b @ y))


def _proves_unbounded(program: ConeProgram, ray: Array) -> bool:
    """Whether the objective falls along a ray that keeps the point and the linear rows."""
    cones, moves = program.cones, program.A @ ray
    drift = np.r_[
        np.abs(ray[: program.n]),
        np.abs(program.P @ ray),
        np.abs(moves[: cones.zero]),
        moves[cones.zero : cones.zero + cones.nonneg],
    ]
    return bool(CERTIFIED_RANGE * drift.max() < -(program.q @ ray))
