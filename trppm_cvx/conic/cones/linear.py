"""Equalities s = 0 and inequalities s >= 0."""

import numpy as np

from trppm_cvx.conic.cones.base import Cone, Jacobian, Regularisation
from trppm_cvx.conic.floats import Array

# Dependent constraints disagree by their rounding, which moves their duals by that rounding over
# the regularisation. This holds the move to a hundredth of the dual's unit.
REGULARISATION_PER_NOISE = 100.0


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

    def linearise(
        self, s: Array, y: Array, noise: Array, unit: Array, regularisation: Regularisation
    ) -> Jacobian:
        s = np.where(np.abs(s) > noise, s, 0.0)
        active = ((y > s) | self._is_equality).astype(float)
        return Jacobian(
            dual=np.maximum(y, self._least_dual) * active,
            # A violated row is wrong even when its dual is too negative to make it active.
            residual=np.where(active, s, np.minimum(s, 0.0)),
            rounding=noise,
            entries=active,
            diagonal=np.where(active, regularisation.dual + REGULARISATION_PER_NOISE * noise, 1.0),
        )
