"""Seeks a certificate that there is no solution, and raises if the checker accepts it.

That is a property of the data alone, so both are done on the program in its balanced units.
"""

import math
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from trppm_cvx.conic.floats import ROUNDING, TINY, Array, norm
from trppm_cvx.conic.presolve import Presolved
from trppm_cvx.conic.presolve.balance import balanced
from trppm_cvx.conic.program import ConeProgram
from trppm_cvx.conic.solve.budget import Budget
from trppm_cvx.conic.solve.loop import Loop
from trppm_cvx.conic.solve.solvers import Solver
from trppm_cvx.conic.subproblem import Subproblem
from trppm_cvx.conic.tolerances import RAY_RTOL
from trppm_cvx.conic.verify.certificates import (
    Recession,
    farkas_certificate,
    proves_not_attained,
    proves_unbounded,
)
from trppm_cvx.errors import InfeasibleError, SolverError, UnboundedError


def emptiness(program: ConeProgram, solver: Solver, budget: Budget) -> tuple[Array | None, bool]:
    """A checked certificate that the domain is empty, and else whether it surely has a point.

    It minimises the violation r of b - A w + r in K. The dual of that program is a certificate.
    """
    given, _, row = balanced(program)
    (rows, columns), size = given.A.shape, np.abs(given.b).max(initial=0.0)
    if size == 0:
        return None, True
    P = sp.diags_array(np.repeat([0.0, 1.0], [columns, rows]), format="csc")
    A = sp.hstack([given.A, -sp.eye_array(rows)], format="csc")
    relaxed = ConeProgram(P, np.zeros(columns + rows), 0.0, A, given.b / size, given.cones, columns)
    least = Subproblem(np.zeros(columns), math.inf, 0.0)
    if (found := Loop.on(relaxed, solver, budget.work).solve(least, budget)) is None:
        return None, False
    violation, presolved = found.point.w[columns:], Presolved(given)
    if (y := farkas_certificate(presolved, presolved.dual_from_given(violation))) is not None:
        y = presolved.dual_as_given(y) / row
        return y / -(program.b @ y), False
    terms = abs(given.A) @ np.abs(found.point.z) + np.abs(given.b) / size
    terms = np.bincount(owner := given.cones.owners(), terms)[owner]
    return None, bool((np.abs(violation) <= RAY_RTOL * terms + ROUNDING * terms.max()).all())


def refuse_empty(loop: Loop, budget: Budget) -> bool:
    """Raise InfeasibleError if the domain is empty. Otherwise say whether it surely has a point."""
    certificate, has_point = emptiness(loop.kkt.program.given, loop.solver, budget)
    if certificate is not None:
        raise InfeasibleError("The domain of f is empty.")
    return has_point


def refuse_unbounded(loop: Loop, subproblem: Subproblem, budget: Budget) -> None:
    """Raise UnboundedError if the objective falls without end from a feasible point."""
    given, column, _ = balanced(loop.kkt.program.given)
    program, n = Presolved(given), given.n
    # A ball or a quadratic term holds z, so that only the other columns can run off.
    held = n if subproblem.lam > 0 or subproblem.radius < math.inf else 0
    recession = Recession.of(program)
    chain: list[Array] = []
    while program.q[held:].any() and budget.can_call:
        descent = _direction(loop, recession, held, -program.q, budget)
        if proves_unbounded(program, [*chain, descent]):
            error = UnboundedError(NO_VALUE if held else NO_MINIMUM)
            # The point goes straight if the later directions move only the other columns.
            first, *later = (d[:n] * column[:n] for d in (*chain, descent))
            error.direction = first / norm(first) if first.any() and not np.any(later) else None
            if not refuse_empty(loop, budget):
                raise SolverError(UNDECIDED) from error
            raise error
        if not program.curved:
            return
        chain.append(_opening_direction(loop, recession, held, budget))
        before, recession = recession, recession.after(chain[-1])
        has_released_rows = np.isnan(recession.sign).sum() > np.isnan(before.sign).sum()
        if not has_released_rows:
            return


def is_not_attained(loop: Loop, y: Array, budget: Budget) -> bool:
    """Whether a direction shows that no point attains the infimum, which the dual y proves."""
    presolved = loop.kkt.program
    if np.isnan(Recession.of(presolved).sign[presolved.linear.rows.stop :]).all():
        # No curved cone has a row that could grow, in these units or in any other.
        return False
    given, _, row = balanced(presolved.given)
    program = Presolved(given)
    direction = _opening_direction(loop, Recession.of(program), 0, budget)
    dual = program.dual_from_given(presolved.dual_as_given(y) * row)
    return proves_not_attained(program, direction, dual)


def _opening_direction(loop: Loop, recession: Recession, held: int, budget: Budget) -> Array:
    """Ask every row that has a sign to grow, with the same weight whatever its scale."""
    program = recession.program
    weights = np.nan_to_num(recession.sign) / (program.abs_A @ np.ones(program.q.size) + TINY)
    return _direction(loop, recession, held, -(program.At @ weights), budget)


def _direction(loop: Loop, recession: Recession, held: int, wish: Array, budget: Budget) -> Array:
    """The allowed direction nearest to the wish, or zero."""
    program, sign = recession.program, recession.sign
    A, signed = sp.csr_array(program.data.A), np.abs(sign) == 1
    equalities = sp.vstack([sp.eye_array(held, wish.size), program.data.P, A[sign == 0]], "csr")
    equalities = equalities[np.diff(equalities.indptr) > 0]
    inequalities = sp.vstack([sp.diags_array(sign[signed]) @ A[signed], program.q[None]], "csr")
    inequalities = inequalities[np.diff(inequalities.indptr) > 0]
    cones = program.data.cones.without(~recession.curved)
    cones = replace(cones, zero=equalities.shape[0], nonneg=inequalities.shape[0])
    curved = sp.csr_array(program.unrotated(A))[recession.curved]
    A = sp.vstack([equalities, inequalities, curved], "csc")
    allowed = ConeProgram.indicator(A, np.zeros(A.shape[0]), cones, wish.size)
    inner = Loop.on(allowed, loop.solver, budget.work)
    d = wish
    # The second projection takes away the rounding of the wish, which may be far longer than d.
    for _ in range(2):
        found = inner.solve(Subproblem(d / norm(d), math.inf, 1.0), budget) if d.any() else None
        d = np.where(np.abs(found.point.z) > RAY_RTOL, found.point.z, 0.0) if found else 0 * d
    return d


NO_MINIMUM = (
    "f is unbounded below, so it has no minimiser. Add the constraint or the term that is missing. "
    "Steps with a finite radius or with lam > 0 can be taken all the same."
)
UNDECIDED = (
    "f has no minimum, but it could not be decided why: it is unbounded below if its domain has a "
    "point, and the constraints miss each other by no more than rounding. Loosen or correct them."
)
NO_VALUE = (
    "f is -inf at a point: the variables that are minimised out can lower it without end. Check "
    "that the constraints bound each of them from the right side."
)
