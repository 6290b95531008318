"""Equalities s = 0 and inequalities s >= 0."""

import numpy as np

from trppm_cvx.conic.cones.base import NOTHING, Cone, Damping, Response
from trppm_cvx.conic.program import Array

# Dependent constraints disagree by their rounding, which moves their duals by noise / compliance.
# This holds that move to a hundredth of the dual's unit.
COMPLIANCE_PER_NOISE = 100.0


class Linear(Cone):
    """The equalities, then the inequalities."""

    def __init__(self, equalities: int, inequalities: int) -> None:
        count = equalities + inequalities
        self.rows = slice(0, count)
        self.inequalities = slice(equalities, count)
        self.owner = np.arange(count)
        self.pattern = (self.owner, self.owner)
        self._least_dual = np.where(self.owner < equalities, -np.inf, 0.0)
        self._is_equality = self.owner < equalities

    def respond(self, s: Array, y: Array, noise: Array, unit: Array, damping: Damping) -> Response:
        s = np.where(np.abs(s) > noise, s, 0.0)
        active = ((y > s) | self._is_equality).astype(float)
        compliance = damping.compliance + COMPLIANCE_PER_NOISE * noise
        return Response(
            base=np.maximum(y, self._least_dual) * active,
            # A violated row is wrong even when its dual is too negative to make it active.
            gap=np.where(active, s, np.minimum(s, 0.0)),
            gap_noise=noise,
            entries=active,
            softness=np.where(active, compliance, 1.0),
            pivots=NOTHING,
        )
