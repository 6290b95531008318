"""The conic program of one step, which Clarabel or SCS solves.

It is the program of f with lam added to the diagonal of P, for the quadratic term, and with one
more second-order cone, for the ball. It is built as the user wrote f, or in the step's own scale.
"""

import math
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from trppm_cvx.conic.floats import ROUNDING, Array, norm
from trppm_cvx.conic.presolve import Presolved
from trppm_cvx.conic.program import ConeProgram
from trppm_cvx.conic.scaling.units import Scaling
from trppm_cvx.conic.solve.solvers import Solver
from trppm_cvx.conic.subproblem import PrimalDual, Subproblem

# A constraint or a ball this many steps away only spoils the solver's scaling.
FAR = 1e3
# A solver that stops this far towards the ball's edge, or less, has left the ball slack.
INSIDE = 0.99


def solve_plain(program: Presolved, solver: Solver, subproblem: Subproblem) -> PrimalDual | None:
    """What the solver makes of the step without any help, as it would through CVXPY."""
    given, x, lam = program.given, subproblem.x, subproblem.lam
    own = np.arange(given.q.size) < given.n
    step = replace(given, P=given.P + sp.diags_array(lam * own), q=given.q.copy())
    step.q[own] -= lam * x
    found = _solve(step, solver, -x, np.ones(x.size), subproblem.radius)
    if found is None:
        return None
    w, y, multiplier = found
    return PrimalDual(w, w[own] - x, program.dual_from_given(y), lam + multiplier)


def solve_scaled(
    program: Presolved, solver: Solver, subproblem: Subproblem, start: PrimalDual, scaling: Scaling
) -> PrimalDual | None:
    """Solve for the move from the start, in the units of the scaling."""
    n, column, entry, lam = program.n, scaling.column, scaling.entry, subproblem.lam
    s = program.slack(start.w)
    # A violation that is only the rounding of the start would put it out of a tiny ball's reach.
    s[np.abs(s) <= ROUNDING * program.slack_terms(np.abs(start.w))] = 0.0
    row, linear = scaling.row.copy(), program.linear.rows
    row[linear] = np.maximum(row[linear], np.abs(s[linear]) / FAR)
    rows = sp.diags_array(1 / row, format="csr")
    if program.curved:
        maps = [cones.standard_form(row[cones.rows]) for cones in program.blocks]
        rows = sp.block_diag(maps, format="csr") @ rows

    unit = max(scaling.objective, lam * entry * entry)
    P = _scale_columns(_scale_columns(program.data.P, column).T.tocsc(), column / unit)
    P += sp.diags_array(np.where(np.arange(column.size) < n, lam * column**2 / unit, 0.0))
    q = program.P @ start.w + program.q
    q[:n] += lam * start.u
    A = rows @ _scale_columns(program.data.A, column)
    step = ConeProgram(P, q * column / unit, 0.0, A, rows @ s, program.data.cones, n)

    radius = subproblem.radius if subproblem.radius <= FAR * scaling.length else math.inf
    found = _solve(step, solver, start.u / entry, scaling.shape, radius / entry)
    if found is None:
        return None
    dw, y, multiplier = found
    mu = lam + multiplier * unit / entry / entry
    return start.moved(subproblem.x, dw * column, unit * (rows.T @ y), mu)


def _solve(
    step: ConeProgram, solver: Solver, start: Array, shape: Array, radius: float
) -> tuple[Array, Array, float] | None:
    """The primal, the dual and the multiplier of the ball |start + shape w[:n]| <= radius."""
    answer = solver.solve(step if radius == math.inf else _with_ball(step, start, shape, radius))
    if answer is None:
        return None
    if radius == math.inf:
        return answer.primal, answer.dual, 0.0
    first = step.cones.zero + step.cones.nonneg
    is_active = norm(start + shape * answer.primal[: step.n]) > INSIDE * radius
    dual = np.delete(answer.dual, slice(first, first + step.n + 1))
    return answer.primal, dual, max(answer.dual[first], 0.0) / radius if is_active else 0.0


def _scale_columns(matrix: sp.csc_array, scale: Array) -> sp.csc_array:
    data = matrix.data * np.repeat(scale, np.diff(matrix.indptr))
    return sp.csc_array((data, matrix.indices, matrix.indptr), shape=matrix.shape)


def _with_ball(program: ConeProgram, start: Array, shape: Array, radius: float) -> ConeProgram:
    """Add |start + shape w[:n]| <= radius, as the first second-order cone."""
    n, cones = program.n, program.cones
    cut = cones.zero + cones.nonneg
    entries = program.A.tocoo()
    row = np.r_[entries.row + (n + 1) * (entries.row >= cut), cut + 1 + np.arange(n)]
    A = sp.csc_array(
        (np.r_[entries.data, -shape], (row, np.r_[entries.col, np.arange(n)])),
        shape=(program.b.size + n + 1, program.q.size),
    )
    b = np.r_[program.b[:cut], radius, start, program.b[cut:]]
    cones = replace(cones, second_order=(n + 1, *cones.second_order))
    return replace(program, A=A, b=b, cones=cones)
