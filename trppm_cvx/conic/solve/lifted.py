"""The step in a norm N other than the Euclidean one, as the nearest minimiser of

    f(z) + lam/2 s^2   subject to   N(z - x) <= s <= t.

Its columns are those of f, then s, then those that N adds. Only b depends on x and t.
"""

import math
from dataclasses import replace

import numpy as np
import scipy.sparse as sp

from trppm_cvx.conic.floats import ROUNDING
from trppm_cvx.conic.program import ConeProgram, Cones
from trppm_cvx.conic.subproblem import Gauge, Subproblem
from trppm_cvx.conic.tolerances import ACCURATE
from trppm_cvx.conic.verify.check import check_lifted
from trppm_cvx.conic.verify.solution import Solution


class Lifted:
    """The cone data of the steps with a ball, or of those without one."""

    def __init__(self, f: ConeProgram, norm: ConeProgram, has_ball: bool) -> None:
        n, own, added = f.n, f.q.size, norm.q.size - norm.n
        # The rows N(v) <= s and s <= t, in the columns of N and then s.
        bounds = sp.csc_array(np.array([[*norm.q, -1.0], [*(0 * norm.q), 1.0]])[: 1 + has_ball])
        rows = sp.vstack([bounds, sp.hstack([norm.A, sp.csc_array((norm.b.size, 1))])], "csc")
        blank = sp.csc_array((rows.shape[0], own - n))
        new = sp.hstack([rows[:, :n], blank, rows[:, [-1]], rows[:, n:-1]])
        A = sp.vstack([sp.hstack([f.A, sp.csc_array((f.b.size, 1 + added))]), new], "csr")
        b = np.r_[f.b, [-norm.offset, 0.0][: 1 + has_ball], norm.b]
        cones, order = f.cones.joined(Cones(nonneg=1 + has_ball), norm.cones)
        self._shift = sp.vstack([sp.csr_array((f.b.size, n)), rows[:, :n]], "csr")[order]
        """The columns of z in the rows of the norm. Through them x enters b."""
        self._ball = int(np.flatnonzero(order == f.b.size + has_ball)[0])
        self._f, self.norm, self._added, self._lam = f, norm, added, math.nan
        q = np.r_[f.q, np.zeros(1 + added)]
        self._data = ConeProgram(f.P, q, f.offset, sp.csc_array(A[order]), b[order], cones, n)

    def program(self, step: Subproblem) -> ConeProgram:
        """The program whose minimisers are that step."""
        if step.lam != self._lam:
            weights = sp.diags_array(np.r_[step.lam, np.zeros(self._added)])
            P = sp.csc_array(sp.block_diag([self._f.P, weights]))
            P.eliminate_zeros()
            self._lam, self._data = step.lam, replace(self._data, P=P)
        b = self._data.b + self._shift @ step.x
        if step.radius < math.inf:
            b[self._ball] = step.radius
        return replace(self._data, b=b)

    def step_of(self, minimiser: Solution, step: Subproblem, gauge: Gauge) -> Solution:
        """A minimiser of that program, read as the step on f."""
        y, point, radius = minimiser.dual(), minimiser.primal_dual, step.radius
        length, rounding = gauge.length(point.u), ROUNDING * gauge.length(step.x)
        is_active = length >= radius * (1 - ACCURATE) - rounding
        multiplier = max(float(y[self._ball]), 0.0) / radius if is_active else 0.0
        found = check_lifted(minimiser, step.lam, is_active)
        # A step with a multiplier is on the ball, though x plus a short one loses its digits.
        may_be_on_ball = found.accurate and abs(length - radius) <= found.error * length + rounding
        return replace(
            found,
            value=self._f.value(point.w[: self._f.q.size]),
            multiplier=multiplier,
            subgradient=0 * step.x if found.stationary else 0.0 - y @ self._shift,
            witness=found.witness if found.stationary else None,
            norm_length=radius if multiplier and may_be_on_ball else length,
        )
