"""The nearest minimiser, as the projection of x onto the optimal face."""

import math
from dataclasses import replace

import numpy as np

from trppm_cvx.conic.solve.budget import Budget
from trppm_cvx.conic.solve.loop import Attempt, Loop
from trppm_cvx.conic.solve.start import Iterate
from trppm_cvx.conic.subproblem import PrimalDual, Subproblem
from trppm_cvx.conic.verify.check import check_nearest
from trppm_cvx.conic.verify.face import optimal_face


class OptimalFace:
    """The set of minimisers, from one of them whose duals mark it. It keeps its own warm loop."""

    def __init__(self, loop: Loop, minimiser: Attempt) -> None:
        point, binding = minimiser.point, minimiser.verdict.binding
        assert binding is not None
        face, w = optimal_face(loop.kkt.program, point, binding, minimiser.verdict.scaling)
        self._loop, self._minimiser = loop, minimiser
        self._on_face = Loop.on(face, loop.solver, loop.kkt.work)
        kkt = self._on_face.kkt
        start = PrimalDual(w, point.u, np.zeros(kkt.program.b.size), 1.0)
        self._on_face.warm.remember(point.z - point.u, Iterate(start, kkt.scaling(start)))

    def nearest(self, subproblem: Subproblem, budget: Budget) -> Attempt | None:
        """The minimiser nearest to x, which may lie outside the ball."""
        onto_face = Subproblem(subproblem.x, math.inf, 1.0, is_tie_break=True)
        projection = self._on_face.solve(onto_face, budget)
        if projection is None:
            return None
        known = self._minimiser.point
        point = replace(known, w=projection.point.w[: known.w.size], u=projection.point.u)
        verdict = self._loop.polish(subproblem, point, self._loop.kkt.scaling(point), budget)
        verdict = check_nearest(self._loop.kkt, subproblem, verdict, projection.verdict)
        return Attempt(verdict, self._minimiser.solver, f"optimal face, {projection.route}")
