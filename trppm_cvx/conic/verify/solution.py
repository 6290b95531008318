"""A solved step, as the layers above the core get it."""

from dataclasses import dataclass, replace

import numpy as np

from trppm_cvx.conic.floats import Array
from trppm_cvx.conic.presolve import Presolved
from trppm_cvx.conic.subproblem import PrimalDual


@dataclass(frozen=True, eq=False)
class Solution:
    """A step, with the checker's verdict on it and the work that it took."""

    point: Array
    length: float
    """The Euclidean length of the step before it is added to x, and so free of x's rounding."""
    value: float
    """f at the point, from the cone data. It is always finite."""
    multiplier: float
    subgradient: Array
    residual: float
    error: float
    accurate: bool
    stationary: bool
    located: bool
    """Whether a minimiser was seen near the point, beyond its value being the least."""
    is_attained: bool
    """False for a minimum that is shown to be only an infimum."""
    solver: str
    solver_calls: int
    factorizations: int
    program: Presolved
    primal_dual: PrimalDual
    witness: Array | None
    lacks_multipliers: bool = False
    """Whether it is a minimiser at which the constraints only touch, so that it has few digits."""
    row_factor: Array | float = 1.0
    """What the rows of `program` were multiplied by, if they were levelled."""
    norm_length: float | None = None
    """The length in the step's own norm, if that is another one."""

    @property
    def verified(self) -> bool:
        """Whether the point is the step or a minimiser."""
        return self.accurate or self.stationary

    def after(self, earlier: "Solution") -> "Solution":
        """This solution, with the work of an earlier one counted in."""
        return replace(
            self,
            solver_calls=self.solver_calls + earlier.solver_calls,
            factorizations=self.factorizations + earlier.factorizations,
        )

    def dual(self) -> Array:
        """The dual of the cone program's rows."""
        return self.row_factor * self.program.dual_as_given(self.primal_dual.y)

    def excess(self) -> float:
        """How far `value` may be above f. Beside a huge lam, other columns hardly count."""
        program, w, y = self.program, self.primal_dual.w, self.primal_dual.y
        gradient = (program.P @ w + program.q + program.At @ y)[program.n :]
        return float(np.abs(gradient) @ np.abs(w[program.n :]) + abs(program.slack(w) @ y))

    def size_of_terms(self, at: Array | None = None) -> float:
        """The size of the terms of the Lagrangian, to a share of which `value` is right."""
        program, w, y = self.program, np.abs(self.primal_dual.w), np.abs(self.primal_dual.y)
        if at is not None:
            w[: at.size] = np.abs(at / program.unit).max() * program.unit
        return float(w @ program.cost_terms(w) + y @ program.slack_terms(w))
